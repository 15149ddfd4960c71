"""What is conserved, against a plain null space."""

import itertools
import math

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pl_fastdla as fd
from pl_fastdla import models
from tests import reference as ref
from tests.control import systems
from tests.listing import chain, label


def weight(operator):
    return max(len(word) - word.count("I") for word in operator)


def assert_is_commutant(found, matrices):
    size = len(matrices[0])
    found = np.reshape(found, (-1, size, size))
    assert len(found) == len(systems.commutant(matrices)) - 1
    assert (
        np.linalg.matrix_rank(np.vstack([found, [np.eye(size)]]).reshape(-1, size**2))
        == len(found) + 1
    )
    for c in found:
        assert np.allclose(c, c.conj().T) and abs(c.trace()) < 1e-9
        assert all(np.abs(c @ m - m @ c).max() < 1e-9 * np.abs(m).max() for m in matrices)


def light_dimension(generators, most):
    n = len(next(iter(ref.as_sum(generators[0]))))
    words = [
        w for w in map("".join, itertools.product("IXYZ", repeat=n)) if 0 < weight([w]) <= most
    ]
    matrices = [m / (np.abs(m).max() or 1) for m in map(ref.matrix, generators)]
    images = [np.ravel([p @ m - m @ p for m in matrices]) for p in map(ref.matrix, words)]
    return len(words) - np.linalg.matrix_rank(np.array(images), tol=1e-9)


@pytest.mark.parametrize("name", [name for name in systems.SYSTEMS if name != "wide tfim words"])
def test_the_commutant_is_the_null_space_of_the_commutators(name):
    g, matrices = systems.system(name)
    assert_is_commutant(g.commutant(output="matrix"), matrices)


@pytest.mark.parametrize("seed", range(6))
def test_light_sums_are_the_null_space_on_light_words(seed):
    random = np.random.default_rng(seed)
    for _ in range(8):
        generators = ref.random_sums(
            random, 4, random.integers(1, 3), 4, (1, -1, 0.3, 0.7123, 1e-3)
        )
        g = fd.dla(generators)
        for most in range(1, 5):
            found = g.commutant(most)
            assert len(found) == light_dimension(generators, most), (generators, most)
            assert list(map(weight, found)) == sorted(map(weight, found))
            for c, m in itertools.product(map(ref.matrix, found), map(ref.matrix, generators)):
                assert np.abs(c @ m - m @ c).max() < 1e-9


def test_light_sums_are_found_for_dense_generators():
    random = np.random.default_rng(0)
    frame = np.kron(np.kron(*(ref.random_unitary(random, 2) for _ in range(2))), np.eye(4))
    dense = [np.diag(random.normal(size=16)), ref.matrix(chain(4, [1.0] * 3))]
    g = fd.dla([frame @ m @ frame.conj().T for m in dense])
    assert [len(g.commutant(most)) for most in (1, 2, 3, 4)] == [1, 2, 3, 4]


def test_the_number_comes_out_as_itself_and_then_its_powers():
    found = fd.dla(models.xy_bonds(5)).commutant(output="dict")
    assert found[0] == {label(5, {q: "Z"}): 1.0 for q in range(5)}
    assert [(len(c), set(c.values())) for c in found] == [
        (math.comb(5, k), {1.0}) for k in range(1, 6)
    ]


def test_light_sums_are_found_at_any_width():
    spins = fd.dla(models.xy_bonds(70)).commutant(max_weight=2, output="dict")
    assert [(len(c), set(c.values())) for c in spins] == [(70, {1.0}), (70 * 69 // 2, {1.0})]
    assert fd.dla(models.tfim_words(200)).commutant(output="dict") == [{"X" * 200: 1.0}]
    assert fd.dla(models.hea(200)).commutant() == []


@pytest.mark.parametrize("weak", [1.0, 1e-4, 1e-9])
def test_a_hamiltonian_in_hertz_conserves_itself_and_a_weak_field_breaks_the_rest(weak):
    energy = chain(30, 1e9 * np.random.default_rng(0).uniform(1, 2, 29))
    assert len(fd.dla([energy]).commutant(max_weight=1)) == 3
    energy[label(30, {7: "Z"})] = 1e9 * weak
    number, itself = fd.dla([energy]).commutant(max_weight=2)[:2]
    assert number == {label(30, {q: "Z"}): 1.0 for q in range(30)}
    assert len(fd.dla([energy]).commutant(max_weight=1)) == 1 and weight(itself) == 2


def test_a_commutant_that_is_too_long_names_the_way_out():
    for generators in models.xy_bonds(40), ["Z0", "Z59"]:
        with pytest.raises(fd.LimitError, match="max_weight"):
            fd.dla(generators).commutant()
    assert len(fd.dla(["Z0", "Z59"]).commutant(max_weight=1)) == 2 + 3 * 58


@given(st.integers(0, 10**6))
def test_pauli_symmetries_generate_every_commuting_word(seed):
    generators = ref.random_sums(np.random.default_rng(seed), 3, 2, 2, (1, 0.5))
    found = [ref.matrix(word) for word in fd.dla(generators).pauli_symmetries()]
    words, matrices = (
        map(ref.matrix, map("".join, itertools.product("IXYZ", repeat=3))),
        list(map(ref.matrix, generators)),
    )
    commuting = [p for p in words if all(np.allclose(p @ m, m @ p) for m in matrices)]
    products = [np.eye(8)]
    for word in found:
        products += [word @ p for p in products]
    assert len(products) == len(commuting)
    assert all(any(abs(np.vdot(p, q)) > 7 for q in products) for p in commuting)


def test_pauli_symmetries_are_short_and_native():
    assert fd.dla(models.tfim_words(1000)).pauli_symmetries("dict") == [{"X" * 1000: 1.0}]
    assert fd.dla([qml.Z("a") @ qml.Z("b"), qml.X("a")]).pauli_symmetries() == [
        qml.Z("b"),
        qml.X("a") @ qml.X("b"),
    ]
    found = fd.dla(ref.to_qiskit(["ZZI", "XII", "IIY"])).pauli_symmetries()
    assert [op.paulis[0].to_label() for op in found] == ["YII", "IZI", "IXX"]


def test_a_sector_has_a_commutant_but_no_words():
    g = fd.dla(models.heisenberg_bonds(4), sector=fd.Sector(hamming_weight=2))
    assert_is_commutant(g.commutant(), g.basis())
    for question in g.pauli_symmetries, lambda: g.commutant(max_weight=1):
        with pytest.raises(ValueError, match="sector of 6 states"):
            question()


def test_parts_and_open_systems_have_their_own_commutant():
    ideal = fd.dla(models.heisenberg_bonds(4)).ideals()[0]
    assert_is_commutant(ideal.commutant(output="matrix"), ideal.basis(output="matrix"))
    decay = fd.dla([{"XI": 1, "YI": 1j}, {"IZ": 1j}], hermitian=False)
    assert decay.commutant() == decay.pauli_symmetries() == [{"IZ": 1.0}]
