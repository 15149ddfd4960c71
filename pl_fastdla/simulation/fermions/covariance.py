"""Evolves the covariance matrix Γₐᵦ = ⟨iγₐγ_b⟩ of a Gaussian state, and differentiates it.

A rotation exp(−iθP) with P = σ·iγₐγ_b turns the two modes into each other by the angle 2σθ. So a
circuit acts on the modes as an orthogonal matrix R, and

    Γ = RΓ₀Rᵀ,    R = ⋯exp(A₂)exp(A₁).

Each A is antisymmetric. It has the entry Aₐᵦ = 2σθ for one rotation, or for each term of a joint
stage, whose terms act together.

If G is the gradient of a loss by Γ, that by R is B = GRΓ₀ᵀ, and that by Γ₀ is RᵀGR. The factors are
undone on both B and R, from the last to the first. At each, the gradient by the entries of A is

    ∫₀¹ exp(−sA)·BRᵀ·exp(sA) ds.

For one rotation only two entries of BRᵀ are needed. For a joint stage, the integral is taken in the
eigenbasis of A.

The m Majorana modes obey {γₐ, γ_b} = 2δₐᵦ, and Γ, R, A, G and B are real arrays of shape (m, m). Γ
has a zero diagonal. A frame writes the circuit as one-qubit rotations, then the main rotations
about Pauli words P, then Clifford gates. Only the main ones act here. A `Start` holds the circuit's
parameters, the `values`, and gives the means of words after the one-qubit rotations, which make up
Γ₀. A stage is a run of consecutive main rotations, and σ = ±1.
"""

from typing import NamedTuple

import numpy as np

from ...runtime.arrays import Array
from ...runtime.jit import kernel
from ..words.frame import Rotations
from ..words.start import Start
from .modes import Modes


class Circuit:
    """Holds the main rotations of a frame, as they act on the modes.

    Attributes:
        ends: The modes a and b of each rotation.
        factors: The 2σ of each rotation.
        supports: For each joint stage, by its first rotation, the modes that it acts on, and the
            positions of its `ends` among them.
    """

    def __init__(self, modes: Modes, rotations: Rotations, signs: Array) -> None:
        self.modes, self.rotations = modes, rotations
        self.ends, self.factors = modes.ends[rotations.axis_of], 2 * signs[rotations.axis_of]
        self.supports: dict[int, tuple[Array, Array]] = {}
        for span, joint in rotations.stages:
            if joint:
                support, places = np.unique(self.ends[span], return_inverse=True)
                self.supports[span.start] = support, places.reshape(-1, 2).T
        self.nbytes = 4 * self.ends.nbytes


class _Exponential(NamedTuple):
    """Holds exp(A), and the eigenvalues and eigenvectors of iA."""

    matrix: Array
    levels: Array
    vectors: Array

    @classmethod
    def of(cls, size: int, places: Array, angles: Array) -> "_Exponential":
        upper = np.bincount(places[0] * size + places[1], angles, size**2).reshape(size, size)
        levels, vectors = np.linalg.eigh(1j * (upper - upper.T))
        return cls(
            ((vectors * np.exp(-1j * levels)) @ vectors.conj().T).real.copy(), levels, vectors
        )

    def averaged(self, matrix: Array) -> Array:
        """Return the integral of exp(−sA)·matrix·exp(sA)."""
        half_gaps, v = (self.levels[:, None] - self.levels) / 2, self.vectors
        weights = np.exp(1j * half_gaps) * np.sinc(half_gaps / np.pi)
        return (v @ (v.conj().T @ matrix @ v * weights) @ v.conj().T).real


class Covariance:
    """Holds the `matrix` Γ at the end of a circuit, for one set of parameter values."""

    def __init__(self, circuit: Circuit, start: Start) -> None:
        self._circuit, self._start, size = circuit, start, circuit.modes.count
        first, second, words, signs = circuit.modes.bilinears
        upper = np.zeros((size, size))
        upper[first, second] = signs * start.means(words)
        self._angles = circuit.factors * circuit.rotations.angles.at(start.values)
        self._rotation, self._exponentials = np.eye(size), dict[int, _Exponential]()
        for span, joint in circuit.rotations.stages:
            if joint:
                support, places = circuit.supports[span.start]
                exponential = _Exponential.of(len(support), places, self._angles[span])
                self._rotation[support] = exponential.matrix @ self._rotation[support]
                self._exponentials[span.start] = exponential
            else:
                _rotate(circuit.ends[span], self._angles[span], self._rotation)
        self._half_evolved = self._rotation @ (upper.T - upper)
        self.matrix = self._rotation @ self._half_evolved.T

    def gradient(self, by_matrix: Array) -> Array:
        """Return the gradient of a loss by the parameter values, given that by Γ."""
        circuit, derivatives = self._circuit, np.zeros(len(self._angles))
        adjoint, rotation = by_matrix @ self._half_evolved, self._rotation.copy()
        for span, joint in reversed(circuit.rotations.stages):
            if joint:
                support, (a, b) = circuit.supports[span.start]
                exponential = self._exponentials[span.start]
                left, right = adjoint[support], rotation[support]
                by_entries = exponential.averaged(left @ right.T)
                derivatives[span] = by_entries[a, b] - by_entries[b, a]
                adjoint[support] = exponential.matrix.T @ left
                rotation[support] = exponential.matrix.T @ right
            else:
                _undo(circuit.ends[span], self._angles[span], adjoint, rotation, derivatives[span])
        by_values = np.zeros(len(self._start.values))
        circuit.rotations.angles.add_derivatives(circuit.factors * derivatives, by_values)
        if self._start.is_rotated:
            first, second, words, signs = circuit.modes.bilinears
            by_initial = (self._rotation.T @ by_matrix @ self._rotation)[first, second]
            by_values += self._start.gradient(words, signs * by_initial)
        return by_values


@kernel
def _rotate(ends: Array, angles: Array, x: Array) -> None:
    for t in range(len(angles)):
        a, b, cos, sin = ends[t, 0], ends[t, 1], np.cos(angles[t]), np.sin(angles[t])
        for k in range(len(x) if a != b else 0):
            x[a, k], x[b, k] = cos * x[a, k] + sin * x[b, k], cos * x[b, k] - sin * x[a, k]


@kernel
def _undo(ends: Array, angles: Array, x: Array, y: Array, out: Array) -> None:
    """Undo the rotations on both matrices, and set `out[t]` to (xyᵀ − yxᵀ)ₐᵦ at rotation t."""
    for t in range(len(angles) - 1, -1, -1):
        a, b, cos, sin = ends[t, 0], ends[t, 1], np.cos(angles[t]), np.sin(angles[t])
        derivative = 0.0
        for k in range(len(x) if a != b else 0):
            xa, xb, ya, yb = x[a, k], x[b, k], y[a, k], y[b, k]
            derivative += xa * yb - xb * ya
            x[a, k], x[b, k] = cos * xa - sin * xb, cos * xb + sin * xa
            y[a, k], y[b, k] = cos * ya - sin * yb, cos * yb + sin * ya
        out[t] = derivative
