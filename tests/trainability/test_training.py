"""Variances of any observable and dimensions of orbits, against plain matrices."""

import itertools
import math
import pickle

import numpy as np
import pennylane as qml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.circuit.library import excitation_preserving, real_amplitudes
from qiskit.quantum_info import SparsePauliOp

import pl_fastdla as fd
from pl_fastdla import models
from pl_fastdla.trainability import orbit
from tests import ansatze
from tests import reference as ref
from tests.trainability.averages import over_the_group, sampled

SINGLET = np.array([0, 1, -1, 0]) / np.sqrt(2)
AXES = {"0": [1, 0], "1": [0, 1], "+": [1, 1], "-": [1, -1], "r": [1, 1j], "l": [1, -1j]}


def vector(state):
    if isinstance(state, str):
        state = np.array([AXES[letter] for letter in state])
    if np.ndim(state) == 2:
        return vector(_kron(state))
    return state / np.linalg.norm(state)


def _kron(factors):
    out = np.ones(1)
    for factor in factors:
        out = np.kron(out, factor)
    return out


def random_vector(random, size):
    return vector(random.normal(size=2 * size).view(complex))


def random_state(random, n):
    kind = random.integers(4)
    if kind == 0:
        return random_vector(random, 2**n)
    if kind == 1:
        return np.array([random_vector(random, 2) for _ in range(n)])
    return "".join(random.choice(list("01" if kind == 2 else "01+-rl"), n))


def random_words(random, n, count):
    return ["".join(random.choice(list("IXYZ"), n)) for _ in range(count)]


def over_quarter_turns(words, observable, state):
    """The variance over the finite group, from the orbit of each pair of terms."""
    psi, turns = vector(state), [(np.eye(2 ** len(w)) + 1j * ref.matrix(w)) for w in words]
    probe = np.random.default_rng(0).normal(size=len(psi) ** 2)

    def moment(*labels):
        found, waiting = {}, [[ref.matrix(label) for label in labels]]
        while waiting:
            own = waiting.pop()
            key = tuple(np.round(probe @ matrix.ravel(), 8) for matrix in own)
            if key not in found:
                found[key] = math.prod((psi.conj() @ matrix @ psi).real for matrix in own)
                waiting += [[t.conj().T @ matrix @ t / 2 for matrix in own] for t in turns]
        return np.mean(list(found.values()))

    def moved(label):
        return [bool(ref.bracket({label: 1}, {word: 1})) for word in words]

    terms = [(label, c) for label, c in observable.items() if any(moved(label))]
    pairs = itertools.product(terms, repeat=2)
    return sum(a * b * moment(p, q) for (p, a), (q, b) in pairs if moved(p) == moved(q))


@settings(max_examples=50)
@given(st.integers(0, 10**6), st.integers(2, 4), st.integers(1, 8))
def test_words_against_their_finite_group(seed, n, count):
    random = np.random.default_rng(seed)
    words, state = random_words(random, n, count), random_state(random, n)
    observable = dict(zip(random_words(random, n, 6), random.normal(size=6), strict=True))
    found = fd.dla(words).loss_variance(observable, state)
    assert found == pytest.approx(over_quarter_turns(words, observable, state), abs=1e-12)


def ring(n, kinds):
    return [
        ansatze.on(n, [kind], *[(i + k) % n for k in range(len(kind))])
        for kind in kinds
        for i in range(n)
    ]


WORDS = {
    "two copies of fermions": ring(5, ["XX", "Z"]),
    "two sets of fermions": [
        g for g in ring(6, ["XX", "YY"]) if "I" * 4 not in next(iter(g))[1:-1]
    ],
    "real": ring(5, ["Y", "ZY"]),
    "two copies of su": [*models.heisenberg_words(5), "ZIIII"],
    "abelian": ring(6, ["ZZ", "ZIZ", "Z"]),
    "with a centre": [*ring(5, ["XX", "Z"])[1:], "ZZZZZ"],
    "two real blocks": [w + "III" for w in ("YII", "IYI", "IIY", "ZYI", "IZY", "XIY", "YZI")]
    + ["III" + w for w in ("YII", "IYI", "IIY", "ZYI", "IZY", "XIY", "YXI")],
}


@pytest.mark.parametrize("name", WORDS)
def test_a_product_state_needs_no_list(name):
    g, random = fd.dla(WORDS[name]), np.random.default_rng(0)
    n, nothing = len(g.wires), np.diag([1, 0])
    for _ in range(5):
        observable = dict(zip(random_words(random, n, 40), random.normal(size=40), strict=True))
        factors = np.array([random_vector(random, 2) for _ in range(n)])
        psi = vector(factors)
        mixed = (1 - 1e-11) * np.outer(psi, psi.conj()) + 1e-11 * _kron([nothing] * n)
        assert g.loss_variance(observable, factors) == pytest.approx(
            g.loss_variance(observable, mixed)
        )


@pytest.mark.parametrize("name", ["two copies of fermions", "real", "with a centre", "abelian"])
def test_words_against_deep_circuits(name):
    random, n = np.random.default_rng(1), len(fd.dla(WORDS[name]).wires)
    observable, state = dict.fromkeys(random_words(random, n, 60), 1.0), random_vector(random, 2**n)
    found = fd.dla(WORDS[name]).loss_variance(observable, state)
    assert found == pytest.approx(sampled(WORDS[name], observable, state, 12), rel=0.1)


@pytest.mark.parametrize(
    ("n", "k"), [(6, 2), (6, 3), (100, 1), (100, 2), (100, 7), (100, 60), (600, 2)]
)
def test_strings_of_z_over_free_fermions(n, k):
    generators = [f"X{i} X{i + 1}" for i in range(n - 1)] + [f"Z{i}" for i in range(n)]
    observable = " ".join(f"Z{i}" for i in np.random.default_rng(0).permutation(n)[:k])
    exact = math.comb(n, k) / math.comb(2 * n, 2 * k)
    assert fd.dla(generators).loss_variance(observable) == pytest.approx(exact, rel=1e-10, abs=0)


@pytest.mark.parametrize("n", [3, 6, 24])
def test_real_amplitudes(n):
    g, zz = fd.dla(real_amplitudes(n, reps=2 * n)), SparsePauliOp("ZZ" + "I" * (n - 2))
    assert g.loss_variance(zz) == pytest.approx(2 / (2**n + 2), abs=0)
    assert g.orbit_dim() == 2**n - 1
    g = fd.dla(
        [f"Y{i}" for i in range(n)]
        + [f"{a}{i} {b}{i + 1}" for i in range(n - 1) for a, b in ("ZY", "YZ")]
    )
    assert g.loss_variance("Z0 Z1") == pytest.approx(2 / (2**n + 2), abs=0)
    assert (g.orbit_dim(), g.orbit_dim("r" * n)) == (2**n - 1, 2 ** (n + 1) - 4)
    assert g.orbit_dim(np.tile([0.6, 0.8 * np.exp(0.1j)], (n, 1))) == 2 ** (n + 1) - 3


def rotated(matrices, state, seed=0):
    turn = ref.random_unitary(np.random.default_rng(seed), len(state))
    return [turn @ m @ turn.conj().T for m in matrices], turn @ state


def _sphere_cases():
    random, hf = np.random.default_rng(0), np.eye(64)[0b110000]
    su, so, sp = (
        [kind(random, size) for _ in range(2)]
        for kind, size in [(ref.random_hermitian, 3), (ref.random_so, 7), (ref.random_sp, 6)]
    )
    traceless = [m - np.eye(3) * m.trace() / 3 for m in su]
    return {
        "permutations": (ansatze.complete_with_y(4), vector("++++")),
        "uccsd": (models.uccsd(6, 2), hf),
        "number conserving": (ansatze.number_conserving(5), vector("01010")),
        "singlets": (models.heisenberg_bonds(6), _kron([SINGLET] * 3)),
        "across pieces": (models.heisenberg_bonds(5), _kron([SINGLET, SINGLET, vector("+")])),
        "complete graph": (ansatze.complete(6), vector("+" * 6)),
        "so with a phase": rotated([so[0] + np.eye(7), so[1]], 1j * vector(random.normal(size=7))),
        "sp": rotated(sp, random_vector(random, len(sp[0]))),
        "copies": rotated(
            [np.kron(m, np.eye(2)) for m in su], np.kron(vector(np.ones(3)), [0.6, 0.8j])
        ),
        "duals": rotated(
            [np.kron(np.diag([1, 0]), m) - np.kron(np.diag([0, 1]), m.T) for m in traceless],
            vector(np.eye(6)[0] + 2 * np.eye(6)[3]),
        ),
    }


SPHERES = _sphere_cases()


def as_matrix(generator):
    return generator if isinstance(generator, np.ndarray) else ref.matrix(generator)


def deep_losses(generators, observable, state, count=4000, layers=30):
    random, states = np.random.default_rng(0), np.tile(state.astype(complex), (count, 1))
    spectra = [np.linalg.eigh(as_matrix(g)) for g in generators]
    for levels, vectors in spectra * max(layers, 120 // len(spectra)):
        phases = np.exp(1j * random.uniform(0, 20, (count, 1)) * levels)
        states = (states @ vectors.conj() * phases) @ vectors.T
    return np.einsum("si,si->s", states.conj() @ observable, states).real


def plain_orbit_dim(g, state):
    rho = np.outer(state, state.conj()) if state.ndim == 1 else state
    basis = g.basis("orthonormal", "matrix")
    changes = (basis @ rho - rho @ basis).reshape(len(basis), -1)
    return np.linalg.matrix_rank(np.hstack([changes.real, changes.imag]), tol=1e-7)


@pytest.mark.parametrize("name", SPHERES)
def test_spheres_against_deep_circuits(name):
    generators, state = SPHERES[name]
    observable = ref.random_hermitian(np.random.default_rng(1), len(state))
    found = fd.dla(generators).loss_variance(observable, state)
    assert found == pytest.approx(
        deep_losses(generators, observable, state, 2000, 8).var(), rel=0.12
    )


def test_published_and_wide_spheres():
    assert fd.dla(ansatze.complete_with_y(4)).loss_variance("XXXX", "++++") == pytest.approx(0.16)
    g, ones = fd.dla(ansatze.complete(50)), np.arange(26)
    zz = ((50 - 2 * ones) ** 2 - 50) / (50 * 49)  # on the 26 symmetric states of even parity
    assert g.loss_variance("Z3 Z7", "+" * 50) == pytest.approx(26 * zz.var() / (26 * 27))
    assert g.orbit_dim("+" * 50) == 50 and g.orbit_dim() == 99


def test_a_circuit_that_preserves_excitations():
    circuit = excitation_preserving(6, mode="fsim", entanglement="linear")
    g, z = fd.dla(circuit), SparsePauliOp("IIIIIZ")
    assert g.loss_variance(z, "000111") == pytest.approx(1 / 21)
    assert g.orbit_dim("000111") == 38


def test_a_molecule_on_its_hartree_fock_state():
    molecule = qml.qchem.Molecule(["H"] * 4, np.outer(range(4), [0, 0, 1.8]))
    energy = qml.qchem.molecular_hamiltonian(molecule)[0]
    bits = np.array(list(itertools.product([0, 1], repeat=8)))
    sector = (bits[:, ::2].sum(axis=1) == 2) & (bits[:, 1::2].sum(axis=1) == 2)
    levels = np.linalg.eigvalsh(energy.sparse_matrix(range(8)).toarray()[sector][:, sector])
    g = fd.dla(models.uccsd(8, output="pennylane"))
    assert g.loss_variance(energy, "11110000") == pytest.approx(2 * levels.var() / 38)
    assert g.orbit_dim("11110000") == 35


def test_an_estimate_is_given_only_on_request():
    g = fd.dla(models.tfim(8))
    with pytest.raises(ValueError, match="samples="):
        g.loss_variance("Z1 Z6", "+" * 8)
    found = g.loss_variance("Z1 Z6", "+" * 8, samples=500)
    assert 0 < found.error < found / 10
    losses = deep_losses(models.tfim(5), ref.matrix("ZIIZI"), vector("+" * 5))
    short = fd.dla(models.tfim(5)).loss_variance("Z0 Z3", "+" * 5, samples=4000)
    assert short == pytest.approx(losses.var(), rel=0.1)
    assert (
        found
        == g.loss_variance("Z1 Z6", "+" * 8, samples=500)
        != g.loss_variance("Z1 Z6", "+" * 8, samples=500, seed=1)
    )
    assert pickle.loads(pickle.dumps(found)).error == found.error
    exact = g.loss_variance(models.tfim(8)[0], "+" * 8, samples=10)
    assert exact.error == 0 and exact == g.loss_variance(models.tfim(8)[0], "+" * 8)
    assert type(g.loss_variance(models.tfim(8)[0])) is float
    for bad in [{"samples": 1}, {"samples": 2.5}, {"samples": True}, {"seed": -1}]:
        with pytest.raises(ValueError, match=next(iter(bad))):
            g.loss_variance("Z1 Z6", **bad)
    with pytest.raises(fd.LimitError, match="fewer qubits"):
        fd.dla(models.tfim(30)).loss_variance("Z1 Z6", samples=10)


def test_an_estimate_of_a_loss_that_cannot_move():
    g = fd.dla([ansatze.on(3, ["XX", "YY"], 0, 1), ansatze.on(3, ["XX", "YY"], 1, 2)])
    assert g.loss_variance("XXX", "011", samples=2000) < 1e-20
    assert (
        g.loss_variance(
            "XZZ", np.eye(8)[[0, 1]].T @ np.diag([0.3, 0.7]) @ np.eye(8)[[0, 1]], samples=2000
        )
        < 1e-20
    )


@pytest.mark.parametrize("weak", [1, 1e-6])
@pytest.mark.parametrize("mixed", [False, True])
def test_the_error_of_an_estimate_is_as_stated(weak, mixed):
    x, _, z = ref.spin(3)[:3]
    generators = [np.pad(z + weak * x, (0, 1)), np.diag([1.0, 0, -1, 0]), np.diag([0, 0, 0, 1.0])]
    random, g = np.random.default_rng(0), fd.dla(generators)
    observable, columns = (
        ref.random_hermitian(random, 4),
        random_vector(random, 4 + 4 * mixed).reshape(4, -1),
    )
    rho = columns @ columns.conj().T
    truth = over_the_group(g, observable, rho)
    found = [g.loss_variance(observable, rho, samples=400, seed=seed) for seed in range(60)]
    misses = np.array([(estimate - truth) / estimate.error for estimate in found])
    assert g.dim == 4 and abs(misses.mean()) < 0.45 and 0.75 < misses.std() < 1.3


ALGEBRAS = {
    **WORDS,
    "uccsd": models.uccsd(6, 2),
    "bonds": models.heisenberg_bonds(5),
    "hopping": models.xy_bonds(5),
    "number conserving": ansatze.number_conserving(4),
    "tfim": models.tfim(6),
    "ring": models.tfim_ring(6),
    "complete": ansatze.complete(6),
    "star": ansatze.bipartite(1, 5),
    "xxz": models.xxz(4),
    "full": models.hea(3),
    "qaoa": ["ZZII", "IZZI", "IIZZ", "ZIZI", "ZIIZ", "IZIZ", "XIII", "IXII", "IIXI", "IIIX"],
}


@pytest.mark.parametrize("few", [0, orbit._FEW_ELEMENTS], ids=["structure", "basis"])
@pytest.mark.parametrize("name", ALGEBRAS)
def test_orbits_against_commutators(monkeypatch, name, few):
    monkeypatch.setattr(orbit, "_FEW_ELEMENTS", few)
    monkeypatch.setattr(orbit, "_MOST_VECTOR_QUBITS", 14 if few else 0)
    g, random = fd.dla(ALGEBRAS[name]), np.random.default_rng(0)
    n = len(g.wires)
    for state in ["0" * n, "+" * n, *(random_state(random, n) for _ in range(5))]:
        assert g.orbit_dim(state) == plain_orbit_dim(g, vector(state)), state


@pytest.mark.parametrize("name", ["bonds", "tfim", "full", "with a centre"])
def test_orbits_of_mixed_states_and_of_ideals(name):
    g, random = fd.dla(ALGEBRAS[name]), np.random.default_rng(0)
    frame = ref.random_unitary(random, 2 ** len(g.wires))[:, :3]
    for weights in ([0.5, 0.3, 0.2], [0.4, 0.4, 0.2], [1, 0, 0]):
        rho = frame * weights @ frame.conj().T
        for algebra in (g, g.ideals()[-1]):
            assert algebra.orbit_dim(rho) == plain_orbit_dim(algebra, rho)


@pytest.mark.parametrize("name", SPHERES)
def test_orbits_in_any_frame(monkeypatch, name):
    monkeypatch.setattr(orbit, "_FEW_ELEMENTS", 0)
    generators, state = SPHERES[name]
    g = fd.dla(generators)
    for own in (state, random_vector(np.random.default_rng(0), len(state))):
        assert g.orbit_dim(own) == plain_orbit_dim(g, own)


def test_the_orbit_is_the_rank_of_the_metric_tensor():
    def circuit(weights):
        qml.X(0), qml.H(1), qml.CNOT([1, 2])
        for row in weights:
            for i in range(3):
                qml.IsingXY(row[i], [i, i + 1])
            qml.RZ(row[3], 0), qml.S(3)
        return qml.expval(qml.Z(0))

    weights = qml.numpy.array(np.random.default_rng(0).normal(size=(4, 4)))
    node = qml.QNode(circuit, qml.device("default.qubit"))
    tensor = qml.adjoint_metric_tensor(node)(weights).reshape(16, 16)
    g = fd.dla(fd.circuit_generators(node, weights))
    assert g.orbit_dim() == np.linalg.matrix_rank(tensor, 1e-10) > 6


def test_wide_orbits():
    assert fd.dla(["ZYI", "IZY", "YII", "IYI"]).orbit_dim("000") == 7
    assert fd.dla(models.hea(50)).orbit_dim() == 2**51 - 2
    qaoa = fd.dla(models.qaoa_random(50))
    assert (qaoa.orbit_dim("+" * 50), qaoa.orbit_dim()) == (2**50 - 2, 2**51 - 3)
    assert fd.dla(models.tfim_words(100)).orbit_dim("+" * 100) == 100 * 99
    assert fd.dla(models.xy_bonds(70)).orbit_dim("1" * 5 + "0" * 65) == 2 * 5 * 65
    tilted = np.tile([0.6, 0.8], (40, 1))
    assert fd.dla([ansatze.each(40, "X"), ansatze.each(40, "Y")]).orbit_dim(tilted) == 2


def test_an_orbit_that_is_unclear_or_a_state_that_does_not_fit():
    g = fd.dla(["ZI", "IZ"])
    assert g.orbit_dim(vector(np.array([1, 1e-5, 0, 0]))) == 1
    with pytest.raises(fd.PrecisionError, match="cannot decide"):
        g.orbit_dim(vector(np.array([1, 1e-9, 0, 1])))
    for state, message in [
        ("0", "for each of the qubits"),
        (np.ones(4), "normalised"),
        (np.ones(3), "length 4"),
    ]:
        with pytest.raises(ValueError, match=message):
            g.orbit_dim(state)
