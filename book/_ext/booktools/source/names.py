"""Follow, without running them, the names that a notebook's cells set, change and use.

Drawing from a generator changes it. A change made through a second name for the same object, or
by a library, goes unseen. The live cells run this file in the browser, so it needs only Python.
"""

import ast
import symtable
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field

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


def changed_in_place(code: ast.AST) -> Iterator[str]:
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
            yield from events(target)


def events(node: ast.AST) -> Iterator[Event]:
    """Yield the uses and bindings of the notebook's names, in the order of execution."""
    match node:
        case ast.Name(name, ast.Store()) | ast.FunctionDef(name) | ast.ClassDef(name):
            yield name, node
        case ast.Name(name):
            yield name, None
        case ast.alias(name, other_name):
            yield (other_name or name).partition(".")[0], node
        case ast.Assign(targets, value):
            yield from events(value)
            for target in targets:
                yield from _assignment(target, value)
        case ast.AugAssign(target, _, value):
            yield _owner(target), None
            yield from events(value)
        case ast.For(target, values, body, otherwise):
            for part in (values, target, *body, *otherwise):
                yield from events(part)
        case _ if isinstance(node, _INNER_SCOPES):
            yield from ((name, None) for name in _globals(node))
        case _:
            for child in ast.iter_child_nodes(node):
                yield from events(child)


@dataclass
class Namespace:
    """What the cells so far have bound to each name."""

    values: dict[str, ast.AST] = field(default_factory=dict)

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
            return _globals(value).intersection(changed_in_place(value))
        if isinstance(value, ast.Call) and ast.unparse(value.func).endswith("default_rng"):
            return {name}
        return set()


def needed_by_last(cells: list[ast.Module]) -> list[int]:
    """Return the places of the cells that must run before the last, in order."""
    names = Namespace()
    history: dict[str, set[int]] = {}  # for each name, the cells that lead to its value
    for place, cell in enumerate(cells):
        needs, changed = {place}, set(changed_in_place(cell))
        for name, value in events(cell):
            if value is None:
                for reached in names.reached_from(name):
                    needs |= history.get(reached, set())
                    changed |= names.changed_by_using(reached)
            else:
                names.values[name], history[name] = value, needs
        for name in changed & set(history):
            history[name] = history[name] | needs
    return sorted(needs)[:-1]
