"""Runs a job on total spins, if permutations of qubits leave its circuit unchanged.

A job is a circuit with the measurements that are asked of it, and a route is one way to simulate
it.

The circuit is sorted into layers exp(−iΣaP), for Pauli words P with angles a. Qubits are
interchangeable if swapping them changes neither the initial state nor the sum ΣaP of any layer. The
state then stays symmetric within each class of interchangeable qubits. For classes of m₁, m₂, …
qubits it has Π(mₖ + 1) amplitudes, on the products of Dicke states. The Dicke states of a class of
m qubits are its m + 1 symmetric states, which have the total spin m/2.

Between symmetric states, a word acts as the mean of its orbit, which is the set of its images under
those permutations. That gives each word its expectation value. It gives each gate its derivative 2
Im <λ|P|ψ> too, as long as the adjoint state λ is symmetric. That is the observable times the final
state, taken back through the later gates. So an observable that is differentiated or squared
refines the classes, as the layers and the initial state do.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...circuits.gates import Rotation, labels_commute
from ...circuits.runnable import AnyGate, Joint, Qubits, Word, column_of
from ...errors import Declined, LimitError
from ...operators.pauli.sums import PauliSums
from ...operators.pauli.symmetries import interchangeable
from ...operators.pauli.words import LETTERS
from ...runtime import costs
from ...runtime.arrays import Array
from ...runtime.limits import Budget
from ...runtime.tolerances import DOUBLE_TOL, SINGLE_TOL
from ..exponents import Angles, angles_of, terms_of
from ..job import Job
from ..routes import Counting, Route, check_memory, check_size
from ..series import series_length
from .dicke import Commuting, Counts, Means, Spin, product_state
from .layers import WordOrbits, layers_of
from .route import BYTES_PER_AMPLITUDE, Evolution, StateRoute

# The search for symmetries takes this much for each word and qubit.
_BYTES_PER_LETTER = 8


class _SymmetricLayer(NamedTuple):
    words: list[Word]
    angles: Angles
    commutes: bool

    @classmethod
    def of(cls, gates: list[AnyGate]) -> "_SymmetricLayer":
        exponents = [terms_of(gate) for gate in gates]
        terms = [term for exponent in exponents for term in exponent]
        commutes = all(map(_commutes, gates, exponents))
        return cls([term[:2] for term in terms], angles_of(terms), commutes)


def _commutes(gate: AnyGate, terms: Sequence[tuple[Qubits, str, int, float, int]]) -> bool:
    if len(terms) < 2 or isinstance(gate, Joint):
        return len(terms) < 2
    letters = (dict(zip(*term[:2], strict=True)) for term in terms)
    return labels_commute(
        ["".join(letter_on.get(q, "I") for q in gate.qubits) for letter_on in letters]
    )


def on_spins(job: Job) -> Counting[Route]:
    """Search for a route on total spins."""
    if job.form == "amplitudes":
        raise Declined("the state is asked for on bit strings")
    yield costs.PYTHON_STEP * (len(job.gates.gates) + len(job.words)) + 10 * costs.SPIN_CALL
    check_size(job, 1 << _least_classes(job), "at least {} amplitudes")
    layers = [layer for layer in map(_SymmetricLayer.of, layers_of(job.gates.parts)) if layer.words]
    letters = job.n_qubits * (job.n_qubits + sum(len(layer.words) for layer in layers))
    yield costs.SPIN_CALL * len(layers) + costs.SPIN_LETTER * letters
    classes = _classes(job, layers)
    gates = [WordOrbits(layer.words, classes) for layer in layers]
    words, squares = (
        WordOrbits(job.words, classes),
        [WordOrbits(m.words, classes) for m in job.squares],
    )
    observed = [WordOrbits(observable, classes) for observable, _ in _observables(job)]
    holds = partial(_holds, classes, list(zip(gates, layers, strict=True)), observed)
    if not holds(job):
        raise LimitError("the angles of interchangeable qubits differ by more than rounding")
    shape = [len(qubits) + 1 for qubits in classes]
    size, every = math.prod(shape), [*gates, words, *squares]
    factors = {factor for orbits in every for orbit in orbits.orbits for factor in orbit}
    n_bytes = sum(32 * shape[c] ** 2 for c, _ in factors)
    check_memory(Budget(), n_bytes + BYTES_PER_AMPLITUDE * size, f"{size:,} amplitudes")

    def cost(orbits: WordOrbits) -> float:
        return sum(
            costs.SPIN_CALL + costs.STATE_ENTRY * size * shape[c]
            for o in orbits.orbits
            for c, _ in o
        )

    for orbits, (_, angles, commutes) in zip(gates, layers, strict=True):
        yield cost(orbits) * (1 if commutes else series_length(angles.at(job.values[0])))
    yield sum(map(cost, [words, *squares]))
    for c, counts in factors:
        steps = math.prod(count + 1 for count in counts) * (sum(counts) + 1) * shape[c]
        yield costs.SPIN_INTEGER_STEP * steps + costs.SEARCH_SHARE * shape[c] ** 3
    spins = {m: Spin(m) for m in set(map(len, classes))}
    means = partial(Means, [spins[len(qubits)] for qubits in classes])
    return StateRoute(
        f"{size:,} states of total spins",
        n_bytes,
        holds,
        partial(product_state, classes),
        [
            (Commuting if layer.commutes else Evolution)(means(orbits), layer.angles)
            for orbits, layer in zip(gates, layers, strict=True)
        ],
        means(words),
        list(map(means, squares)),
        [Counts(classes, qubits) for qubits in job.marginals],
    )


def _least_classes(job: Job) -> int:
    """Bound the number of classes from below.

    Qubits are interchangeable only if the angles of their rotations have the same sum.
    """
    totals, sizes = [0.0] * job.n_qubits, np.abs(job.values[0]).tolist()
    for gate in job.gates.parts:
        if isinstance(gate, Rotation):
            for qubit in gate.qubits:
                totals[qubit] += sizes[column_of(gate)[0]]
    return 1 + int((np.diff(np.sort(totals)) > SINGLE_TOL * max(totals)).sum())


def _observables(job: Job) -> Iterator[tuple[Sequence[Word], Array]]:
    """Yield the observables that must be symmetric, as their words and coefficients."""
    yield from ((square.words, square.coefficients) for square in job.squares)
    sums = job.sums
    for span in map(slice, sums.ptr[:-1], sums.ptr[1:]) if job.is_trained.any() else ():
        yield [job.words[i] for i in sums.cols[span].tolist()], sums.vals[span]


def _apart(job: Job) -> set[int]:
    """Return the qubits that must each be a separate class.

    Those are the qubits of entangled initial vectors, and those whose probabilities are
    differentiated, since a projector on one outcome would make λ asymmetric.
    """
    measured = job.marginals if job.is_trained.any() else ()
    return {qubit for qubits in (*job.entangled, *measured) for qubit in qubits}


def _classes(job: Job, layers: list[_SymmetricLayer]) -> list[Array]:
    """Find the largest classes of interchangeable qubits.

    The parameters of the examples in the batch are combined with random weights. With probability
    one, the combination has only the symmetries that all examples share. The initial state enters
    as a sum of Zs, whose coefficients are equal exactly where the qubits start alike.
    """
    random = np.random.default_rng(0)
    values = random.uniform(1, 2, len(job.values)) @ job.values
    start = np.unique(job.factors, axis=0, return_inverse=True)[1].ravel() + 1.0
    start[list(_apart(job))] = -1 - np.arange(len(_apart(job)))
    sums: list[tuple[Sequence[Word], Array]] = [
        ([((qubit,), "Z") for qubit in range(job.n_qubits)], start),
        *((layer.words, layer.angles.at(values)) for layer in layers),
        *_observables(job),
    ]
    classes, size = [], 1
    for qubits in interchangeable(_as_sums(sums, job.n_qubits), DOUBLE_TOL):
        classes.append(qubits)
        check_size(job, size := size * (len(qubits) + 1), "at least {} amplitudes")
    if len(classes) == job.n_qubits:
        raise Declined("no qubits are interchangeable")
    return classes


def _as_sums(sums: Sequence[tuple[Sequence[Word], Array]], n_qubits: int) -> PauliSums:
    words = [word for part, _ in sums for word in part]
    check_memory(Budget(), _BYTES_PER_LETTER * len(words) * n_qubits, "the search for symmetries")
    codes = np.zeros((len(words), n_qubits), np.uint8)
    rows = np.repeat(np.arange(len(words)), [len(qubits) for qubits, _ in words])
    letters = list(map(LETTERS.index, "".join(label for _, label in words)))
    codes[rows, [qubit for qubits, _ in words for qubit in qubits]] = letters
    coefficients = np.concatenate([part for _, part in sums])
    found = PauliSums.from_terms([len(part) for part, _ in sums], codes, coefficients)
    return found.take(np.flatnonzero(found.rows.sizes))


def _holds(
    classes: list[Array],
    layers: list[tuple[WordOrbits, _SymmetricLayer]],
    observed: list[WordOrbits],
    job: Job,
) -> bool:
    """Return whether the numbers of a job are symmetric within the classes."""
    observables, apart = [coefficients for _, coefficients in _observables(job)], _apart(job)
    return (
        len(observables) <= len(observed)
        and all(map(WordOrbits.is_symmetric, observed, observables))
        and all(len(members) == 1 or apart.isdisjoint(members.tolist()) for members in classes)
        and all((job.factors[members] == job.factors[members[0]]).all() for members in classes)
        and all(
            orbits.is_symmetric(angles)
            for orbits, layer in layers
            for angles in layer.angles.at(job.values)
        )
    )
