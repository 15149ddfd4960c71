"""Matrices whose entries are rates and lengths, each in a unit of its own."""

import itertools
import re
import tracemalloc
import warnings
from collections import Counter

import numpy as np
import pytest
import qutip
from scipy import sparse

import pl_fastdla as fd
from tests import mixed_units, physical
from tests import real_algebras as real
from tests import reference as ref

rng = np.random.default_rng
TURN_X = np.zeros((4, 4))
TURN_X[1, 2], TURN_X[2, 1] = -1, 1


def closed(generators, **options):
    return fd.dla(generators, hermitian=False, **options)


def test_the_prime_of_the_reference():
    assert (mixed_units.PRIME % np.arange(2, 8193)).all()


def test_stiff_markov_generators():
    drift = [[-1, 0.1, 0], [0, -1000000.1, 0], [1, 1e6, 0]]
    generators = np.array([drift, [[0, 1, 0], [0, -1, 0], [0, 0, 0]]])
    for scale in 1, 2 * np.pi, 1 / 3:
        assert closed(scale * generators).dim == closed(scale * generators.mT).dim == 3
    assert closed(generators).exact and closed(generators, field="complex").dim == 3
    assert closed(generators, traceless=True).dim == 3


def test_rigid_motions_in_millimetres():
    first = [[0, -0.005, 1], [5000, 0, 3000], [0, 0, 0]]
    assert closed([first, [[0, -0.003, 2], [3000, 0, 1000], [0, 0, 0]]]).name == "solvable(3)"


@pytest.mark.parametrize("rest", [1e-5, 1e-30, np.pi * 1e-6])
def test_bloch_equations(rest):
    w = 2 * np.pi * 128e6
    drift = np.array([[-10, w, 0, 0], [-w, -10, 0, 0], [0, 0, -1, rest], [0, 0, 0, 0]])
    g = closed([drift, TURN_X])
    assert (g.dim, g.name) == (12, "sl(3,R) ⋉ radical(4)")
    assert np.allclose(g.basis()[0], drift, rtol=1e-12, atol=0)


def test_a_weak_decay_is_not_taken_for_unitary():
    drift = -1j * 1e9 * ref.matrix("Z") - 1e-6 * np.diag([0, 1])
    assert closed([drift, 1j * ref.matrix("X")]).name == "R + sl(2,C)"


@pytest.mark.parametrize("family", mixed_units.FAMILIES, ids=lambda family: family.__name__)
def test_no_family_is_wrong_and_few_are_refused(family):
    outcomes = Counter(
        physical.verdict(family(rng([k, i, seed]), n, ratio))
        for k, n in enumerate(mixed_units.FAMILIES[family][:4])
        for i, ratio in enumerate(mixed_units.RATIOS)
        for seed in range(2)
    )
    assert outcomes.keys() <= {"right", "warned", "refused"} and outcomes["right"] >= 31


def test_a_driven_cavity_of_four_levels():
    a = qutip.destroy(4)
    drift = qutip.liouvillian(1.3 * a.dag() * a + 0.2 * a.dag() ** 2 * a**2, [np.sqrt(0.7) * a])
    assert fd.dla([drift, qutip.liouvillian(a + a.dag())]).dim == 240


LABELS = [
    "su(2) ⋉ radical(3)",
    "so(2,1)",
    "su(3)",
    "sl(2,C) ⋉ radical(4)",
    "solvable(6)",
    "sp(4,R)",
]


@pytest.mark.parametrize("decades", [3, 8, 17, 40])
@pytest.mark.parametrize("kind", ["two", "ten", "any"])
@pytest.mark.parametrize("entries", ["integer", "gaussian"])
@pytest.mark.parametrize("label", LABELS)
def test_a_change_of_units_changes_no_answer(label, entries, kind, decades):
    elements, expected = np.array(real.generators(label, entries, 0)), real.algebra(label)
    logs = rng(decades).permutation(np.linspace(0, decades, elements.shape[1]))
    units = {"two": 2 ** (3.3 * logs).round(), "ten": 10 ** logs.round(), "any": 10**logs}[kind]
    generators = units[:, None] * elements / units
    g = closed(generators)
    assert (g.dim, g.name) == (len(expected.basis), expected.name)
    assert all(units[:, None] * x / units in g for x in expected.basis)
    assert units[:, None] * rng(0).normal(size=elements.shape[1:]) / units not in g
    basis, orthonormal = g.basis(), g.basis("orthonormal")
    assert np.allclose(basis[0] / units[:, None] * units, elements[0])
    for each in basis, orthonormal:
        plain = each / units[:, None] * units
        plain /= np.linalg.norm(plain, axis=(1, 2), keepdims=True)
        assert (
            ref.distance_from_span(*(np.reshape(x, (g.dim, -1)) for x in (expected.basis, plain)))
            < 1e-8
        )
    gram = np.einsum("aij,bij->ab", orthonormal.conj(), orthonormal).real / len(units)
    assert np.allclose(gram, np.eye(g.dim))
    plain = basis / units[:, None] * units
    products = plain[0] @ plain[1] - plain[1] @ plain[0]
    assert np.allclose(
        np.tensordot(g.structure_constants()[:, 0, 1], plain, 1),
        products,
        atol=1e-8 * abs(products).max(),
    )


def with_round_off(label):
    elements = np.array(real.generators(label, "gaussian", 0))
    return elements + 1e-16 * rng(0).normal(size=elements.shape)


@pytest.mark.parametrize("label", ["su(2) ⋉ radical(3)", "sl(3,R)"])
def test_round_off_in_place_of_zeros_is_dropped(label):
    assert closed(with_round_off(label)).name == real.algebra(label).name


def test_round_off_that_other_units_could_explain_is_dropped_with_a_warning():
    with pytest.warns(fd.PrecisionWarning, match="dropped as rounding"):
        assert closed(with_round_off("solvable(6)")).name == "solvable(6)"


def test_round_off_at_a_right_angle_is_dropped():
    assert closed([[[0, 1], [np.cos(np.pi / 2), 0]], np.diag([1, -1])]).name == "solvable(2)"


def test_a_dropped_entry_that_is_not_round_off_draws_a_warning():
    weak = np.diag([1, np.e * 1e-14, 0])
    for generators, options in ([weak], {}), ([weak + np.eye(3, k=2)], {"hermitian": False}):
        with pytest.warns(fd.PrecisionWarning, match=r"Generator 0 .* 3e-14 .* tol=1e-13"):
            fd.dla(generators, **options)
        assert fd.dla(generators, tol=1e-13, **options).dim == 1


def test_a_generator_that_looks_like_round_off_draws_a_warning():
    rotations, noise = list(real.so(3)[:2]), 1e-17 * rng(0).normal(size=(3, 3))
    cancelled = np.diag([1, -3, 4]) * 2.0**-55
    for third, dim in (noise, 9), (cancelled, 9):
        with pytest.warns(fd.PrecisionWarning, match="Generator 2 .* round-off"):
            assert closed([*rotations, third]).dim == dim
        assert closed([*rotations, third], tol=1e-13).dim == dim
    sums = ["XI", "YI", dict(zip(["IX", "ZZ", "XY"], noise[0], strict=True))]
    with pytest.warns(fd.PrecisionWarning, match="Generator 2 .* round-off"):
        fd.dla(sums)


def test_a_weak_control_beside_an_optical_drift_draws_none():
    a = qutip.destroy(5).full()
    assert fd.dla([np.diag(2 * np.pi * 4.3e14 * np.arange(5) ** 1.1), a + a.T]).dim == 25
    assert fd.dla([np.diag([1, 2, 4, 8.5, 0]), np.pi * 1e-17 * (a + a.T)]).dim == 25


def test_a_trap_and_friction_are_not_free_flight_in_si_units():
    mass, w = 1.44e-25, 8e5
    flight, force = np.zeros((2, 3, 3))
    flight[0, 1], force[1, 2] = 1 / mass, 1
    g = closed([flight, force])
    assert flight + force @ flight - flight @ force in g
    assert flight - mass * w**2 * np.outer([0, 1, 0], [1, 0, 0]) not in g
    assert flight - w * np.diag([0, 1, 0]) not in g


def test_a_boost_is_not_silently_galilean_nor_a_translation():
    galilean, delay = np.zeros((2, 3, 3))
    galilean[1, 0] = delay[0, 2] = 1
    lorentzian = galilean + galilean.T / 299_792_458**2
    with pytest.warns(fd.PrecisionWarning, match=r"entry at \(0, 1\)"):
        assert lorentzian in closed([galilean, delay])
    boosts, delay = np.zeros((3, 5, 5)), np.outer(np.eye(5)[0], np.eye(5)[4])
    for axis, boost in enumerate(boosts, 1):
        boost[0, axis], boost[axis, 0] = 1 / 299_792_458**2, 1
    translations = closed([*boosts, delay]).radical()
    assert delay in translations
    assert boosts[0] + delay not in translations


@pytest.mark.parametrize(
    ("lifetimes", "controlled", "dim"),
    [
        ({(0, 3): 0.665, (1, 3): 0.36, (1, 2): 7.07e7, (2, 3): 4.93e6}, 1, 4),
        ({(0, 1): 9.36e5, (1, 2): 3.48e8, (0, 2): 5.01e-3, (2, 3): 1.18e-2}, 0, 5),
    ],
)
@pytest.mark.filterwarnings("ignore::pl_fastdla.PrecisionWarning")
def test_a_chain_of_slow_decays_is_not_lost(lifetimes, controlled, dim):
    """The dimensions are those of the closure in exact fractions."""
    drift = np.zeros((4, 4))
    for (source, target), lifetime in lifetimes.items():
        drift[[target, source], source] += 1 / lifetime, -1 / lifetime
    assert closed([drift, -np.diag(np.eye(4)[controlled])]).dim == dim


def test_the_width_of_an_optical_line_is_not_dropped_in_silence():
    strontium = qutip.liouvillian(np.pi * 429e12 * qutip.sigmaz(), [qutip.sigmam() / 150**0.5])
    clock = [strontium, qutip.liouvillian(qutip.sigmax())]
    calcium = [np.diag([0, -2j * np.pi * 411e12 - 1 / 2.336]), 1j * ref.matrix("X")]
    for generators, dim in (clock, 12), (calcium, 7):
        with pytest.warns(fd.PrecisionWarning, match="smaller tol"):
            closed(generators)
        assert closed(generators, tol=0).dim == dim


def test_large_sparse_matrices_are_bracketed_like_dense_ones():
    raising = np.diag(np.sqrt(np.arange(1, 301) * np.arange(300, 0, -1)), 1)
    generators = [raising + raising.T, np.diag(np.arange(301) - 150.0)]
    basis = fd.lie_closure(generators, method="orthonormalization", basis="orthonormal")
    assert len(basis) == 3
    ref.assert_is_matrix_closure(basis, generators)


OMEGA, X, Z = 2 * np.pi * 5.123e9, ref.matrix("X"), ref.matrix("Z")


@pytest.mark.parametrize(
    ("generators", "name"),
    [
        ([[[-0.1, 3e10], [-3e10, -0.1]]], "R"),
        ([[[1e4, 1.2e15], [-1.2e15, 1e4]]], "R"),
        ([[[0, 1], [-(8.2e9**2), -8.2e9 / 1e11]]], "R"),
        ([[[0, 1], [-(8.2e9**2), 0]]], "u(1)"),
        ([(1j * OMEGA + 0.1) * Z], "R"),
        ([(-2j * np.pi * 193e12 - 1e4) * np.eye(2) - 2j * np.pi * 1e6 * X, 1j * Z], "R + su(2)"),
        ([-1j * OMEGA * np.diag([1, 1.1]) - 10 * np.eye(2), 1j * Z], "2*R"),
    ],
)
def test_weak_gain_or_loss_makes_the_centre_unbounded(generators, name):
    assert closed(generators).name == name


def test_the_decay_chain_of_radium_has_no_centre():
    rates = [1.37e-11, 2.1e-6, 3.73e-3, 4.31e-4, 5.8e-4, 4220]
    drift = np.diag(rates, -1) - np.diag([*rates, 0])
    assert closed([drift, -np.diag(np.eye(7)[1])]).center() == []


@pytest.mark.parametrize("quality", [1e5, 1e6, 1e7, 1e9])
@pytest.mark.filterwarnings("ignore::pl_fastdla.PrecisionWarning")
def test_damping_detunes_resonant_optomechanics(quality):
    """Without the shift of 1/(8Q²) in frequency, the dimension would be 11."""
    mass, w, k, pull = 1e-12, 2e6 * np.pi, 2e5 * np.pi, 2e18 * np.pi
    drift, coupling = np.zeros((2, 4, 4))
    drift[:2, :2], drift[2:, 2:] = (
        [[0, 1 / mass], [-mass * w * w, -w / quality]],
        [[-k, w], [-w, -k]],
    )
    coupling[1, 2], coupling[3, 0] = 1.054571817e-34 * pull, pull
    assert closed([drift, coupling]).dim == 16


def reaction_chain(*rates):
    """Return a reversible chain with these rates, forward and back in turn, and one control."""
    size = len(rates) // 2 + 1
    drift, control = np.zeros((2, size, size))
    for i in range(size - 1):
        drift[i + 1, i], drift[i, i + 1] = rates[2 * i : 2 * i + 2]
    control[:2, 0] = -1, 1
    return [drift - np.diag(drift.sum(axis=0)), control]


@pytest.mark.parametrize("unit", [1, np.pi])
@pytest.mark.parametrize("weak", [7.5e-3, 7.5e-4, 7.5e-5 * 9])
def test_a_total_rate_that_hides_its_weak_term_still_conserves_probability(unit, weak):
    rates = unit * np.array([22, weak, 2.6e9, 3.8e-3, 1.8e4, 2.9e6])
    assert fd.dla(reaction_chain(*rates), hermitian=False).dim == 12


def test_a_decimal_rate_below_the_last_digits_of_its_total_still_conserves_probability():
    generators = reaction_chain(22, 7.5e-5, 2.6e9, 3.8e-3, 1.8e4, 2.9e6)
    assert fd.dla(generators, hermitian=False).dim == 12


def test_slow_arrhenius_rates_are_not_dropped_in_silence():
    generators = reaction_chain(*1e13 * np.exp(-np.array([5.0, 20, 45, 47])))
    with pytest.warns(fd.PrecisionWarning, match="dropped as rounding"):
        fd.dla(generators, hermitian=False)


def test_a_weak_spring_is_not_dropped_in_silence():
    stiffness = np.diag([np.pi * 1e11, np.e * 1e-3]) + 2**0.5 * 1e-12 * np.array([[1, -1], [-1, 1]])
    drift = np.block([[np.zeros((2, 2)), np.eye(2)], [-stiffness, np.zeros((2, 2))]])
    control = np.zeros((4, 4))
    control[2, 0] = 1
    with pytest.warns(fd.PrecisionWarning, match="dropped as rounding"):
        fd.dla([drift, control], hermitian=False)


@pytest.mark.parametrize("capacities", [(7.4e-6, 3700, 42000), (np.pi * 1e-6, 3700, np.e * 1e4)])
def test_a_stiff_thermal_network_is_right_or_warned_about(capacities):
    def exchange(i, conductance):
        difference = np.eye(3)[i] - np.eye(3)[i + 1]
        return -conductance * np.outer(difference, difference) / np.array(capacities)[:, None]

    with warnings.catch_warnings(record=True, action="always") as caught:
        g = fd.dla([exchange(0, 0.53) + exchange(1, 280), exchange(0, 1)], hermitian=False)
    assert g.dim == 4 or (not g.exact and caught[0].category is fd.PrecisionWarning)


def thermal_ring(nodes, seed):
    capacities, conductances = 10 ** rng(seed).uniform(0, 3, (2, nodes))
    differences = np.eye(nodes) - np.roll(np.eye(nodes), 1, axis=1)
    pairs = zip(differences, conductances, strict=True)
    links = [np.outer(difference / capacities, -k * difference) for difference, k in pairs]
    return [links[0], sum(links[1:])]


def test_thermal_rings_are_right_or_get_true_bounds():
    refused = 0
    for nodes, seed in itertools.product([4, 5, 7, 10], range(4)):
        try:
            with warnings.catch_warnings(record=True, action="always") as caught:
                g = closed(thermal_ring(nodes, seed))
        except fd.PrecisionError:
            refused += 1
            continue
        if g.dim != (nodes - 1) ** 2:
            low, high = re.search(r"between (\d+) and (\d+)", str(caught[0].message)).groups()
            assert int(low) <= (nodes - 1) ** 2 <= int(high)
    assert refused <= 4


@pytest.mark.parametrize("lifetime", [0.3, 3, 118])
def test_the_damping_of_an_optical_clock_is_not_dropped_in_silence(lifetime):
    frequency = 2 * np.pi * 429.228e12
    drift = [[-1 / lifetime, frequency], [-frequency, -1 / lifetime]]
    with pytest.warns(fd.PrecisionWarning, match="dropped as rounding"):
        closed([np.array(drift), np.diag([1.0, -1.0])])


@pytest.mark.parametrize("unit", [1, np.pi])
@pytest.mark.parametrize("loss", [1e-4, 3e-4, 1e-3])
def test_a_weak_loss_is_kept_or_warned_about(unit, loss):
    generators = reaction_chain(*unit * np.array([1e10, 3e9, 2e9, 7e9]))
    generators[0][0, 0] -= unit * loss
    with warnings.catch_warnings(record=True, action="always") as caught:
        dim = closed(generators).dim
    assert dim == 9 or "has a loss of" in str(caught[0].message)


def test_a_long_sparse_chain_is_read_within_its_memory():
    rates = rng(1).uniform(1, 2, (2, 9999))
    chain = sparse.diags_array(list(rates), offsets=[1, -1])
    control = sparse.csr_array(([1.0, -1.0], ([1, 0], [0, 0])), shape=chain.shape)
    tracemalloc.start()
    with pytest.raises(fd.LimitError):
        closed([chain - sparse.diags_array(chain.sum(axis=0)), control], max_memory=10**8)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**8


@pytest.mark.parametrize(("frequency", "rate"), [(5e9, 0.01), (4.29e14, 1000.0), (4.29e14, 0.001)])
def test_weak_damping_is_no_combination_of_the_other_generators(frequency, rate):
    w, turn = 2 * np.pi * frequency, np.array([[0, 1.0], [-1, 0]])
    assert fd.dla([[[-rate, w], [-w, -rate]], turn], hermitian=False).dim == 2
    assert fd.dla([np.diag([0, -rate - 1j * w]), np.diag([0, 1j])], hermitian=False).dim == 2


@pytest.mark.parametrize("unit", [1, 1e-3, 1e-6, 1e12])
def test_damping_that_is_dropped_draws_a_warning_in_every_unit(unit):
    w, rate = 2 * np.pi * 1e6, 1e-10 / 3
    with pytest.warns(fd.PrecisionWarning, match="dropped as rounding"):
        fd.dla([[[-rate, w * unit], [-w / unit, -rate]]], hermitian=False)
