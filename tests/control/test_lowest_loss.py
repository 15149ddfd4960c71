"""The lowest loss, against eigenvalues and a plain optimiser."""

import numpy as np
import pennylane as qml
import pytest
import scipy.linalg as sl
from scipy.optimize import minimize

import pl_fastdla as fd
from pl_fastdla import models
from tests import reference as ref
from tests.control.systems import SYSTEMS, number_conserving, random_member, system
from tests.listing import chain, label

SMALL = [name for name in SYSTEMS if name != "wide tfim words"]


def optimised(basis, observable, density, random):
    """Descend by SciPy's BFGS in exponential charts, from two random members."""

    def loss(x, start):
        u = sl.expm(1j * np.tensordot(x, basis, 1))
        derivative = sl.expm_frechet(
            1j * np.tensordot(x, basis, 1), start @ u.conj().T @ observable
        )[1]
        return np.trace(u @ start @ u.conj().T @ observable).real, -2 * np.einsum(
            "kab,ba->k", basis, derivative
        ).imag

    members = (random_member(basis, random, rounds=1) for _ in range(2))
    starts = (u @ density @ u.conj().T for u in members)
    return min(minimize(loss, np.zeros(len(basis)), (s,), jac=True).fun for s in starts)


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("rank", [1, 2])
def test_no_member_goes_below_the_bound_and_a_proved_minimum_is_found(name, rank):
    (g, matrices), random = system(name), np.random.default_rng(rank)
    size, basis = len(matrices[0]), g.basis("orthonormal", output="matrix")
    columns = ref.random_unitary(random, size)[:, :rank] * np.sqrt([[1], [0.7, 0.3]][rank - 1])
    density = columns @ columns.conj().T
    inside = np.tensordot(random.normal(size=len(basis)), basis, 1) + 3 * np.eye(size)
    for observable in inside, ref.random_hermitian(random, size):
        lowest = g.lowest_loss(observable, density)
        plain = optimised(basis, observable, density, random)
        assert np.linalg.eigvalsh(observable)[0] - 1e-9 <= lowest.bound <= lowest.found
        assert lowest.bound <= plain + 1e-9
        if observable is inside:
            assert lowest.bound == lowest.found == pytest.approx(plain, abs=1e-5)


@pytest.mark.parametrize("name", SMALL)
def test_the_image_of_a_state_is_reached(name):
    (g, matrices), random = system(name), np.random.default_rng(0)
    start = np.eye(len(matrices[0]))[1]
    image = random_member(matrices, random) @ start
    lowest = g.lowest_loss(-np.outer(image, image.conj()), start)
    assert lowest.found == pytest.approx(-1, abs=1e-8) and lowest.bound == lowest.found


def test_an_ansatz_holds_the_ground_state_of_its_own_sector_only():
    hamiltonian = chain(6, [1.0] * 5, 0.5) | {label(6, {0: "Z"}): 0.3, "I" * 6: -40.0}
    matrix, g = ref.matrix(hamiltonian), fd.dla(number_conserving(6))
    for state in "100000", "110000", "101010":
        sector = np.flatnonzero(np.bitwise_count(np.arange(64)) == state.count("1"))
        exact = np.linalg.eigvalsh(matrix[np.ix_(sector, sector)])[0]
        within = fd.dla(number_conserving(6), sector=fd.Sector(containing=state))
        for lowest in g.lowest_loss(hamiltonian, state), within.lowest_loss(hamiltonian, state):
            assert lowest.found == lowest.bound == pytest.approx(exact, abs=1e-10)


def test_free_fermions_miss_the_ground_state_of_an_interacting_chain():
    lowest = fd.dla(models.xy_bonds(6)).lowest_loss(chain(6, [1.0] * 5), "101010")
    exact = np.linalg.eigvalsh(ref.matrix(chain(6, [1.0] * 5)))[0]
    assert lowest.bound == pytest.approx(exact) and exact + 0.05 < lowest.found < exact + 1


def test_conserved_weights_enter_the_bound():
    lowest = fd.dla(models.xy_bonds(3)).lowest_loss({"ZII": 1, "IZI": 1, "IIZ": 1}, "+++")
    assert lowest.found == lowest.bound == pytest.approx(0, abs=1e-10)


def test_rounding_does_not_connect_the_spin_sectors():
    lowest = fd.dla(models.heisenberg_bonds(10)).lowest_loss(chain(10, [1.0] * 9), "01" * 5)
    assert lowest.found == lowest.bound


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("spin", [12, 50])
def test_a_large_spin_is_flipped_though_the_fidelity_is_flat_almost_everywhere(spin, seed):
    m, states = np.arange(-spin, spin), np.eye(2 * spin + 1)
    ladder = np.diag(np.sqrt(spin * (spin + 1) - m * (m + 1)), 1)
    g = fd.dla([ladder + ladder.T, 1j * (ladder - ladder.T)])
    assert g.lowest_loss(-np.diag(states[-1]), states[0], seed=seed).found == pytest.approx(-1)


@pytest.mark.parametrize("ratio", [20, 600])
def test_a_fast_precession_hides_no_minimum(ratio):
    drift = {"ZI": ratio, "IZ": ratio, "ZZ": 1}
    state = np.exp(-1j * np.diag(ref.matrix(drift)) * 0.7) / 2
    lowest = fd.dla([drift]).lowest_loss(-np.outer(state, state.conj()), "++")
    assert lowest.found == pytest.approx(-1)


@pytest.mark.parametrize("unit", [1e-24, 1.0, 1e10])
def test_the_unit_of_the_observable_does_not_matter(unit):
    energy = {w: unit * c for g in models.tfim(8, output="dict") for w, c in g.items()}
    lowest = fd.dla(models.tfim(8)).lowest_loss(energy, "+" * 8)
    exact = np.linalg.eigvalsh(ref.matrix(energy))[0]
    assert lowest.found == lowest.bound and lowest.found / exact == pytest.approx(1, abs=1e-9)


def test_the_fixed_gates_of_a_circuit_are_followed():
    def ansatz(x):
        qml.Hadamard(0), qml.RZ(x, 0), qml.CNOT([0, 1])

    g = fd.dla(fd.circuit_generators(ansatz, 0.0))
    found = [g.lowest_loss(o).found for o in (qml.X(0) @ qml.Y(1), qml.Z(0) @ qml.Z(1), qml.X(0))]
    assert found == pytest.approx([-1, 1, 0], abs=1e-9)


def test_a_constant_or_an_empty_algebra_leaves_nothing_to_minimise():
    assert fd.dla(["X"]).lowest_loss({"I": 2.5}).found == 2.5
    lowest = fd.dla([{"XI": 0.0}]).lowest_loss({"ZZ": 2.0, "XI": 1.0}, "01")
    assert (lowest.found, lowest.bound) == pytest.approx((-2, -2))


def test_mixed_orders_of_the_qubits_draw_a_warning():
    with pytest.warns(UserWarning, match="plain label"):
        fd.dla(ref.to_qiskit(["ZI"])).lowest_loss("XI", "+0")
