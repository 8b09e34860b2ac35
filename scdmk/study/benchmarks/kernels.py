"""Benchmarks of the model kernels. Both sides run on one thread, unless threads are the subject."""

import math
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.fft
import scipy.sparse.linalg

from scdmk.core.arrays import Array, box_indices, flat_index, phase
from scdmk.core.kmesh import KMesh
from scdmk.core.parallel import pinned_threads
from scdmk.io.tables import Row
from scdmk.model.hamiltonian import Hamiltonian
from scdmk.model.potential import potential
from scdmk.scdm import literal
from scdmk.scdm.pivoting import TIE, pivots
from scdmk.scdm.selection import Selector
from scdmk.states.bands import band_range
from scdmk.states.bloch import BlochStates
from scdmk.study.benchmarks.row import report
from scdmk.study.run.clock import timed_in_turn
from scdmk.study.spec.model import model_of
from scdmk.study.spec.options import case_request
from scdmk.study.spec.settings import Point
from scdmk.study.stages.model.scaling import orthogonalized_scdm
from scdmk.study.stages.model.solve import solve_case
from scdmk.wannierize.pipeline import first_gauge
from scdmk.wannierize.planning import make_plan


def selection(case: Point, repeats: int) -> Row:
    states = solve_case(case)
    selector = Selector(states, states.n_bands, case_request(case).supercell)
    ks = selector.sub_mesh(selector.shape)
    values = states.on_cell(ks)
    matrix = np.asfortranarray(
        literal.supercell_matrix(values, states.kmesh.points[ks], selector.shape)
    )
    with pinned_threads(1):
        (ours, found), (theirs, _) = timed_in_turn(
            partial(pivots, values, selector.shape, len(matrix)),
            partial(literal.qr_pivots, matrix),
            repeats,
        )
    cells, columns = found
    error = pivot_shortfall(matrix, cells * states.n_columns + columns)
    return report("scipy.linalg.qr with pivoting", theirs, ours, error, 2 * TIE)


def pivot_shortfall(matrix: Array, order: Array) -> float:
    """The most by which a pivot's squared residual falls short of the best one, relatively.

    After a tie two correct runs part ways, so this is what having the same pivots up to ties means.
    """
    squares = abs(np.linalg.qr(matrix[:, order])[0].conj().T @ matrix) ** 2
    residuals = np.cumsum(squares[::-1], axis=0)[::-1]
    return float((1 - residuals[np.arange(len(order)), order] / residuals.max(1)).max())


def _in_home_cell(states: BlochStates, case: Point) -> tuple[Array, Array]:
    """The selected points as flat columns, and the cell of each."""
    steps = np.rint(
        first_gauge(make_plan(states, case_request(case))).columns.points * states.grid
    ).astype(int)
    return flat_index(steps, states.grid), steps // states.grid


def _difference_from_literal(states: BlochStates, case: Point, ours: Array, theirs: Array) -> float:
    """Over the cells nearest the origin, which hold nearly all of each orbital."""
    mesh, worst = states.kmesh, 0.0
    near = box_indices([min(size, 3) for size in mesh.shape]) - np.minimum(mesh.shape, 3) // 2
    for orbital, home in enumerate(_in_home_cell(states, case)[1]):
        for cell in near:
            corner = (cell + np.array(mesh.shape) // 2) * states.grid
            mine = ours[orbital, 0][tuple(map(slice, corner, corner + states.grid))].ravel()
            laps, index = np.divmod(cell - home, mesh.shape)
            other = theirs[(*index, orbital)] * phase(laps @ mesh.shift)
            worst = max(worst, abs(mine - other).max())
    return worst


def _orbitals(case: Point, repeats: int, as_printed: bool) -> Row:
    states = solve_case(case)
    selector = Selector(states, states.n_bands, case_request(case).supercell)
    columns, work = _in_home_cell(states, case)[0], partial(orthogonalized_scdm, states, case)

    def printed() -> Array:
        # Step 4 as printed can keep the wrong number of pivots: it is timed, and ours are used.
        literal.home_cell_pivots(states, selector.sub_mesh(selector.shape), selector.shape)
        return literal.three_fft_orbitals(states, columns)

    with pinned_threads(1):
        tracemalloc.start()
        result = work()
        size, peak = result.nbytes, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        array = printed()
        error = _difference_from_literal(states, case, result, array)
        del result
        options = {"axes": range(len(states.grid)), "norm": "ortho", "overwrite_x": True}
        one_fft = partial(scipy.fft.ifftn, array, **options)
        (ours, _), (theirs, _) = timed_in_turn(work, printed if as_printed else one_fft, repeats)
    baseline = "Algorithms 3 and 4 as printed" if as_printed else "one complex FFT over k, in place"
    return report(baseline, theirs, ours, error, 1e-6, scdmk_mb=peak / 1e6, result_mb=size / 1e6)


def orbitals(case: Point, repeats: int) -> Row:
    return _orbitals(case, repeats, as_printed=False)


def orbitals_as_printed(case: Point, repeats: int) -> Row:
    return _orbitals(case, repeats, as_printed=True)


def _lobpcg_everywhere(case: Point) -> Array:
    """Energies (N, bands), each k-point starting from the vectors of a neighbour."""
    model, bands = model_of(case), band_range(case["bands"])[1]
    hamiltonian = Hamiltonian(model.lattice, potential(model, tuple(case["grid"])))
    mesh = KMesh.regular(tuple(case["kmesh"]), np.array(case["shift"]))
    energies = np.empty((mesh.size, bands))
    vectors = np.random.default_rng(0).standard_normal((math.prod(case["grid"]), bands)) + 0j
    vectors /= 1 + hamiltonian.kinetic(mesh.points[0])[:, None] ** 2
    snake = mesh.steps.copy()
    for axis in range(1, snake.shape[1]):
        turned = flat_index(mesh.steps[:, :axis], mesh.shape[:axis]) % 2 == 1
        snake[turned, axis] = mesh.shape[axis] - 1 - snake[turned, axis]
    for k in mesh.index(snake):
        kinetic = hamiltonian.kinetic(mesh.points[k])
        with warnings.catch_warnings(action="ignore"):  # the caller checks the energies
            values, vectors = scipy.sparse.linalg.lobpcg(
                lambda block, t=kinetic: hamiltonian.apply(t[None], block.T.copy()[None])[0].T,
                vectors,
                M=lambda block, t=kinetic: block / (1 + t[:, None]),
                tol=case["residual"],
                maxiter=500,
                largest=False,
            )
        energies[k] = np.sort(values)
    return energies


def solver(case: Point, repeats: int) -> Row:
    with pinned_threads(1):
        (ours, states), (theirs, energies) = timed_in_turn(
            partial(solve_case, case), partial(_lobpcg_everywhere, case), repeats
        )
    error = abs(energies - states.energies).max()
    return report(
        "scipy.sparse.linalg.lobpcg at each k", theirs, ours, error, 10 * case["residual"]
    )


def _second_thread(work: Callable[[], Array], repeats: int) -> Row:
    def on(threads: int) -> Array:
        with pinned_threads(threads):
            return work()

    (one, first), (two, second) = timed_in_turn(partial(on, 1), partial(on, 2), repeats)
    return report("scdmk on one thread, against two", one, two, abs(first - second).max(), 1e-12)


def solver_threads(case: Point, repeats: int) -> Row:
    return _second_thread(lambda: solve_case(case).values, repeats)


def orbitals_threads(case: Point, repeats: int) -> Row:
    return _second_thread(partial(orthogonalized_scdm, solve_case(case), case), repeats)
