"""The schema's complaints, as one short message with a line and a cure."""

import difflib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from scdmk.study.spec.yaml_source import Place, Source

Locate = Callable[[Place], Place]
Schema = TypeVar("Schema", bound=BaseModel)
_CURES = {
    "missing": "this key is missing; add it",
    "dict_type": "keys and values belong here; write `key: value`, indented, on the lines below",
    "list_type": "a list belongs here; write [a, b], or one `- item` to a line",
    "bool_type": "give true or false",
    "string_type": "give a word or a phrase",
    "too_short": "the list is too short; add entries",
}
_CURES |= {"model_type": _CURES["dict_type"], "bool_parsing": _CURES["bool_type"]}


class PlacedError(ValueError):
    """A validator's complaint about something inside the value that it checks."""

    def __init__(self, place: Place, message: str) -> None:
        super().__init__(message)
        self.place = place


def suggestion(word: object, choices: Iterable[str]) -> str:
    choices = list(choices)
    near = difflib.get_close_matches(str(word).lower(), choices, 1, 0.5)
    return f"did you mean {near[0]}?" if near else f"use one of: {', '.join(choices) or 'none'}"


@contextmanager
def blaming(source: Source, place: Place) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise source.error(place, str(error)) from None


def validated(schema: type[Schema], data: Any, source: Source, locate: Locate) -> Schema:
    """`locate` turns a place within the data into one within the file."""
    try:
        return schema.model_validate(data)
    except ValidationError as failure:
        error = failure.errors()[0]
    # Pydantic adds labels of its own, such as "[key]" and the members of a union.
    place = tuple(part for part in error["loc"] if "[" not in str(part))
    kind = error["type"]
    if kind == "value_error":
        cause = error["ctx"]["error"]
        place, message = (*place, *getattr(cause, "place", ())), str(cause)
    elif kind == "literal_error":
        message = f"{error['input']!r:.40} is unknown; use {error['ctx']['expected']}"
    else:
        message = _CURES.get(kind, error["msg"].replace("Input should be", "give a value that is"))
    raise source.error(locate(place), message)
