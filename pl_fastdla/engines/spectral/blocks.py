"""Splits each piece into invariant blocks with one diagonalisation, and groups equivalent blocks.

The generators are block diagonal, and a piece is the space of one of their diagonal blocks. In the
rest of this file, a block is an invariant subspace of a piece. For each block, the result lists
matrices V of shape (size of the piece, size of the block) with orthonormal columns, such that every
generator G has

    GV = V (g + c)    or    GV = V (−gᵀ + c).

The matrix g depends only on G and the block, while the number c may also depend on V. Each V is
called an occurrence of the block, and one of the second kind is dual. All occurrences carry the
same simple ideals, so later steps work on g alone.

The method is numerical block diagonalisation with two random elements H and B of the algebra.

1. Diagonalise H, and join two eigenspaces if B has an entry between them. Each connected component
   is invariant under H and B. If its eigenvalues are distinct, any invariant subspace of it is
   spanned by eigenvectors, so one that B connects is irreducible.
2. If every eigenvalue of a component occurs m times, look for a basis in which B is b ⊗ 1ₘ. The
   component is then m copies of one block.
3. Two irreducible components can be equivalent only if their spectra agree up to a shift, and a
   sign for the dual. Their bases then differ only by phases, which the entries of B fix.

H and B may generate less than the algebra. So every step is checked on a third random element, and
is left out if that is off by more than the tolerance. A block may therefore remain reducible.

A `Spectrum` holds the eigenvalues of H (`levels`), its eigenvectors (`frame`), and B in that basis
(`couplings`). `noise` is the error of H and B. Distances are lengths √(tr(A†A)/n) on n states, and
the generators have length one.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ...linalg.graphs import components
from ...linalg.rows import groups
from ...operators.representation import Piece
from ...runtime.arrays import Array, OnDevice
from ...runtime.devices import Device
from .certificate import holds_su
from .spectrum import EQUAL_WITHIN, MARGIN, Spectrum
from .tolerance import EPSILON, FITTED_SIZE, Tolerance

# Each of this many generators may be given a turn to dominate H, by this factor. A turn costs one
# more diagonalisation. The factor leaves every other coefficient below a third of the leader's.
_LEADERS, _LEAD = 4, 5
# Eigenvalues this close, relative to the largest, are nearly degenerate. Random ones come no closer
# than about 1/d².
_CLOSE = 1e-8


class Occurrence(NamedTuple):
    """Locates one subspace of a piece on which the algebra acts as on a given block.

    Attributes:
        piece: The number of the piece.
        columns: An orthonormal basis V of the subspace.
        dual: Whether a matrix A of the block acts there as −Aᵀ, and not as A.
    """

    piece: int
    columns: Array
    dual: bool = False

    def inward(self, matrix: Array) -> Array:
        """Restrict a matrix of the piece to the block."""
        inside = self.columns.conj().T @ (matrix @ self.columns)
        return -inside.T if self.dual else inside

    def outward(self, matrix: Array) -> Array:
        """Embed a matrix of the block in the piece."""
        return self.columns @ (-matrix.T if self.dual else matrix) @ self.columns.conj().T

    def rotated(self, frame: Array) -> "Occurrence":
        """Return the same occurrence after the block has changed to the basis `frame`."""
        return self._replace(columns=self.columns @ (frame.conj() if self.dual else frame))


@dataclass(eq=False)
class InvariantBlock:
    """Holds an invariant subspace with all its occurrences, of which the first is not dual.

    Attributes:
        irreducible: Whether it is known to be irreducible.
        full: Whether it is known to carry an su(size) that no other `full` block shares.
        distance: How far the generators are from keeping it invariant and its occurrences
            equivalent.
        first_spectrum: H and B on the first occurrence, until the analysis is done.
    """

    occurrences: list[Occurrence]
    irreducible: bool
    full: bool
    distance: float
    first_spectrum: Spectrum | None = None

    @property
    def size(self) -> int:
        return self.occurrences[0].columns.shape[1]

    def traceless(self, pieces: list[Piece], mix: Array) -> Array:
        """Return a combination of the generators here, without its trace."""
        matrix = self.occurrences[0].inward(pieces[self.occurrences[0].piece].factor(mix))
        matrix[np.diag_indices(self.size)] -= matrix.trace() / self.size
        return matrix


class SubspacePair(NamedTuple):
    """Holds H and B on one of several equivalent subspaces.

    Attributes:
        copies: The orthonormal columns of each of those subspaces.
        distance: How far the third element is from keeping them invariant and equivalent.
    """

    spectrum: Spectrum
    copies: list[Array]
    irreducible: bool = False
    distance: float = 0.0


def find_blocks(
    pieces: list[Piece], count: int, tolerance: Tolerance, device: Device
) -> list[InvariantBlock]:
    """Find the invariant blocks of `count` generators.

    Where one generator dominates the others, as in a double well, eigenvalues pair up too closely
    to be told apart. Then each of the first few generators gets a turn to dominate H.
    """
    mixes = random_coefficients(np.random.default_rng(0), 5, count)
    best, nearly_degenerate = _blocks_for(mixes, pieces, tolerance, device)
    for leader in range(min(count, _LEADERS)):
        if not nearly_degenerate or all(block.irreducible for block in best):
            break
        led = mixes.copy()
        led[0] = np.where(np.arange(count) == leader, 1, mixes[0] / _LEAD)
        blocks, nearly_degenerate = _blocks_for(led, pieces, tolerance, device)
        best = min(best, blocks, key=lambda found: sum(b.size**3 for b in found if not b.full))
    return best


def _blocks_for(
    mixes: Array, pieces: list[Piece], tolerance: Tolerance, device: Device
) -> tuple[list[InvariantBlock], bool]:
    """Return the blocks that one H shows, and whether some of its levels are close but not
    equal.
    """
    real = not any(np.iscomplexobj(piece.entries.vals) for piece in pieces)
    first: dict[int, int] = {}
    models = [first.setdefault(id(piece), index) for index, piece in enumerate(pieces)]
    spectra = {
        i: device.interruptible(
            first_spectrum, pieces[i], mixes[:4], real, device, size=pieces[i].size
        )
        for i in first.values()
    }
    scale = max(1, *(np.abs(spectrum.levels).max() for spectrum in spectra.values()))
    noise = scale * max(tolerance.input, EPSILON * max(piece.size for piece in pieces))

    @cache
    def check(piece: int) -> OnDevice:
        return pieces[piece].factor(mixes[4])

    classes = _EquivalenceClasses(noise, check)
    for index, spectrum in spectra.items():
        allowed = tolerance.at_size(len(spectrum.levels))
        for part in split(spectrum, partial(check, index), noise, allowed):
            classes.add(part, index, allowed)
    equivalents: dict[int, list[int]] = defaultdict(list)
    for equivalent, model in enumerate(models):
        equivalents[model] += [equivalent] * (equivalent != model)
    for block in classes.blocks():
        block.occurrences += [
            s._replace(piece=equivalent)
            for s in block.occurrences
            for equivalent in equivalents[s.piece]
        ]
    steps = (np.diff(s.levels) for s in spectra.values() if len(s.levels) > FITTED_SIZE)
    return classes.blocks(), any(
        ((EQUAL_WITHIN * noise < s) & (s < _CLOSE * scale)).any() for s in steps
    )


def random_coefficients(random: np.random.Generator, count: int, terms: int) -> Array:
    """Return `count` rows of random coefficients.

    Each has a length of about one, and no small entry.
    """
    sizes = random.uniform(0.5, 1.5, (count, terms)) / np.sqrt(terms)
    return sizes * random.choice([-1, 1], sizes.shape)


def first_spectrum(piece: Piece, mixes: Array, real: bool, device: Device) -> Spectrum:
    """Diagonalise a cheap H, and write B in its eigenbasis.

    The four rows of `mixes` are the coefficients of the generators in a, c, b and B. H is a + i[b,
    c]/2, or a + [b, [b, c]]/4 if the generators are `real`, which keeps H real.
    """
    a, c = map(piece.combination, mixes[:2])
    b, other = map(piece.factor if device.is_host else piece.combination, mixes[2:])
    if piece.size == 1:
        return Spectrum(a[0].real, np.ones((1, 1)), other)
    if not device.is_host:
        a, b, c, other = map(device.put, (a, b, c, other))
    term = b @ c / 2
    term = b @ (term - device.dagger(term)) / 2 if real else 1j * term
    return Spectrum.of(a + term + device.dagger(term), other, device)


def split(
    spectrum: Spectrum, check: Callable[[], OnDevice], noise: float, allowed: float
) -> list[SubspacePair]:
    """Return the invariant subspaces that a spectrum shows, where the element `check()` agrees
    within `allowed`.
    """
    levels, frame, couplings = spectrum
    cluster = spectrum.clusters(noise)
    j, k = spectrum.clear(noise, margin=1)
    labels = components(cluster[-1] + 1, cluster[j], cluster[k])[cluster]
    subspaces, leak = [spectrum], 0.0
    if labels.any():
        crossing = (frame.conj().T @ (check() @ frame)) * (labels[:, None] != labels)
        if (leak := _length(crossing)) > allowed:
            return [SubspacePair(spectrum, [frame])]
        subspaces = [
            Spectrum(levels[i], frame[:, i], couplings[np.ix_(i, i)]) for i in groups(labels)
        ]
    parts = []
    for subspace in subspaces:
        one, copies = _one_copy(subspace, noise)
        error = 0.0
        if len(copies) > 1:
            both = np.hstack(copies)
            seen, size = both.conj().T @ (check() @ both), len(one.levels)
            error = _length(seen - np.kron(np.eye(len(copies)), seen[:size, :size]))
        if error > allowed:
            parts.append(SubspacePair(subspace, [subspace.frame], False, leak))
        else:
            distinct = one.clusters(noise)[-1] == len(one.levels) - 1
            connected = distinct and not components(len(one.levels), *one.clear(noise)).any()
            parts.append(SubspacePair(one, copies, bool(connected), max(leak, error)))
    return parts


def _one_copy(spectrum: Spectrum, noise: float) -> tuple[Spectrum, list[Array]]:
    """Split a subspace into m copies if all its eigenvalues have the multiplicity m.

    If B is b ⊗ 1ₘ in some basis, its m × m submatrix between the eigenspaces j and k is Bⱼₖ = b[j,
    k] UⱼUₖ†, with unknown unitaries U. Set U₀ = 1. Then Uⱼ is, up to a phase, the polar factor of
    BⱼₖUₖ. Following a spanning tree of the largest Bⱼₖ keeps the errors small. The result is H and
    B on the first copy, and the columns of every copy.
    """
    levels, frame, couplings = spectrum
    counts = np.bincount(spectrum.clusters(noise))
    size, copies = len(counts), int(counts[0])
    if copies == 1 or (counts != copies).any():
        return spectrum, [frame]
    eigenspaces = couplings.reshape(size, copies, size, copies).swapaxes(1, 2)
    rotations = np.tile(np.eye(copies, dtype=couplings.dtype), (size, 1, 1))
    for known, new in _strongest_tree(np.linalg.norm(eigenspaces, axis=(2, 3))):
        left, _, right = np.linalg.svd(eigenspaces[new, known] @ rotations[known])
        rotations[new] = left @ right
    first = np.einsum("jm,jkmn,kn->jk", rotations[..., 0].conj(), eigenspaces, rotations[..., 0])
    columns = list((frame.reshape(-1, size, copies).swapaxes(0, 1) @ rotations).T)
    return Spectrum(levels[::copies], columns[0], first), columns


class _EquivalenceClasses:
    """Sorts invariant subspaces into blocks, by their eigenvalues up to a shift and a sign."""

    def __init__(self, noise: float, check: Callable[[int], OnDevice]) -> None:
        self._noise, self._check = noise, check
        self._by_size: dict[int, list[tuple[InvariantBlock, Spectrum]]] = defaultdict(list)
        self._levels: dict[int, Array] = {}  # These are their eigenvalues, as rows.

    def blocks(self) -> list[InvariantBlock]:
        return [block for size in sorted(self._by_size) for block, _ in self._by_size[size]]

    def add(self, part: SubspacePair, piece: int, allowed: float) -> None:
        """Record `part` as further occurrences of an equivalent block, or else as a new block."""
        spectrum, alike = part.spectrum, []
        known = self._by_size[size := len(spectrum.levels)]
        self._levels.setdefault(size, np.zeros((0, size)))
        for dual, view in (False, spectrum), (True, _dual(spectrum)):
            spread = np.ptp(self._levels[size] - view.levels, axis=1)
            for block, model in map(
                known.__getitem__, np.flatnonzero(spread <= MARGIN * self._noise)
            ):
                alike.append(block)
                if part.irreducible and block.irreducible:
                    phases = match(model, view)
                    copies = [
                        c[:, ::-1] * phases.conj() if dual else c * phases for c in part.copies
                    ]
                    occurrences = [Occurrence(piece, columns, dual) for columns in copies]
                    if (error := self._difference(block.occurrences[0], occurrences[0])) <= allowed:
                        block.occurrences += occurrences
                        block.distance = max(block.distance, part.distance, error)
                        return
        full = part.irreducible and not alike and holds_su(spectrum, self._noise)
        for block in alike:  # They are neither clearly equivalent nor clearly different.
            block.full = False
        occurrences = [Occurrence(piece, columns) for columns in part.copies]
        known.append(
            (InvariantBlock(occurrences, part.irreducible, full, part.distance, spectrum), spectrum)
        )
        self._levels[size] = np.vstack([self._levels[size], spectrum.levels])

    def _difference(self, *occurrences: Occurrence) -> float:
        change = np.subtract(
            *(occurrence.inward(self._check(occurrence.piece)) for occurrence in occurrences)
        )
        return _length(change - np.eye(len(change)) * change.trace() / len(change))


def _dual(spectrum: Spectrum) -> Spectrum:
    """Return the rising levels and the couplings of −Hᵀ and −Bᵀ, with the frame unchanged."""
    levels, frame, couplings = spectrum
    return Spectrum(-levels[::-1], frame, -couplings[::-1, ::-1].T)


def match(model: Spectrum, other: Spectrum) -> Array:
    """Return the phases φ of the eigenvectors that turn the couplings C of `other` into those of
    `model`.

    They solve conj(φⱼ) C[j, k] φₖ = model.couplings[j, k] in phase, along a spanning tree of the
    largest entries.
    """
    size = len(model.levels)
    overlaps = other.couplings * model.couplings.conj()
    phases = np.ones(size, overlaps.dtype)
    for known, new in _strongest_tree(np.abs(model.couplings)):
        phases[new] = np.sign(overlaps[new, known] * phases[known]) or 1
    return phases


def _strongest_tree(strengths: Array) -> Iterator[tuple[int, int]]:
    """Yield the edges (known, new) of a maximum spanning tree from node 0 (Prim's algorithm)."""
    best, source = strengths[0].copy(), np.zeros(len(strengths), np.int64)
    best[0] = -1
    for _ in range(len(strengths) - 1):
        new = int(best.argmax())
        yield int(source[new]), new
        best[new] = -1
        better = (strengths[new] > best) & (best >= 0)
        best[better], source[better] = strengths[new, better], new


def _length(matrix: Array) -> float:
    return float(np.linalg.norm(matrix) / np.sqrt(len(matrix)))
