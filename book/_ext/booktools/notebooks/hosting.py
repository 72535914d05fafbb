"""Where the book is published, and the buttons that open its notebooks on Colab and Binder."""

import os
import re
from dataclasses import dataclass
from urllib.parse import quote

BRANCH = "notebooks"
_ASSIGNMENT_LINK = re.compile(r"\{download\}`[^`]*<release/[^`>]*/([^`/>]+)>`")
_BUTTON = '<a class="sd-btn sd-btn-outline-primary sd-py-0" href="{url}">Open in {service}</a>'


@dataclass(frozen=True)
class Home:
    """Where the book is published: a git URL, the commit to install, and the site's address."""

    repository: str = ""
    commit: str = ""
    site: str = ""

    @classmethod
    def given(cls) -> "Home":
        """Read the variables RISLAB_REPOSITORY, RISLAB_COMMIT and RISLAB_SITE."""
        names = ("REPOSITORY", "COMMIT", "SITE")
        return cls(*(os.environ.get(f"RISLAB_{name}", "").rstrip("/") for name in names))

    @property
    def requirement(self) -> str:
        return f"git+{self.repository}{'@' * bool(self.commit)}{self.commit}"

    def launchers(self, name: str) -> dict[str, str]:
        """Return the addresses that open a notebook, by service. Colab knows only GitHub."""
        binder, end = "https://mybinder.org/v2", f"{BRANCH}?labpath={name}"
        if match := re.fullmatch(r"https://github\.com/(.+?)(\.git)?", self.repository):
            colab = f"https://colab.research.google.com/github/{match[1]}/blob/{BRANCH}/{name}"
            return {"Colab": colab, "Binder": f"{binder}/gh/{match[1]}/{end}"}
        if self.repository:
            return {"Binder": f"{binder}/git/{quote(self.repository, safe='')}/{end}"}
        return {}


def with_buttons(markdown: str, home: Home) -> str:
    """Put the buttons for Colab and Binder under each link that downloads an assignment."""

    def add(link: re.Match[str]) -> str:
        launchers = home.launchers(link[1]).items()
        buttons = [_BUTTON.format(service=service, url=url) for service, url in launchers]
        return f"{link[0]}<br>{' '.join(buttons)}" if buttons else link[0]

    return _ASSIGNMENT_LINK.sub(add, markdown)
