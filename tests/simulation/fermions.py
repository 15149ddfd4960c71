"""A free-fermion chain, worked out on its covariance matrix."""

import numpy as np
import scipy.linalg


class Chain:
    """n qubits in a basis state. `matrix[a, b]` is the mean of −iγₐγᵦ.

    With γ₂ⱼ = Z…ZXⱼ and γ₂ⱼ₊₁ = Z…ZYⱼ, Zⱼ is −iγ₂ⱼγ₂ⱼ₊₁, and XⱼXⱼ₊₁ is −iγ₂ⱼ₊₁γ₂ⱼ₊₂.
    """

    def __init__(self, bits):
        self.n = len(bits)
        self.matrix = self.form(np.zeros(self.n - 1), 1 - 2 * np.array(bits))

    def form(self, bonds, fields):
        """The antisymmetric h for which Σ bond·XX + Σ field·Z is −(i/2)Σhγγ."""
        line = np.zeros(2 * self.n - 1)
        line[1::2], line[::2] = bonds, fields
        return np.diag(line, 1) - np.diag(line, -1)

    def evolve(self, bonds, fields):
        """Apply exp(−i(Σ bond·XX + Σ field·Z))."""
        turn = scipy.linalg.expm(-2 * self.form(bonds, fields))
        self.matrix = turn @ self.matrix @ turn.T
        return self

    def layers(self, weights):
        """Each row is the angles of IsingXX on the bonds, then of RZ on the qubits."""
        for row in np.asarray(weights) / 2:
            self.evolve(row[: self.n - 1], 0).evolve(0, row[self.n - 1 :])
        return self

    def mean(self, bonds, fields):
        return (self.form(bonds, fields) * self.matrix).sum() / 2

    def variance(self, bonds, fields):
        h = self.form(bonds, fields)
        return -np.trace(h @ h + h @ self.matrix @ h @ self.matrix) / 2

    def zz(self, i, j):
        """By Wick's theorem."""
        a, b, c, d, m = 2 * i, 2 * i + 1, 2 * j, 2 * j + 1, self.matrix
        return m[a, b] * m[c, d] - m[a, c] * m[b, d] + m[a, d] * m[b, c]
