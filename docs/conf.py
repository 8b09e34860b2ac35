"""The site of the manual. Its pages are plain Markdown, and docs/README.md lists them."""

import re

from sphinx.application import Sphinx

from scdmk.version import __version__

project, release = "scdmk", __version__
html_theme, html_title, html_show_copyright = "furo", f"scdmk {__version__}", False
extensions = ["myst_parser", "sphinxcontrib.mermaid"]
root_doc = "docs/README"
include_patterns = [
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


def _add_title(_: Sphinx, page: str, source: list[str]) -> None:
    """The tables of the reference results have none, and are in no list."""
    if page.startswith("results/"):
        study, table = page.split("/")[2::2]
        source[0] = f"---\norphan: true\n---\n# The study {study}: {table}\n\n{source[0]}"


def setup(app: Sphinx) -> None:
    app.connect("source-read", _add_contents)
    app.connect("source-read", _add_title)
