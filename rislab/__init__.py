"""Choose the discrete phases of a reconfigurable intelligent surface in a MIMO link.

The public names are those in ``__all__`` here and in the modules it lists, and those of
`rislab.viz`. Everything else may change.
"""

import importlib
import sys
from types import ModuleType

from . import channels, quadratic, units, wmmse
from ._version import __version__
from .experiments import Record, SweepResult, load_sweep, mean_and_interval, sweep
from .files import load_systems, read_variables
from .methods import optimize
from .methods.maximize import maximize
from .methods.own import Method
from .model.alphabet import alphabet_from_states, random_theta, uniform_alphabet
from .model.downlink import Downlink
from .model.ensemble import Ensemble
from .model.plausibility import SlipWarning
from .model.scenario import Scenario
from .model.system import System
from .objective.bound import ceiling
from .quadratic import QuadraticResult, solve_quadratic
from .result import BudgetWarning, Iteration, Result

__all__ = [
    "BudgetWarning",
    "Downlink",
    "Ensemble",
    "Iteration",
    "Method",
    "QuadraticResult",
    "Record",
    "Result",
    "Scenario",
    "SlipWarning",
    "SweepResult",
    "System",
    "__version__",
    "alphabet_from_states",
    "ceiling",
    "channels",
    "load_sweep",
    "load_systems",
    "maximize",
    "mean_and_interval",
    "optimize",
    "quadratic",
    "random_theta",
    "read_variables",
    "solve_quadratic",
    "sweep",
    "uniform_alphabet",
    "units",
    "wmmse",
]

# A pickle names the module of each class and function in it. These have moved since a release.
_MOVED = {
    "alphabet": "model.alphabet",
    "bound": "objective.bound",
    "downlink": "model.downlink",
    "ensemble": "model.ensemble",
    "model.slips": "model.plausibility",
    "scenario": "model.scenario",
    "slips": "model.plausibility",
    "system": "model.system",
}
for _old, _new in _MOVED.items():
    sys.modules[f"rislab.{_old}"] = sys.modules[f"rislab.{_new}"]


def __getattr__(name: str) -> ModuleType:
    if name == "viz":  # on request only, because it loads matplotlib
        return importlib.import_module(".viz", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
