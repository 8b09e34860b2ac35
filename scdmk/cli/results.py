"""The commands that answer from a stored result, and what each prints."""

import json
import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from scdmk.cli.answers import answer, columns, json_values, print_notes, working
from scdmk.core.arrays import times
from scdmk.core.kmesh import describe_k
from scdmk.core.labelled import Record
from scdmk.core.units import EV_PER_HARTREE, LABORATORY
from scdmk.core.window import Window
from scdmk.datasets.absent_states import spin_of
from scdmk.datasets.interpolated.bands import bands_record
from scdmk.datasets.interpolated.dos import dos_record
from scdmk.datasets.interpolated.fermi_surface import fermi_surface_record
from scdmk.datasets.interpolated.hoppings import hoppings_record
from scdmk.datasets.interpolated.stored import open_results
from scdmk.datasets.report import (
    description,
    in_laboratory_units,
    in_mev,
    printable,
    provenance,
    stored_notes,
    summary,
)
from scdmk.datasets.restoring import read_result
from scdmk.export import answers
from scdmk.io.files import naming
from scdmk.wannierize.request import flag_of

_SHOWN_HOPPINGS = 15


@dataclass(frozen=True)
class _Question:
    record: Callable[..., Record]
    files: Callable[[Record], answers.Writers]
    keys: tuple[str, ...]
    lines: Callable[[Record], Iterator[str]]


def ask(name: str, results: Sequence[Path], out: str | None, as_json: bool, **options: Any) -> None:
    question = _QUESTIONS[name]
    seed = str(results[0].with_suffix(""))
    if len(results) == 2:
        seed = seed.removesuffix("_up").removesuffix("_down")
    target = answers.checked_name(f"{seed}.{name}" if out is None else out)
    filling = {key: options.pop(key, None) for key in ("electrons", "fermi_energy")}
    with working(as_json) as notes:
        records = [read_result(path) for path in results]
        with naming(" and ".join(map(str, results))):
            stored = open_results(records, LABORATORY, spell=flag_of, **filling)
            record = question.record(stored, **options)
        paths, moved = answers.store_answer(target, question.files(record), results)
    files = list(map(str, paths))
    numbers = json_values(_for_json(record), question.keys) | {"files": files}
    answer(numbers, [*question.lines(record), f"Wrote {shlex.join(files)}"], notes + moved, as_json)


def _for_json(record: Record) -> Record:
    """One channel needs no list of channels, and JSON has no complex numbers."""
    plain = Record() | record
    if "occupations" in record and len(record["channel"]) == 1:
        plain.add("occupations", "orbital", record["occupations"][0], "1", "")
    if "converged" in record:
        plain.add("converged", "", bool(record["converged"]), "", "")
    if "value" in record:
        plain.add("real", "hopping", record["value"].real, "eV", "")
        plain.add("imaginary", "hopping", record["value"].imag, "eV", "")
    return plain


def _level_lines(record: Record) -> Iterator[str]:
    if "fermi_energy" in record:
        yield f"{record.attrs['zero'].capitalize()} {record['fermi_energy']:.4f} eV"
    if "window" in record:
        yield f"The bands are those of the run {Window(*record['window'] / EV_PER_HARTREE)}"


def _bands_lines(record: Record) -> Iterator[str]:
    yield "Path " + "".join(
        filter(str.isprintable, " ".join(label or "·" for label in record["corner_label"]))
    )
    yield from _level_lines(record)
    if "gap" in record:
        direct = (
            f"; the least direct gap is {record['direct_gap']:.4f} eV"
            if "direct_gap" in record
            else ""
        )
        is_direct = direct and record["direct_gap"] < record["gap"] + 1e-3
        yield f"Gap {record['gap']:.4f} eV, " + ("direct" if is_direct else f"indirect{direct}")
    elif "valence_energy" in record:
        yield "The result has no empty bands, and so no gap; localize the run with --refine"
    elif "conduction_energy" not in record and "fermi_energy" in record:
        yield "There is no gap"
    for side, title in ("valence", "Valence top"), ("conduction", "Conduction bottom"):
        if f"{side}_energy" in record:
            k = describe_k(record[f"{side}_kpoint"].round(3))
            yield (
                f"\n{title} {record[f'{side}_energy']:.4f} eV at k = {k}: {record[f'{side}_place']}"
            )
            yield f"{'direction':^24}  effective mass of each band (m_e)"
            for direction, masses in zip(
                record[f"{side}_directions"], record[f"{side}_masses"], strict=True
            ):
                yield f"{columns(direction, 8, 3):^24}{columns(masses, 9, 3)}"


def _dos_lines(record: Record) -> Iterator[str]:
    ending = " (converged)" if record.get("converged") else ""
    yield f"Density of states on a {times(record['mesh'])} mesh{ending}"
    yield from _level_lines(record)
    if "dos_at_fermi" not in record:
        return
    spins = (
        f"spin {record['channel'][0]}"
        if record["channel"].tolist() in (["up"], ["down"])
        else "both spins"
    )
    yield f"At the Fermi level {record['dos_at_fermi']:.4f} states per eV and cell, for {spins}"
    yield "\n" + "".join(f"{spin or 'electrons':>10}" for spin in record["channel"]) + "  orbital"
    for label, occupations in zip(record["labels"], record["occupations"].T, strict=True):
        yield f"{columns(occupations)}  {printable(label)}"
    yield f"{columns(np.nansum(record['occupations'], 1))}  all"


_OF_SHEETS = "sheet_band", "sheet_spin", "sheet_filling", "sheet_area", "sheet_velocity"


def _fermi_surface_lines(record: Record) -> Iterator[str]:
    yield from _level_lines(record)
    size = "length (1/Å)" if record["corners"].shape[1] == 2 else "area (1/Å²)"
    yield f"\nband  spin  filled  {size:>12}  mean velocity (m/s)"
    for band, spin, filled, area, speed in zip(*(record[name] for name in _OF_SHEETS), strict=True):
        yield f"{band:4d}  {spin:<4}{100 * filled:6.1f} %{area:14.3f}  {speed:.3e}"


def _hoppings_lines(record: Record) -> Iterator[str]:
    values, is_on_site = record["value"], record["on_site"] > 0
    spins = [f", spin {spin}" if spin else "" for spin in record["spin"]]
    yield "On-site energy (eV)  count  orbital"
    for row in np.flatnonzero(is_on_site):
        yield (
            f"{values[row].real:19.4f}{record['multiplicity'][row]:7d}  "
            f"{printable(record['first_label'][row])}{spins[row]}"
        )
    others = np.flatnonzero(~is_on_site)
    largest = others[np.argsort(-abs(values[others]), kind="stable")[:_SHOWN_HOPPINGS]]
    yield f"\nThe {len(largest)} largest of {len(others)} distinct hoppings"
    yield "distance (Å)       hopping (eV)  count  orbitals"
    for row in np.sort(largest):
        value = f"{values[row].real:.4f}" if abs(values[row].imag) < 5e-5 else f"{values[row]:.4f}"
        pair = " – ".join(printable(record[end][row]) for end in ("first_label", "second_label"))
        yield (
            f"{record['distance'][row]:12.3f}{value:>19}{record['multiplicity'][row]:7d}  "
            f"{pair}{spins[row]}"
        )
    if "decay_length" in record:
        yield f"\nThe largest hoppings fall by a factor e in {record['decay_length']:.2f} Å"
    if "cutoff" in record:
        yield (
            f"Within {record['cutoff']:g} Å there are {len(record['cut_translation'])} lattice "
            "vectors. The bands "
            f"change by η = {in_mev(float(record['cut_error_mev']))}, η_max = "
            f"{in_mev(float(record['cut_error_max_mev']))}"
        )


_OF_EDGES = [
    f"{side}_{name}"
    for side in ("valence", "conduction")
    for name in ("energy", "kpoint", "place", "directions", "masses")
]
_QUESTIONS = {
    "bands": _Question(
        bands_record,
        answers.bands_files,
        ("fermi_energy", "window", "gap", "direct_gap", *_OF_EDGES),
        _bands_lines,
    ),
    "dos": _Question(
        dos_record,
        answers.dos_files,
        (
            "fermi_energy",
            "dos_at_fermi",
            "window",
            "electrons",
            "channel",
            "labels",
            "occupations",
            "mesh",
            "converged",
        ),
        _dos_lines,
    ),
    "fermi-surface": _Question(
        fermi_surface_record,
        answers.fermi_surface_files,
        ("fermi_energy", "window", *_OF_SHEETS),
        _fermi_surface_lines,
    ),
    "hoppings": _Question(
        hoppings_record,
        answers.hoppings_files,
        (
            *("spin", "first_label", "second_label", "first", "second", "translation", "distance"),
            *("real", "imaginary", "multiplicity", "on_site", "decay_length"),
            *("cutoff", "cut_error_mev", "cut_error_max_mev"),
        ),
        _hoppings_lines,
    ),
}


def show(results: Sequence[Path], out: str | None, as_json: bool) -> None:
    records = [in_laboratory_units(read_result(path)) for path in results]
    if len(records) > 1:
        with naming(" and ".join(map(str, results))):
            open_results(records)  # it refuses what is no pair
    notes = ["--out has no effect: show writes no file"] if out is not None else []
    objects = [
        summary(one) | provenance(one) | {"notes": stored_notes(one) + notes} for one in records
    ]
    if as_json:
        print(
            json.dumps(
                dict(zip(map(spin_of, records), objects, strict=True))
                if objects[1:]
                else objects[0]
            )
        )
        return
    print("\n\n".join(description(record) for record in records))
    print_notes(dict.fromkeys(note for one in objects for note in one["notes"]))
