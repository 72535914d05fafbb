"""Which methods' answers changed in which release, so that a resumed sweep can say so."""

import re
from collections.abc import Callable
from typing import Any

from .results import SweepResult, proves_steps

# A rule takes a method's keywords for `optimize`, with "downlink" added.
Rule = Callable[[dict[str, Any]], bool]

# The calls whose answers differ from those of the release before.
CHANGED: dict[str, Rule] = {
    "0.2.0": lambda call: call["method"] in ("search", "continuous"),
    "0.3.0": lambda call: (
        call["method"] in ("search", "continuous", "round")
        or call.get("power_control")
        or call["downlink"]
    ),
    "0.4.0": lambda call: (
        call["method"] in ("search", "continuous", "round")
        or (call["downlink"] and call.get("goal") != "min")
    ),
    "0.5.0": lambda call: (
        call["method"] == "search" and "power_control" in call and not call["downlink"]
    ),
}
# The calls that got another default budget. Only the runs that reach it differ.
NEW_BUDGET: dict[str, Rule] = {
    "0.3.0": lambda call: (
        (proves_steps(call["method"]) and call.get("max_nodes") is None)
        or (call["method"] == "nearest" and call.get("max_iterations") is None)
    ),
}


def consequence(stored: SweepResult, writer: str, reader: str) -> str:
    """Say what follows if the release `reader` resumes a sweep that `writer` began."""
    if not (0,) < _number(writer) < _number(reader):
        return "if a method differs between the two, its old and new draws will be mixed"
    changed = _affected(stored, CHANGED, writer)
    budget = [label for label in _affected(stored, NEW_BUDGET, writer) if label not in changed]
    expected = stored.settings["draws"] * len(stored.values) * len(stored.methods)
    finished = len(stored.records) >= expected
    parts = []
    if changed:
        fate = "come from an older algorithm" if finished else "will mix two algorithms"
        parts.append(f"the draws of {', '.join(changed)} {fate}, so use a new file")
    if budget:
        parts.append(
            f"the default budget of {', '.join(budget)} has changed, which affects only "
            "the runs that reach it"
        )
    return "; ".join(parts) or "none of its methods is known to have changed"


def _affected(stored: SweepResult, rules: dict[str, Rule], writer: str) -> list[str]:
    """Return the labels of the methods to which a rule of a later release applies."""
    later = [rule for release, rule in rules.items() if _number(release) > _number(writer)]
    swept = stored.parameter == "downlink" and any(stored.values)
    link = {"downlink": swept or stored.settings["scenario"].get("downlink", False)}
    calls = stored.settings["methods"]
    return [call["label"] for call in calls if any(rule(call | link) for rule in later)]


def _number(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", str(version))[:3]))
