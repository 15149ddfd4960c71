"""Symmetry sectors, against the paper's table and against projectors built in plain NumPy."""

import itertools

import numpy as np
import pytest

import pl_fastdla as fd
from pl_fastdla import Sector, models
from tests import reference as ref


@pytest.mark.parametrize(("n", "size", "without"), [(4, 4, 10), (6, 10, 58), (8, 38, 754)])
def test_xxz(n, size, without):
    sector = Sector(hamming_weight=n // 2, reflection=1)
    g = fd.dla(models.xxz(n), sector=sector, traceless=True)
    assert (g.dim, g.is_controllable, g.exact) == (size**2 - 1, True, True)
    assert fd.dla(models.xxz(n), sector=sector).dim == size**2
    g = fd.dla(models.xxz(n, control=False), sector=sector)
    assert (g.dim, g.is_controllable, g.exact) == (without, False, True)
    floats = fd.dla(models.xxz(n), sector=sector, traceless=True, method="orthonormalization")
    assert floats.dim == size**2 - 1


def test_xxz_on_ten_qubits():
    sector = Sector(hamming_weight=5, reflection=1)
    assert fd.dla(models.xxz(10), sector=sector, traceless=True).dim == 15875


@pytest.mark.parametrize(("n", "dim"), [(4, 15), (6, 35), (8, 64), (10, 100)])
def test_tfim(n, dim):
    g = fd.dla(models.tfim(n), sector=Sector(spin_flip=1, reflection=1))
    assert (g.dim, g.exact) == (dim, True)


def columns_of(n, hamming_weight=None, reflection=None, spin_flip=None, momentum=None):
    strings = list(itertools.product((0, 1), repeat=n))

    def permutation(move):
        return np.array([[move(s) == t for s in strings] for t in strings], float)

    conditions = [np.zeros((2**n, 2**n))]
    for operator, value in [
        (np.diag([sum(s) for s in strings]), hamming_weight),
        (permutation(lambda s: s[::-1]), reflection),
        (permutation(lambda s: tuple(1 - b for b in s)), spin_flip),
        (
            permutation(lambda s: s[-1:] + s[:-1]),
            None if momentum is None else np.exp(2j * np.pi * momentum / n),
        ),
    ]:
        if value is not None:
            conditions.append(operator - value * np.eye(2**n))
    _, values, right = np.linalg.svd(np.vstack(conditions))
    return right[values < 1e-9].conj().T


def ring(n, *kinds, distance=1):
    shifts = (kind[0] + "I" * (distance - 1) + kind[1] + "I" * (n - distance - 1) for kind in kinds)
    return {label[i:] + label[:i]: 1.0 for label in shifts for i in range(n)}


@pytest.mark.parametrize(
    ("n", "weight", "reflection", "flip", "momentum"),
    [
        (n, weight, reflection, flip, momentum)
        for n in (4, 5)
        for weight, reflection, flip in itertools.product((None, 2), (None, 1, -1), (None, 1, -1))
        for momentum in (None, 0, 1, 2)
    ],
)
def test_every_combination(n, weight, reflection, flip, momentum):
    sector = Sector(hamming_weight=weight, reflection=reflection, spin_flip=flip, momentum=momentum)
    generators = [ring(n, "XX", "YY"), ring(n, "ZZ"), ring(n, "XX", "YY", distance=2)]
    columns = columns_of(n, weight, reflection, flip, momentum)
    if not columns.size:
        with pytest.raises(ValueError, match=r"Sector\(.*is empty"):
            fd.dla(generators, sector=sector)
        return
    inside = [(columns.conj().T @ ref.matrix(g) @ columns) for g in generators]
    inside = [m for m in inside if np.abs(m).max() > 1e-9]
    g = fd.dla(generators, sector=sector)
    assert g.dim == (ref.matrix_dimension(inside) if inside else 0)
    assert fd.dla(generators, sector=columns).dim == g.dim
    assert fd.dla([ref.matrix(s) for s in generators], sector=sector).dim == g.dim
    if inside:
        assert np.allclose(np.linalg.eigvalsh(g.basis()[0]), np.linalg.eigvalsh(inside[0]))
        assert generators[1] in g and g.basis()[-1] in g
        ref.assert_is_matrix_closure(g.basis(), g.basis()[:3])


@pytest.mark.parametrize("convert", [list, ref.to_qiskit, ref.to_pennylane])
def test_direction_of_momentum(convert):
    current = ring(5, "XY") | dict.fromkeys(ring(5, "YX"), -1.0)
    columns = columns_of(5, hamming_weight=1, momentum=1)
    ours = fd.dla(convert([current]), sector=Sector(hamming_weight=1, momentum=1)).basis()
    assert np.allclose(ours[0], columns.conj().T @ ref.matrix(current) @ columns)


def test_a_small_sector_of_many_qubits():
    g = fd.dla(models.xy_bonds(40), sector=Sector(hamming_weight=1))
    assert g.dim == 1600 and g.is_controllable


def test_traceless():
    assert fd.dla([{"I": 1, "Z": 1}, "X"]).dim == 4
    assert fd.dla([{"I": 1, "Z": 1}, "X", "I"], traceless=True).dim == 3
    assert fd.dla([0.1 * np.eye(3)], traceless=True).dim == 0


@pytest.mark.parametrize(
    ("generators", "sector", "message"),
    [
        (
            models.tfim(4),
            Sector(hamming_weight=2),
            r"Generator 1 .* leaves Sector\(hamming_weight=2",
        ),
        (models.xxz(4), Sector(spin_flip=1), "Generator 4 .* leaves"),
        (["ZI", "XI"], np.eye(4)[:, :2], "Generator 1 .* leaves the sector"),
        (["ZI"], np.ones((4, 2)), "not orthonormal"),
        (["ZI"], np.eye(3), r"\(4, d\) array"),
        (["ZI"], np.zeros((4, 0)), "empty"),
        (["ZI"], Sector(hamming_weight=3), "empty"),
        ([np.eye(3)], Sector(reflection=1), "size 3"),
    ],
    ids=lambda _: "",
)
def test_errors(generators, sector, message):
    with pytest.raises(ValueError, match=message):
        fd.dla(generators, sector=sector)


def test_sector_checks_its_values():
    with pytest.raises(ValueError, match="1 or -1"):
        Sector(reflection=0)
    with pytest.raises(TypeError, match="integer"):
        Sector(momentum=0.5)
