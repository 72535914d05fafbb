"""Find, without running it, where a chapter's main path needs the code of an optional section.

Optional code *taints* each name that it assigns or changes. The main path must assign such a
name afresh before it uses it, itself or through a function.
"""

import ast
from collections.abc import Iterator
from dataclasses import dataclass, field

from nbformat import NotebookNode

from . import chapters, reading_time
from .names import Namespace, changed_in_place, events


@dataclass
class _Taints(Namespace):
    tainted: set[str] = field(default_factory=set)

    def run_main(self, code: ast.Module) -> set[str]:
        """Follow a cell of the main path, and return the tainted names that it uses."""
        needed = set()
        for name, value in events(code):
            if value is None:
                needed |= self.reached_from(name) & self.tainted
            else:
                self.values[name] = value
                self.tainted.discard(name)
        return needed

    def run_optional(self, code: ast.Module) -> None:
        """Follow an optional cell, and taint all that it sets or changes."""
        self.tainted.update(changed_in_place(code))
        for name, value in events(code):
            if value is None:
                self.tainted.update(*map(self.changed_by_using, self.reached_from(name)))
            else:
                self.values[name] = value
                self.tainted.add(name)


def faults(notebook: NotebookNode) -> Iterator[str]:
    """Yield a line for each cell that needs optional code.

    An exercise that says "optional" may need it, and its solution is optional code itself.
    """
    names, exercise_is_optional = _Taints(), False
    for cell, section_is_optional in reading_time.sections(notebook):
        if chapters.boxes(cell, "exercise"):
            exercise_is_optional = "optional" in cell.source.lower()
        if cell.cell_type != "code":
            continue
        if section_is_optional or exercise_is_optional:
            names.run_optional(ast.parse(cell.source))
        elif needed := names.run_main(ast.parse(cell.source)):
            yield f"cell {cell.id}: optional code sets or changes {', '.join(sorted(needed))}"
