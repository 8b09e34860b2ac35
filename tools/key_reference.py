"""The manual's page on the keys of study files, from the schema."""

import json
import typing

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from scdmk.study.spec import case_schema, material_schema, parameters, schema
from scdmk.study.spec.axes import MOST_POINTS
from scdmk.study.spec.yaml_source import MOST_BYTES, MOST_VALUES

_SECTIONS: dict[str, type[BaseModel]] = {
    "The study": schema.Study,
    "`cases`": case_schema.Case,
    "`wells` of a case": case_schema.Well,
    "`parameters` with a label": parameters.Parameter,
    "`quantities` of a case": case_schema.OwnQuantity,
    "`figures`": schema.Figure,
    "`claims`": schema.Claim,
    "`article`": schema.Article,
    "`notation`": schema.Symbol,
    "`scaling`": schema.Scaling,
    "`materials`": material_schema.Material,
    "`atoms` of a material": material_schema.Atom,
    "`polarization`": material_schema.Polarization,
    "`exchange`": material_schema.Exchange,
    "`hoppings`": material_schema.Hoppings,
    "`elements` of `hoppings`": material_schema.Hopping,
    "`programs`": material_schema.Programs,
    "`benchmarks`": schema.Benchmark,
}
_INTRODUCTION = f"""\
# Study keys

A study file is YAML. [A first sweep](../docs/start/first-sweep.md) shows how to write and run one,
and the files in the folder `config` are examples. This page lists every key.

- Where a key takes a value per axis, one number serves for all axes. `[4, 4, 2]`, `4 4 2` and
  `4x4x2` are the same.
- `bands` and `orbitals` of a material may be text, as on the command line, or lists.
- Under `system`, `.true.` and `'text'` mean what they do to `pw.x`.
- `1e-2`, `1d-2`, `1/3`, `3*sqrt(3)` and `8.0` (for 8) are all numbers.
- Anchors and `<<` merges work.
- The encoding may be UTF-8 or UTF-16. Any other is read as Windows-1252, with a note.
- A name has up to 64 letters, digits, `_`, `-` and `.`, and begins with a letter or a digit.
- A file may have {MOST_BYTES:,} bytes, {MOST_VALUES:,} values once its aliases are expanded, and
  {MOST_POINTS:,} sweep points.
"""


def _row(key: str, field: FieldInfo) -> str:
    kinds = (field.annotation, *typing.get_args(field.annotation))
    kinds += tuple(inner for kind in kinds[1:] for inner in typing.get_args(kind))
    literals = [kind for kind in kinds if typing.get_origin(kind) is typing.Literal]
    choices = ", ".join(f"`{word}`" for kind in literals for word in typing.get_args(kind))
    if field.is_required():
        default = "required"
    elif field.default_factory or field.default in (None, "", [], {}):
        default = ""
    else:
        value = field.default
        default = f"{value:.3g}" if isinstance(value, float) else json.dumps(value).replace('"', "")
    return (
        f"| `{key}` | {default} | {field.description}{f' From {choices}.' if choices else ''} |\n"
    )


def page() -> str:
    parts = [_INTRODUCTION]
    for title, section in _SECTIONS.items():
        rows = "".join(_row(key, field) for key, field in section.model_fields.items())
        parts.append(
            f"## {title}\n\n{section.__doc__}\n\n| Key | Default | Meaning |\n|---|---|---|\n{rows}"
        )
    return "\n".join(parts)
