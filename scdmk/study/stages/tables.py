"""The tables, and the last word on a run."""

import json
from collections import defaultdict

import numpy as np

from scdmk.core.labelled import Record
from scdmk.errors import LocalizationError
from scdmk.io.files import write_parts
from scdmk.io.tables import Row, read_table, write_table
from scdmk.study.run.task import OK, Task
from scdmk.study.stages.quantities import NUMBERS, TEXTS, quantities

_ALWAYS = ("status", "selection", "gap", "condition", "nz_scdm", "nz_orthogonal", "second_moment")
_MOST_LINES = 12


def _rows(record: Record, dims: list[str], names: list[str]) -> list[Row]:
    """One for each combination of these coordinates."""
    return [
        {name: record[name][at].item() for name in names if name not in dims}
        | {dim: record[dim][index].item() for dim, index in zip(dims, at, strict=True)}
        for at in np.ndindex(*(len(record[dim]) for dim in dims))
    ]


def summary(task: Task) -> None:
    rows, swept = [], []
    for name, record in zip(task.settings["cases"], task.records(), strict=True):
        if keys := record.attrs.get("swept", "").split():
            found = _rows(record, keys, [*NUMBERS, *TEXTS])
        else:
            found = [quantities(record, json.loads(record.attrs["parameters"])["minimize"])]
        rows += [{"case": name} | row for row in found]
        swept += keys
    present = [key for key in NUMBERS if any(row.get(key, np.nan) == row.get(key) for row in rows)]
    columns = list(dict.fromkeys(["case", *swept, *_ALWAYS, *present, "warnings"]))
    write_table(task.outputs, [{key: row.get(key) for key in columns} for row in rows])


def listed(task: Task) -> None:
    write_table(task.outputs, task.settings["rows"])


def materials(task: Task) -> None:
    rows = []
    for name, record in zip(task.settings["names"], task.records(), strict=True):
        columns = [key for key, entry in record.fields.items() if entry.dims == ("method",)]
        rows += [{"material": name} | row for row in _rows(record, ["method"], columns)]
    write_table(task.outputs, rows, ["material", "method"])


def benchmarks(task: Task) -> None:
    columns = ("benchmark", "size", "baseline", "baseline_s", "scdmk_s", "ratio", "target")
    write_table(task.outputs, [json.loads(path.read_text()) for path in task.inputs], columns)


def outcome(task: Task) -> None:
    """Collects what the user should hear. Fails if no point at all was localized."""
    rows = [row for path in task.inputs for row in read_table(path)]
    if rows and all(row["status"] != OK for row in rows):
        others = f" (nor was any of the other {len(rows) - 1} points localized)" * (len(rows) > 1)
        raise LocalizationError(f"case {rows[0]['case']}: {rows[0]['status']}{others}")
    alike = defaultdict(list)
    for row in rows:
        notes = [f"not localized: {row['status']}"] * (row["status"] != OK)
        for note in filter(None, [*notes, *row["warnings"].split(" | ")]):
            alike[row["case"], note[:13]].append(note)
    lines = [
        f"warning: case {case}{f', {len(notes)} points, such as' * (len(notes) > 1)}: {notes[0]}\n"
        for (case, _), notes in alike.items()
    ]
    more = ["warning: tables/summary.csv lists more\n"] * (len(lines) > _MOST_LINES)
    write_parts(task.outputs[0], [*lines[:_MOST_LINES], *more])
