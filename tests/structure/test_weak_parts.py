"""Weak parts of generators and states, which rounding must neither hide nor enlarge."""

import warnings
from fractions import Fraction

import numpy as np
import pytest
import qutip

import pl_fastdla as fd
from tests import reference as ref

CAESIUM = 9192631770.0


@pytest.mark.parametrize("drive", [1e5, 1e4, 1e3, 10, 1])
@pytest.mark.parametrize("spin", [1.5, 2, 3.5, 4.5, 15])
def test_a_weakly_driven_spin_is_su2(spin, drive):
    x, _, z = (m.full() for m in qutip.jmat(spin))
    assert fd.dla([2 * np.pi * (1e9 * z + drive * x), z]).name == "su(2)"


@pytest.mark.parametrize("drive", [1e4, 10])
@pytest.mark.parametrize("spin", [1.5, 2, 4.5])
def test_a_weak_drive_beside_a_second_field_is_su2_or_is_doubted(spin, drive):
    """The parts span more than the generators here, so only the doubt can be shown."""
    x, y, z = (m.full() for m in qutip.jmat(spin))
    generators = [2 * np.pi * (1e9 * z + drive * x), 1.7e9 * z + drive * y]
    with warnings.catch_warnings():
        warnings.simplefilter("error", fd.PrecisionWarning)
        try:
            assert fd.dla(generators).dim == 3
        except (fd.PrecisionWarning, fd.PrecisionError) as doubt:
            assert "identity" in str(doubt)


def thermal(polarisation):
    weights = np.exp(polarisation * np.diag(ref.matrix({"ZI": 1, "IZ": 0.25, "ZZ": 0.5})).real)
    return weights / weights.sum()


@pytest.mark.parametrize("polarisation", [1e-5, 1e-8, 1e-10])
def test_the_variance_of_a_thermal_state_under_su4(polarisation):
    weights = list(map(Fraction, thermal(polarisation)))
    expected = float(4 * sum((w - sum(weights) / 4) ** 2 for w in weights) / 15)
    g = fd.dla(["ZZ", "XI", "YI", "IX", "IY"])
    found = g.loss_variance("ZI", np.diag(thermal(polarisation)))
    assert found == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize("polarisation", [1e-5, 1e-7, 1e-9])
def test_a_thermal_state_is_not_taken_for_a_member(polarisation):
    """Collective rotations give ⟨ZZ⟩ = (p/2)·cos²θ, whose variance on the sphere is p²/45."""
    g = fd.dla([{"XI": 1, "IX": 1}, {"ZI": 1, "IZ": 1}])
    found = g.loss_variance("ZZ", np.diag(thermal(polarisation)))
    assert found == pytest.approx(polarisation**2 / 45, rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("generators", "state"),
    [
        ([{"ZI": CAESIUM, "IZ": 0.5}], "0+"),
        ([{"ZI": CAESIUM, "IZ": 0.5}], np.kron(np.diag([0.7, 0.3]), np.full((2, 2), 0.5))),
        ([{"ZII": CAESIUM, "IZI": CAESIUM, "IIZ": 0.5}, "XII"], "00+"),
        ([{"ZI": CAESIUM, "IZ": CAESIUM + 1}], np.array([0, 1, 1, 0]) / np.sqrt(2)),
    ],
)
def test_a_slow_direction_of_an_orbit_is_not_dropped(generators, state):
    with pytest.raises(fd.PrecisionError, match="rotating frame"):
        fd.dla(generators).orbit_dim(state)


def test_a_slow_direction_that_the_state_does_not_feel():
    g = fd.dla([{"ZI": CAESIUM, "IZ": 0.5}])
    assert (g.orbit_dim("+0"), g.orbit_dim("++"), g.orbit_dim("01")) == (1, 1, 0)


@pytest.mark.parametrize("distance", [1e-3, 1e-6, 1e-8, -1e-8, -1e-3])
@pytest.mark.parametrize("form", [dict, ref.matrix])
def test_a_dimer_on_each_side_of_its_exceptional_point(distance, form):
    g = fd.dla([form({"X": 1j, "Z": 1 - distance})], hermitian=False)
    assert g.name == ("u(1)" if distance > 0 else "R")


@pytest.mark.parametrize("rate", [1e-9, 1e-11, 1e-12])
def test_a_weak_decay_of_a_pauli_sum_is_not_bounded(rate):
    assert fd.dla([{"ZI": 1j, "IZ": -rate}], hermitian=False).name == "R"


def test_the_width_of_a_clock_line_is_not_dropped_in_silence():
    generators = [{"Z": -2j * np.pi * 429.228e12 - 200}, {"X": -1j}]
    with pytest.warns(fd.PrecisionWarning, match="real or imaginary part"):
        fd.dla(generators, hermitian=False)
    assert fd.dla(generators, hermitian=False, tol=0).name == "sl(2,C)"


@pytest.mark.parametrize("generator", [np.diag([0, 1e-12, 1]), {"ZI": 1, "IZ": 1e-12}])
def test_blocks_that_a_weak_term_splits_are_not_merged(generator):
    with pytest.raises(fd.PrecisionError, match="equivalent"):
        fd.dla([generator]).blocks()
