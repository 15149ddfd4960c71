"""Runs a job with wide projectors on the routes that do not know them.

A job is a circuit with the measurements that are asked of it, and a route is one way to simulate
it. The mean of a projector on a bit string is one entry of the distribution of its qubits, which is
called a marginal. More generally, the projector on the eigenvalues (−1)^bᵢ of k one-qubit words Pᵢ
is a sum of Pauli words:

    Π (1 + (−1)^bᵢ Pᵢ)/2 = 2⁻ᵏ Σ (−1)^(z·b) Pᶻ,    summed over all masks z of k bits.

Either way it is linear in the results of another job, which has no projectors.

A projector is wide if it acts on more than `MOST_EXPANDED_QUBITS` qubits. It then comes as one of
the job's `words`, with a character such as 0, 1, + or - for the eigenstate of each qubit. Narrower
ones are already sums of Pauli words. `choose` finds the cheapest route for a job, and yields
increments of its estimated run time on the way.
"""

import itertools
from dataclasses import replace
from functools import reduce

import numpy as np

from ..circuits.runnable import PROJECTORS, Qubits, Word, is_projector
from ..errors import Declined, LimitError
from ..linalg.rows import Rows, pieces
from ..runtime import costs
from ..runtime.arrays import Array
from .job import Job
from .routes import Choose, Counting, Evaluation, Route, Weights

# The tuples of a word on about ten qubits take this much.
_BYTES_PER_WORD = 300


def factors_of(projector: Word) -> tuple[list[Word], Array]:
    """Return the words Pᵢ and the bits bᵢ of a projector."""
    qubits, label = projector
    words: list[Word] = [((q,), PROJECTORS[c][0]) for q, c in zip(qubits, label, strict=True)]
    return words, np.array([PROJECTORS[c][1] for c in label])


def without_projectors(choose: Choose, by_marginals: bool, job: Job) -> Counting[Route]:
    """Find a route for the marginals of the bit strings, or for the words of all projectors."""
    strings = {word for word in job.words if by_marginals and word[1] and not word[1].strip("01")}
    if by_marginals and not strings:
        raise Declined("no projector is on a bit string")
    marginals = tuple(dict.fromkeys(word[0] for word in job.words if word in strings))
    n_words = sum(1 << len(w[0]) if is_projector(w) else 1 for w in job.words if w not in strings)
    if (count := n_words + sum(1 << len(qubits) for qubits in marginals)) > job.max_words:
        kind = "outcomes" if by_marginals else "Pauli words"
        raise LimitError(f"the projectors need {count:,} {kind}", count)
    yield costs.PYTHON_STEP * n_words
    substitution = _Substitution(job, strings, marginals)
    return _SubstitutedRoute((yield from choose(substitution.job(job))).route, substitution)


class _Substitution:
    """Holds the Pauli words and further marginals that stand for the words of a job.

    Attributes:
        matrix: The map from their means and probabilities to the means of the job's words.
        sizes: The number of the Pauli words, and of the outcomes of each marginal.
    """

    def __init__(self, job: Job, strings: set[Word], marginals: tuple[Qubits, ...]) -> None:
        sums = {word: _terms(word) for word in job.words if word not in strings}
        self._words = tuple(dict.fromkeys(word for words, _ in sums.values() for word in words))
        self._marginals = marginals
        self.sizes = [len(self._words), *(1 << len(qubits) for qubits in marginals)]
        numbers = {word: k for k, word in enumerate(self._words)}
        starts = dict(zip(marginals, itertools.accumulate(self.sizes), strict=False))
        rows = [
            ([starts[word[0]] + int(word[1], 2)], np.ones(1))
            if word in strings
            else ([numbers[term] for term in sums[word][0]], sums[word][1])
            for word in job.words
        ]
        cols, vals = (np.concatenate(parts) for parts in zip(*rows, strict=True))
        self._rows = Rows.from_sizes([len(row) for row, _ in rows], cols, vals)
        self.matrix = self._rows.csr(sum(self.sizes))

    def job(self, whole: Job) -> Job:
        entries = self._rows.take(whole.sums.cols)
        vals = entries.vals * whole.sums.vals.repeat(entries.sizes)
        sums = Rows(entries.ptr[whole.sums.ptr], entries.cols, vals)
        return replace(
            whole,
            words=self._words,
            sums=sums.where(sums.cols < len(self._words)),
            marginals=self._marginals + whole.marginals,
        )


def _terms(word: Word) -> tuple[list[Word], Array]:
    if not is_projector(word):
        return [word], np.ones(1)
    factors, bits = factors_of(word)
    letters = [letter for _, letter in factors]
    words = [
        (tuple(itertools.compress(word[0], mask)), "".join(itertools.compress(letters, mask)))
        for mask in itertools.product((False, True), repeat=len(bits))
    ]
    return words, reduce(np.kron, [np.array([0.5, 0.5 - bit]) for bit in bits])


class _SubstitutedRoute:
    def __init__(self, route: Route, substitution: _Substitution) -> None:
        self._route, self._substitution, self.size = route, substitution, route.size
        self.nbytes = route.nbytes + _BYTES_PER_WORD * substitution.sizes[0]

    def holds(self, job: Job) -> bool:
        return self._route.holds(self._substitution.job(job))

    def evaluate(self, job: Job, example: int) -> Evaluation:
        inner = self._route.evaluate(self._substitution.job(job), example)
        return _Substituted(job, inner, self._substitution)


class _Substituted(Evaluation):
    def __init__(self, job: Job, inner: Evaluation, substitution: _Substitution) -> None:
        super().__init__(job)
        self._inner, self._matrix, self._sizes = inner, substitution.matrix, substitution.sizes

    def means(self) -> Array:
        further = map(self._inner.probabilities, range(len(self._sizes) - 1))
        return self._matrix @ np.concatenate([self._inner.means(), *further])

    def square(self, index: int) -> float:
        return self._inner.square(index)

    def probabilities(self, index: int) -> Array:
        return self._inner.probabilities(len(self._sizes) - 1 + index)

    def gradient(self, weights: Weights) -> tuple[Array, list[Array]]:
        words, *further = pieces(self._matrix.T @ weights.words, self._sizes)
        return self._inner.gradient(Weights(words, weights.squares, further + weights.marginals))
