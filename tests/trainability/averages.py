"""Estimates the variance of a loss by plain sampling, as a reference."""

import numpy as np

from tests import reference as ref

SAMPLES = 4000


def sampled(generators, observable, state, layers=40):
    random = np.random.default_rng(0)
    states = np.tile(state.astype(complex), (SAMPLES, 1))
    for levels, vectors in [np.linalg.eigh(ref.matrix(g)) for g in generators] * layers:
        phases = np.exp(1j * random.uniform(0, 20, (SAMPLES, 1)) * levels)
        states = (states @ vectors.conj() * phases) @ vectors.T
    return np.einsum("si,ij,sj->s", states.conj(), ref.matrix(observable), states).real.var()


def over_the_group(g, observable, rho):
    """The second moment is the projection of O ⊗ O on what commutes with all of the group."""
    size = len(rho)
    turns = [
        np.kron(b, np.eye(size)) - np.kron(np.eye(size), b.T)
        for b in g.basis("orthonormal", "matrix")
    ]
    levels, vectors = np.linalg.eigh(sum(t @ t for t in turns))
    own, one = observable.ravel(), np.eye(size**2)
    mean = rho.T.ravel() @ vectors[:, levels < 1e-9] @ vectors[:, levels < 1e-9].conj().T @ own
    levels, vectors = np.linalg.eigh(
        sum(np.linalg.matrix_power(np.kron(t, one) + np.kron(one, t), 2) for t in turns)
    )
    fixed, both = vectors[:, levels < 1e-9], np.kron(rho.T.ravel(), rho.T.ravel())
    return (both @ fixed @ (fixed.conj().T @ np.kron(own, own)) - mean**2).real
