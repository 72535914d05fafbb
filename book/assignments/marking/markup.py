"""Students' Markdown for Formgrader and the feedback, without any script in it."""

import jinja2
import nh3
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath


def _unless_local_link(element: str, attribute: str, value: str) -> str | None:
    """Drop a link to a student's own file, which would open with the marker's permissions."""
    is_link = (element, attribute) == ("a", "href")
    return None if is_link and not value.startswith(("https://", "http://")) else value


@jinja2.pass_context
def markdown2html(context: jinja2.runtime.Context, source: str) -> str:
    """Stand in for nbconvert's filter, whose HTML nbgrader's templates never clean."""
    attachments = context.get("cell", {}).get("attachments", {})
    renderer = IPythonRenderer(escape=False, attachments=attachments, exclude_anchor_links=True)
    html = MarkdownWithMath(renderer=renderer).render(source)
    schemes = {"http", "https", "data"}  # pasted pictures have the last
    return nh3.clean(html, url_schemes=schemes, attribute_filter=_unless_local_link)
