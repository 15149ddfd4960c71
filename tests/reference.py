"""Plain, slow references that share no code with the package, and the known answers."""

import itertools
import json
from collections import defaultdict
from fractions import Fraction
from functools import lru_cache, reduce
from pathlib import Path

import numpy as np
import pytest

PAULIS = {
    "I": np.eye(2, dtype=complex),
    "X": np.array([[0, 1], [1, 0]], complex),
    "Y": np.array([[0, -1j], [1j, 0]]),
    "Z": np.array([[1, 0], [0, -1]], complex),
}
_PRODUCTS = {
    (a, b): (c, phase)
    for a, b, c in itertools.product(PAULIS, repeat=3)
    if (phase := complex(np.trace(PAULIS[c] @ PAULIS[a] @ PAULIS[b]) / 2))
}
CASES = [json.loads(line) for line in Path(__file__).with_name("known_answers.jsonl").open()]


def cases(*kinds, most=np.inf):
    """Parametrise a test by the known answers of some kinds, up to a dimension."""
    chosen = [case for case in CASES if case["kind"] in kinds and case["dim"] <= most]
    return pytest.mark.parametrize("case", chosen, ids=[case["name"] for case in chosen])


def case(name):
    return next(case for case in CASES if case["name"] == name)


def as_sum(generator):
    return {generator: 1} if isinstance(generator, str) else generator


def matrix(generator):
    terms = as_sum(generator).items()
    return sum(
        complex(c) * reduce(np.kron, [PAULIS[letter] for letter in label]) for label, c in terms
    )


@lru_cache(maxsize=1 << 17)
def _word_bracket(a, b):
    letters, phases = zip(*map(_PRODUCTS.get, zip(a, b, strict=True)), strict=True)
    return "".join(letters), int(reduce(complex.__mul__, phases).imag)


def bracket(first, second):
    """[first, second]/2i for dicts of labels, in the arithmetic of their coefficients."""
    result = defaultdict(int)
    for (a, x), (b, y) in itertools.product(first.items(), second.items()):
        label, sign = _word_bracket(a, b)
        result[label] += sign * x * y
    return {label: c for label, c in result.items() if c}


def commutator_list(generators):
    """The breadth-first list of nested commutators, in exact rational arithmetic."""
    generators = [{k: Fraction(c) for k, c in as_sum(g).items() if c} for g in generators]
    echelon, found = [], []

    def keep(element):
        rest = dict(element)
        for pivot, row in echelon:
            if times := rest.get(pivot):
                rest |= {k: rest.get(k, 0) - times * c for k, c in row.items()}
        if rest := {k: c for k, c in rest.items() if c}:
            pivot = min(rest)
            echelon.append((pivot, {k: c / rest[pivot] for k, c in rest.items()}))
            found.append(element)

    for generator in generators:
        keep(generator)
    for element in found:
        for generator in generators:
            keep(bracket(element, generator))
    return found


def matrix_dimension(matrices, cut=1e-7):
    """The dimension over C of the closure of a few small, well-conditioned matrices."""
    found = np.zeros((0, matrices[0].size), complex)
    waiting = [m / np.linalg.norm(m) for m in matrices if np.linalg.norm(m)]
    for candidate in waiting:
        rest = candidate.ravel()
        for _ in range(2):
            rest = rest - (found.conj() @ rest) @ found
        if np.linalg.norm(rest) > cut:
            found = np.vstack([found, rest / np.linalg.norm(rest)])
            new = found[-1].reshape(candidate.shape)
            waiting += [(new @ m - m @ new) / max(np.linalg.norm(m), 1e-300) for m in matrices]
    return len(found)


def coefficient_rows(*lists):
    """Lists of dicts as matrices over their joint labels."""
    column = {k: i for i, k in enumerate({k: 0 for sums in lists for s in sums for k in s})}
    tables = [np.zeros((len(sums), len(column)), complex) for sums in lists]
    for table, sums in zip(tables, lists, strict=True):
        for row, terms in zip(table, sums, strict=True):
            row[[column[k] for k in terms]] = list(terms.values())
    return [table if table.imag.any() else table.real for table in tables]


def distance_from_span(basis, vectors):
    """The largest distance of a vector from the span of independent rows."""
    basis = basis / np.linalg.norm(basis, axis=1, keepdims=True)
    q, r = np.linalg.qr(basis.T)
    assert np.abs(r.diagonal()).min() > 1e-9, "the basis is dependent"
    return np.abs(vectors - vectors @ q.conj() @ q.T).max(initial=0)


def unit(terms):
    peak = max(map(abs, terms.values()))
    return {k: c / peak for k, c in terms.items()}


def assert_is_closure(basis, generators, commutator=bracket, tolerance=1e-8):
    """Dicts `basis` are independent, hold the generators, and are closed under them."""
    basis, generators = list(map(unit, basis)), [unit(as_sum(g)) for g in generators]
    brackets = [commutator(b, g) for b in basis for g in generators]
    assert distance_from_span(*coefficient_rows(basis, generators + brackets)) < tolerance


def assert_is_matrix_closure(basis, generators, tolerance=1e-8):
    generators = [g / np.linalg.norm(g) for g in generators]
    brackets = [(b @ g - g @ b) / np.linalg.norm(b) for b in basis for g in generators]
    vectors = np.reshape(generators + brackets, (-1, basis[0].size))
    assert distance_from_span(np.reshape(basis, (len(basis), -1)), vectors) < tolerance


def random_sums(random, n, count, most_terms, coefficients=(-2, -1, 0.5, 1, 1, 1, 3)):
    return [
        {
            "".join(random.choice(list("IIXYZ"), n)): float(random.choice(coefficients))
            for _ in range(random.integers(1, most_terms + 1))
        }
        for _ in range(count)
    ]


def random_hermitian(random, size, real=False):
    entries = random.normal(size=(size, size)) + (
        0 if real else 1j * random.normal(size=(size, size))
    )
    return entries + entries.conj().T


def random_unitary(random, size):
    return np.linalg.eigh(random_hermitian(random, size))[1]


def spin(size):
    """Sx, Sy and Sz in the representation of this size."""
    j = (size - 1) / 2
    m = j - np.arange(size)
    up = np.diag(np.sqrt(j * (j + 1) - m[1:] * (m[1:] + 1)), 1)
    return (up + up.T) / 2, (up - up.T) / 2j, np.diag(m)


def random_so(random, size):
    return 1j * random_hermitian(random, size).imag


def random_sp(random, size):
    a, b = random_hermitian(random, size // 2), random_hermitian(random, size // 2, real=True)
    b = b + 1j * random_hermitian(random, size // 2, real=True)
    return np.block([[a, b], [b.conj(), -a.T]])


def to_pennylane(generators, wires=None):
    from pennylane.pauli import PauliSentence, PauliWord

    def word(label):
        return PauliWord(dict(zip(wires or range(len(label)), label, strict=True)))

    return [PauliSentence({word(k): c for k, c in as_sum(g).items()}) for g in generators]


def to_qiskit(generators):
    from qiskit.quantum_info import SparsePauliOp

    return [
        SparsePauliOp.from_list([(k[::-1], c) for k, c in as_sum(g).items()]) for g in generators
    ]
