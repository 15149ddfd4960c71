"""The variance of a loss from the structure of an algebra, with no basis."""

from functools import reduce

import numpy as np
import pytest
import scipy.linalg

import pl_fastdla as fd
from pl_fastdla import models
from tests import ansatze
from tests import reference as ref


def random_product(random, n):
    factors = random.normal(size=(n, 4)).view(complex)
    return factors / np.linalg.norm(factors, axis=1, keepdims=True)


@pytest.mark.parametrize("seed", range(4))
def test_words_agree_with_their_bases(seed):
    random = np.random.default_rng(seed)
    for _ in range(25):
        n = random.integers(2, 5)
        words = ref.random_sums(random, n, random.integers(2, 8), 1)
        g, plain = fd.dla(words), fd.dla(words, method="orthonormalization")
        observable = {next(iter(word)): random.normal() for word in g.basis()[::2]}
        for state in random_product(random, n), "".join(random.choice(list("01+-rl"), n)):
            expected = plain.loss_variance(observable, state)
            assert g.loss_variance(observable, state) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    "generators",
    [
        ansatze.weighted(
            models.qaoa(5, [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4)]), lambda r: r.random() + 1
        ),
        ansatze.complete(6),
        ansatze.bipartite(2, 4),
        models.tfim_ring(6),
    ],
)
@pytest.mark.parametrize("state", ["plus", "tilted"])
def test_against_sampling(generators, state):
    random, n = np.random.default_rng(0), len(next(iter(generators[0])))
    factors = np.full((n, 2), 0.5**0.5) if state == "plus" else random_product(random, n)
    vectors = np.tile(reduce(np.kron, factors), (1500, 1)).astype(complex)
    spectra = [scipy.linalg.eigh(ref.matrix(generator)) for generator in generators]
    for levels, frame in spectra * 150:
        phases = np.exp(1j * np.outer(random.uniform(0, 20, len(vectors)), levels))
        vectors = (vectors @ frame.conj() * phases) @ frame.T
    losses = (vectors.conj() * (vectors @ ref.matrix(generators[0]).T)).sum(axis=1).real
    variance = fd.dla(generators).loss_variance(generators[0], factors)
    assert variance == pytest.approx(losses.var(), rel=0.15)


def test_at_full_width():
    cost, mixer = models.qaoa_random(50)
    g, d = fd.dla([cost, mixer]), 2**49
    # The state lies in one half of the space, where the algebra is su(d).
    assert g.loss_variance(cost, "+" * 50) == pytest.approx(len(cost) / (d + 1), rel=1e-9)
    assert g.loss_variance(cost) == pytest.approx(len(cost) / (d + 1) / 2, rel=1e-9)
    # The ring is a product of 49 spheres, and the cost moves on each.
    ring = models.tfim_ring(50)
    assert fd.dla(ring).loss_variance(ring[0], "+" * 50) == pytest.approx(2 * 50 / 3, rel=1e-9)
    # On the even states of the largest spin the algebra is su(26), and ΣZZ is 2m² − n/2.
    complete = ansatze.complete(50)
    z = 2 * ref.spin(51)[0]
    even = ((z @ z - 50 * np.eye(51)) / 2)[::2, ::2]
    expected = (np.sum(even**2) - np.trace(even) ** 2 / 26) / (26 * 27)
    assert fd.dla(complete).loss_variance(complete[0], "+" * 50) == pytest.approx(expected)


def test_a_product_vector_needs_no_list():
    cost, mixer = models.qaoa_random(16)
    g, plus = fd.dla([cost, mixer]), np.full(2**16, 2**-8)
    assert g.loss_variance(cost, plus) == pytest.approx(len(cost) / (2**15 + 1))
    assert g.loss_variance("Z" + "I" * 15, "0" * 16) == pytest.approx(2**-16)  # Re<a|b>
