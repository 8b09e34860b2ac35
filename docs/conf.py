"""The site of the manual. Its pages are plain Markdown, and docs/README.md lists them."""

import re

from sphinx.application import Sphinx

from scdmk.version import __version__

project, release = "scdmk", __version__
html_theme, html_title, html_show_copyright = "furo", f"scdmk {__version__}", False
extensions = ["myst_parser", "sphinxcontrib.mermaid"]
root_doc = "docs/README"
include_patterns = [
    "README.md",
    "docs/**",
    "config/README.md",
    "CHANGELOG.md",
    "results/reference/*/tables/*.md",
]
myst_heading_anchors = 4
myst_fence_as_directive = ["mermaid"]
suppress_warnings = ["misc.highlighting_failure"]  # the inputs of pw.x are not quite Fortran


def _add_contents(_: Sphinx, page: str, source: list[str]) -> None:
    """The sidebar, from the lists of the first page."""
    if page == root_doc:
        for section in source[0].split("\n## ")[1:]:
            title = section.partition("\n")[0]
            pages = "\n".join(re.findall(r"\]\((\S+)\.md\)", section))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n{pages}\n```\n"


def _mark_unlisted(_: Sphinx, page: str, source: list[str]) -> None:
    """The front page and the tables of the reference results are in no list."""
    orphan = "---\norphan: true\n---\n"
    if page == "README":
        source[0] = orphan + source[0]
    elif page.startswith("results/"):  # these have no title either
        study, table = page.split("/")[2::2]
        source[0] = f"{orphan}# The study {study}: {table}\n\n{source[0]}"


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_contents)
    app.connect("source-read", _mark_unlisted)
