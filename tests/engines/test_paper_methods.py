"""Orthonormalization, matrix inversion and rank, named explicitly."""

import warnings

import numpy as np
import pytest

import pl_fastdla as fd
from pl_fastdla import models
from pl_fastdla.engines.floating import screen
from pl_fastdla.engines.floating import screened as screened_search
from pl_fastdla.engines.floating.independence import Independence
from pl_fastdla.planner import named
from tests import reference as ref

methods = pytest.mark.parametrize("method", ["orthonormalization", "matrix_inversion", "rank"])
forms = pytest.mark.parametrize("output", [None, "matrix"])


@pytest.fixture
def unconfirmed(monkeypatch):
    """Leaves the automatic engines no time, so that a method's doubt stands."""
    monkeypatch.setattr(named, "CONFIRMATION_SECONDS", 0)
    monkeypatch.setattr(named, "_SHARE", 0)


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
        dim = fd.dla(case["generators"], method=method, max_dim=2100).dim
    assert dim == case["dim"] or caught
    assert dim != case["dim"] or not caught


@methods
@pytest.mark.parametrize("seed", range(8))
def test_rotated_frames_warn_exactly_when_wrong(method, seed):
    random = np.random.default_rng(seed)
    matrices = [models.tfim, models.xxz, models.heisenberg_bonds, models.rydberg][seed % 4](
        4, output="matrix"
    )
    frame = ref.random_unitary(random, 16)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", fd.PrecisionWarning)
        dim = fd.dla(frame @ matrices @ frame.conj().T, method=method).dim
    assert bool(caught) == (dim != fd.dla(matrices).dim)


def test_a_confirmed_result_is_silent_and_the_methods_own():
    g = fd.dla(models.qaoa_random(6), method="orthonormalization")
    assert (g.dim, g.method, g.exact) == (740, "orthonormalization", False)


def test_a_contradicted_result_states_the_true_dimension():
    sector = fd.Sector(spin_flip=1, reflection=1)
    with pytest.warns(fd.PrecisionWarning, match="is wrong, as the dimension is 100"):
        assert fd.dla(models.tfim(10), sector=sector, method="matrix_inversion").dim != 100


@pytest.mark.parametrize("method", ["orthonormalization", "matrix_inversion"])
@pytest.mark.parametrize(
    ("generators", "options"),
    [
        (models.hea(5, output="matrix"), {}),
        (models.heisenberg_bonds(7), {}),
        (models.xxz(8), {"sector": fd.Sector(hamming_weight=4, reflection=1)}),
        (np.random.default_rng(0).normal(size=(4, 16, 16, 2)) @ [1, 1j], {"field": "complex"}),
    ],
    ids=["dense", "sparse", "sector", "complex"],
)
def test_the_screen_changes_no_decision(method, generators, options, monkeypatch):
    def close():
        tested, select = [], Independence._select
        with monkeypatch.context() as patch:
            patch.setattr(
                Independence, "_select", lambda *a: tested.append(len(a[1])) or select(*a)
            )
            tree = fd.dla(generators, method=method, **options)._structure.closure.tree
        return np.array(tree), sum(tested)

    monkeypatch.setattr(screen, "LEAST_ENTRIES", 0)
    monkeypatch.setattr(screened_search, "_SKETCH_COST", 0)
    screened = close()
    monkeypatch.setattr(screen, "LEAST_ENTRIES", np.inf)
    plain = close()
    assert np.array_equal(screened[0], plain[0]) and screened[1] <= plain[1]
    assert options or screened[1] < 0.7 * plain[1]


@methods
def test_the_warning_gives_the_residuals_and_the_way_out(method, unconfirmed):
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
def test_the_cut_stays_ahead_of_growing_noise(generators, sector, dim, unconfirmed):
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
        fd.dla(models.tfim(24), method="matrix_inversion", max_dim=150)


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
