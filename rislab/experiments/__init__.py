"""Monte Carlo sweeps over one parameter.

`run` plans a sweep, `draws` does one task of it, and `tasks` has the workers and the clock.
`store` keeps the file, and `replay` checks it against today's code.
"""

from .results import Record, SweepResult, mean_and_interval
from .run import sweep
from .store import load_sweep

__all__ = ["Record", "SweepResult", "load_sweep", "mean_and_interval", "sweep"]
