"""Merges any number of free-fermion rotations into one triangle (Kökcü et al., arXiv:2108.03282).

Let Rⱼ(θ) = exp(−iθPⱼ/2), where Pⱼ = iγⱼγⱼ₊₁ is the Pauli word of two neighbours among n + 1
Majorana modes γ. A `ModePath` lists those n words, and writes any other word of the circuit as
±iγₐγ_b. A triangle is the circuit of n(n + 1)/2 rotations

    Lₙ₋₁ ⋯ L₁ L₀,    with the rows    Lᵣ = R₀(θ[r, 0]) R₁(θ[r, 1]) ⋯ Rᵣ(θ[r, r]).

It is stored as the lower triangle of an array of shape (n, n), with the entries e^(iθ[r, j]/2).

Two neighbouring words generate su(2), so a product Rⱼ Rⱼ₋₁ Rⱼ can be rewritten with other Euler
angles as Rⱼ₋₁ Rⱼ Rⱼ₋₁. That is a turnover. Words that are not neighbours commute, so one turnover
gives Rⱼ Lᵣ = L′ᵣ Rⱼ₋₁. A new rotation Rⱼ thus passes through j rows, and then adds its angle to the
R₀ of the next. Each turnover is exact in SU(2), so the global phase is kept.
"""

import math

import numpy as np

from ..runtime.arrays import Array
from ..runtime.jit import inline, kernel
from ..runtime.limits import reserve
from .mode_path import ModePath
from .rotations import RotationSequence

# Ctrl-C is noticed after this many turnovers, which take about a tenth of a second.
_TURNOVERS_PER_CALL = 1 << 22
# A complex number below this is treated as zero, with an arbitrary phase. The bound is far below
# rounding, and far above 1e-154, where the squares in its length would underflow.
_TINY = 1e-100
# An entry of the triangle takes this much memory, with the lists that are made from it.
_BYTES_PER_ENTRY = 60


def merged(path: ModePath, words: list[int], angles: list[float]) -> tuple[RotationSequence, float]:
    """Return a triangle and a phase φ, such that the given rotations equal e^(iφ) times it."""
    first, last, signs = np.array([path.bilinears[word] for word in words]).T.copy()
    count = len(path.words)
    reserve(_BYTES_PER_ENTRY * count**2, f"Merging the rotations of {count + 1:,} modes")
    triangle = np.ones((count, count), complex)
    phases, step = np.exp(0.5j * signs * np.array(angles)), 1 + _TURNOVERS_PER_CALL // count
    for start in range(0, len(words), step):
        part = slice(start, start + step)
        _absorb_all(triangle, first[part], last[part], phases[part])
    rows, back = np.tril_indices(count)
    found = triangle[rows, rows - back]
    # A rotation by 2π is −1, so every angle can be brought between −π and π.
    negative = found.real < 0
    sequence = RotationSequence(
        path.words, rows - back, 2 * np.angle(np.where(negative, -found, found))
    )
    return sequence, math.pi * (int(negative.sum()) % 2)


@inline
def _length(z: complex) -> float:
    return math.sqrt(z.real * z.real + z.imag * z.imag)


@inline
def _absorb(triangle: Array, word: int, new: complex) -> None:
    """Append one rotation about a word of the path, given as e^(iθ/2).

    Let α, β, γ be half the angles about P, Q, P in time order, and α′, β′, γ′ those about Q, P, Q.
    Equating the two products as unit quaternions gives

        u = cos β cos(γ + α) + i sin β cos(γ − α) = cos β′ e^(i(γ′ + α′)),
        v = cos β sin(γ + α) − i sin β sin(γ − α) = sin β′ e^(i(γ′ − α′)).
    """
    row = len(triangle) - 1
    while word > 0:
        a, b, c = triangle[row, word], triangle[row, word - 1], new
        total, difference = a * c, c * a.conjugate()
        u = complex(b.real * total.real, b.imag * difference.real)
        v = complex(b.real * total.imag, -b.imag * difference.imag)
        cos, sin = _length(u), _length(v)
        u = u * (1 / cos) if cos > _TINY else 1 + 0j
        v = v * (1 / sin) if sin > _TINY else u
        # This is e^(iγ′), a square root of uv. Its sign cancels against that of e^(iα′).
        root = u + v if (u * v.conjugate()).real > 0 else 1j * (u - v)
        root *= 1 / _length(root)
        new = u * root.conjugate()
        # One Newton step keeps the length at one, so that errors do not build up.
        triangle[row, word] = complex(cos, sin) * (1.5 - 0.5 * (cos * cos + sin * sin))
        triangle[row, word - 1] = root
        row, word = row - 1, word - 1
    triangle[row, 0] *= new


@kernel
def _absorb_all(triangle: Array, first: Array, last: Array, phases: Array) -> None:
    """Append rotations in the planes of the modes `first` and `last`.

    If the two are not neighbours, rotations by π/2 bring them together and part them again.
    """
    quarter_turn = complex(math.sqrt(0.5), math.sqrt(0.5))
    for k in range(len(phases)):
        for word in range(last[k] - 1, first[k], -1):
            _absorb(triangle, word, quarter_turn)
        _absorb(triangle, first[k], phases[k])
        for word in range(first[k] + 1, last[k]):
            _absorb(triangle, word, quarter_turn.conjugate())
