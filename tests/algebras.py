"""Builds generators of known algebras."""

import itertools

import numpy as np
import scipy.linalg


def g2():
    """Two random elements of the stabiliser in so(7) of the octonions' three-form."""
    form = np.zeros((7, 7, 7))
    for i, order in itertools.product(range(7), itertools.permutations(range(3))):
        line = np.array([i, i + 1, i + 3]) % 7
        form[tuple(line[list(order)])] = np.linalg.det(np.eye(3)[list(order)])
    symmetric = np.eye(49) + np.eye(49).reshape(7, 7, 49).transpose(1, 0, 2).reshape(49, 49)
    null = scipy.linalg.null_space(np.vstack([form.reshape(7, 49), symmetric]))
    return (null @ np.random.default_rng(0).normal(size=(14, 2))).T.reshape(2, 7, 7)


def pair(make, size):
    random = np.random.default_rng(size)
    return [make(random, size) for _ in range(2)]
