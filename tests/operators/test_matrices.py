"""Matrices of any size, and the spectral certificate."""

import numpy as np
import pytest
import scipy.linalg
from scipy import sparse

import pl_fastdla as fd
from pl_fastdla import models
from pl_fastdla.errors import Declined
from pl_fastdla.planner import representations, spectral
from pl_fastdla.problem import read_problem
from pl_fastdla.runtime.limits import Budget
from pl_fastdla.runtime.options import Options
from tests import reference as ref

METHODS = ["auto", "orthonormalization", "matrix_inversion", "rank"]
SX, SY, SZ = ref.spin(3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("generators", "dim"),
    [
        ([SX, SY], 3),
        (np.array([SX, SZ @ SZ + SZ]), 9),
        ([1j * SX, -1j * SY], 3),
        ([sparse.csr_array(SX), sparse.coo_matrix(SZ @ SZ)], 4),
        ([[[0, 1, 0], [-1, 0, 0], [0, 0, 0]], [[0, 0, 0], [0, 0, 1], [0, -1, 0]]], 3),
        ([np.diag([1, 2, 4]), np.ones((3, 3), int) - np.eye(3, dtype=int), np.zeros((3, 3))], 9),
        ([np.array([[2.0]])], 1),
        (ref.spin(6)[:2], 3),
    ],
    ids=lambda _: "",
)
def test_small_matrices(generators, dim, method):
    basis = fd.lie_closure(generators, method=method)
    arrays = [g.toarray() if sparse.issparse(g) else np.array(g) for g in generators]
    size = len(arrays[0])
    assert basis.shape == (dim, size, size)
    assert np.allclose(basis, basis.conj().transpose(0, 2, 1))
    assert np.allclose(np.einsum("aij,bji->ab", basis, basis), size * np.eye(dim))
    ref.assert_is_matrix_closure(basis, [g for g in arrays if g.any()])


@ref.cases("graph")
def test_graph_cases_as_matrices(case):
    g = fd.dla([ref.matrix(g) for g in case["generators"]])
    assert (g.dim, g.exact) == (case["dim"], True)


@ref.cases("graph", most=750)
def test_graph_cases_in_a_size_that_is_no_power_of_two(case):
    g = fd.dla([np.pad(ref.matrix(g).real.astype(int), (0, 1)) for g in case["generators"]])
    assert (g.dim, g.exact) == (case["dim"], True)


@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("seed", range(20))
def test_sparse_integer_matrices(seed, field):
    random = np.random.default_rng(seed)
    size = random.integers(3, 8)
    generators = random.choice([0] * 3 * size + [1, -1, 2, 1j, 1 + 1j], (2, size, size))
    if field == "real":
        generators += generators.conj().transpose(0, 2, 1)
    generators = [g for g in generators if g.any()]
    g = fd.dla(generators, field=field)
    assert g.exact and g.dim == ref.matrix_dimension(generators)
    for kind in ("echelon", "commutators", "orthonormal"):
        ref.assert_is_matrix_closure(g.basis(kind), generators)
    assert fd.dla(generators, field=field, method="orthonormalization").dim == g.dim


@pytest.mark.parametrize("method", METHODS)
def test_generic_complex_matrices(method):
    random = np.random.default_rng(0)
    generators = random.normal(size=(2, 3, 3)) + 1j * random.normal(size=(2, 3, 3))
    assert fd.dla(generators, field="complex", method=method).dim == 9
    assert fd.dla(generators, field="complex", method=method, traceless=True).dim == 8
    assert fd.dla(np.triu(generators, 1), field="complex", method=method).dim == 3


@pytest.mark.parametrize("method", ["auto", "orthonormalization"])
def test_single_precision(method):
    frame = ref.random_unitary(np.random.default_rng(0), 8)
    generators = (frame @ models.tfim(3, output="matrix") @ frame.conj().T).astype(np.complex64)
    assert len(fd.lie_closure(generators, method=method)) == 9


def test_matrix_mode_takes_any_wires():
    generators = models.xxz(3)
    ours = fd.lie_closure(ref.to_pennylane(generators, [2, 5, 9]), matrix=True)
    assert np.allclose(ours, fd.lie_closure(generators, matrix=True))
    assert len(fd.lie_closure(ref.to_pennylane(generators, "abc"), matrix=True)) == len(ours)


def test_a_size_that_is_no_power_of_two_has_no_labels():
    with pytest.raises(ValueError, match="size 3"):
        fd.lie_closure([SX, SY], output="dict")


def certified(matrices, tol=1e-13):
    problem = read_problem(
        list(matrices), Options(), Budget(), tol=tol, sector=None, traceless=False
    )
    task = problem.task(Budget())
    try:
        found = spectral.decompose(task, representations.split_space(task), attempts=0)
    except Declined:
        return False
    return found.dim >= len(matrices[0]) ** 2 - 1


def proper_subalgebras(random):
    def pair(make, size):
        return [make(random, size) for _ in range(2)]

    def su(size):
        return pair(ref.random_hermitian, size)

    for size in (4, 5, 6, 9, 16):
        yield pair(ref.random_so, size), size * (size - 1) // 2
        yield ref.spin(size)[:2], 3
    for size in (4, 6, 12):
        yield pair(ref.random_sp, size), size * (size + 1) // 2
    yield (
        [np.kron(a, np.eye(3)) + np.kron(np.eye(2), b) for a, b in zip(su(2), su(3), strict=True)],
        12,
    )
    yield [np.kron(a, np.eye(2)) for a in su(3)], 9
    yield [scipy.linalg.block_diag(a, b) for a, b in zip(su(3), su(4), strict=True)], 25
    yield [scipy.linalg.block_diag(a, -a.T) for a in su(4)], 16
    yield [np.diag(random.normal(size=6)) for _ in range(2)], 2


@pytest.mark.parametrize("seed", range(6))
def test_certificate_never_claims_too_much(seed):
    random = np.random.default_rng(seed)
    for generators, dim in proper_subalgebras(random):
        frame = ref.random_unitary(random, len(generators[0]))
        turned = [frame @ g @ frame.conj().T for g in generators]
        assert not certified(generators) and not certified(turned)
        assert not certified(np.array(turned, np.complex64), tol=1e-6)
        assert fd.dla(generators).dim == fd.dla(turned).dim == dim


@pytest.mark.parametrize("splitting", [1e-4, 1e-8, 1e-11, 1e-13, 1e-15, 0])
def test_certificate_declines_near_degenerate_blocks(splitting):
    random = np.random.default_rng(0)
    frame = ref.random_unitary(random, 8)
    a, b, c = (ref.random_hermitian(random, 4) for _ in range(3))
    blocks = [scipy.linalg.block_diag(a, a + splitting * c), scipy.linalg.block_diag(b, b)]
    assert not certified([frame @ g @ frame.conj().T for g in blocks])


@pytest.mark.parametrize("traceless", [False, True])
@pytest.mark.parametrize("size", [5, 8, 40])
def test_certified_algebra_is_written_down(size, traceless):
    random = np.random.default_rng(size)
    generators = [ref.random_hermitian(random, size) for _ in range(2)]
    g = fd.dla(generators, traceless=traceless)
    assert (g.method, g.exact, g.is_controllable) == ("spectral", False, True)
    assert g.dim == size**2 - traceless and (np.eye(size) in g) != traceless
    assert g.name == "u(1) + " * (not traceless) + f"su({size})"
    basis = g.basis("orthonormal").reshape(g.dim, -1)
    assert np.allclose(basis @ basis.conj().T, size * np.eye(g.dim))
    assert traceless or np.allclose(g.basis()[:2], generators)
