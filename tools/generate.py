"""Rewrites the parts of the manual that come from the code. Tests keep them up to date."""

from pathlib import Path

from scdmk.io.files import write_if_changed
from tools import command_reference, dataset_reference, key_reference, python_reference

ROOT = Path(__file__).parents[1]
PAGES = {
    "config/README.md": key_reference.page,
    "docs/reference/commands.md": command_reference.page,
    "docs/reference/python.md": python_reference.page,
    "docs/reference/datasets.md": dataset_reference.page,
}


def generated(name: str) -> str:
    title, _, rest = PAGES[name]().partition("\n")
    return f"{title}\n\n<!-- Generated from the code by `make generated`. -->\n{rest}"


if __name__ == "__main__":
    for name in PAGES:
        write_if_changed(ROOT / name, generated(name))
