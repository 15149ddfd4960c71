"""Coefficients that are not small rationals, and what must not change the dimension."""

import functools
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp, random_clifford
from scipy.spatial.transform import Rotation

import pl_fastdla as fd
from pl_fastdla import models
from tests import reference as ref

N = 3
labels = st.text("IXYZ", min_size=N, max_size=N)
rationals = st.sampled_from([1.0, 1.0, -1.0, 2.0, 0.5, -3.0])
reals = st.sampled_from([1.0, -1.0, 2**0.5, -(2**0.5), np.pi, 0.7318, np.e / 2])
factors = st.builds(lambda m, e: m * 10.0**e, st.floats(1, 9), st.integers(-30, 30))
seeds = st.integers(0, 2**20)


def sets_of(values):
    return st.lists(st.dictionaries(labels, values, min_size=1, max_size=3), min_size=1, max_size=4)


generator_sets = sets_of(rationals) | sets_of(reals)


def rotated(generators, rotation):
    """The same rotation of the Bloch sphere on every qubit."""
    turn = rotation.as_matrix()
    images = {"I": [("I", 1)]} | {
        a: list(zip("XYZ", turn[:, i], strict=True)) for i, a in enumerate("XYZ")
    }
    result = []
    for generator in generators:
        terms = {}
        for label, coefficient in generator.items():
            for choice in itertools.product(*map(images.get, label)):
                key = "".join(letter for letter, _ in choice)
                terms[key] = terms.get(key, 0) + coefficient * np.prod([c for _, c in choice])
        result.append(terms)
    return result


@given(generator_sets)
def test_dimension_is_that_of_the_reference(generators):
    assert fd.dla(generators).dim == ref.matrix_dimension([ref.matrix(g) for g in generators])


@given(generator_sets, st.data())
def test_scaling(generators, data):
    scaled = [{k: c * f for k, c in g.items()} for g in generators for f in [data.draw(factors)]]
    assert fd.dla(scaled).dim == fd.dla(generators).dim


@given(generator_sets, st.data())
def test_reordering_and_relabelling(generators, data):
    shuffled = data.draw(st.permutations(generators))
    wires = data.draw(st.permutations(["a", 0, (1, 2)]))
    assert fd.dla(ref.to_pennylane(shuffled, wires)).dim == fd.dla(generators).dim


@given(generator_sets, seeds)
def test_clifford_conjugation(generators, seed):
    clifford = random_clifford(N, seed)
    moved = [
        SparsePauliOp(op.paulis.evolve(clifford), op.coeffs) for op in ref.to_qiskit(generators)
    ]
    assert fd.dla(moved).dim == fd.dla(generators).dim


@given(generator_sets, seeds, st.booleans())
def test_adding_a_combination(generators, seed, first):
    mix = {}
    for weight, g in zip(np.random.default_rng(seed).normal(size=4), generators, strict=False):
        mix |= {k: mix.get(k, 0) + weight * c for k, c in g.items()}
    extended = [mix, *generators] if first else [*generators, mix]
    assert len(fd.lie_closure(extended)) == fd.dla(generators).dim


@given(generator_sets, seeds)
def test_rotating_the_frame(generators, seed):
    turned = rotated(generators, Rotation.random(rng=seed))
    assert fd.dla(turned, tol=1e-13).dim == fd.dla(generators).dim


@pytest.mark.parametrize("angle", [1, 1e-2, 1e-4, 1e-5, 1e-6, 1e-7, 1e-9])
def test_slightly_rotated_frames(angle):
    turned = rotated(models.tfim(4), Rotation.from_rotvec(angle * np.array([0.6, 0.48, 0.64])))
    assert fd.dla(turned, tol=1e-13).dim == 16


@pytest.mark.parametrize(("offset", "dim"), [(1e-16, 36), (5e-14, 36), (1e-11, 66), (1e-10, 66)])
def test_one_bond_off(offset, dim):
    generators = models.tfim(6)
    generators[0]["ZZIIII"] += offset
    assert fd.dla(generators).dim == dim


def test_a_small_term_is_not_taken_for_noise():
    small = 1e-12 * np.pi
    assert fd.dla([{"XI": 1, "IX": small}, {"YI": 1, "IY": small}]).dim == 6


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("name", ["tfim-16", "tfim_mirrored-10", "xxz-4"])
def test_tol_declares_noisy_coefficients_equal(name, seed):
    case, random = ref.case(name), np.random.default_rng(seed)
    noisy = [
        {k: c + 1e-9 * random.uniform(-1, 1) for k, c in g.items()} for g in case["generators"]
    ]
    for scale in (1, 1e9):
        scaled = [{k: scale * c for k, c in g.items()} for g in noisy]
        assert len(fd.lie_closure(scaled, tol=1e-9)) == case["dim"]
    assert fd.dla(noisy).dim > case["dim"]


def in_frame(generators, frame):
    return [frame @ ref.matrix(g) @ frame.conj().T for g in generators]


def in_local_frames(generators, seed):
    random = np.random.default_rng(seed)
    turns = [ref.random_unitary(random, 2) for _ in next(iter(generators[0]))]
    return in_frame(generators, functools.reduce(np.kron, turns))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("generators", "dim"),
    [
        ([{"III": 1, "IYZ": 5.1e-7}, {"XXI": 0.13, "XII": 0.04}], 5),
        ([{"IIZZ": 1, "IXXI": 8.1e-6, "IIIZ": 2.3e-5}, {"ZYII": 1}, {"IYZI": 1}], 8),
        ([{"II": 1}, {"II": 0.46, "IX": 1.5e-6}, {"II": -0.4, "IX": 1}], 2),
    ],
)
def test_a_small_coupling_does_not_hide_a_rotated_frame(generators, dim, seed):
    assert fd.dla(generators).dim == dim
    try:
        assert fd.dla(in_local_frames(generators, seed)).dim == dim
    except fd.PrecisionError as error:
        assert "rounding has broken" in str(error)


@pytest.mark.parametrize(
    ("generators", "seed"),
    [
        (
            [
                {"III": 1, "IXI": 0.01},
                {"III": 0.1, "IIX": 1e-3},
                {"IXI": 1, "XII": 0.01, "IIZ": 0.1},
            ],
            65,
        ),
        ([{"III": 0.01, "IIZ": 0.1, "IIY": 0.001}, {"ZII": 0.1}, {"XIZ": 0.01}], 62),
        ([{"IYI": 1, "IIZ": 0.1}, {"III": 1, "IYZ": 0.01, "IYX": 0.1}], 87),
    ],
)
def test_a_floating_point_basis_knows_its_members(generators, seed):
    plain = fd.dla(generators)
    frame = ref.random_unitary(np.random.default_rng(seed), 8)
    g = fd.dla(in_frame(generators, frame))
    members = in_frame(plain.basis(), frame)
    assert all(member in g for member in (*members, *g.basis("orthonormal")))
    [stranger] = in_frame([{"YYY": 1}], frame)
    assert members[-1] + 1e-6 * stranger not in g
    expected = plain.loss_variance(plain.basis()[-1])
    assert g.loss_variance(members[-1], frame[:, 0]) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_dropping_a_large_trace_leaves_its_rounding(seed):
    generators = [{"II": 1, "XI": 1e-6, "IX": 1e-6}, {"ZI": 1, "IZ": 1}]
    assert fd.dla(in_local_frames(generators, seed), traceless=True).dim == 3


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("model", [models.tfim(12), models.qaoa_random(5), models.xy_bonds(6)])
def test_generic_couplings_over_many_scales_are_not_refused(model, seed):
    random = np.random.default_rng(seed)
    generators = [{label: random.lognormal(0, 3) for label in g} for g in model]
    assert fd.dla(generators).dim == fd.dla(generators, tol=0).dim


def test_round_off():
    assert fd.dla([{"X": 1, "Z": 1e-17}, "X"]).dim == 1
    with pytest.warns(fd.PrecisionWarning, match="Generator 0 .* dropped"):
        assert fd.dla([{"X": 1, "Z": 1e-14}, "X"]).dim == 1
    assert fd.dla([{"X": 1, "Z": 1e-17}, "X"], tol=0).dim == 3


def test_single_precision_coefficients():
    turned = rotated(models.tfim(3), Rotation.random(rng=1))
    assert fd.dla([{k: np.float32(c) for k, c in g.items()} for g in turned]).dim == 9


def test_method_exact():
    g = fd.dla(models.spin_glass(3), method="exact")
    assert (g.dim, g.exact, g.method) == (63, True, "exact")
    frame = ref.case("tfim_words-4-rotated")["generators"]
    with pytest.raises(fd.PrecisionError, match="overcount"):
        fd.dla(frame, method="exact")
    assert fd.dla(frame, method="exact", tol=0).dim > 28


def test_an_unlucky_prime_is_caught():
    """Modulo the first prime the first two generators are equal."""
    from pl_fastdla.linalg.modular.primes import prime

    generators = [{"XI": 1, "IX": 1}, {"XI": 1 + prime(0), "IX": 1}, {"ZI": 1, "IZ": 1}]
    assert fd.dla(generators, tol=0).dim == 6


def test_dense_sums_are_closed_as_matrices(caplog):
    random = np.random.default_rng(0)
    frame = ref.random_unitary(random, 16)
    matrices = in_frame(models.tfim(4), frame)
    operators = [SparsePauliOp.from_operator(m, atol=0, rtol=0) for m in matrices]
    with caplog.at_level("INFO", "pl_fastdla"):
        g = fd.dla(operators)
    assert "as dense matrices" in caplog.text and g.dim == 16
    for kind in ("echelon", "orthonormal"):
        ref.assert_is_matrix_closure([op.to_matrix() for op in g.basis(kind)], matrices)
