"""The ``rislab`` command."""

import argparse
import re
import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from typing import Any, NoReturn

from .._version import __version__
from ..model.plausibility import SlipWarning
from ..result import BudgetWarning
from . import optimize, reproduce

_JOINING = (
    " To use several surfaces, join each link's arrays along their elements' axis, in Python: "
    'import rislab, numpy; v = rislab.read_variables(FILE); numpy.savez("joined", '
    'F=numpy.concatenate([v["F1"], v["F2"]], axis=0), U=...), with your own names and axes; '
    "then name F and U as NAME:AXES."
)


class _Parser(argparse.ArgumentParser):
    """A parser whose complaints take one line, and which reads "-90:-3" as a value."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see '{self.prog} --help'")


def _show(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"Warning: {message}", flush=True)


def _refuse_repeats(arguments: Sequence[str]) -> None:
    """Refuse an option that argparse has overwritten. Only --method adds up."""
    for name, count in Counter(word.partition("=")[0] for word in arguments).items():
        if count > 1 and name.startswith("--") and name != "--method":
            advice = _JOINING * (name in ("--H", "--g", "--cascaded"))
            raise ValueError(f"{name} is given {count} times; give it once.{advice}")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status: 0, 2 for bad input, 130 after Ctrl-C."""
    parser = _Parser(prog="rislab", description="Choose the discrete phases of a surface.")
    parser.add_argument("--version", action="version", version=f"rislab {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, module in (("reproduce", reproduce), ("optimize", optimize)):
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        add = command.add_argument
        add("--seed", type=int, default=0, metavar="S", help="default: 0")
        add("--jobs", type=int, default=-1, metavar="J", help="workers (default: one per core)")
        add("--max-nodes", type=float, metavar="NODES", help="budget of a sphere-decoder step")
        command.set_defaults(run=module.run)
    try:
        options = parser.parse_args(arguments)
        _refuse_repeats(arguments or sys.argv)
        with warnings.catch_warnings():
            warnings.simplefilter("default", SlipWarning)
            warnings.simplefilter("ignore", BudgetWarning)  # the summary counts those steps
            warnings.filterwarnings("ignore", module="joblib")  # tasks cancelled by an error
            warnings.showwarning = _show
            options.run(options)
    except (ValueError, OSError, MemoryError, BrokenExecutor) as error:
        message = re.sub(r"^\[Errno \d+\] ", "", str(error))
        print(f"rislab: error: {message or 'out of memory'}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as interrupt:
        print(f"rislab: interrupted. {interrupt}".strip(), file=sys.stderr)
        return 130
    return 0
