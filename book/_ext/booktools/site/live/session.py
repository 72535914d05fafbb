"""Run one cell of a page, after the cells above it that it needs. This runs in the browser."""

import ast
import contextlib
import copy
import io
import json
import linecache
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from ...source.names import needed_by_last

ANSWERS = Path("my_answers")  # where the tasks' checks keep what has passed, for Chapter 8
LONGEST_OUTPUT = 20_000  # characters
MOST_FRAMES = 6  # of an error, since an endless recursion has a thousand


class Cell(NamedTuple):
    id: str
    source: str
    original: str
    is_live: bool

    @property
    def file(self) -> str:
        return f"cell-{self.id}.py"

    def outline(self) -> ast.Module:
        """Return the cell's syntax tree. While an edit is no Python, the book's stands in."""
        try:
            return ast.parse(self.source)
        except (SyntaxError, ValueError):
            return ast.parse(self.original)


class Output(io.TextIOBase):
    """Pass on what a cell prints, up to a limit."""

    def __init__(self, show: Callable[[str], object]) -> None:
        self.show, self.room = show, LONGEST_OUTPUT

    def write(self, text: str) -> int:
        if self.room >= 0 and text:
            cut = "\n[The rest of the output is cut.]\n" * (len(text) > self.room)
            self.show(text[: self.room] + cut)
            self.room -= len(text)
        return len(text)


def explain(error: BaseException, cells: list[Cell]) -> str:
    """Return an error's message, under the lines of the reader's code that led to it."""
    places = {cell.file: "a cell above" for cell in cells if cell.is_live}
    places[cells[-1].file] = "this cell"
    frames = traceback.extract_tb(error.__traceback__)
    steps = [(frame.filename, frame.lineno, frame.line) for frame in frames]
    message = "".join(traceback.format_exception_only(error)).strip()
    if isinstance(error, SyntaxError):
        steps.append((error.filename or "", error.lineno, error.text))
        message = f"{type(error).__name__}: {error.msg}"
    elif isinstance(error, ModuleNotFoundError):
        message = (
            f"This needs {error.name}, but the page has only NumPy and rislab. "
            "For other libraries, download the notebook with the button at the top."
        )
    lines = [
        f"Line {number} of {places[file]}:\n    {(text or '').strip()}"
        for file, number, text in steps
        if file in places
    ]
    return "\n".join([*lines[-MOST_FRAMES:], message[:LONGEST_OUTPUT]])


def duplicate(names: dict[str, Any]) -> dict[str, Any]:
    """Copy all values but the modules."""
    modules = {id(value): value for value in names.values() if isinstance(value, ModuleType)}
    return copy.deepcopy({k: v for k, v in names.items() if k != "__builtins__"}, modules)


class Session:
    """Each run starts afresh, so what a cell prints does not depend on earlier presses."""

    def __init__(self) -> None:
        self.names: dict[str, Any] = {}  # always this dictionary: functions hold on to it
        # The cells that the last run needed, and the names that they gave.
        self.prepared: tuple[list[Cell], dict[str, Any]] = [], {"__name__": "__main__"}

    def execute(self, cell: Cell, output: io.TextIOBase) -> None:
        """Run a cell, and print the value of its last line, as Jupyter does."""
        self.current = cell
        lines = cell.source.splitlines(keepends=True)
        linecache.cache[cell.file] = len(cell.source), None, lines, cell.file
        code = ast.parse(cell.source, cell.file)
        last = code.body.pop() if code.body and isinstance(code.body[-1], ast.Expr) else None
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):  # type: ignore[type-var]
            exec(compile(code, cell.file, "exec"), self.names)
            if isinstance(last, ast.Expr):
                value = eval(compile(ast.Expression(last.value), cell.file, "eval"), self.names)
                if value is not None:
                    print(repr(value))

    def prepare(self, needed: list[Cell]) -> None:
        """Give `names` what these cells define. For the same cells again, a copy serves."""
        self.names.clear()
        if needed == self.prepared[0]:
            self.names.update(duplicate(self.prepared[1]))
            return
        self.names["__name__"] = "__main__"
        for cell in needed:
            self.execute(cell, Output(lambda text: None))
        with contextlib.suppress(TypeError):  # a generator, for one, cannot be copied
            self.prepared = needed, duplicate(self.names)

    def run(self, request: str, show: Callable[[str], object]) -> str:
        """Run the last of the request's cells. The request and the reply are JSON."""
        asked = json.loads(request)
        cells = [Cell(*fields) for fields in asked["cells"]]
        ANSWERS.mkdir(exist_ok=True)
        for path in ANSWERS.glob("*.py"):
            path.unlink()
        for name, text in asked["answers"].items():
            (ANSWERS / name).write_text(text, encoding="utf-8")
        reply: dict[str, Any] = {}
        self.current = cells[-1]
        try:
            self.prepare([cells[n] for n in needed_by_last([x.outline() for x in cells])])
            self.execute(cells[-1], Output(show))
        except BaseException as error:  # exit() too
            reply = {"error": explain(error, cells), "failed": self.current.id}
        answers = {path.name: path.read_text(encoding="utf-8") for path in ANSWERS.glob("*.py")}
        return json.dumps(reply | {"answers": answers})
