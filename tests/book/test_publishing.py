"""The workflow's two scripts, on local repositories."""

import subprocess

from booktools.notebooks.folder import publish
from booktools.notebooks.hosting import Home
from booktools.source import chapters
from booktools.source.chapters import Book

from ..support import ROOT
from ..support.programs import needs_bash, needs_git


@needs_bash
@needs_git
def test_only_the_tip_of_main_is_the_newest(tmp_path):
    def git(words):
        person = ["-c", "user.name=test", "-c", "user.email=test@example.com"]
        subprocess.run(["git", *person, *words.split()], cwd=tmp_path, check=True)

    def ask(run):
        script = ["bash", ROOT / ".ci/is-newest"]
        done = subprocess.run(script, cwd=tmp_path / run, capture_output=True, encoding="utf-8")
        return done.stdout.strip() if done.returncode == 0 else "failed"

    git("init --quiet --initial-branch main origin")
    for run in ("older", "newer"):
        git(f"-C origin commit --quiet --allow-empty --message {run}")
        git(f"clone --quiet origin {run}")
        assert ask(run) == "newest=true"
    assert ask("older") == "newest=false"
    (tmp_path / "origin").rename(tmp_path / "gone")
    assert ask("newer") == "failed"


@needs_bash
@needs_git
def test_the_branch_for_colab_and_binder(root):
    home = Home("https://github.com/a/b", "1234", "https://a.github.io/b")
    assert home.launchers("x.ipynb") == {
        "Colab": "https://colab.research.google.com/github/a/b/blob/notebooks/x.ipynb",
        "Binder": "https://mybinder.org/v2/gh/a/b/notebooks?labpath=x.ipynb",
    }
    assert Home().launchers("x.ipynb") == {}
    publish(Book(root), root / "out", home)
    git = ["git", "--git-dir", root / "remote"]
    subprocess.run([*git, "init", "--quiet", "--bare"], check=True)
    for _ in range(2):
        script = chapters.ROOT / ".ci/push-notebooks"
        subprocess.run(["bash", script, root / "out", root / "remote"], check=True)

    def show(name):
        return subprocess.check_output([*git, "show", f"notebooks:{name}"], encoding="utf-8")

    assert show("requirements.txt") == "git+https://github.com/a/b@1234\n"
    assert "(https://a.github.io/b/book/01_one.html#equation-1-1)" in show("02_two.ipynb")
