"""Structure constants, centres, ideals and names."""

import itertools

import numpy as np
import pennylane as qml
import pytest

import pl_fastdla as fd
from pl_fastdla import models
from tests import ansatze
from tests import reference as ref
from tests.algebras import g2, pair


def assert_constants(f, matrices):
    matrices = np.array(matrices)
    products = np.einsum("aij,bjk->abik", matrices, matrices)
    expected = -(products - products.transpose(1, 0, 2, 3))
    assert np.allclose(
        np.einsum("cab,cij->abij", f, 1j * matrices), expected, atol=1e-8 * np.abs(expected).max()
    )


@pytest.mark.parametrize(
    "convert", [list, ref.to_pennylane, ref.to_qiskit, lambda b: [*map(ref.matrix, b)]]
)
@pytest.mark.parametrize(
    "generators", [models.tfim_words(3), models.tfim(4), models.heisenberg_bonds(4)]
)
def test_constants_of_any_basis(generators, convert):
    basis = fd.lie_closure(generators)
    assert_constants(fd.structure_constants(convert(basis)), [*map(ref.matrix, basis)])


def test_constants_are_pennylanes():
    basis = fd.lie_closure(models.tfim_words(4, output="pennylane"))
    assert np.array_equal(fd.structure_constants(basis), qml.structure_constants(basis))


@pytest.mark.parametrize(
    ("generators", "field"),
    [(models.xxz(4), "real"), (ref.spin(5)[:2], "real"), ([{"X": 1, "Y": 1j}, "Z"], "complex")],
)
def test_constants_of_an_algebra(generators, field):
    g = fd.dla(generators, field=field)
    assert_constants(g.structure_constants(), g.basis(output="matrix"))
    assert np.array_equal(g.structure_constants(sparse=True).toarray(), g.structure_constants())


def test_sparse_constants_where_dense_ones_do_not_fit():
    g = fd.dla(models.tfim_words(30), max_memory=10**9)
    assert g.structure_constants(sparse=True).nnz == 60 * 59 * 58
    with pytest.raises(fd.LimitError):
        g.structure_constants()


@pytest.mark.parametrize("operators", [["X", "Y"], ["XI", "YI", {"ZI": 1, "IZ": 1}]])
def test_constants_of_an_open_set_warn(operators):
    with pytest.warns(UserWarning, match="not closed"):
        fd.structure_constants(operators)


@pytest.mark.parametrize("convert", [list, ref.to_pennylane, ref.to_qiskit])
@pytest.mark.parametrize(
    ("generators", "dim"),
    [
        (models.heisenberg_bonds(4), 1),
        (models.tfim(4), 1),
        (models.tfim_ring(6), 2),
        (models.hea(3), 0),
    ],
)
def test_center(generators, dim, convert):
    basis = fd.lie_closure(convert(generators))
    for found in (fd.center(basis), fd.dla(convert(generators)).center()):
        assert type(found) is list and len(found) == dim
        assert all(fd.dla([element, *basis]).dim == len(basis) for element in found)
        assert all(fd.dla([element, g]).center() for element in found for g in convert(generators))


def test_center_of_matrices_and_of_complex_algebras():
    basis = fd.lie_closure(models.tfim(3), matrix=True)
    (central,) = fd.center(basis)
    assert np.allclose(central @ basis, basis @ central) and np.linalg.norm(central) > 1
    ladder = [np.diag([1, 0], 1), np.diag([0, 1], 1)]
    g = fd.dla(ladder, field="complex")
    (corner,) = g.center()
    assert np.allclose(corner / corner[0, 2], np.diag([1], 2))
    with pytest.raises(ValueError, match="Hermitian"):
        g.ideals()


def test_center_of_a_large_sparse_algebra():
    generators = models.tfim(40)
    (central,) = fd.dla(generators).center()
    assert all(abs(c) < 1e-9 for g in generators for c in ref.bracket(central, g).values())


@ref.cases("words", "sums", "graph")
def test_ideals_commute_and_add_up(case):
    g, random = fd.dla(case["generators"]), np.random.default_rng(0)
    ideals, center = g.ideals(), g.center(output="matrix")
    assert sum(ideal.dim for ideal in ideals) + len(center) == g.dim
    assert [ideal.dim for ideal in ideals] == sorted(ideal.dim for ideal in ideals)
    samples = list(center)
    for ideal in ideals:
        basis = ideal.basis(output="matrix")
        a, b = np.tensordot(random.normal(size=(2, ideal.dim)), basis, 1)
        assert a in g and np.linalg.norm(a @ b - b @ a) > 1e-3 and not ideal.center()
        assert ref.distance_from_span(basis.reshape(len(basis), -1), (a @ b - b @ a).ravel()) < 1e-6
        samples.append(a)
    for a, b in itertools.combinations(samples, 2):
        assert np.abs(a @ b - b @ a).max() < 1e-8 * np.abs(a).max() * np.abs(b).max() * len(a)


@pytest.mark.parametrize(
    ("generators", "name"),
    [
        (models.tfim_ring(8), "2*u(1) + 7*su(2)"),
        (models.tfim(6), "u(1) + su(6)"),
        (models.tfim(45), "u(1) + su(45)"),
        (models.heisenberg_bonds(5), "u(1) + su(4) + su(5)"),
        (models.heisenberg_bonds(7), "u(1) + su(6) + 2*su(14)"),
        (pair(ref.random_so, 4), "2*su(2)"),
        (pair(ref.random_so, 7), "so(7)"),
        (pair(ref.random_so, 8), "so(8)"),
        (pair(ref.random_so, 13), "so(13)"),
        (pair(ref.random_sp, 4), "so(5)"),
        (pair(ref.random_sp, 6), "sp(3)"),
        (pair(ref.random_sp, 12), "sp(6)"),
        (ref.spin(9)[:2], "su(2)"),
        (g2(), "g2"),
        (ref.case("xxz-4-rotated")["generators"], fd.dla(models.xxz(4)).name),
        ([{"XX": 1, "YY": 1}, {"ZI": 1, "IZ": 1}, {"ZZ": 1, "II": 1}], "3*u(1)"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_names(generators, name):
    assert fd.dla(generators).name == name


def test_constants_of_long_sums():
    """These are read at a few coordinates, and matrices from whole brackets."""
    basis = fd.lie_closure(ansatze.complete(5))
    expected = fd.structure_constants(np.array(list(map(ref.matrix, basis))))
    assert np.allclose(fd.structure_constants(basis), expected, atol=1e-8 * np.abs(expected).max())
    with pytest.warns(UserWarning, match="not closed"):
        fd.structure_constants(basis[:-1])


@pytest.mark.parametrize("n", [14, 50])
def test_the_centre_on_total_spins_is_as_long_as_its_terms(n):
    (casimir,) = fd.dla(ansatze.complete_with_y(n), max_memory=200e6).center()
    pairs = itertools.combinations(range(n), 2)
    words = {word for pair in pairs for word in ansatze.on(n, ["XX", "YY", "ZZ"], *pair)}
    assert casimir == pytest.approx(dict.fromkeys(words, 1.0))
