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
