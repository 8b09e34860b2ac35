import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import FIXTURES, ROOT
from hypothesis import given
from hypothesis import strategies as st

import scdmk
from scdmk.core import linalg


@given(st.integers(0, 999), st.sampled_from([1e-9, 1e-3, 0.3, 5]), st.sampled_from([1, 1e-2, 1e-4]))
def test_the_polar_factor_is_that_of_the_svd_from_any_start(seed, distance, grade):
    noise = np.random.default_rng(seed).standard_normal((2, 3, 5, 3, 2)).view(complex)[..., 0]
    matrices = (np.linalg.qr(noise[0])[0] + distance * noise[1]) * grade ** np.arange(3)
    left, _, right = np.linalg.svd(matrices, full_matrices=False)
    np.testing.assert_allclose(linalg.polar(matrices), left @ right, atol=1e-8)


@pytest.mark.filterwarnings("ignore::scdmk.errors.Note")
def test_a_localization_survives_numpys_decompositions_failing(monkeypatch):
    def fail(matrices, **options):
        if not matrices.size:
            return np.linalg.svd(matrices, **options)
        raise np.linalg.LinAlgError("did not converge")

    def spreads():
        states = scdmk.read_states(FIXTURES / "si.save")
        requests = {"orbitals": "Si:s,p"}, {"num_wann": 6, "mu": 0.1, "sigma": 0.05}
        return [float(scdmk.localize(states, **one).spread) for one in requests]

    expected = spreads()
    failing = dict.fromkeys(("svd", "eigh", "eigvalsh"), fail)
    numpy = SimpleNamespace(**vars(np) | {"linalg": SimpleNamespace(**vars(np.linalg) | failing)})
    monkeypatch.setattr(linalg, "np", numpy)
    assert spreads() == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("name", ["svd", "eigh", "eigvalsh", "singular_values", "polar"])
def test_a_matrix_of_no_numbers_is_our_error(name):
    with pytest.raises(scdmk.ScdmkError, match="could not decompose"):
        getattr(linalg, name)(np.full((2, 3, 3), np.nan))


def test_no_iterative_decomposition_is_unguarded():
    unguarded = re.compile(r"linalg\.(svd\w*|eig\w*|pinv|lstsq|cond|matrix_rank)\b")
    sources = set((ROOT / "scdmk").rglob("*.py")) - {Path(linalg.__file__)}
    assert [path for path in sources if unguarded.search(path.read_text())] == []
