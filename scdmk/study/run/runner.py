"""Call a stage with a rule's inputs, outputs and settings as named arguments.

An input is loaded as its annotation says. A stage returns a record or plain data, which becomes
the rule's one output; or it takes its outputs as paths, and writes them.
"""

import json
import typing
from pathlib import Path
from typing import Any

from scdmk.core.labelled import Record
from scdmk.errors import ScdmkError
from scdmk.io.files import partial_name, write_parts
from scdmk.io.netcdf import read_record, write_record
from scdmk.study.run.digest import resolve
from scdmk.study.run.receipts import write_receipt


def run_job(call: str, inputs: dict[str, list[str]], outputs: dict[str, str]) -> None:
    """Paths are relative to the output folder, which is the working folder."""
    stage = resolve(f"study.{call}")
    kinds = typing.get_type_hints(stage)
    (description,) = inputs["settings"]
    settings = json.loads(Path(description).read_text())["settings"]
    drafts = {name: partial_name(Path(path)) for name, path in outputs.items()}
    arguments = {name: _loaded(kinds[name], inputs[name]) for name in inputs if name in kinds}
    arguments |= {name: draft for name, draft in drafts.items() if name in kinds}
    try:
        result = stage(**arguments, **settings)
        if result is not None:
            _store(result, settings, *drafts.values())
    except ScdmkError as error:
        message = str(error)
        for name, draft in drafts.items():
            message = message.replace(f"{draft}:", f"{outputs[name]}:")
        raise ScdmkError(message) from None
    # The receipt comes first, so that a kill leaves no file of ours without one.
    made = {outputs[name]: draft for name, draft in drafts.items()}
    write_receipt(description, [path for paths in inputs.values() for path in paths], made)
    for path, draft in made.items():
        draft.replace(path)


def _loaded(kind: Any, names: list[str]) -> Any:
    paths = [Path(name) for name in names]
    if kind == list[Path]:
        return paths
    if kind == dict[str, Record]:  # by case or material
        return {path.parent.name: read_record(path) for path in paths}
    if not paths:
        return None
    return read_record(paths[0]) if Record in (kind, *typing.get_args(kind)) else paths[0]


def _store(result: object, settings: dict[str, Any], path: Path) -> None:
    if isinstance(result, Record):
        result.attrs["parameters"] = json.dumps(settings)
        write_record(path, result)
    else:
        write_parts(path, [json.dumps(result)])
