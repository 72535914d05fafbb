import os

import pytest

# Our matrices are small, so the threads of BLAS would only wait for each other. NumPy reads
# this when it is first imported, and the programs that the tests start inherit it.
os.environ["OPENBLAS_NUM_THREADS"] = "1"


@pytest.fixture
def shown(monkeypatch):
    """The bundles that IPython is asked to display."""
    bundles = []
    monkeypatch.setattr("IPython.display.display", lambda bundle, **_: bundles.append(bundle))
    return bundles
