"""The manual's page on the datasets, from small examples of each."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

import scdmk

_FIXTURES = Path(__file__).parents[1] / "tests/fixtures"
_INTRODUCTION = """\
# Datasets

Results are xarray datasets, and are stored as NetCDF. Every file opens with `xarray.open_dataset`.
A complex array then has a last dimension `complex` of length 2; `scdmk.load` gives complex numbers.
The tables give each variable's `units` and `long_name`. One that does not apply is absent.
Dimensions such as `orbital` and `k` have coordinates that count from 1, and `xyz` is Cartesian.

Every file has the attributes `scdmk_version`, `scdmk_format` and `parameters`. The format is 1, and
such files open in every later release. `parameters` has the settings, as JSON.
"""
_MODEL = """\
This is `SEED.nc`. The result of `scdmk.localize`, and the `gauge.nc` of a case with a grid, have
the same variables in bohr and hartree.
[What a model stores](files.md#what-a-model-stores) explains the main ones.
"""


def _table(datasets: Iterable[Any]) -> str:
    rows: dict[str, str] = {}
    for data in datasets:
        for name, variable in data.variables.items():
            if variable.attrs["long_name"] == f"{name}, counted from 1" or name == "xyz":
                continue
            units = variable.attrs.get("units", "1")
            meaning = "".join(f"\\{c}" if c in "|<>*" else c for c in variable.attrs["long_name"])
            cells = f"`{name}`", ", ".join(variable.dims), "" if units == "1" else units, meaning
            rows.setdefault(name, f"| {' | '.join(cells)} |\n")
    head = "| Variable | Dimensions | Units | Meaning |\n|---|---|---|---|\n"
    return head + "".join(rows.values())


def _two_bands(cells: Iterable[tuple[int, ...]], mass: float, spinors: bool = False) -> Any:
    """A Chern insulator in 2D, or with spin a Z₂ insulator. In 3D it has two Weyl nodes."""
    x, y, z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    terms = mass * z, (1j * x - z) / 2, (1j * y - z) / 2, -z / 2
    up, down = np.diag([1, 0]), np.diag([0, 1])
    matrices = [np.kron(h, up) + np.kron(h.conj(), down) if spinors else h for h in terms]
    hoppings = dict(zip(cells, matrices, strict=False))
    dim = len(hoppings) - 1
    places = np.zeros((len(matrices[0]), dim))
    return scdmk.WannierModel.from_arrays(
        np.eye(dim), places, hoppings, electrons=2, spinors=spinors
    )


def _examples() -> dict[str, list[Any]]:
    def model(run: str, **options: Any) -> Any:
        return scdmk.localize_run(_FIXTURES / f"{run}.save", **options)[0]

    silicon, spinors = model("si", orbitals="Si:s,p"), model("spinor", refine=True)
    models = [
        *(silicon, spinors, model("magnet"), silicon.truncated(5), model("si", orbitals="Si:sp3")),
        *(model("si", num_wann=8), model("ultrasoft", bands="1-6", minimize=True)),
    ]
    chern, sheet = (_two_bands([(0, 0), (1, 0), (0, 1)], 1, spin) for spin in (False, True))
    chain = _two_bands([(0,), (1,)], 0.5)
    weyl = _two_bands([(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)], 2)
    states = scdmk.solve(scdmk.Model([6, 6], [scdmk.Well(0, 4, 1)]), 12, 4, 3)
    columns, run = scdmk.select_columns(states), _FIXTURES / "si.save"
    return {
        "A model": [one.to_dataset() for one in models],
        "`select_columns`": [columns],
        "`orbitals`": [scdmk.orbitals(states, columns)],
        "`locality`": [scdmk.locality(states, columns)],
        "`interpolate_bands`": [scdmk.interpolate_bands(silicon, [[0, 0, 0]])],
        "`band_structure`": [scdmk.band_structure(silicon)],
        "`density_of_states`": [scdmk.density_of_states(silicon, mesh=8, temperature=300)],
        "`fermi_surface`": [scdmk.fermi_surface(silicon, mesh=8, electrons=6)],
        "`hoppings`": [scdmk.hoppings(silicon, cutoff=5)],
        "`topology`": [scdmk.topology(one) for one in (chern, sheet, weyl, chain)],
        "`surface_spectrum`": [scdmk.surface_spectrum(sheet, points=5)],
        "`polarization`": [scdmk.polarization(run, valence="Si=4")],
        "`exchange`": [scdmk.exchange(run, silicon.to_dataset(), tolerance=0.1)],
    }


def page() -> str:
    with warnings.catch_warnings(action="ignore"):
        examples = _examples()
    parts = [_INTRODUCTION]
    for title, datasets in examples.items():
        parts += [f"## {title}\n", *[_MODEL] * (title == "A model"), _table(datasets)]
    return "\n".join(parts)
