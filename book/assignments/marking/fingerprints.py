"""Fingerprints of code and prose: the set of all runs of a few tokens, or k-grams.

Comparing k-grams is the method of MOSS (Schleimer, Wilkerson and Aiken, "Winnowing: Local
Algorithms for Document Fingerprinting", 2003). Answers are short, so we keep all of them.
"""

import ast
import re
import warnings
from collections.abc import Iterator

from IPython.core.inputtransformer2 import TransformerManager

Fingerprint = frozenset[tuple[object, ...]]

CODE_TOKENS = 12  # in one k-gram, which is about half a line
WORDS = 5
DEFINITIONS = (ast.FunctionDef, ast.ClassDef)


class Variable(str):
    """A name that the author chose, and that a copy may change."""


def parse(source: str) -> ast.Module:
    """Return the syntax tree of a cell. It is empty if the cell is not Python."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of such things as "\gamma" in a label
            tree = ast.parse(TransformerManager().transform_cell(source))
        ast.unparse(tree)  # which fails if the tree is too deep to walk
    except Exception:  # no student's cell may stop the marking
        return ast.Module([], [])
    return tree


def tokens(node: ast.AST) -> Iterator[object]:
    """Walk a syntax tree. Leave out texts and annotations, which a copy may change at will."""
    match node:
        case ast.Name(name) | ast.arg(name):
            yield Variable(name)
            return
        case ast.Constant(str()) | ast.Expr(ast.Constant()) | ast.expr_context():
            return
        case ast.Constant(label) | ast.Attribute(attr=label) | ast.keyword(label):
            yield repr(label)
        case _:
            yield type(node).__name__
    for child in ast.iter_child_nodes(node):
        if child is not getattr(node, "returns", None):
            yield from tokens(child)


def anonymous(gram: list[object]) -> tuple[object, ...]:
    """Replace each variable by the place where it first occurs, so that names do not matter."""
    return tuple(gram.index(x) if isinstance(x, Variable) else x for x in gram)


def of_code(source: str) -> Fingerprint:
    walk = list(tokens(parse(source)))
    starts = range(len(walk) - CODE_TOKENS + 1)
    return frozenset(anonymous(walk[i : i + CODE_TOKENS]) for i in starts)


def of_prose(text: str) -> Fingerprint:
    """Formulas are left out, since right answers share them."""
    words = re.findall(r"\w+", re.sub(r"(?s)(\$+).*?\1", " ", text.casefold()))
    return frozenset(tuple(words[i : i + WORDS]) for i in range(len(words) - WORDS + 1))
