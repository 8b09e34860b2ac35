"""The manual's page on the public names of Python, from their signatures and docstrings."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import Any

import scdmk

_INTRODUCTION = """\
# Python's names

These are all the public names of the package `scdmk`. The [guide](../guides/python.md) has
examples, and [datasets](datasets.md) lists what the results hold.
"""
_TOPICS = {
    ("potential", "states"): "Bloch states",
    ("localization", "real_space"): "From states to orbitals",
    ("model",): "The model",
    ("models", "scdmk"): "Asking a model",
    ("applications",): "Polarization and exchange",
    ("files", "errors"): "Files and errors",
}
"""By the last part of the name of the module."""
_OPTION = re.compile(r"(?m)^([a-z_]+): ")


def _call(name: str, function: Any) -> str:
    """Without the annotations, which name private types."""
    parameters = [
        one.replace(annotation=inspect.Parameter.empty)
        for one in inspect.signature(function).parameters.values()
        if one.name != "self"
    ]
    text = textwrap.fill(f"{name}{inspect.Signature(parameters)}", 92, subsequent_indent="    ")
    return f"```py\n{text}\n```\n"


def _entry(heading: str, name: str, thing: Any) -> Iterator[str]:
    words = inspect.cleandoc(thing.__doc__ or "")
    if not words:
        raise ValueError(f"the public name {name} has no docstring")
    yield f"{heading} {name}\n"
    if callable(thing) and thing is not scdmk.ScdmkError:
        yield _call(name, thing)
    yield _OPTION.sub(r"- `\1`: ", words).replace("*grid", "\\*grid") + "\n"


def page() -> str:
    topics = {module: title for modules, title in _TOPICS.items() for module in modules}
    parts: dict[str, list[str]] = {title: [f"## {title}\n"] for title in _TOPICS.values()}
    for name in scdmk.__all__:
        thing = getattr(scdmk, name)
        section = parts[topics[thing.__module__.rpartition(".")[2]]]
        section += _entry("###", name, thing)
        if thing is scdmk.WannierModel:
            for member in (one for one in dir(thing) if not one.startswith("_")):
                section += _entry("####", f"{name}.{member}", getattr(thing, member))
    return "\n".join([_INTRODUCTION, *(part for section in parts.values() for part in section)])
