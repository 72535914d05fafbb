import shutil

import pytest
from nbgrader.api import Gradebook

from ..support.course import copy_course
from .variants import A1


@pytest.fixture(scope="session")
def empty_gradebook_file(tmp_path_factory):
    """nbgrader takes seconds to make a gradebook, so the tests copy this one."""
    path = tmp_path_factory.mktemp("empty") / "gradebook.db"
    Gradebook(f"sqlite:///{path}", "rislab").close()
    return path


@pytest.fixture
def empty_gradebook(empty_gradebook_file, tmp_path):
    path = shutil.copy(empty_gradebook_file, tmp_path)
    with Gradebook(f"sqlite:///{path}", "rislab") as gradebook:
        yield gradebook


@pytest.fixture(scope="session")
def released_course(tmp_path_factory):
    copy_course(course := tmp_path_factory.mktemp("released"), [A1])
    return course


@pytest.fixture
def course(released_course, tmp_path):
    """A course in which the first assignment is released, and nobody has handed in."""
    return shutil.copytree(released_course, tmp_path / "course")
