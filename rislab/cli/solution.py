"""What ``rislab optimize`` found, and its two files."""

import contextlib
import dataclasses
import io
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from .._checks import Array
from ..experiments.results import csv_bytes
from ..files.paths import replace_files
from ..model.alphabet import nearest_indices
from ..result import Result

OUTPUTS = ("rates.csv", "solution.mat")
WITHOUT_STATES = ("continuous", "no-surface")


@dataclasses.dataclass(frozen=True)
class Outcome:
    """The methods' results on one realisation, and what they are measured against.

    After a joint run there is one outcome, and `members` holds all the realisations.
    """

    realisation: int
    results: dict[str, Result]
    seconds: dict[str, float]
    ceiling: float | None
    direct_alone: Result | None
    members: tuple[Any, ...] | None = None


class Saver:
    """Keeps the finished realisations on the disk. `settings` go into solution.mat as they are.

    Older results are replaced only by a whole run. Until then, ours lie in a subfolder.
    """

    def __init__(
        self,
        out: Path,
        overwrite: bool,
        inputs: set[Path],
        settings: dict[str, Any],
    ) -> None:
        older = [out / name for name in OUTPUTS if (out / name).exists()]
        self.out, self.interim = out, out / "unfinished" if older else out
        for path in (folder / name for folder in (out, self.interim) for name in OUTPUTS):
            if path.exists() and (path.is_dir() or any(map(path.samefile, inputs))):
                raise ValueError(f"{path} is an input or a folder; choose another --out")
        if older and not overwrite:
            raise ValueError(f"{older[0]} exists; choose another --out, or add --overwrite")
        self.settings, self.due = settings, 0.0

    def checkpoint(self, outcomes: list[Outcome]) -> None:
        """Save an unfinished run against a kill, if that takes no more than 5% of the time."""
        if (began := time.monotonic()) >= self.due:
            with contextlib.suppress(OSError):  # `save` will report it
                self._write(self.interim, outcomes)
            self.due = began + 20 * (time.monotonic() - began)

    def save(self, outcomes: list[Outcome], whole: bool) -> str:
        """Save the run, and return the paths in words."""
        folder = self.out if whole else self.interim
        try:
            self._write(folder, outcomes)
        except OSError as error:
            with contextlib.suppress(OSError):
                self._write(folder := Path(tempfile.mkdtemp(prefix="rislab-")), outcomes)
                error = OSError(error.errno, f"{error.strerror}; the results are in {folder}")
            raise error from None
        if folder != self.interim:
            with contextlib.suppress(OSError):
                for name in OUTPUTS:
                    (self.interim / name).unlink()
                self.interim.rmdir()
        return " and ".join(str(folder / name) for name in OUTPUTS)

    def _write(self, folder: Path, outcomes: list[Outcome]) -> None:
        rows = (_row(outcome, method) for method in outcomes[0].results for outcome in outcomes)
        arrays = self.settings | _arrays(outcomes, self.settings["alphabet"])
        scipy.io.savemat(mat := io.BytesIO(), arrays, oned_as="column", do_compression=True)
        folder.mkdir(exist_ok=True)
        replace_files(
            {folder / OUTPUTS[0]: csv_bytes(rows), folder / OUTPUTS[1]: mat.getvalue()}
        )


def _row(outcome: Outcome, method: str) -> dict[str, Any]:
    result = outcome.results[method]
    realisation = "all" if outcome.members else outcome.realisation
    powers = result.power_watt.mean(axis=0) if outcome.members else result.power_watt
    return (
        {"realisation": realisation, "method": method, "sum_rate": result.sum_rate}
        | {f"rate_user_{k}": rate for k, rate in enumerate(result.rates.tolist())}
        | {"iterations": len(result.iterations), "steps_proven": result.steps_proven}
        | {"stop_reason": result.stop_reason, "seconds": f"{outcome.seconds[method]:.4g}"}
        | {"value": result.value, "ceiling": outcome.ceiling}
        | {f"power_watt_user_{k}": power for k, power in enumerate(powers.tolist())}
    )


def _arrays(outcomes: list[Outcome], alphabet: Array) -> dict[str, Array]:
    members = outcomes[0].members
    numbers = range(len(members)) if members else [each.realisation for each in outcomes]
    arrays = {"realisation": np.array([numbers], float)}
    if outcomes[0].ceiling is not None:
        arrays["ceiling"] = np.array([[each.ceiling for each in outcomes]])
    for method in outcomes[0].results:
        name, results = method.replace("-", "_"), [each.results[method] for each in outcomes]
        arrays[f"value_{name}"] = np.array([[result.value for result in results]])
        for field in ("theta", "rates"):
            arrays[f"{field}_{name}"] = np.stack([getattr(r, field) for r in results], -1)
        for field in ("receivers", "power_watt", "precoders"):  # each realisation has its own
            values = [getattr(result, field) for result in results]
            if values[0] is not None:
                arrays[f"{field}_{name}"] = np.stack(values[0] if members else values, -1)
        if members:
            arrays[f"member_rates_{name}"] = _member_rates(members, results[0])
        if method not in WITHOUT_STATES:
            states = np.stack([nearest_indices(r.theta, alphabet) for r in results], -1)
            arrays[f"state_{name}"], arrays[f"index_{name}"] = states, states + 1.0
    return arrays


def _member_rates(members: tuple[Any, ...], result: Result) -> Array:
    """Return each user's rate in each realisation of a joint run, shape (K, R)."""
    field = "power_watt" if result.precoders is None else "precoders"
    chosen = zip(members, getattr(result, field), strict=True)
    return np.stack([member.rates(result.theta, **{field: own}) for member, own in chosen], -1)
