"""The kinds of value in a study file. Each check's message ends with its cure."""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from scdmk.core.formula import evaluate
from scdmk.core.lattice import Lattice
from scdmk.states.bands import band_range, describe_bands, parse_bands
from scdmk.study.spec.validation import PlacedError, suggestion

_NAME = re.compile(r"[^\W_][\w.-]{0,63}")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d)")
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eEdD][-+]?\d+)?(/\d+)?")
_LOGICAL = re.compile(r"\.(t|f)(rue|alse)?\.?|(t|f)(rue|alse)?", re.IGNORECASE)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _has_known_keys(cls, data: Any) -> Any:
        """First, since a misspelt key also goes missing, and the spelling is the news."""
        for key in data if isinstance(data, dict) else ():
            if key not in cls.model_fields:
                raise PlacedError((key,), f"unknown key; {suggestion(key, cls.model_fields)}")
        return data


def number(value: Any, names: Mapping[str, float] | None = None) -> float:
    """Also from arithmetic, such as 1/3 or 2*pi, and from Fortran's 1.2d1."""
    if value is None:
        raise ValueError("the value is empty; give a number")
    try:
        top, _, bottom = _FORTRAN_EXPONENT.sub("e", str(value)).partition("/")
        result = float(top) / float(bottom or 1)
    except (ValueError, ZeroDivisionError):
        is_arithmetic = isinstance(value, str) and value.lower() not in (".nan", ".inf", "-.inf")
        result = float(evaluate(value, names)) if is_arithmetic else math.nan
    if not abs(result) < 1e12:
        raise ValueError(f"{value!r:.40} is not a finite number below 1e12; give one, as in 0.5")
    return result + 0.0


def positive(value: Any) -> float:
    if number(value) <= 0:
        raise ValueError(f"{value!r:.40} is not positive; give a number above 0")
    return number(value)


def count(value: Any) -> int:
    if round(number(value), 9) < 1 or round(number(value), 9) % 1:
        raise ValueError(f"{value!r:.40} is not a count; give a whole number of at least 1")
    return round(number(value))


def band_group(value: Any) -> int | str:
    """A count of the lowest bands; or FIRST-LAST, for a group that is not the lowest."""
    if isinstance(value, list):
        value = describe_bands(parse_bands(band_list(value), 10**6))
        if "," in value:
            raise ValueError("a model's bands must be consecutive; give a count, or a range: 2-3")
        value = value if "-" in value else f"{value}-{value}"
    if not re.fullmatch(r"\s*\d+\s*[-–]\s*\d+\s*", str(value)):
        return count(value)
    first, last = band_range(value)
    return last if first == 1 else f"{first}-{last}"


def arithmetic(value: Any) -> Any:
    """Text stays text, unless it gives a number."""
    if isinstance(value, str) and re.search(r"\d", value):
        with suppress(ValueError):
            result = number(value)
            return int(result) if result.is_integer() else result
    return value


def setting(value: Any) -> Any:
    """Of a Fortran program, also as its own input file would spell it."""
    if not isinstance(value, str):
        return float(value) if isinstance(value, float) else value
    text = value.strip().removesuffix(",")
    if logical := _LOGICAL.fullmatch(text):
        return (logical[1] or logical[3]).lower() == "t"
    if quoted := re.fullmatch(r"(['\"])(.*)\1", text):
        return quoted[2]
    return arithmetic(text)


def name(value: Any) -> str:
    if not _NAME.fullmatch(value := str(as_text(value))):
        raise ValueError(
            "a name becomes a file name; use at most 64 letters, digits, '_', '-' and '.', and "
            "begin with a letter or a digit"
        )
    return value


def as_list(value: Any) -> Any:
    """Text such as 4 4 4, 4x4x4 or 4, 4, 4 as its numbers. Anything else stays as it is."""
    if not isinstance(value, str):
        return value
    # 0,5 may be a decimal comma, and so a bare comma parts only three numbers.
    comma = r",\s*" if value.count(",") == 2 else r",\s+"
    words = re.split(rf"\s*[xX×]\s*|\s*{comma}|\s+", value.strip())
    return words if len(words) > 1 and all(map(_PLAIN_NUMBER.fullmatch, words)) else value


def band_list(value: Any) -> Any:
    """A list of numbers and ranges, as the text of --bands."""
    return ",".join(map(str, value)) if isinstance(value, list) else value


def orbital_names(value: Any) -> Any:
    """A list such as [Ni:d, O:p], or a mapping such as {Ni: d}, as the text of --orbitals."""
    if isinstance(value, dict):
        value = [f"{atom}:{band_list(shells)}" for atom, shells in value.items()]
    if not isinstance(value, list):
        return value
    # YAML has already split Si:s,p at its comma.
    words = [str(orbital_names(item)) for item in value]
    return "".join(f" {word}" if ":" in word else f",{word}" for word in words).lstrip(" ,")


def as_text(value: Any) -> Any:
    return getattr(value, "text", str(value)) if isinstance(value, int | float) else value


def lower_case(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def with_options(value: Any) -> Any:
    """Names with their options, where a list of names or an empty entry means the defaults."""
    if isinstance(value, str):
        return {value: {}}
    if isinstance(value, list) and all(isinstance(entry, str) for entry in value):
        return {entry: {} for entry in value}
    if isinstance(value, dict):
        return {key: {} if entry in (None, True) else entry for key, entry in value.items()}
    return value


def along_axes(value: Any, dim: int, each: Callable[[Any], Any]) -> list[Any]:
    value = as_list(value)
    values = value if isinstance(value, list) else [value] * dim
    if len(values) != dim:
        raise ValueError(
            f"it has {len(values)} entries, and the cell has {dim} axes; give one number for all "
            f"axes, or {dim}"
        )
    return [each(entry) for entry in values]


def cell(value: Any) -> list[list[float]]:
    """Always as rows, so that equal cells have equal settings."""
    value = as_list(value)
    rows = [as_list(row) for row in value] if isinstance(value, list) else [value]
    numbers = [[number(x) for x in row] if isinstance(row, list) else number(row) for row in rows]
    return Lattice.from_cell(numbers).vectors.tolist()


def ends(value: Any) -> list[float | None]:
    """Of a window: [low, high], or LOW:HIGH as on the command line."""
    pair = [end.strip() or None for end in value.split(":")] if isinstance(value, str) else value
    if not isinstance(pair, list) or len(pair) != 2:
        raise ValueError("give [low, high], with null for an end that is to be chosen")
    low, high = (None if end is None else number(end) for end in pair)
    if low is not None and high is not None and low >= high:
        raise ValueError("its ends are not in rising order; swap them")
    return [low, high]


def closed_range(value: Any) -> list[float | None]:
    pair = value.split(":") if isinstance(value, str) else value
    if not isinstance(pair, list) or len(pair) != 2 or None in pair or "" in pair:
        raise ValueError("give both ends, as [low, high]")
    return ends(value)


def fixed_axes(dim: int, each: Callable[[Any], Any]) -> BeforeValidator:
    return BeforeValidator(lambda value: along_axes(value, dim, each))


Number = Annotated[float, BeforeValidator(number)]
Positive = Annotated[float, BeforeValidator(positive)]
Count = Annotated[int, BeforeValidator(count)]
Name = Annotated[str, BeforeValidator(name)]
Text = Annotated[str, BeforeValidator(as_text)]
Cell = Annotated[list[list[float]], BeforeValidator(cell)]
Ends = Annotated[list[float | None], BeforeValidator(ends)]
Range = Annotated[list[float], BeforeValidator(closed_range)]
BandGroup = Annotated[int | str, BeforeValidator(band_group)]
Setting = Annotated[bool | int | float | str, BeforeValidator(setting)]
BandList = Annotated[Text, BeforeValidator(band_list)]
OrbitalNames = Annotated[Text, BeforeValidator(orbital_names)]
AnyCase = BeforeValidator(lower_case)
Named = BeforeValidator(with_options)
