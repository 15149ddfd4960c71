"""Seeded families of real Lie algebras whose matrices have entries in mixed units.

Each is a function of a random generator, a size and a ratio of scales, like those of
`tests.physical`. The floats are computed as a user would. The expected dimension is that of the
same formula in exact fractions, which are closed modulo a prime.
"""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import qutip

# Sums of 2,000 products of residues modulo this prime still fit in 64 bits.
PRIME = 67_108_777


class System(NamedTuple):
    generators: Any
    dim: int
    name: str | None = None
    options: dict = {"hermitian": False}  # noqa: RUF012


def exact_dimension(matrices):
    """Close matrices of fractions, modulo the prime."""
    residue = np.vectorize(lambda x: x.numerator * pow(x.denominator, -1, PRIME) % PRIME, "q")
    generators = [residue(np.vectorize(Fraction, "O")(matrix)) for matrix in matrices]
    rows, waiting = {}, list(generators)
    for element in waiting:
        row = element.ravel()
        for pivot, known in rows.items():
            row = (row - row[pivot] * known) % PRIME
        if row.any():
            pivot = row.nonzero()[0][0]
            rows[pivot] = row * pow(int(row[pivot]), -1, PRIME) % PRIME
            waiting += [(element @ g - g @ element) % PRIME for g in generators]
    return len(rows)


def magnitudes(random, count, ratio, decimal):
    """Return fractions that spread over a factor `ratio`, with two digits or those of a float."""
    drawn = ratio ** random.random(count) * random.uniform(1, 2, count) / 1000
    return np.array([Fraction(f"{x:.1e}") if decimal else Fraction(x) for x in drawn])


def _markov(random, n, ratio, decimal):
    exact, floats = [], []
    for _ in range(2):
        present = (random.random((n, n)) < 1.3 / n) & ~np.eye(n, dtype=bool)
        present[tuple(random.permutation(n)[:2])] = True
        rates = magnitudes(random, n * n, ratio, decimal).reshape(n, n) * present
        exact.append(rates - np.diag(rates.sum(axis=0)))
        floats.append(rates.astype(float) - np.diag(rates.astype(float).sum(axis=0)))
    return System(floats, exact_dimension(exact))


def decimal_markov(random, n, ratio):
    return _markov(random, n, ratio, True)


def generic_markov(random, n, ratio):
    return _markov(random, n, ratio, False)


def in_units(random, matrices, ratio):
    """Give each coordinate its own unit: a power of ten, or any number."""
    units = ratio ** random.uniform(-1, 1, len(matrices[0]))
    if random.random() < 0.5:
        units = 10.0 ** np.log10(units).round()
    return [np.diag(units) @ np.array(m, float) @ np.diag(1 / units) for m in matrices]


def rigid_motions(random, n, ratio):
    """Two screw motions in n dimensions."""
    matrices = np.zeros((2, n + 1, n + 1), int)
    upper = np.triu(random.integers(1, 6, (2, n, n)) * random.choice([-1, 1], (2, n, n)), 1)
    matrices[:, :n, :n] = upper - upper.transpose(0, 2, 1)
    matrices[:, :n, n] = random.integers(-3, 4, (2, n))
    dim = exact_dimension(matrices.astype(object))
    names = {3: "solvable(3)", 6: "su(2) ⋉ radical(3)", 10: "(2*su(2)) ⋉ radical(4)"}
    return System(
        in_units(random, matrices, ratio), dim, names[dim] if dim == n * (n + 1) // 2 else None
    )


def linear_control(random, n, ratio):
    """The drift A and the input B of dx/dt = Ax + Bu, and a gain that can be switched."""
    matrices = np.zeros((3, n + 1, n + 1), object)
    present = random.random((n, n)) < 0.5
    values = magnitudes(random, n * n, 100, random.random() < 0.5).reshape(n, n)
    matrices[0, :n, :n] = values * present * random.choice([-1, 1], (n, n))
    matrices[1, random.integers(n), n] = matrices[2, random.integers(n), random.integers(n)] = 1
    matrices = matrices[: random.integers(2, 4)]
    return System(in_units(random, matrices, ratio), exact_dimension(matrices))


def bloch(random, n, ratio):
    """Precession with the times T1 and T2, and the first n − 1 of the rotations about x and y."""
    r1, r2, rest = 100 * magnitudes(random, 3, 1000, random.random() < 0.5)
    w = Fraction(2 * math.pi * ratio * round(random.uniform(0.1, 1), 3))
    matrices = np.zeros((n, 4, 4), object)
    matrices[0] = [[-r2, w, 0, 0], [-w, -r2, 0, 0], [0, 0, -r1, r1 * rest / 10**7], [0] * 4]
    for k in range(1, n):
        matrices[k, 2 - k, 2], matrices[k, 2, 2 - k] = -1, 1
    return System(matrices.astype(float), exact_dimension(matrices))


def _cavity(random, n, ratio):
    """A Kerr cavity whose frequency is `ratio` times its decay rate, and its two drives."""
    a, rate = qutip.destroy(n), 2 * math.pi * random.uniform(1, 2)
    frequency = rate * ratio * random.uniform(1, 2)
    hamiltonian = frequency * (a.dag() * a - random.uniform(0.02, 0.05) * a.dag() ** 2 * a**2)
    return a, rate, hamiltonian, [qutip.liouvillian(x) for x in (a + a.dag(), 1j * (a - a.dag()))]


def _all_that_keeps_the_trace(drift, drives, n):
    """Unitary control and a decay that is not unital generate all real maps that keep the trace."""
    size = n * n - 1
    return System([drift, *drives], size * (size + 1), f"sl({size},R) ⋉ radical({size + 1})", {})


def lindblad(random, n, ratio):
    a, rate, hamiltonian, drives = _cavity(random, n, ratio)
    thermal = random.choice([0, random.uniform(0.01, 0.2)])
    jumps = [np.sqrt(rate * (1 + thermal)) * a, np.sqrt(rate * thermal) * a.dag()]
    return _all_that_keeps_the_trace(qutip.liouvillian(hamiltonian, jumps), drives, n)


def redfield(random, n, ratio):
    """The drift is tilted by a static field, and its tensor is given in the Fock basis."""
    a, rate, hamiltonian, drives = _cavity(random, n, ratio)
    scale, coldness = hamiltonian.norm("max"), random.uniform(0.5, 3)
    hamiltonian += random.choice([0, random.uniform(0.1, 0.5)]) * scale * (a + a.dag())

    def spectrum(w):
        return rate / (1 + np.exp(-coldness * w / scale))

    secular = random.choice([-1, 0.1])
    drift = qutip.bloch_redfield_tensor(
        hamiltonian, [(a + a.dag(), spectrum)], sec_cutoff=secular, fock_basis=True
    )
    return _all_that_keeps_the_trace(drift, drives, n)


#: Each family, with its sizes from the quickest up
FAMILIES = {
    decimal_markov: [3, 4, 5, 6, 8, 12],
    generic_markov: [3, 4, 5, 6, 8, 12],
    rigid_motions: [2, 3, 2, 3, 4, 4],
    linear_control: [2, 3, 4, 5, 6, 8],
    bloch: [2, 3, 2, 3, 2, 3],
    lindblad: [2, 2, 3, 3, 4, 5],
    redfield: [2, 2, 3, 3, 4, 5],
}
RATIOS = [1, 1e3, 1e6, 1e9]
