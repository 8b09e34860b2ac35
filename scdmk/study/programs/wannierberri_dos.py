"""WannierBerri's density of states, as a script: SEED MESH LOW HIGH STEP, with energies in eV.

It gets its quickest method: the crystal's symmetry, and a count of states with no tetrahedra.
"""

import sys

import numpy as np


def main(seed: str, mesh: str, *energy_range: str) -> None:
    import wannierberri
    from wannierberri.w90files import WIN

    system = wannierberri.System_R.from_tb_dat(tb_file=f"{seed}_tb.dat")
    win = WIN.from_w90_file(seedname=seed)
    system.set_structure(win["atoms_frac"], win["atoms_names"])
    system.set_pointgroup_from_structure()
    low, high, step = map(float, energy_range)
    energies = np.arange(low, high, step)
    grid = wannierberri.Grid(
        system, NK=int(mesh), NKFFT=_divisor(int(mesh), max(system.NKFFT_recommended))
    )
    calculators = {"dos": wannierberri.calculators.static.DOS(Efermi=energies, tetra=False)}
    result = wannierberri.run(system, grid, calculators, parallel=False)
    np.savetxt(f"{seed}-dos.dat", np.column_stack([energies, 2 * result.results["dos"].data]))


def _divisor(mesh: int, wanted: int) -> int:
    return min(
        (size for size in range(1, mesh + 1) if mesh % size == 0),
        key=lambda size: abs(size - wanted),
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
