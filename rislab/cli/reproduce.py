"""Redo the paper's two figures, at -160 dBm and at -100 dBm noise."""

import argparse
import dataclasses
import io
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks
from .._version import __version__
from ..experiments import SweepResult, store, sweep
from ..experiments.results import csv_bytes
from ..experiments.tasks import check_jobs
from ..files.paths import WHOLE_FOLDER, claimed, replace_files, user_path
from ..methods import warm_up
from ..model.scenario import Scenario
from .table import print_table, with_interval
from .waiting import print_compile_notice

FORMAT = "rislab-reproduce"
NOISES_DBM = (-160, -100)
# Each figure's swept parameter, its values and the methods. The paper's text does not give
# the range of powers, so ours lies evenly about its 20 dBm.
FIGURES: dict[str, tuple[str, list[Any], list[str]]] = {
    "convergence": ("ris_shape", [(8, 4), (8, 8)], ["sesd"]),
    "power": ("power_dbm", [0, 10, 20, 30, 40], ["sesd", "nearest"]),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's own arguments."""
    add = parser.add_argument
    add("--out", type=user_path, required=True, metavar="DIR", help="where to write, or resume")
    add("--draws", type=int, default=50, metavar="N", help="channel draws (default: 50)")


def run(options: argparse.Namespace) -> None:
    """Run or resume the four sweeps, write figures and tables, and print a summary."""
    check_jobs(options.jobs)
    budget = {}
    if options.max_nodes is not None:
        budget["max_nodes"] = _checks.count("--max-nodes", options.max_nodes, 0)
    draws = _checks.count("--draws", options.draws)
    seed = _checks.count("--seed", options.seed, 0)
    with claimed(options.out / WHOLE_FOLDER):
        _record_settings(options.out, draws, seed, budget)
        _reproduce(options, budget)


def _reproduce(options: argparse.Namespace, budget: dict[str, int]) -> None:
    results = {}
    try:
        warm_up(["sesd"], (1, -1), print_compile_notice)
        for noise_dbm in NOISES_DBM:
            for figure, (parameter, values, methods) in FIGURES.items():
                results[figure, noise_dbm] = sweep(
                    Scenario(noise_dbm=noise_dbm),
                    parameter,
                    values,
                    {method: budget if method == "sesd" else {} for method in methods},
                    draws=options.draws,
                    seed=options.seed,
                    jobs=options.jobs,
                    progress=sys.stderr.isatty(),
                    path=options.out / f"{_stem(figure, noise_dbm)}.jsonl",
                )
                _draw(results[figure, noise_dbm], options.out, figure, noise_dbm)
                print(
                    f"wrote {options.out / _stem(figure, noise_dbm)}.png and .pdf", flush=True
                )
    except KeyboardInterrupt:
        raise KeyboardInterrupt("Finished draws are saved; the same command resumes.") from None
    replace_files({options.out / "draws.csv": csv_bytes(_rows(results))})
    _summarise(results, options.draws)
    print(f"Every draw is in {options.out / 'draws.csv'}, the settings in settings.json.")


def _stem(figure: str, noise_dbm: int) -> str:
    return f"{figure}_noise{noise_dbm}dBm"


def _record_settings(out: Path, draws: int, seed: int, budget: dict[str, int]) -> None:
    """Record the settings in `out`, unless it holds other results that we would overwrite."""
    settings = {
        "draws": draws,
        "seed": seed,
        "max_nodes": budget.get("max_nodes"),
        "bits": 1,
        "noise_dbm": NOISES_DBM,
        "figures": {name: {f[0]: f[1], "methods": f[2]} for name, f in FIGURES.items()},
        "scenario": dataclasses.asdict(Scenario()),
    }
    record = {
        "format": FORMAT,
        "format_version": 1,
        "rislab": __version__,
        "settings": settings,
    }
    path = out / "settings.json"
    try:
        stored = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        stored = None
    if isinstance(stored, dict) and stored.get("format") == FORMAT:
        store.check_same(out, stored.get("settings", {}), json.loads(json.dumps(settings)))
        return
    for pattern in ("settings.json", "draws.csv", "*_noise-*dBm.*"):
        for other in out.glob(pattern):
            raise ValueError(f"{other} is in the way; move it, or choose another --out")
    replace_files({path: json.dumps(record, indent=2).encode() + b"\n"})


def _draw(result: SweepResult, out: Path, figure: str, noise_dbm: int) -> None:
    from ..viz import plots, style

    with style.context():
        canvas = style.new_figure((5.6, 3.8))
        axes = canvas.add_subplot()
        (plots.plot_convergence if figure == "convergence" else plots.plot_sweep)(result, axes)
        axes.set_title(f"Noise {noise_dbm} dBm; mean and 95% interval".replace("-", "−"))
        for suffix in ("png", "pdf"):
            canvas.savefig(picture := io.BytesIO(), format=suffix, dpi=200)
            replace_files({out / f"{_stem(figure, noise_dbm)}.{suffix}": picture.getvalue()})


def _rows(results: dict[tuple[str, int], SweepResult]) -> Iterator[dict[str, Any]]:
    for (figure, noise_dbm), result in results.items():
        for row in result.rows():
            del row["seconds"]  # so that a repeated run gives the same table
            scenario = Scenario().replace(**{result.parameter: row.pop(result.parameter)})
            where = {"num_elements": scenario.num_elements, "power_dbm": scenario.power_dbm}
            yield {"figure": figure, "noise_dbm": noise_dbm, **where, **row}


def _summarise(results: dict[tuple[str, int], SweepResult], draws: int) -> None:
    rows = []
    for noise_dbm in NOISES_DBM:
        by_size, by_power = results["convergence", noise_dbm], results["power", noise_dbm]
        runs = [(x * y, by_size.select("sesd", i)) for i, (x, y) in enumerate(by_size.values)]
        runs.append(
            (Scenario().num_elements, by_power.select("nearest", by_power.values.index(20)))
        )
        for size, records in runs:
            start = with_interval([r.history[0] for r in records], 3)
            end = with_interval([r.sum_rate for r in records], 3)
            iterations = f"{np.mean([r.iterations for r in records]):.1f}"
            rows.append([f"{noise_dbm} dBm", size, records[0].method, start, end, iterations])
    sample = f"{draws} draws, with 95% intervals" if draws > 1 else "one draw"
    print(f"\nMean sum rate in bit/s/Hz at 20 dBm over {sample}:")
    print_table(["noise", "N", "method", "random start", "result", "iterations"], rows)
    exact = [r for result in results.values() for r in result.records if r.method == "sesd"]
    steps, proven = sum(r.iterations for r in exact), sum(r.steps_proven for r in exact)
    rest = f"; {steps - proven} stopped early (see --max-nodes)" if proven < steps else ""
    print(f"{proven} of {steps} SESD steps were proven optimal{rest}.")
