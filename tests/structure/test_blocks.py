"""Irreducible blocks, and the sector that holds a state, against plain linear algebra."""

import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import XXPlusYYGate

import pl_fastdla as fd
from pl_fastdla import Sector, models
from tests import reference as ref


def shape(g):
    return [(block.size, block.multiplicity) for block in g.blocks()]


def orbit(matrices, state):
    """Orthonormal columns of the smallest invariant subspace that holds the state."""
    columns, before = state[:, None], 0
    while columns.shape[1] > before:
        before = columns.shape[1]
        left, values, _ = np.linalg.svd(
            np.hstack([columns, *(m @ columns for m in matrices)]), False
        )
        columns = left[:, values > 1e-7]
    return columns


def test_the_spins_of_a_heisenberg_chain():
    g = fd.dla(models.heisenberg_bonds(6))
    assert sorted(shape(g)) == [(1, 7), (5, 1), (5, 5), (9, 3)]
    assert all(block.is_controllable for block in g.blocks())
    assert pickle.loads(pickle.dumps(g.blocks()[-1])).columns.shape == (64, 9)


@pytest.mark.parametrize("seed", range(60))
def test_blocks_account_for_the_commutant(seed):
    random = np.random.default_rng(seed)
    generators = ref.random_sums(random, 3, random.integers(1, 4), 1 + seed % 3)
    matrices, blocks = [*map(ref.matrix, generators)], fd.dla(generators).blocks()
    maps = np.vstack([np.kron(m, np.eye(8)) - np.kron(np.eye(8), m.T) for m in matrices])
    assert sum(b.multiplicity**2 for b in blocks) == 64 - np.linalg.matrix_rank(maps, 1e-9)
    assert sum(b.size * b.multiplicity for b in blocks) == 8
    assert [b.size for b in blocks] == sorted(b.size for b in blocks)
    for block in blocks:
        assert orbit(matrices, block.columns[:, 0]).shape == block.columns.shape
        inside = fd.dla(generators, sector=block.columns)
        assert block.is_controllable == (inside.is_controllable or block.size == 1)


def test_blocks_of_other_algebras():
    assert shape(fd.dla(models.tfim_words(5))) == [(16, 1), (16, 1)]
    assert shape(fd.dla([{"XX": 0}])) == [(1, 4)]
    assert shape(fd.dla(["XI", "YI", "IX", "IY"]).ideals()[0]) == [(2, 2)]
    assert shape(fd.dla(models.xy_bonds(40), sector=Sector(hamming_weight=1))) == [(40, 1)]
    with pytest.raises(fd.LimitError, match="sector"):
        fd.dla(models.hea(20)).blocks()
    with pytest.raises(ValueError, match="Hermitian"):
        fd.dla([{"X": 1, "Y": 1j}], field="complex").blocks()


def test_uccsd_from_hartree_fock():
    g = fd.dla(models.uccsd(8), sector=Sector(containing="11110000"))
    assert (g.name, g.exact, shape(g)) == ("so(36)", True, [(36, 1)])
    assert fd.dla(models.uccsd(16, 2), sector=Sector(containing=[1, 1] + [0] * 14)).name == "so(64)"


@pytest.mark.parametrize("seed", range(40))
def test_containing_is_the_orbit_of_the_state(seed):
    random = np.random.default_rng(seed)
    generators = [models.heisenberg_bonds(4), models.tfim_ring(4), models.xxz(4)][seed % 3]
    if seed % 2:
        generators = ref.random_sums(random, 4, 3, 2)
    state = np.zeros(16, complex)
    state[random.integers(16, size=1 + seed % 4)] = np.exp(1j * random.normal(size=1 + seed % 4))
    state /= np.linalg.norm(state)
    matrices = [*map(ref.matrix, generators)]
    columns = orbit(matrices, state)
    inside = [m for g in matrices if np.abs(m := columns.conj().T @ g @ columns).max() > 1e-9]
    g = fd.dla(generators, sector=Sector(containing=state))
    assert sum(size * count for size, count in shape(g)) == columns.shape[1]
    assert g.dim == (ref.matrix_dimension(inside) if inside else 0)
    assert all(generator in g for generator in generators)
    whole = fd.dla(generators).loss_variance(generators[0], state)
    assert g.loss_variance(generators[0], state) == pytest.approx(whole, abs=1e-9)


def test_containing_combines_with_eigenvalues():
    generators = models.xxz(6, control=False)
    g = fd.dla(generators, sector=Sector(reflection=1, spin_flip=1, containing="110100"))
    expected = fd.dla(generators, sector=Sector(reflection=1, spin_flip=1, hamming_weight=3))
    assert (g.name, shape(g)) == (expected.name, shape(expected))
    with pytest.raises(ValueError, match="is empty: the state"):
        fd.dla(generators, sector=Sector(hamming_weight=2, containing="111000"))


def test_for_a_circuit_it_is_the_state_before_the_first_gate():
    circuit = QuantumCircuit(4)
    circuit.x(0)
    for i in range(3):
        circuit.append(XXPlusYYGate(Parameter(f"t{i}")), [i, i + 1])
    sizes = [shape(fd.dla(circuit, sector=Sector(containing=s))) for s in ("0000", "0001")]
    assert sizes == [[(4, 1)], [(1, 1)]]


def test_the_state_is_checked_and_copied():
    state = np.array([0.6, 0.8])
    sector = Sector(containing=state)
    state[0] = 0
    assert sector == Sector(containing=[0.6, 0.8]) and len({sector, Sector(containing="0")}) == 2
    assert len(repr(Sector(containing=np.full(4096, 1 / 64)))) < 100
    with pytest.raises(ValueError, match="one 0 or 1"):
        fd.dla(["XX"], sector=Sector(containing="0"))
    with pytest.raises(TypeError, match="bit string or a vector"):
        Sector(containing=np.eye(2))


def test_the_blocks_of_an_ideal_fill_the_space():
    ideal = fd.dla(fd.models.heisenberg_bonds(8)).ideals()[0]
    assert [(b.size, b.multiplicity) for b in ideal.blocks()] == [(1, 207), (7, 7)]


@pytest.mark.parametrize(("detuning", "copies"), [(0, 2), (1e-11, 1), (1e-9, 1), (1e-6, 1)])
def test_a_weak_detuning_tells_blocks_apart(detuning, copies):
    blocks = fd.dla([{"ZI": 1, "IZ": 1 + detuning}]).blocks()
    assert max(block.multiplicity for block in blocks) == copies
