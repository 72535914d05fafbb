"""Redoing a few stored runs, to see whether today's code still gives their results.

That catches a change wherever it lies: in a function, a global, another module or a library.
"""

import functools
from collections.abc import Sequence

import numpy as np

from .._version import __version__
from .draws import Draws
from .results import Record, is_own
from .store import SweepFile
from .tasks import run_parallel

FEWEST_RUNS = 3
TOLERANCE = 1e-6  # relative; a smaller difference is rounding


def check_by_replay(file: SweepFile, work: Draws, jobs: int | None) -> None:
    """Refuse the file if a method whose code may have changed gives another result now."""
    is_upgrade = file.release != __version__
    all_in_doubt = is_upgrade or "link" in file.settings
    stored: dict[tuple[int, int], dict[str, Record]] = {}
    for call in file.settings["methods"]:
        if call["label"] in work.calls and (all_in_doubt or is_own(call)):
            for old in _sample([r for r in file.records if r.method == call["label"]]):
                stored.setdefault((old.point, old.draw), {})[old.method] = old
    if all_in_doubt and file.records and not stored:
        raise ValueError(
            f"to show that the channels are still those of {file.path}, keep one of its "
            "methods that has not changed; or write to a new file"
        )
    changes: dict[str, str] = {}

    def compare(records: list[Record]) -> None:
        for new in records:
            old = stored[new.point, new.draw][new.method]
            if not _agree(old, new):
                changes[new.method] = f"{new.method!r} ({_difference(old, new)})"

    tasks = [functools.partial(work.run, *key, list(labels)) for key, labels in stored.items()]
    run_parallel(tasks, jobs, compare)
    if changes:
        upgrade = f" rislab {file.release} began the file; see CHANGELOG.md." * is_upgrade
        raise ValueError(
            f"{file.path} is out of date: redoing stored runs gives other results for "
            f"{', '.join(sorted(changes.values()))}. Your code, or a library, has changed, or "
            f"draws from something other than its rng.{upgrade} Write to a new file, or keep "
            "an unchanged method and give a changed one a new label; load_sweep still reads "
            "this file. If only the clock or the processor is the cause, pass replay=False"
        )


def _difference(old: Record, new: Record) -> str:
    now, before = f"{new.value:.6g}", f"{old.value:.6g}"
    return f"{now}, was {before}" if now != before else f"still {now}, but by another course"


def _sample(records: Sequence[Record]) -> list[Record]:
    """Return some of one method's records: one at each value, and `FEWEST_RUNS` at least."""
    shuffled = [records[i] for i in np.random.default_rng(0).permutation(len(records))]
    chosen = list({record.point: record for record in shuffled}.values())
    others = [record for record in shuffled[:FEWEST_RUNS] if record not in chosen]
    return chosen + others[: max(0, FEWEST_RUNS - len(chosen))]


def _agree(old: Record, new: Record) -> bool:
    """Whether two runs have the same course, rates and powers."""
    pairs = (old.history, new.history), (old.rates, new.rates), (old.power_watt, new.power_watt)
    return all(
        len(a) == len(b) and np.allclose(a, b, rtol=0, atol=TOLERANCE * max(a, default=0))
        for a, b in pairs
    )
