"""The weights engine, against exact arithmetic, the roots of a basis, and known representations."""

import functools
import math
import re

import numpy as np
import pytest
import scipy.linalg

import pl_fastdla as fd
from pl_fastdla import models
from pl_fastdla.errors import Declined
from pl_fastdla.operators.lie_types import direct_sum
from pl_fastdla.planner import representations, spectral
from pl_fastdla.structure import roots
from pl_fastdla.structure.descriptions import ByWords
from tests import ansatze, frames
from tests import reference as ref
from tests.algebras import g2, pair


def engine(generators):
    """The engine alone, whatever the planner would choose."""
    structure = fd.dla(generators)._structure
    task = structure.problem.task(structure.budget())
    return spectral.decompose(task, representations.split_space(task))


def turned(matrices, seed=0):
    frame = ref.random_unitary(np.random.default_rng(seed), len(matrices[0]))
    return [frame @ m @ frame.conj().T for m in matrices]


@pytest.mark.parametrize(
    "case",
    [c for c in ref.CASES if len(next(iter(c["generators"][0]))) <= 7 and c["dim"] <= 2100],
    ids=lambda case: case["name"],
)
def test_known_answers(case):
    try:
        found, g = engine(case["generators"]), fd.dla(case["generators"])
    except Declined:
        assert case["name"] == "tfim-one-bond-off-by-1e-09"
        return
    assert found.dim == case["dim"]
    if isinstance(g._structure.own, ByWords):
        assert direct_sum(found.factors) == g.name
    elif 3 <= g.dim <= 500 and g.exact:
        pairs = roots.decompose(g._structure.echelon, 1e-11, g._structure.budget())
        assert sorted(found.ideals) == sorted(simple for simple, _ in pairs)


@pytest.mark.parametrize("seed", range(150))
def test_random_sums(seed):
    """Real sums make H and B real too, and then these two often generate less than all."""
    random = np.random.default_rng(seed)
    generators = ref.random_sums(random, 4, random.integers(2, 7), 1 + seed % 3)
    if seed % 2:
        generators = [{k.replace("Y", "X"): c for k, c in g.items()} for g in generators]
    assert direct_sum(engine(generators).factors) == fd.dla(generators).name


def spinors(vectors):
    """Antisymmetric matrices of size 8 on the two half-spinors of so(8)."""
    modes = [ref.matrix(("Z" * i + p).ljust(4, "I")) for i in range(4) for p in "XY"]
    whole = [np.einsum("ab,aij,bjk->ik", v, modes, modes) / 4 for v in vectors]
    even = ref.matrix("ZZZZ").diagonal().real > 0
    return [[m[np.ix_(side, side)] for m in whole] for side in (even, ~even)]


def summed(*representations):
    return [scipy.linalg.block_diag(*parts) for parts in zip(*representations, strict=True)]


def product(left, right):
    pairs = zip(left, right, strict=True)
    return [np.kron(a, np.eye(len(b))) + np.kron(np.eye(len(a)), b) for a, b in pairs]


def su(size, seed=0):
    random = np.random.default_rng([size, seed])
    draws = (ref.random_hermitian(random, size) for _ in range(2))
    return [m - np.eye(size) * m.trace() / size for m in draws]


def dual(matrices):
    return [-m.T for m in matrices]


SO8 = pair(ref.random_so, 8)
REPRESENTATIONS = [
    (pair(ref.random_so, 7), "so(7)", [(7, 1)]),
    (pair(ref.random_sp, 6), "sp(3)", [(6, 1)]),
    (summed(pair(ref.random_so, 9), pair(ref.random_sp, 8)), "so(9) + sp(4)", [(8, 1), (9, 1)]),
    (list(1j * g2()), "g2", [(7, 1)]),
    (product(list(1j * g2()), su(2)), "su(2) + g2", [(14, 1)]),
    (product(su(3), su(4)), "su(3) + su(4)", [(12, 1)]),
    (product(su(3), su(3)), "su(3)", [(3, 1), (6, 1)]),
    (product(su(3), dual(su(3))), "su(3)", [(1, 1), (8, 1)]),
    (summed(product(su(4), su(4)), su(4)), "su(4)", [(4, 1), (6, 1), (10, 1)]),
    (summed(su(5), dual(su(5)), su(5)), "su(5)", [(5, 1), (5, 2)]),
    (summed(su(5), su(5, seed=1)), "2*su(5)", [(5, 1), (5, 1)]),
    (summed(su(2), dual(su(2))), "su(2)", [(2, 2)]),
    (summed(su(3), [m + np.eye(3) for m in su(3)]), "u(1) + su(3)", [(3, 1), (3, 1)]),
    (summed(SO8, *spinors(SO8)), "so(8)", [(8, 1)] * 3),
    (summed(*(ref.spin(size)[:2] for size in (2, 3, 3, 8))), "su(2)", [(2, 1), (3, 2), (8, 1)]),
    (summed(su(40), dual(su(40)), su(40)), "su(40)", [(40, 1), (40, 2)]),
    (product(su(6), product(su(3), su(3, seed=1))), "2*su(3) + su(6)", [(54, 1)]),
]


@pytest.mark.parametrize(("matrices", "name", "blocks"), REPRESENTATIONS, ids=lambda v: f"{v}"[:0])
@pytest.mark.parametrize("frame", [list, turned])
def test_representations(matrices, name, blocks, frame):
    matrices = frame(matrices)
    g = fd.dla(matrices)
    assert direct_sum(engine(matrices).factors) == g.name == name
    assert sorted((block.size, block.multiplicity) for block in g.blocks()) == blocks
    for block in g.blocks():
        inside = fd.dla(matrices, sector=block.columns)
        assert inside.is_controllable == block.is_controllable or block.size == 1
        assert [(b.size, b.multiplicity) for b in inside.blocks()] == [(block.size, 1)]


def test_many_generators_that_few_combinations_would_miss():
    """Any k combinations of these generate so(k + 1) only."""
    star = [1j * (np.outer(e, np.eye(30)[0]) - np.outer(np.eye(30)[0], e)) for e in np.eye(30)[1:]]
    assert direct_sum(engine(turned(star)).factors) == "so(30)"


@pytest.mark.parametrize(
    ("generators", "name"),
    [
        (models.uccsd(8), "4*su(2) + 2*su(4) + 4*so(16) + 4*so(24) + so(36)"),
        (models.uccsd(10, 4), "2*so(5) + 4*so(10) + 4*so(25) + 8*so(50) + 4*so(100)"),
        (models.hubbard(5), "u(1) + so(5) + su(14) + 2*su(35)"),
        (ansatze.grid(3), "u(1) + su(3) + su(16) + su(30) + su(33) + su(48) + su(59)"),
        (models.rydberg(9), "u(1) + su(240) + su(272)"),
        (models.heisenberg_bonds(10), "u(1) + su(9) + su(35) + su(42) + su(75) + su(90)"),
        (ansatze.xy_clique(10), "su(10) + su(45) + su(120) + 2*su(126) + su(210)"),
    ],
    ids=lambda _: "",
)
def test_ansatze(generators, name):
    g = fd.dla(generators)
    assert g.name == name and not g.is_controllable
    assert sum(ideal.dim for ideal in g.ideals()) + len(g.center()) == g.dim
    assert all(generator in g for generator in generators[:3])
    assert "X" + "I" * (len(g.wires) - 1) not in g


@pytest.mark.parametrize("n", [5, 7, 8, 9, 10, 11])
def test_published_formulas(n):
    assert fd.dla(ansatze.number_conserving(n)).dim == math.comb(2 * n, n) - n + 1
    assert fd.dla(models.heisenberg_bonds(n)).dim == math.comb(2 * n, n) // (n + 1) - n // 2
    sizes = [(2**n + sign * 2 ** math.ceil(n / 2)) // 2 for sign in (-1, 1)]
    assert fd.dla(ansatze.global_chain(n)).name == "u(1) + " * (n % 2 == 0) + (
        "su({}) + su({})".format(*sizes)
    )
    sizes = [math.comb(n, k) for k in range(1, (n + 1) // 2)]
    sizes += [math.comb(n, n // 2) // 2] * 2 * (n % 2 == 0)
    assert fd.dla(ansatze.xy_clique(n)).dim == sum(size**2 - 1 for size in sizes)


@pytest.mark.parametrize(("size", "traceless", "dim"), [(16, 1, 127), (21, 1, 220), (100, 0, 5000)])
def test_a_large_spin(size, traceless, dim):
    x, _, z = ref.spin(size)
    assert fd.dla([x, z @ z], traceless=bool(traceless)).dim == dim
    assert fd.dla(turned([x, z @ z]), traceless=bool(traceless)).dim == dim


@pytest.mark.parametrize(("levels", "dim"), [(5, 78), (6, 137)])
def test_two_oscillators(levels, dim):
    lower, one = np.diag(np.sqrt(np.arange(1, levels)), 1), np.eye(levels)
    a, b = np.kron(lower, one), np.kron(one, lower)
    drift = 5 * a.T @ a + 5.1 * b.T @ b + 0.01 * (a.T @ b + b.T @ a)
    drift -= 0.15 * (a.T @ a.T @ a @ a + b.T @ b.T @ b @ b)
    assert fd.dla([drift, a.T @ a]).dim == fd.dla(turned([drift, a.T @ a])).dim == dim


def test_everything_follows_in_a_rotated_frame():
    plain, random = fd.dla(models.qaoa_random(6)), np.random.default_rng(0)
    frame = functools.reduce(np.kron, [ref.random_unitary(random, 2) for _ in range(6)])
    generators = [frame @ m @ frame.conj().T for m in models.qaoa_random(6, output="matrix")]
    g = fd.dla(generators)
    assert (g.dim, g.method, g.exact, g.name) == (740, "spectral", False, plain.name)
    members = frame @ plain.basis(output="matrix")[::97] @ frame.conj().T
    assert all(member in g for member in members)
    assert members[1] + 1e-6 * frame @ ref.matrix("XIIIII") @ frame.conj().T not in g
    (central,) = g.center()
    assert all(np.allclose(central @ m, m @ central) for m in generators)
    plus = np.full(64, 1 / 8)
    expected = plain.loss_variance(models.qaoa_random(6)[0], plus)
    assert g.loss_variance(generators[0], frame @ plus) == pytest.approx(expected)
    ref.assert_is_matrix_closure(fd.lie_closure(generators), generators, 1e-7)
    smallest = g.ideals()[0]
    assert smallest.name == "su(2)" and all(element in g for element in smallest.basis())
    assert generators[0] not in smallest and smallest.basis()[0] in smallest


def test_a_sector_from_a_null_space():
    generators = models.xxz(8, control=False, output="matrix")
    weight = np.diag([s.bit_count() - 4.0 for s in range(256)])
    mirror = np.eye(256)[[int(f"{s:08b}"[::-1], 2) for s in range(256)]] - np.eye(256)
    mix = np.random.default_rng(0).normal(size=(256, 512))
    columns = scipy.linalg.null_space(mix @ np.vstack([weight, mirror]))
    plain = fd.dla(generators, sector=fd.Sector(hamming_weight=4, reflection=1))
    assert fd.dla(generators, sector=columns).name == plain.name and plain.dim == 754


def test_the_variance_is_that_from_a_basis():
    generators, state = models.xxz(5), np.random.default_rng(0).normal(size=32)
    state /= np.linalg.norm(state)
    g, total = fd.dla(generators), 0
    for ideal in fd.dla(generators, method="exact").ideals():
        basis = ideal.basis("orthonormal", "matrix") / np.sqrt(32)
        operators = np.outer(state, state), ref.matrix(generators[0])
        squares = (np.linalg.norm(np.tensordot(basis, x.T)) ** 2 for x in operators)
        total += math.prod(squares) / ideal.dim
    rotated = turned([*map(ref.matrix, generators), np.outer(state, state)])
    assert g.loss_variance(generators[0], state) == pytest.approx(total)
    assert fd.dla(rotated[:-1]).loss_variance(rotated[0], rotated[-1]) == pytest.approx(total)
    g = fd.dla(models.heisenberg_bonds(10))
    assert g.loss_variance("Z" + "I" * 9) == 0  # the state stays as it is
    with pytest.raises(ValueError, match="Neither"):
        g.loss_variance("Z" + "I" * 9, "01" * 5)


def test_a_list_that_cannot_be_held_is_refused_with_its_dimension():
    with pytest.raises(fd.LimitError) as caught:
        fd.lie_closure(ansatze.number_conserving(10), matrix=True)
    assert caught.value.dim == 184_747


@pytest.mark.parametrize(("spread", "refusals"), [(1, 0), (1e2, 0), (1e4, 6), (1e6, 18)])
def test_random_frames_are_right_or_refused_with_advice_that_works(spread, refusals):
    for seed in range(60):
        generators = frames.hard_set(seed, spread)
        rotated = frames.in_random_frame(generators, seed)
        try:
            assert fd.dla(rotated).dim == fd.dla(generators, tol=0).dim
        except fd.PrecisionError as error:
            refusals -= 1
            tol, dim = re.search(r"Pass tol=(\S+) .* dimension (\d+)", str(error)).groups()
            assert fd.dla(rotated, tol=float(tol)).dim == int(dim)
    assert refusals >= 0


@pytest.mark.parametrize("noise", [1e-15, 1e-14, 5e-14])
@pytest.mark.parametrize("model", [models.tfim(4), models.heisenberg_bonds(4)])
def test_noise_within_tol_is_not_an_effect(model, noise):
    random = np.random.default_rng(0)
    rotated = frames.in_random_frame(model, 0)
    noisy = [m + noise * np.abs(m).max() * ref.random_hermitian(random, 16) / 4 for m in rotated]
    assert fd.dla(noisy).dim == fd.dla(model).dim


def test_uccsd_is_pennylanes():
    import pennylane as qml

    singles, doubles = qml.qchem.excitations(2, 6)
    words = [qml.FermiC(a) * qml.FermiA(i) for i, a in singles]
    words += [
        qml.FermiC(a) * qml.FermiC(b) * qml.FermiA(i) * qml.FermiA(j) for i, j, a, b in doubles
    ]
    expected = [1j * qml.jordan_wigner(w - w.adjoint(), ps=True).to_mat(range(6)) for w in words]
    assert np.allclose(models.uccsd(6, 2, output="matrix"), expected)
    with pytest.raises(ValueError, match="electrons"):
        models.uccsd(4, 4)
