import pytest


@pytest.fixture
def shown(monkeypatch):
    """The bundles that IPython is asked to display."""
    bundles = []
    monkeypatch.setattr("IPython.display.display", lambda bundle, **_: bundles.append(bundle))
    return bundles
