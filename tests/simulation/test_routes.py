"""The choice of a route, and the routes that need structure: strings, spins and light cones."""

import itertools
import logging
import math

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg
from pennylane import numpy as pnp
from scipy.stats import unitary_group

import pl_fastdla as fd
from pl_fastdla.runtime import limits
from tests.simulation.comparison import NAME, agree, both, close, flat, pairs, qaoa, random_circuit

pytestmark = pytest.mark.filterwarnings(
    "ignore::numpy.exceptions.ComplexWarning:autograd", "ignore:Output seems independent"
)

X, Y, Z = qml.X, qml.Y, qml.Z


@pytest.fixture
def log(caplog):
    caplog.set_level(logging.INFO, "pl_fastdla")
    return lambda: caplog.records[-1].getMessage()


def total(terms):
    with qml.QueuingManager.stop_recording():
        return qml.sum(*terms)


def differences(f, w, step=2**-9):
    stencil = {1: 3 / 4, 2: -3 / 20, 3: 1 / 60}
    steps = step * np.eye(len(w))
    derivatives = [
        sum(c * (f(w + k * h) - f(w - k * h)) for k, c in stencil.items()) for h in steps
    ]
    return np.transpose(derivatives) / step


def agree_with_differences(circuit, weights):
    """For gates that `default.qubit` cannot differentiate."""
    ours, theirs = map(flat, both(circuit))
    close(ours(weights), theirs(weights))
    close(qml.jacobian(ours)(pnp.array(weights)), differences(theirs, weights), 1e-9)


def symmetric_circuit(seed):
    """Every gate has its own parameter. Those of one layer are equal, and come in any order."""
    random = np.random.default_rng(seed)
    sizes = random.integers(2, 4), *random.integers(1, 3, random.integers(3))
    classes = np.split(random.permutation(sum(sizes)), np.cumsum(sizes)[:-1])
    classes, layers, weights = [own.tolist() for own in classes], [], []
    for _ in range(7):
        a, b = (classes[i] for i in random.integers(len(classes), size=2))
        places = [[q] for q in a]
        gate = random.choice([qml.RX, qml.RY, qml.PhaseShift, qml.H, qml.T, qml.X])
        if random.random() < 0.5:
            places = pairs(a) if a == b else list(itertools.product(a, b))
            alike = [qml.IsingXX, qml.IsingZZ, qml.CZ, qml.ControlledPhaseShift]
            gate = random.choice(alike + [qml.CRY, qml.CNOT] * (a != b))
        layers += [(gate, list(places[i])) for i in random.permutation(len(places))]
        weights += [random.choice([*random.normal(size=4), 0, np.pi / 2])] * len(places)

    def circuit(w):
        for k, wires in enumerate(classes):
            for wire in wires:
                qml.StatePrep(unitary_group.rvs(2, random_state=seed + k)[0], wire)
        for k, (gate, wires) in enumerate(layers):
            gate(*[w[k]] * gate.num_params, wires=wires)
        first, last = classes[0], classes[-1]
        bonds = total(Y(a) @ Y(b) for a, b in pairs(first))
        field = total([*map(X, first), *map(Z, last)])
        moments = qml.expval(bonds), qml.var(field)
        return moments if len(last) > 1 else (*moments, qml.probs(last))

    return circuit, np.array(weights)


@pytest.mark.parametrize("seed", range(25))
def test_spins_give_each_gate_its_own_derivative(force, seed):
    force("total spins")
    circuit, weights = symmetric_circuit(seed)
    ours, theirs = map(flat, both(circuit))
    close(ours(weights), theirs(weights))
    close(*(qml.jacobian(node)(pnp.array(weights)) for node in (ours, theirs)))


def test_an_observable_refines_the_classes(force, log):
    def circuit(w):
        qml.StatePrep(unitary_group.rvs(4, random_state=0)[0], [8, 7])
        for wire in range(7):
            qml.RY(w[wire], wire)
        for k, edge in enumerate(pairs(range(8))):
            qml.IsingZZ(w[7 + k], edge)
        return qml.expval(X(0) @ Y(1)), qml.var(X(1) + Y(8)), qml.probs([7, 2])

    force("total spins")
    ours, theirs, weights = *map(flat, both(circuit)), pnp.array([0.4] * 7 + [0.9] * 28)
    close(ours(weights), theirs(weights))
    assert "56 states of total spins" in log()
    close(qml.jacobian(ours)(weights), qml.jacobian(theirs)(weights))
    assert "160 states of total spins" in log()


def test_spins_under_terms_that_do_not_commute(force):
    def circuit(w):
        X(4), X(5)
        mixer = total(P(a) @ P(b) for a, b in pairs(range(6)) for P in (X, Y))
        (
            qml.evolve(mixer, w[0]),
            qml.evolve(total(X(i) * w[1] if i < 6 else Z(4) @ Z(5) for i in range(7)), 1),
        )
        return qml.expval(total(map(Z, range(4)))), qml.var(total(map(Y, range(6))))

    force("total spins")
    agree_with_differences(circuit, np.array([0.3, -0.4]))


def test_a_plan_holds_only_while_its_numbers_do(log):
    def circuit(w, bits, c):
        qml.BasisState(np.array(bits), range(14))
        for layer in range(2):
            for wire in range(14):
                qml.RY(w[layer, wire], wire)
            for edge in pairs(range(14)):
                qml.IsingZZ(0.3, edge)
        return qml.expval(qml.dot(c, [X(i) for i in range(14)]))

    nodes, equal = both(circuit), np.full((2, 14), 0.7)
    uneven = equal + 1e-7 * (np.arange(14) == 3)
    for w, bits, c, size in [
        (equal, [0] * 14, [1.0] * 14, 15),
        (uneven, [0] * 14, [1.0] * 14, 28),
        (equal, [1, 1] + [0] * 12, [1.0] * 14, 39),
        (equal, [0] * 14, [2.0] * 7 + [1.0] * 7, 64),
    ]:
        close(*(qml.grad(node, argnums=0)(pnp.array(w), bits, c) for node in nodes))
        assert f" {size} states of total spins" in log()


def test_qaoa_on_sixty_vertices_against_spin_matrices():
    n, ones = 60, np.arange(61)
    cut = ((n - 2 * ones) ** 2 - n) / 2
    raising = np.diag(np.sqrt(ones[1:] * (n + 1 - ones[1:])), -1)

    def reference(w):
        state = np.sqrt([math.comb(n, k) / 2**n for k in range(n + 1)]) + 0j
        for gamma, beta in w.reshape(-1, 2):
            state = scipy.linalg.expm(-0.5j * beta * (raising + raising.T)) @ (
                np.exp(-0.5j * gamma * cut) * state
            )
        return np.abs(state) ** 2 @ cut

    cost, weights = total(Z(a) @ Z(b) for a, b in pairs(range(n))), np.array([0.05, 0.4, -0.1, 0.9])
    node = qml.QNode(lambda w: qaoa(n, w) or qml.expval(cost), qml.device(NAME))
    close(node(weights), reference(weights))
    close(qml.grad(node)(pnp.array(weights)), differences(reference, weights, 2**-13), 1e-6)


@pytest.mark.parametrize("start", ["bits", "X", "half turn"])
def test_two_excitations_on_seventy_qubits_against_one_particle_matrices(start, log):
    n, random = 70, np.random.default_rng(0)
    weights, sites = random.normal(size=(4, 2, n - 1)), [60, 66]

    @qml.qnode(qml.device(NAME))
    def circuit(w):
        if start == "bits":
            qml.BasisState(np.isin(range(n), sites) * 1, range(n))
        for site in sites * (start != "bits"):
            X(site) if start == "X" else qml.RY(np.pi, site)
        for hops, phases in w:
            for i in range(n - 1):
                qml.IsingXY(hops[i], [i, i + 1])
            for i in range(n - 1):
                qml.IsingZZ(phases[i], [i, i + 1])
        return qml.expval(Z(64)), qml.var(X(62) + Z(63))

    def reference(w):
        """The amplitude of two sites, as a matrix that is antisymmetric in them."""
        state = np.zeros((n, n), complex)
        state[*sites], state[*sites[::-1]] = 1, -1
        for hops, phases in w:
            for i in range(n - 1):
                turn = qml.IsingXY.compute_matrix(hops[i])[1:3, 1:3]
                state[i : i + 2] = turn @ state[i : i + 2]
                state[:, i : i + 2] = state[:, i : i + 2] @ turn.T
            for i in range(n - 1):
                inside = np.isin(range(n), [i, i + 1])
                state *= np.exp(1j * phases[i] * (inside[:, None] ^ inside))
        z = 1 - 2 * (np.abs(state) ** 2).sum(axis=1)
        return np.array([z[64], 2 - z[63] ** 2])

    close(circuit(weights), reference(weights))
    assert "bit strings" in log().split(":")[0]
    direction = random.normal(size=weights.shape)
    derivatives = (qml.jacobian(flat(circuit))(pnp.array(weights)) * direction).sum(axis=(1, 2, 3))
    close(
        derivatives,
        differences(lambda t: reference(weights + t * direction), np.zeros(1))[:, 0],
        1e-9,
    )


def excitations(kind, n, w):
    singles, doubles = qml.qchem.excitations(4, n)
    state, w = qml.qchem.hf_state(4, n), w[: len(singles) + len(doubles)]
    if kind == "UCCSD":
        qml.UCCSD(w, range(n), *qml.qchem.excitations_to_wires(singles, doubles), state)
    else:
        qml.AllSinglesDoubles(w, range(n), state, singles, doubles)


@pytest.mark.parametrize("kind", ["UCCSD", "AllSinglesDoubles"])
def test_chemistry_stays_in_its_sector(kind, force, log):
    force("bit strings")
    energy, weights = Z(0) + X(1) @ Z(2) @ X(3) + X(0) @ Y(1) @ Y(4) @ X(5), np.sin(np.arange(500))
    agree(lambda w: (excitations(kind, 6, w), qml.expval(energy), qml.var(energy))[1:], weights[:8])
    assert " 9 bit strings" in log()
    node = qml.QNode(
        lambda: excitations(kind, 20, weights) or qml.expval(total(map(Z, range(20)))),
        qml.device(NAME),
    )
    close(node(), 12)
    assert " 2,025 bit strings" in log()


def test_an_evolution_is_kept_whole(log):
    n = 40
    hopping = total(P(i) @ P((i + 1) % n) for i in range(n) for P in (X, Y))
    fields = np.cos(np.arange(n))

    @qml.qnode(qml.device(NAME, max_words=n))
    def circuit(w):
        X(0), qml.evolve(hopping, w[0]), qml.evolve(total(Z(i) * fields[i] for i in range(n)), w[1])
        qml.exp(hopping, -0.4j)
        return qml.expval(Z(2)), qml.expval(X(1) @ Y(3))

    def reference(w):
        ring = 2 * (np.roll(np.eye(n), 1, 0) + np.roll(np.eye(n), -1, 0))
        state = scipy.linalg.expm(-1j * w[0] * ring)[0] * np.exp(2j * w[1] * fields)
        state = scipy.linalg.expm(-0.4j * ring) @ state
        return np.array([1 - 2 * abs(state[2]) ** 2, 2 * (state[1].conj() * state[3]).imag])

    close(circuit(weights := np.array([0.7, 0.2])), reference(weights))
    close(qml.jacobian(flat(circuit))(pnp.array(weights)), differences(reference, weights), 1e-9)
    assert " 40 bit strings" in log()


@pytest.mark.parametrize("seed", range(12))
def test_groups_of_terms(force, seed):
    force("groups of terms")
    circuit = random_circuit(seed, 8, 14)
    ours, theirs = map(flat, both(lambda w: (*circuit(w), qml.probs([3, "a"]))))
    close(ours(weights := pnp.array([0.3, -1.2, 0.8])), theirs(weights))
    close(qml.jacobian(ours)(weights), qml.jacobian(theirs)(weights))


def test_qaoa_on_a_sparse_graph_against_the_formula_for_one_layer(log):
    """Wang et al., arXiv:1706.02998, for a graph without triangles in which all have degree 4."""
    edges = [(a, 40 + (a + k * k) % 40) for a in range(40) for k in range(4)]

    @qml.qnode(qml.device(NAME, max_words=500))
    def circuit(w):
        for wire in range(80):
            qml.H(wire)
        qml.evolve(cost, w[0])
        for wire in range(80):
            qml.RX(2 * w[1], wire)
        return qml.expval(cost)

    def reference(w):
        return len(edges) * pnp.sin(4 * w[1]) * pnp.sin(2 * w[0]) * pnp.cos(2 * w[0]) ** 3

    cost, weights = total(Z(a) @ Z(b) for a, b in edges), pnp.array([0.2, 0.5])
    close(circuit(weights), reference(weights))
    close(qml.grad(circuit)(weights), qml.grad(reference)(weights))
    assert "160 light cones" in log()


def test_a_light_cone_that_has_too_many_words(log):
    def circuit(w, wires):
        for row in w:
            for i in wires:
                qml.Rot(*row, i)
            for i in [*wires[:-1:2], *wires[1:-1:2]]:
                qml.IsingXY(row[0], [i, i + 1])
        return qml.expval(Z(30)), qml.var(X(30) + Y(31))

    weights = np.random.default_rng(0).normal(size=(3, 3))
    ours, theirs = both(circuit)
    close(ours(weights, range(60)), theirs(weights, range(24, 38)))
    assert "light cone" in log().split(":")[0]


def test_the_refusal_gives_the_size_of_each_route():
    def circuit():
        qml.StronglyEntanglingLayers(np.sin(np.arange(360)).reshape(4, 30, 3), range(30))
        return qml.expval(total(map(Z, range(30))))

    sizes = r"Pauli words, .* at least \d.* bit strings, .* 1,073,741,824 amp.* spins, .* groups of"
    with pytest.raises(fd.LimitError, match=sizes):
        qml.QNode(circuit, qml.device(NAME, max_words=5000))()


def test_memory_is_checked_first(monkeypatch):
    def circuit(measure):
        qml.StronglyEntanglingLayers(np.sin(np.arange(180)).reshape(3, 20, 3), range(20))
        return measure()

    monkeypatch.setattr(limits, "free_memory", lambda: 30_000_000)
    node = qml.QNode(circuit, qml.device(NAME))
    for measure in [lambda: qml.expval(Z(0)), lambda: qml.probs(range(100)), qml.state]:
        with pytest.raises(fd.LimitError, match="would not fit in memory"):
            node(measure)


def test_a_kept_light_cone_is_not_used_with_other_columns():
    """The preparation of a wire adds a column of values, but no gate."""
    gates = [qml.RX(0.3, 0), qml.T(0), qml.RY(0.5, 0), qml.RX(0.2, 1)]
    for ops in [*gates, qml.BasisState([0], [2])], gates:
        tape = qml.tape.QuantumScript(ops, [qml.expval(qml.Z(0)), qml.expval(0 * qml.Z(2))])
        ours, theirs = (qml.execute([tape], qml.device(x))[0] for x in (NAME, "default.qubit"))
        close(ours, theirs)
