"""The exact variance of any loss on a small space, against a projection on the commutant."""

import numpy as np
import pytest

import pl_fastdla as fd
from pl_fastdla import models
from tests import reference as ref
from tests.trainability.averages import over_the_group


def test_the_ising_chain_of_four():
    assert fd.dla(models.tfim(4)).loss_variance("ZIIZ", "0000") == pytest.approx(3 / 80, abs=1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_random_questions_on_two_qubits(seed):
    random = np.random.default_rng(seed)
    labels = ["".join(pair) for pair in random.choice(list("IXYZ"), (4, 2))]
    generators = [{labels[0]: 1.0, labels[1]: 2.0}, {labels[2]: 1.0, labels[3]: 10.0**-seed}][
        : 1 + (seed > 1)
    ]
    columns = random.normal(size=(4, 2 + 2 * (seed % 2))).view(complex)
    state, observable = columns @ columns.conj().T, ref.random_hermitian(random, 4)
    state, g = state / state.trace(), fd.dla(generators)
    right = over_the_group(g, observable, state)
    assert g.loss_variance(observable, state) == pytest.approx(right, abs=1e-10)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_a_collective_spin_has_the_moments_of_a_sphere(scale):
    """From |0...0>, each qubit has the same Bloch vector, and <Z0 Z1 Z2> is z³ for a uniform z."""
    g = fd.dla([{f"{letter}{i}": scale for i in range(5)} for letter in "XY"])
    assert g.loss_variance({"Z0 Z1 Z2": scale}) == pytest.approx(scale**2 / 7, rel=1e-10)
    assert g.loss_variance({"Z0 Z1": 1, "X0 X1": 1, "Y0 Y1": 1}) == 0


def test_a_large_spin_and_a_sector():
    x, y, z = ref.spin(32)[:3]
    squared = fd.dla([x, y]).loss_variance(z @ z, np.eye(32)[np.argmax(z.diagonal())])
    assert squared == pytest.approx((15.5 * 15) ** 2 * 4 / 45, rel=1e-10)  # j(j − 1/2)cos²θ + c
    chain, state = models.xy_bonds(6)[:5], "110000"
    inside = fd.dla(chain, sector=fd.Sector(hamming_weight=2)).loss_variance("Z0 Z3", state)
    assert fd.dla(chain).loss_variance("Z0 Z3", state) == pytest.approx(inside, abs=1e-12)
    estimate = fd.dla(chain).loss_variance("Z0 Z3", state, samples=4000)
    assert inside == pytest.approx(estimate, abs=4 * estimate.error)


@pytest.mark.parametrize("coupling", 10.0 ** -np.arange(1, 10))
@pytest.mark.parametrize("letters", ["ZX+", "XZ0"])
@pytest.mark.parametrize("idle", [0, 1])
def test_a_slow_frequency_of_the_centre(coupling, letters, idle):
    """The loss is cos(2t)·cos(2·coupling·t), and the mean of its square is 1/4."""
    axis, measured, start = letters
    drift = {f"{axis}0": 1, f"{axis}1": 1, f"{axis}0 {axis}1": coupling}
    g = fd.dla([drift, *idle * [{"X2": 1, "X3": 1}, {"Z2": 1, "Z3": 1}]])
    question = f"{measured}0", start * (2 + 2 * idle)
    assert g.loss_variance(*question) == pytest.approx(0.25, abs=1e-6)
    estimate = g.loss_variance(*question, samples=1000)
    assert abs(estimate - 0.25) < 4 * estimate.error < 0.06


def test_a_true_resonance_of_the_centre_stays():
    g = fd.dla([{"ZI": 1, "IZ": 1, "ZZ": 1}])
    assert g.loss_variance("XI", "++") == pytest.approx(1 / 8)
    assert g.loss_variance("XI", "++", samples=2000) == pytest.approx(1 / 8, abs=0.01)


@pytest.mark.parametrize("samples", [None, 1000])
@pytest.mark.parametrize(
    "drift",
    [{"ZII": 1, "IZI": 1, "ZZI": 1e-12}, {"ZII": 1, "IZI": 1, "IIZ": 0.3, "XIX": 1e-8}],
    ids=["first order", "second order"],
)
def test_a_frequency_below_rounding_is_refused(drift, samples):
    with pytest.raises(fd.PrecisionError, match="too slow"):
        fd.dla([drift]).loss_variance("XXI", "+++", samples=samples)


def ising(field):
    bonds = {f"Z{i} Z{i + 1}": 1 for i in range(4)}
    return [bonds | {f"X{i}": field for i in range(5)}]


def test_tunnelling_between_ising_ground_states_is_averaged():
    assert fd.dla(ising(0.02)).loss_variance("Z0") == pytest.approx(0.5, abs=1e-3)


@pytest.mark.parametrize("samples", [None, 200])
@pytest.mark.parametrize(
    ("generators", "observable", "state"),
    [
        *((ising(field), "Z0", "00000") for field in (2e-3, 1e-3, 3e-4)),
        ([{"ZZ": 1, "XI": 1e-10, "IX": 1e-10}], "ZI", "00"),
        ([{"ZI": 5e9, "IZ": 5e9, "XX": 0.005, "YY": 0.005}], "ZI", "01"),
        ([np.diag([0, 1e-12, 1])], np.eye(3)[[1, 0, 2]], np.array([1, 1, 0]) / 2**0.5),
    ],
)
def test_tunnelling_that_is_too_slow_to_see_is_refused(generators, observable, state, samples):
    """Each variance is 1/2, and floating point would make it zero."""
    with pytest.raises(fd.PrecisionError, match="too slow"):
        fd.dla(generators).loss_variance(observable, state, samples=samples)
