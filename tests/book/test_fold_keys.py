"""The keys by which a reader's browser knows a fold in a new edition."""

import re
from types import SimpleNamespace

from docutils import nodes

from booktools.site import folds
from booktools.source import chapters

from ..support.small_book import LEMMA, change


def keys(text):
    return re.findall(r'data-key="(\w+)"', text)


def prediction_keys(markdown):
    return keys(folds.prediction(chapters.blocks(markdown)[-1]))


def solution_keys(root, label):
    solution = nodes.admonition("", nodes.title(), classes=["dropdown"], target_label=label)
    tree = nodes.section("", solution)
    folds.fold_dropdowns(SimpleNamespace(book=chapters.Book(root)), tree, "book/02_two")
    return keys(tree.astext())


def test_an_answer_is_known_by_its_words_and_its_question():
    yes, no, result = prediction_keys(LEMMA)
    longer = LEMMA.replace("- [x]", "- [ ] Perhaps\n  It does.\n- [x]")
    assert prediction_keys(longer)[1:] == [yes, no, result]
    assert not {yes, no, result} & set(prediction_keys(LEMMA.replace("rise", "fall")))


def test_a_solution_is_known_by_its_exercise_and_not_by_its_number(root):
    (key,) = solution_keys(root, "ex-02-1")
    change(root / "book/02_two.ipynb", "ex-02-1", "ex-02-2")
    assert solution_keys(root, "ex-02-2") == [key]
    change(root / "book/02_two.ipynb", "Find", "Factorise")
    assert solution_keys(root, "ex-02-2") != [key]
