"""Total spins and free fermions, against the whole space."""

import itertools
import math

import numpy as np
import pytest

import pl_fastdla as fd
from pl_fastdla import models
from pl_fastdla.algebra import LieAlgebra
from pl_fastdla.engines.modular.search import dimension
from pl_fastdla.engines.result import Closure
from pl_fastdla.engines.spectral import blocks
from pl_fastdla.planner import spectral
from pl_fastdla.reductions import fermions, spins
from pl_fastdla.structure.questions import Structure
from tests import ansatze
from tests import reference as ref
from tests.steps import problem_of, task_of, unreduced


def symmetric_sums(random):
    """Sums of orbits of any weight, for up to three classes of qubits in any order."""
    sizes = [(2,), (3,), (4,), (5,), (1, 2), (1, 3), (2, 2), (2, 3), (1, 1, 2)][random.integers(9)]
    order = random.permutation(sum(sizes))

    def orbit():
        letters = [random.choice(list("IIIXYZ"), size) for size in sizes]
        parts = itertools.product(*(set(itertools.permutations(own)) for own in letters))
        labels = ("".join(np.concatenate(part)[order]) for part in sorted(parts))
        return dict.fromkeys(labels, float(random.choice([1, 1, -2, 0.5])))

    return [orbit() | (orbit() if random.random() < 0.4 else {}) for _ in range(2)]


def bilinear_sums(random):
    """Sums of Majorana bilinears, some times a label on a further qubit or the parity."""
    n = random.integers(2, 5)
    modes = ["Z" * i + letter + "I" * (n - 1 - i) for i in range(n) for letter in "XY"]

    def term():
        a, b = random.choice(modes, 2, replace=False)
        return next(iter(ref.bracket({a: 1}, {b: 1}))) + random.choice(["I", "I", "Z"])

    extra = ["I" * (n + 1), "I" * n + "Z"]
    terms = [[term() for _ in range(random.integers(1, 5))] for _ in range(random.integers(2, 4))]
    terms[0] += extra[: random.integers(3)]
    return [{t: float(random.choice([1, 1, -1, 2])) for t in own} for own in terms]


def on_spins(task):
    return spins.Spins(task.sums, task.qubit_classes, task.tol)


def on_modes(task):
    return fermions.piece_sizes(task.term_algebra) and fermions.Fermions(
        task.sums, task.term_algebra
    )


KINDS = pytest.mark.parametrize(
    ("draw", "build"), [(symmetric_sums, on_spins), (bilinear_sums, on_modes)]
)


@KINDS
@pytest.mark.parametrize("seed", range(4))
def test_agrees_with_the_unreduced_search(draw, build, seed):
    random, tried = np.random.default_rng(seed), 0
    for _ in range(60):
        task = task_of(draw(random))
        if representation := build(task):
            tried, expected = tried + 1, unreduced(task)
            assert spectral.decompose(task, representation).dim == expected
            if (small := representation.in_integers()) is not None:
                assert dimension(small, task.on(small).coefficients, task.budget) == expected
    assert tried > 50


@KINDS
@pytest.mark.parametrize("seed", range(25))
def test_every_question_agrees_with_a_basis(draw, build, seed):
    random = np.random.default_rng(seed)
    generators = draw(random)
    task, plain = task_of(generators), fd.dla(generators, method="orthonormalization")
    found = spectral.decompose(task, build(task))

    def echelon(budget):
        return spectral.basis_of(found, budget)

    closure = Closure(found.dim, "spectral", False, echelon, found)
    g, n = LieAlgebra(Structure(problem_of(generators), closure)), len(plain.wires)
    assert g.name == plain.name and len(g.center()) == len(plain.center())
    assert all(element in plain for element in g.basis()[-5:] + g.center())
    for element in [*plain.basis()[-3:], *ref.random_sums(random, n, 5, 2)]:
        assert (element in g) == (element in plain)
    vector, factors = ref.random_unitary(random, 2**n)[0], random.normal(size=(n, 4)).view(complex)
    for state in (vector, factors / np.linalg.norm(factors, axis=1, keepdims=True)):
        expected = plain.loss_variance(generators[0], state)
        assert g.loss_variance(generators[0], state) == pytest.approx(expected, abs=1e-9)


def complete_dimension(n):
    return (n**3 + 6 * n**2 + (18 - n if n % 2 else 2 * n + 12)) // 12


@pytest.mark.parametrize("n", [5, 6, 13, 20, 33, 46, 50])
def test_complete_graph(n):
    g = fd.dla(ansatze.complete(n))
    assert g.dim == complete_dimension(n) and (g.exact or n > 20)
    assert fd.dla(ansatze.complete_with_y(n)).dim == math.comb(n + 3, 3) - n // 2


def test_exact_on_request():
    g = fd.dla(ansatze.complete(40), method="exact")
    assert g.exact and g.dim == complete_dimension(40)


def test_errors_that_grow_like_a_lanczos_iteration(monkeypatch):
    """Without another look at the blocks, this needs so many brackets that rounding grows."""
    monkeypatch.setattr(blocks, "_LEADERS", 0)
    task = task_of(ansatze.complete(33))
    assert spectral.decompose(task, on_spins(task)).dim == complete_dimension(33)


def test_wide_symmetric_questions():
    star, g = fd.dla(ansatze.bipartite(1, 19)), fd.dla(ansatze.complete(50))
    assert star.dim == 1648 and star.exact and not g.is_controllable
    pairs = ansatze.complete(50)[0]
    assert {label.replace("Z", "Y"): 1 for label in pairs} in g
    assert ansatze.each(50, "Y") not in g and "X" + "I" * 49 not in g
    for ask in (g.basis, star.basis, g.center):
        with pytest.raises(fd.LimitError):
            ask()


def test_generic_weights_with_interchangeable_qubits():
    cost, mixer = ansatze.complete(24)
    field = dict.fromkeys(ansatze.each(24, "Z"), np.pi)
    assert fd.dla([cost | field, mixer]).dim == math.comb(27, 3) - 12


def test_ising_chain_and_ring():
    chain, ring = fd.dla(models.tfim(200)), fd.dla(models.tfim_ring(200))
    assert (chain.name, ring.name) == ("u(1) + su(200)", "2*u(1) + 199*su(2)")
    assert {"X" + "I" * 199: 1, "I" * 199 + "X": 1} in chain and "X" + "I" * 199 not in chain
    assert ansatze.each(200, "X") in ring and ansatze.each(200, "Z") not in ring


@pytest.mark.parametrize("n", [3, 4, 7, 9])
def test_published_formulas(n):
    assert fd.dla(ansatze.number_conserving(n)).dim == math.comb(2 * n, n) - n + 1
    assert fd.dla(models.heisenberg_bonds(n)).dim == math.comb(2 * n, n) // (n + 1) - n // 2
    halves = 0 if n % 2 else 2 * ((math.comb(n, n // 2) // 2) ** 2 - 1)
    clique = sum(math.comb(n, k) ** 2 - 1 for k in range(1, (n + 1) // 2)) + halves
    assert fd.dla(ansatze.xy_clique(n)).dim == clique
    sizes = [(2**n + sign * 2 ** -(-n // 2)) // 2 for sign in (1, -1)]
    assert fd.dla(ansatze.global_chain(n)).dim == sum(d * d - 1 for d in sizes) + 1 - n % 2


def test_a_disordered_chain_is_named_from_its_basis():
    """Its modes are localised, so the generators alone do not spread over all roots."""
    random, bonds = np.random.default_rng(0), models.xy_bonds(60)
    hopping = {label: w for bond in bonds[:59] for w in [random.random()] for label in bond}
    assert fd.dla([hopping, bonds[59]]).name == "u(1) + su(60)"
