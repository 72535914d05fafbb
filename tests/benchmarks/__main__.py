"""Run the named parts, or all of them, and rewrite their tables and figures in the book."""

import sys

from . import equal_time, figures, general, objectives, page, rates, steps
from .harness import note_machine

PARTS = {
    "page": page.run,
    "steps": steps.run,
    "methods": rates.methods,
    "equal_time": equal_time.run,
    "optimum": rates.optimum,
    "bits": rates.bits,
    "growth": rates.growth,
    "general": general.rivals,
    "precoding": general.precoding,
    "members": general.members,
    "objectives": objectives.run,
    "sweeps": rates.sweeps,
    "workers": rates.workers,
    "figures": figures.run,
}

if __name__ == "__main__":
    names = sys.argv[1:] or list(PARTS)
    if not set(names) <= set(PARTS):
        sys.exit(f"choose parts from: {', '.join(PARTS)}")
    for name in names:
        PARTS[name]()
        if name != "figures":
            note_machine(name)
