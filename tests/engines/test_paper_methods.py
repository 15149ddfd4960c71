"""Orthonormalization, matrix inversion and rank, named explicitly."""

import warnings

import numpy as np
import pytest

import pl_fastdla as fd
from pl_fastdla import models
from tests import reference as ref

methods = pytest.mark.parametrize("method", ["orthonormalization", "matrix_inversion", "rank"])
forms = pytest.mark.parametrize("output", [None, "matrix"])


@methods
@forms
@pytest.mark.parametrize(
    ("model", "n", "dim"),
    [("hea", 3, 63), ("spin_glass", 3, 63), ("xxz", 4, 34), ("tfim", 5, 25), ("xy_bonds", 4, 16)],
)
def test_right_and_silent(method, output, model, n, dim):
    g = fd.dla(getattr(models, model)(n, output=output), method=method)
    assert (g.dim, g.method, g.exact) == (dim, method, False)
    matrices = getattr(models, model)(n, output="matrix")
    for kind in ("echelon", "commutators", "orthonormal"):
        ref.assert_is_matrix_closure(g.basis(kind, output="matrix"), matrices)


@methods
@ref.cases("words", "sums", most=130)
def test_small_cases(method, case):
    assert fd.dla(case["generators"], method=method).dim == case["dim"]


@methods
@ref.cases("graph", "real", "frame", "frame-hard")
def test_right_or_warned(method, case):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fd.PrecisionWarning)
        try:
            dim = fd.dla(case["generators"], method=method, max_dim=2100).dim
        except fd.LimitError:
            return
    assert dim == case["dim"] or caught


@methods
def test_the_warning_gives_the_residuals_and_the_way_out(method):
    with pytest.warns(fd.PrecisionWarning, match=r'kept \d.*dropped \d.*method="auto"') as caught:
        fd.dla(models.qaoa_random(6), method=method)
    assert caught[0].filename == __file__


@methods
@pytest.mark.parametrize("n", [4, 5])
def test_spin_glass(method, n):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fd.PrecisionWarning)
        dim = fd.dla(models.spin_glass(n), method=method).dim
    assert dim == 4**n - 1 or (caught and method != "orthonormalization")


@pytest.mark.filterwarnings("ignore::pl_fastdla.PrecisionWarning")  # the spin glass loses its gap
@pytest.mark.parametrize(("model", "n"), [("hea", 6), ("spin_glass", 6)])
def test_orthonormalization_at_the_papers_sizes(model, n):
    assert fd.dla(getattr(models, model)(n), method="orthonormalization").dim == 4**n - 1


@pytest.mark.parametrize(
    ("generators", "sector", "dim"),
    [
        (models.tfim(8), fd.Sector(spin_flip=1, reflection=1), 64),
        (models.tfim(10), fd.Sector(spin_flip=1, reflection=1), 100),
        (models.qaoa_random(6), None, 740),
    ],
)
def test_the_cut_stays_ahead_of_growing_noise(generators, sector, dim):
    with pytest.warns(fd.PrecisionWarning):
        g = fd.dla(generators, sector=sector, method="orthonormalization", max_dim=2 * dim)
    assert g.dim == dim


def test_a_failed_factorisation_is_a_precision_error(monkeypatch):
    invert = np.linalg.inv  # whether a hopeless Gram matrix is exactly singular depends on the BLAS
    monkeypatch.setattr(np.linalg, "inv", lambda matrix: invert(0 * matrix))
    with pytest.raises(fd.PrecisionError, match=r'broke down.*method="auto"'):
        fd.dla(models.tfim(3), method="matrix_inversion")


def test_a_limit_reached_after_the_gap_closed_says_so():
    with pytest.raises(fd.LimitError, match="may be rounding error"):
        fd.dla(models.tfim(24), method="matrix_inversion", max_dim=500)


@methods
def test_sparse_sums_are_never_expanded(method):
    assert fd.dla(ref.case("heisenberg_bonds-on-150-qubits")["generators"], method=method).dim == 40


@methods
@forms
def test_v_is_b_orthonormalised(method, output):
    g = fd.dla(models.xxz(4, output=output), method=method)
    b, v = (
        g.basis(kind, output="matrix").reshape(34, -1) / 4
        for kind in ("commutators", "orthonormal")
    )
    assert np.allclose(v @ v.conj().T, np.eye(34))
    overlaps = b @ v.conj().T / np.linalg.norm(b, axis=1)[:, None]
    assert np.allclose(np.triu(overlaps, 1), 0) and np.abs(overlaps.diagonal()).min() > 1e-3
