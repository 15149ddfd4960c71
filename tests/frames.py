"""Seeded sets of short sums that are hard to close in floating point."""

import numpy as np

from tests import reference as ref


def hard_set(seed, spread):
    """Two or three sums on 3 or 4 qubits, with couplings up to `spread` apart.

    A third of the sets keep a symmetry of the qubits. In another third the strong terms commute.
    """
    random = np.random.default_rng([seed, int(spread)])
    n, kind = int(random.integers(3, 5)), seed % 3
    orbit = [lambda w: {w, w[::-1]}, lambda w: {w[i:] + w[:i] for i in range(n)}][seed // 3 % 2]
    generators = []
    for _ in range(random.integers(2, 4)):
        terms = {}
        for term in range(random.integers(1, 4)):
            letters = "IZ" if kind == 2 and not term else "IIXYZ"
            word = "".join(random.choice(list(letters), n))
            weakness = random.choice([0, 1, random.uniform()]) if term else 0
            coupling = float(random.choice([1, -1, random.uniform(0.5, 1)]) / spread**weakness)
            terms |= dict.fromkeys(sorted(orbit(word)) if kind == 1 else [word], coupling)
        generators.append(terms)
    return generators


def in_random_frame(generators, seed):
    matrices = [ref.matrix(g) for g in generators]
    frame = ref.random_unitary(np.random.default_rng(seed), len(matrices[0]))
    return [frame @ m @ frame.conj().T for m in matrices]
