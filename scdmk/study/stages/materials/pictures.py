"""The data of the figures of materials."""

import json

import numpy as np

from scdmk.applications.pictures import distinct_orbitals, material_picture, material_windows
from scdmk.core.arrays import times
from scdmk.core.labelled import Record, stacked
from scdmk.core.units import ANGSTROM_PER_BOHR
from scdmk.errors import LocalizationError
from scdmk.io.crystal import crystal_record, formula_of
from scdmk.result.model import WannierModel
from scdmk.study.programs.wannier90 import material_states
from scdmk.study.spec.columns import RIVAL_METHODS


def _first_method(name: str, record: Record, methods: list[str]) -> str:
    for method in (*methods, "localize"):
        if f"gauge_{method}" in record:
            return method
    raise LocalizationError(f"{name} was not localized; see its status in tables/materials.csv")


def _title(record: Record, orbitals: int) -> str:
    """As in 'GaAs: 4 orbitals, 4×4×4 k-points'."""
    count = "1 orbital" if orbitals == 1 else f"{orbitals} orbitals"
    return f"{formula_of(record)}: {count}, {times(record['kmesh'])} k-points"


def material_bands(
    comparisons: dict[str, Record], materials: list[str], methods: list[str]
) -> Record:
    parts = {}
    for name in materials:
        record = comparisons[name]
        if "exact" not in record:
            raise LocalizationError(f"{name} has no band path; take it out of the figure")
        method = _first_method(name, record, methods)
        part = record.only("distance", "corner_distance", "corner_label", "exact", "fermi_energy")
        part.fields["interpolated"] = record.fields[f"bands_{method}"]
        title = _title(record, part["interpolated"].shape[1])
        parts[f"{name} ({method})"] = part.add("title", "", title, "", "what the panel shows")
    return stacked(parts)


def material_orbitals(comparisons: dict[str, Record], methods: list[str], level: float) -> Record:
    name, record = next(iter(comparisons.items()))
    method = _first_method(name, record, methods)
    material = json.loads(record.attrs["parameters"])
    material["save"] = record.attrs.get("unfolded_save", material["save"])
    states = material_states(material)
    if (bands := record.get(f"band_{method}")) is not None:
        states = states.with_bands(bands - 1)
    centres = record[f"centres_{method}"] / ANGSTROM_PER_BOHR
    spread = record["spread"][list(record["method"]).index(method)] / ANGSTROM_PER_BOHR**2
    if not np.isfinite(spread):
        raise LocalizationError(
            f"{name} has no centres or spreads, since its states lack their augmentation; set "
            "`compare: true`, or take it out of the figure"
        )
    windows = material_windows(states, record[f"gauge_{method}"], centres, spread / len(centres))
    localized = crystal_record(states)
    localized.add("gauge", "k band orbital", record[f"gauge_{method}"], "1", "U(k)")
    localized.add("centres", "orbital xyz", centres, "bohr", "centres")
    return material_picture(windows, record, level) | distinct_orbitals(WannierModel._of(localized))


def material_convergence(comparisons: dict[str, Record], methods: list[str]) -> Record:
    records = sorted(comparisons.values(), key=lambda record: record["kmesh"].max())
    methods = [one for one in methods if one in records[0]["method"]] or ["localize"]
    result = Record().add("method", "method", methods, "", "method")
    result.add(
        "mesh", "mesh", [record["kmesh"].max() for record in records], "1", "k-points an axis"
    )
    for name in ("mean", "max"):
        tables = [dict(zip(r["method"], r[f"{name}_error_mev"], strict=True)) for r in records]
        errors = [[table.get(method, np.nan) for table in tables] for method in methods]
        result.add(name, "method mesh", errors, "meV", f"{name} error of the bands")
    return result


def _column(record: Record, name: str, method: str = "localize") -> float:
    return float(dict(zip(record["method"], record[name], strict=True)).get(method, np.nan))


def _errors(comparisons: dict[str, Record], materials: list[str]) -> Record:
    records = [comparisons[name] for name in materials]
    entangled = [_column(one, "orbitals") < _column(one, "bands_used") for one in records]
    result = Record().add("material", "material", materials, "", "material")
    result.add("entangled", "material", np.array(entangled, int), "1", "1 if its bands are")
    measured = [_column(one, "eta_mev") for one in records]
    return result.add("eta_mev", "material", measured, "meV", "band distance of scdmk")


def material_errors(
    comparisons: dict[str, Record], materials: list[str], levels: dict[str, float]
) -> Record:
    result = _errors(comparisons, materials)
    for method in ("wannier90_projected", "wannier90"):
        errors = [_column(comparisons[name], "eta_mev", method) for name in materials]
        result.add(method, "material", errors, "meV", "band distance of Wannier90")
    for method in RIVAL_METHODS[::2]:
        at_ours, at_other = (
            [_column(comparisons[name], "eta_mev", row) for name in materials]
            for row in (method, f"{method}_other_window")
        )
        errors = np.fmin(at_ours, at_other).tolist()
        if np.isfinite(errors).any():
            result.add(method, "material", errors, "meV", "its band distance, at its best window")
    if levels:
        result.add("level_label", "level", list(levels), "", "what a level stands for")
        result.add("level_mev", "level", list(levels.values()), "meV", "a level to compare with")
    return result


def material_estimates(comparisons: dict[str, Record], materials: list[str]) -> Record:
    estimates = [_column(comparisons[name], "estimated_error_mev") for name in materials]
    return _errors(comparisons, materials).add(
        "estimated_error_mev", "material", estimates, "meV", "its estimate"
    )
