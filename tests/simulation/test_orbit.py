"""The words that a circuit reaches, and their coefficients, with no framework."""

import math

import numpy as np
import pytest
import scipy.linalg

from pl_fastdla.circuits.runnable import rotation
from pl_fastdla.operators.pauli.words import labels, unpack
from pl_fastdla.simulation.exponents import Exponents
from pl_fastdla.simulation.routes import finished
from pl_fastdla.simulation.words import propagation
from pl_fastdla.simulation.words.frame import Frame
from pl_fastdla.simulation.words.orbit import find_orbit
from tests import reference as ref


def orbit_of(n, gates, values, word, trained=()):
    exponents = Exponents(gates)
    values = np.array([values])
    quarters = exponents.angles.quarters(values, np.isin(range(values.size), trained))
    frame = Frame(n, exponents, quarters.tobytes(), tuple(range(n)))
    return finished(find_orbit(frame.main, frame.relabelled([word])[0], 10**6, values[0]))


def chain(n, depth):
    bonds = [rotation((i, i + 1), (("XX", 1.0),), 0) for i in range(n - 1)]
    return (bonds + [rotation((i,), (("Z", 1.0),), 0) for i in range(n)]) * depth


def test_free_fermions_keep_their_degree():
    assert len(orbit_of(70, chain(70, 70), [0.3], ((35,), "Z")).words) == math.comb(140, 2)
    assert len(orbit_of(9, chain(9, 12), [0.3], ((2, 7), "ZZ")).words) == math.comb(18, 4)


def test_only_the_light_cone_is_reached():
    assert len(orbit_of(200, chain(200, 1), [0.3], ((64,), "Z")).words) == 4


def test_a_quarter_turn_is_a_clifford_unless_it_is_trained():
    arguments = 6, chain(6, 8), [np.pi / 4], ((0,), "Z")
    assert len(orbit_of(*arguments).words) == 1
    assert len(orbit_of(*arguments, trained=[0]).words) == math.comb(12, 2)


@pytest.mark.parametrize("angle", [1e-9, 0.3, 40.0])
def test_coefficients_against_dense_exponentials(angle):
    sums = [{"XXI": 1.0, "ZII": 0.5, "IYZ": -0.2}, {"IZX": 1.0}, {"YYI": 1.0, "XXI": 0.3}]
    gates = [rotation((0, 1, 2), tuple(terms.items()), 0) for terms in sums]
    orbit, observable = orbit_of(3, gates, [angle], ((1,), "Z")), ref.matrix("IZI")
    for terms in reversed(sums):
        turn = scipy.linalg.expm(-1j * angle * sum(c * ref.matrix(w) for w, c in terms.items()))
        observable = turn.conj().T @ observable @ turn
    coefficients = propagation.pulled_back(orbit, np.array([angle]), np.ones(1))
    found = np.tensordot(coefficients, list(map(ref.matrix, labels(unpack(orbit.words, 3)))), 1)
    assert np.abs(found - observable).max() < 1e-12
