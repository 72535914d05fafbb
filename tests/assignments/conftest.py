import shutil

import pytest
from nbgrader.api import Gradebook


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
