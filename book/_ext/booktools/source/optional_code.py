"""Find, without running it, where a chapter's main path needs the code of an optional section.

Optional code *taints* each name that it assigns or changes, and each generator it draws from.
The main path must assign such a name afresh before it uses it, itself or through a function.
A change made through a second name for the same object, or by a library, goes unseen.
"""

import ast
import symtable
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field

from nbformat import NotebookNode

from . import chapters, reading_time

IN_PLACE_METHODS = {"add", "append", "clear", "extend", "insert", "remove", "sort", "update"}
_FUNCTIONS = (ast.FunctionDef, ast.ClassDef, ast.Lambda)
_INNER_SCOPES = (ast.Lambda, ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
# A name, and the code that is bound to it; or None where the name is used.
Event = tuple[str, ast.AST | None]


def _globals_in(table: symtable.SymbolTable) -> set[str]:
    own = {x.get_name() for x in table.get_symbols() if x.is_global() and x.is_referenced()}
    return own.union(*map(_globals_in, table.get_children()))


def _globals(node: ast.AST) -> set[str]:
    """Return the notebook's names that a function or a comprehension refers to."""
    # Outside a function, Python 3.12 and later list a comprehension's variables as global.
    function = "def _():\n" + textwrap.indent(ast.unparse(node), " ")
    return _globals_in(symtable.symtable(function, "<cell>", "exec"))


def _owner(node: ast.expr) -> str:
    """Return "a" for ``a[0].b``."""
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return node.id if isinstance(node, ast.Name) else ""


def _changed_in_place(code: ast.AST) -> Iterator[str]:
    for node in ast.walk(code):
        match node:
            case ast.AugAssign(target=target):
                yield _owner(target)
            case ast.Subscript(ctx=ast.Store()) | ast.Attribute(ctx=ast.Store()):
                yield _owner(node)
            case ast.Expr(ast.Call(ast.Attribute(owner, method))) if method in IN_PLACE_METHODS:
                yield _owner(owner)


def _assignment(target: ast.expr, value: ast.expr) -> Iterator[Event]:
    match target, value:
        case ast.Name(name), _:
            yield name, value
        case ast.Tuple(targets), ast.Tuple(values) if len(targets) == len(values):
            for pair in zip(targets, values, strict=True):
                yield from _assignment(*pair)
        case _:
            yield from _events(target)


def _events(node: ast.AST) -> Iterator[Event]:
    """Yield the uses and bindings of the notebook's names, in the order of execution."""
    match node:
        case ast.Name(name, ast.Store()) | ast.FunctionDef(name) | ast.ClassDef(name):
            yield name, node
        case ast.Name(name):
            yield name, None
        case ast.alias(name, other_name):
            yield (other_name or name).partition(".")[0], node
        case ast.Assign(targets, value):
            yield from _events(value)
            for target in targets:
                yield from _assignment(target, value)
        case ast.AugAssign(target, _, value):
            yield _owner(target), None
            yield from _events(value)
        case ast.For(target, values, body, otherwise):
            for part in (values, target, *body, *otherwise):
                yield from _events(part)
        case _ if isinstance(node, _INNER_SCOPES):
            yield from ((name, None) for name in _globals(node))
        case _:
            for child in ast.iter_child_nodes(node):
                yield from _events(child)


@dataclass
class _Namespace:
    """What the cells so far have bound to each name, and which names are tainted."""

    values: dict[str, ast.AST] = field(default_factory=dict)
    tainted: set[str] = field(default_factory=set)

    def reached_from(self, name: str) -> set[str]:
        """Return the name, and if it is a function's, all names that a call could use."""
        found, waiting = set(), [name]
        while waiting:
            found.add(name := waiting.pop())
            if isinstance(value := self.values.get(name), _FUNCTIONS):
                waiting += _globals(value) - found
        return found

    def changed_by_using(self, name: str) -> set[str]:
        """Return a random generator's own name, or the names that a function changes."""
        value = self.values.get(name)
        if isinstance(value, _FUNCTIONS):
            return _globals(value).intersection(_changed_in_place(value))
        if isinstance(value, ast.Call) and ast.unparse(value.func).endswith("default_rng"):
            return {name}
        return set()

    def run_main(self, code: ast.Module) -> set[str]:
        """Follow a cell of the main path, and return the tainted names that it uses."""
        needed = set()
        for name, value in _events(code):
            if value is None:
                needed |= self.reached_from(name) & self.tainted
            else:
                self.values[name] = value
                self.tainted.discard(name)
        return needed

    def run_optional(self, code: ast.Module) -> None:
        """Follow an optional cell, and taint all that it sets or changes."""
        self.tainted.update(_changed_in_place(code))
        for name, value in _events(code):
            if value is None:
                self.tainted.update(*map(self.changed_by_using, self.reached_from(name)))
            else:
                self.values[name] = value
                self.tainted.add(name)


def faults(notebook: NotebookNode) -> Iterator[str]:
    """Yield a line for each cell that needs optional code.

    An exercise that says "optional" may need it, and its solution is optional code itself.
    """
    names, exercise_is_optional = _Namespace(), False
    for cell, section_is_optional in reading_time.sections(notebook):
        if chapters.boxes(cell, "exercise"):
            exercise_is_optional = "optional" in cell.source.lower()
        if cell.cell_type != "code":
            continue
        if section_is_optional or exercise_is_optional:
            names.run_optional(ast.parse(cell.source))
        elif needed := names.run_main(ast.parse(cell.source)):
            yield f"cell {cell.id}: optional code sets or changes {', '.join(sorted(needed))}"
