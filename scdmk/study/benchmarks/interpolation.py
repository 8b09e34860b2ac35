"""`scdmk dos` against other programs' densities of states, from our own model and on one mesh."""

import json
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from scdmk.io.tables import Row
from scdmk.study.benchmarks.processes import (
    Localize,
    Process,
    in_turn,
    linked_blas,
    own_report,
    working_chain,
)
from scdmk.study.benchmarks.row import not_run
from scdmk.study.programs.process import run_program
from scdmk.study.programs.wannier90 import Chain
from scdmk.study.spec.settings import Sample

_FINENESS = 5  # of the mesh, over the run's
_STEP = 0.02  # eV
_SAME_COUNT = 0.01  # relative, of the electrons below our Fermi level

_Peer = Callable[[Chain, int, tuple[float, float]], Process]


def _against(baseline: str, peer: _Peer, material: Sample, repeats: int) -> Row:
    """Ours also splits it by orbital, finds the Fermi level, and draws it."""
    with working_chain(material) as chain:
        folder, mesh = chain.folder, _FINENESS * max(chain.states.kmesh.shape)
        Localize(chain, "x", "--fold-replicas")()
        words = [sys.executable, "-m", "scdmk", "dos", "x.nc", f"--mesh={mesh}", "--json"]
        dos = partial(run_program, words, folder, "dos.json")
        dos()
        found = json.loads((folder / "dos.json").read_text())
        energies = np.loadtxt(folder / "x.dos.csv", delimiter=",", skiprows=1, usecols=0)
        theirs, ours = in_turn(peer(chain, mesh, (energies[0] - 0.5, energies[-1])), dos, repeats)
        energies, density = np.loadtxt(folder / "x-dos.dat", usecols=(0, 1)).T
    electrons = np.trapezoid(
        density[energies < found["fermi_energy"]], energies[energies < found["fermi_energy"]]
    )
    error = abs(electrons / found["electrons"] - 1)
    return own_report(baseline, theirs, ours, error, _SAME_COUNT)


def _postw90(chain: Chain, mesh: int, ends: tuple[float, float]) -> Process:
    """With a fixed smearing and no shortest images, which are its quickest settings."""
    settings = {
        "dos": "true",
        "use_ws_distance": "false",
        "dos_kmesh": mesh,
        "dos_adpt_smr": "false",
        "dos_smr_fixed_en_width": 2 * _STEP,
        "dos_energy_min": ends[0],
        "dos_energy_max": ends[1],
        "dos_energy_step": _STEP,
    }
    win = chain.folder / "x.win"
    lines = "".join(f"{key} = {value}\n" for key, value in settings.items())
    win.write_text(win.read_text().replace("use_ws_distance = true\n", "") + lines)
    words = [*_postw90_command(chain.material), "x"]
    return partial(run_program, words, chain.folder, "postw90.log", "x*.w[ep]*")


def _postw90_command(material: Sample) -> list[str]:
    return [word.replace("wannier90.x", "postw90.x") for word in material["wannier90"]]


def _wannierberri(chain: Chain, mesh: int, ends: tuple[float, float]) -> Process:
    arguments = map(str, ("x", mesh, *ends, _STEP))
    script = Path(__file__).parents[1] / "programs/wannierberri_dos.py"
    words = [*(chain.material["wannierberri"] or ()), "-P", str(script), *arguments]
    return partial(run_program, words, chain.folder, "wannierberri.log")


def dos_postw90(material: Sample, repeats: int) -> Row:
    blas = linked_blas(_postw90_command(material)[-1])
    return _against("postw90.x", _postw90, material, repeats) | {"baseline_blas": blas}


def dos_wannierberri(material: Sample, repeats: int) -> Row:
    if not material["wannierberri"]:
        return not_run("no Python with WannierBerri was found")
    row = _against("WannierBerri, with symmetry", _wannierberri, material, repeats)
    return row | {"baseline_blas": "unknown"}
