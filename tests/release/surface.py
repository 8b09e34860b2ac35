"""What users can name, as plain data. As a script, this prints it for a release's fixture."""

import inspect
import json
import re
import tempfile
from pathlib import Path

import xarray as xr
from helpers import FIXTURES, ROOT, localize, wells

import scdmk
from scdmk import cli

RUNS = {
    "si": ["si.save"],
    "si_minimized": ["si.save", "--minimize"],
    "si_supercell": ["si.save", "--selection=supercell", "--bands=1-4", "--plot"],
    "si_entangled": ["si.save", "--num-wann=8", "--mu=10", "--sigma=2", "--selection=gamma"],
    "si_chosen": ["si.save", "--num-wann=8", "--keep-below=5", "--band-tolerance=20"],
    "spinor": ["spinor.save", "--selection=volume"],
    "magnet": ["magnet.save", "--spin=up"],
    "unk": ["gamma/qe.win"],
    "ultrasoft": ["ultrasoft.save", "--num-wann=6", "--mu=20", "--sigma=5", "--weights=erfc"],
}


def commands():
    """{command: {flag or argument: its default}}."""
    return {
        name: {
            flag: repr(None if p.required else p.default) for p in command.params for flag in p.opts
        }
        for name, command in cli.app.commands.items()
    }


def signatures():
    """{public name: [[argument, kind, default], ...]}."""
    names = [name for name in scdmk.__all__ if name != "ScdmkError"]
    return {
        name: [
            [p.name, p.kind.name, repr(p.default)]
            for p in inspect.signature(getattr(scdmk, name)).parameters.values()
        ]
        for name in names
    }


def study_keys():
    """{section: {key: [default, *choices]}}, from the generated page of keys."""
    sections = {}
    for part in (ROOT / "config/README.md").read_text().split("\n## ")[1:]:
        rows = re.findall(r"(?m)^\| `(\w+)` \| (.*?) \| .*?(?: From (.*)\.)? \|$", part)
        sections[part.partition("\n")[0]] = {
            key: [default, *re.findall(r"`(\w+)`", choices)] for key, default, choices in rows
        }
    return sections


def variables(data):
    """{name: [units, *dimensions]} of a dataset."""
    return {name: [v.attrs.get("units", ""), *v.dims] for name, v in data.variables.items()}


def python_results():
    states = scdmk.solve(wells(2), 12, 4, 3)
    columns, localized = scdmk.select_columns(states), scdmk.localize(states, minimize=True)
    return {
        "select_columns": columns,
        "localize": localized,
        "orbitals": scdmk.orbitals(states, columns),
        "locality": scdmk.locality(states, columns),
        "interpolate_bands": scdmk.interpolate_bands(localized, [[0.1, 0.3]]),
    }


def sizes(data):
    """{name: norm} of a dataset's numbers."""
    numeric = {name: v for name, v in data.data_vars.items() if v.dtype.kind in "fc"}
    return {name: float((abs(v) ** 2).sum() ** 0.5) for name, v in numeric.items()}


def python_summaries():
    return {
        name: {"variables": variables(data), "sizes": sizes(data)}
        for name, data in python_results().items()
    }


def localized(name, folder):
    """The JSON of one of RUNS, with its files' endings and its dataset's variables."""
    source, *flags = RUNS[name]
    found = localize(FIXTURES / source, *flags, "--out", folder / "x")
    found["files"] = sorted(Path(path).name for path in found["files"])
    del found["notes"]
    return found | {"variables": variables(xr.load_dataset(folder / "x.nc"))}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        runs = {name: localized(name, Path(scratch)) for name in RUNS}
    whole = {"commands": commands(), "signatures": signatures(), "study_keys": study_keys()}
    print(json.dumps(whole | {"results": python_summaries(), "runs": runs}))
