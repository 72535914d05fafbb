"""Timing, memory and tables."""

import multiprocessing
import platform
import re
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits

import rislab

TABLES = Path(__file__).parents[2] / "book" / "reference" / "measured"
DRAWS = 10  # the fewest behind any mean rate


def timed(function, *arguments, **keywords):
    """Return the function's answer and the processor time it took."""
    began = time.process_time()
    return function(*arguments, **keywords), time.process_time() - began


def warm_up():
    """Load the compiled kernels, so that no measurement includes that."""
    system = rislab.Scenario(ris_shape=(3, 2), noise_dbm=-100).draw(0)
    for bits in (1, 3):
        alphabet = rislab.uniform_alphabet(bits)
        for method in ("sesd", "sesd-plain", "sesd-newton", "exhaustive", "continuous"):
            rislab.optimize(system, alphabet, method)
        rislab.optimize(system, alphabet, "search", effort=0, power_control=True)


def alone(function, *arguments, warm=True):
    """Call the function in a new process, on one thread. Return its answer and peak MB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_measure, function, arguments, warm).result()


def _measure(function, arguments, warm):
    warnings.simplefilter("ignore", rislab.BudgetWarning)
    threadpool_limits(1)
    if warm:
        warm_up()
    answer = function(*arguments)
    return answer, round(_peak_mb())


def _peak_mb():
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux that figure begins at the parent's peak, even in a new process.
    return (
        int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text("utf-8"))[1]) / 1e3
    )


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1e3 * seconds:.3g} ms"


def with_interval(values):
    return "{:.2f} ± {:.2f}".format(*rislab.mean_and_interval(values))


def machine():
    info = Path("/proc/cpuinfo")
    found = (
        re.search(r"model name\s*: (.*)", info.read_text("utf-8")) if info.exists() else None
    )
    packages = ", ".join(f"{p} {version(p)}" for p in ("numpy", "scipy", "numba", "pyscipopt"))
    return (
        f"{found[1] if found else platform.machine()}, {multiprocessing.cpu_count()} cores; "
        f"Python {platform.python_version()}, {packages}"
    )


def write_table(name, header, rows):
    lines = [header, [":--"] * len(header), *rows]
    text = "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)
    TABLES.mkdir(exist_ok=True)
    (TABLES / f"{name}.md").write_text(text, encoding="utf-8")
    print(text, flush=True)


def read_table(name):
    lines = (TABLES / f"{name}.md").read_text(encoding="utf-8").splitlines()[2:]
    return [[cell.strip() for cell in line.strip("|").split("|")] for line in lines]


def note_machine(part):
    """Enter in the table of machines that this one has measured `part`."""
    machines = {name: row[1] for row in read_table("machine") for name in row[0].split(", ")}
    machines[part] = machine()
    rows = [
        [", ".join(name for name in machines if machines[name] == each), each]
        for each in dict.fromkeys(machines.values())
    ]
    write_table("machine", ["parts", "machine"], rows)
