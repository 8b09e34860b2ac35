"""Values laid over a study: by further files, by Snakemake's --config, and by --set."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from scdmk.errors import InputError
from scdmk.study.spec.validation import suggestion
from scdmk.study.spec.yaml_source import Place, Source, parse_source, read_source, shown

_NAMED = ("cases", "materials", "figures")


def overridden(
    files: Sequence[Path], merges: Sequence[str] = (), assignments: Sequence[str] = ()
) -> Source:
    """Files and `merges` are merged key by key; an assignment replaces its value whole."""
    source = read_source(files[0])
    for path in files[1:]:
        other = read_source(path)
        if not isinstance(other.data, dict):
            raise other.error((), "keys and values belong here; write `key: value`")
        _merge(source, (), other, ())
    for entry in merges:
        key, other = _parsed("--config", entry)
        _merge(source, (key,), other, ())
    for entry in assignments:
        key, other = _parsed("--set", entry)
        _put(source, _place_of(source, key, other), other, ())
    return source


def _parsed(flag: str, entry: str) -> tuple[str, Source]:
    key, equals, text = entry.partition("=")
    if not (equals and key.strip() and text.strip()):
        raise InputError(f"{flag} {shown(entry)}: write KEY=VALUE, as in cases.fig2.kmesh=4")
    return key.strip(), parse_source(Path(f"{flag} {shown(key)}"), text, numbered=False)


def _at(data: Any, place: Place) -> Any:
    for part in place:
        if isinstance(data, list) and isinstance(part, int):
            data = data[part]
        else:
            data = data.get(part) if isinstance(data, dict) else None
    return data


def _place_of(source: Source, key: str, other: Source) -> Place:
    """Items of a list count from 1. A name may itself hold dots."""
    words, place = key.split("."), tuple[str | int, ...]()
    while words:
        parent = _at(source.data, place)
        if isinstance(parent, list):
            if not (words[0].isdecimal() and 1 <= int(words[0]) <= len(parent)):
                raise other.error(
                    (), f"{place[-1]} is a list; name an item from 1 to {len(parent)}"
                )
            place, words = (*place, int(words[0]) - 1), words[1:]
            continue
        if parent is not None and not isinstance(parent, dict):
            raise other.error((), f"{place[-1]} is one value; set it as a whole")
        known = parent or {}
        taken = next((n for n in range(len(words), 0, -1) if ".".join(words[:n]) in known), 0)
        if not taken and len(place) == 1 and place[0] in _NAMED and len(words) > 1:
            raise other.error((), f"{place[0]} has no such entry; {suggestion(words[0], known)}")
        place, words = (*place, ".".join(words[: taken or 1])), words[taken or 1 :]
    return place


def _merge(source: Source, place: Place, other: Source, inner: Place) -> None:
    value = _at(other.data, inner)
    if isinstance(value, dict) and isinstance(_at(source.data, place), dict):
        for key in sorted(value, key=lambda key: key != "sweep"):
            _merge(source, (*place, key), other, (*inner, key))
    else:
        _put(source, place, other, inner)


def _put(source: Source, place: Place, other: Source, inner: Place) -> None:
    """`null` removes a key."""
    value = _at(other.data, inner)
    sweep = _at(source.data, (*place[:2], "sweep")) if len(place) > 2 else None
    if isinstance(sweep, dict) and place[2] != "sweep" and {place[2], place[-1]} & sweep.keys():
        key = ".".join(
            map(str, (*place[:2], "sweep", place[2] if place[2] in sweep else place[-1]))
        )
        raise other.error(inner, f"the sweep would replace this value; set the list {key}")
    if source.data is None:
        source.data = {}
    parent: Any = source.data
    for part in place[:-1]:
        if isinstance(parent, dict) and parent.get(part) is None:
            parent[part] = {}
        parent = parent[part]
    if not place or type(parent) not in (dict, list):
        raise source.error((), "keys and values belong here; write `key: value`")
    parent[place[-1]] = value
    if value is None and isinstance(parent, dict):
        del parent[place[-1]]
    source.overrides[place] = other, inner
