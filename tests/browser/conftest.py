import json
import os
import secrets
import shutil
import subprocess
import sys
import time

import pytest

from booktools.kit import chromium

from ..support import ROOT
from ..support.live import serving


@pytest.fixture(scope="session")
def browser():
    with chromium.launch() as launched:
        yield launched


@pytest.fixture(scope="module")
def address():
    """Where the built site is served."""
    with serving() as address:
        yield address


@pytest.fixture
def page(browser):
    """A page that reaches only files and this machine. `page.outside` lists other attempts."""
    context = browser.new_context(viewport={"width": 1280, "height": 900})
    context.set_default_timeout(120_000)  # a chapter has hundreds of formulas to set
    page = context.new_page()
    page.outside = []

    def gate(route):
        if route.request.url.startswith(("file:", "http://127.0.0.1:")):
            route.continue_()
        else:
            page.outside.append(route.request.url)
            route.abort()

    context.route("**/*", gate)
    yield page
    context.close()


@pytest.fixture
def lab_address(tmp_path):
    """What `make lab` serves, in a copy of the book."""
    shutil.copytree(ROOT / "book", tmp_path / "book")
    shutil.copy(ROOT / "_toc.yml", tmp_path)
    token, runtime = secrets.token_hex(), tmp_path / ".runtime"
    folders = ("JUPYTER_CONFIG_DIR", "JUPYTERLAB_SETTINGS_DIR", "JUPYTERLAB_WORKSPACES_DIR")
    environment = dict.fromkeys([*folders, "JUPYTER_RUNTIME_DIR"], str(runtime))
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        f"--IdentityProvider.token={token}",
        "--LabApp.expose_app_in_browser=True",
    ]
    command = [sys.executable, "book/_ext/lab.py", *options]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | environment) as server:
        try:
            for _ in range(600):
                assert server.poll() is None
                if list(runtime.glob("jpserver-*-open.html")):
                    break
                time.sleep(0.2)
            port = json.loads(
                next(runtime.glob("jpserver-*.json")).read_text(encoding="utf-8")
            )["port"]
            yield f"http://127.0.0.1:{port}/?token={token}"
        finally:
            server.terminate()
