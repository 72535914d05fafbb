"""Text must not depend on the default encoding, which on Windows is not UTF-8."""

import ast
from collections.abc import Iterator
from pathlib import Path

from ..support import ROOT

SOURCES = sorted(
    path for folder in ("rislab", "book", "tests") for path in (ROOT / folder).rglob("*.py")
)
# The place of the encoding among a method's positional arguments.
ENCODING_AT = {"read_text": 0, "write_text": 1}


def uses_the_default_encoding(call: ast.Call) -> bool:
    """Say whether a call reads or writes text, and names no encoding."""
    options = {keyword.arg: keyword.value for keyword in call.keywords}
    owner, _, name = ast.unparse(call.func).rpartition(".")
    if "encoding" in options:
        return False
    if name in ENCODING_AT:
        return len(call.args) <= ENCODING_AT[name]
    if name == "open" and owner not in ("Image", "archive", "webbrowser"):
        modes = call.args[:1] if owner else call.args[1:2]
        mode = modes[0] if modes else options.get("mode", ast.Constant("r"))
        return isinstance(mode, ast.Constant) and "b" not in str(mode.value)
    return owner == "subprocess" and "text" in options


def calls_with_no_encoding(path: Path) -> Iterator[str]:
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Call) and uses_the_default_encoding(node):
            yield f"{path.relative_to(ROOT)}:{node.lineno}"


def test_text_is_read_and_written_in_a_named_encoding() -> None:
    assert [place for path in SOURCES for place in calls_with_no_encoding(path)] == []
