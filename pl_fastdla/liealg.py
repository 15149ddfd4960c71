"""Provides the functions of `qml.liealg` that take lists of operators, with the same signatures."""

from typing import Any

import numpy as np

from .adapters.arrays import in_library_of
from .adapters.cleaning import chop, differing_phase, hermitian_parts, warn_if_words_were_meant
from .adapters.reading import Reading, adapter, kind_of, listed, read
from .adapters.types import Generators
from .adapters.writing import write
from .algebra import LieAlgebra
from .engines.floating.residuals import Gap
from .errors import PrecisionError
from .linalg import subspace
from .linalg.rows import Rows
from .operators.base import Operators
from .runtime.arrays import Array
from .runtime.limits import Budget
from .runtime.options import Options, Output, check_number
from .runtime.tolerances import LONG_ROUNDING
from .structure import constants, horizontal
from .structure.center import center_of

# A term is dropped below this share of `tol`, which is the last digit or so of its number type.
_DROPPED = 0.02


def structure_constants(
    g: Generators | LieAlgebra,
    pauli: bool = False,
    matrix: bool = False,
    is_orthogonal: bool = True,
    *,
    max_memory: int | None = None,
    max_seconds: float | None = None,
) -> Array:
    """Compute the structure constants f, defined by [iGα, iGβ] = Σγ f[γ, α, β] iGγ.

    If all operators are Hermitian up to one common phase, that phase is removed first. For
    skew-Hermitian operators A, the result therefore obeys [Aα, Aβ] = Σγ f[γ, α, β] Aγ.

    Args:
        g: The basis G, as any kind of operators that `dla` takes, or a `LieAlgebra`.
        pauli: Has no effect: the kind of the operators is recognised.
        matrix: Whether to accept PennyLane operators that have no Pauli representation.
        is_orthogonal: Has no effect: the result is right whether the basis is orthogonal or not.
        max_memory: The most bytes to use. The default is most of what the process may use.
        max_seconds: The most time for this call.

    Returns:
        An array of shape `(dim, dim, dim)`. For JAX or Torch matrices it belongs to that library,
        as in PennyLane, but has no gradient.

    Raises:
        ValueError: An element is zero, or has no Pauli representation and `matrix` is not set.
        LimitError: The array, of 8·dim³ bytes, does not fit in memory, or the time runs out.

    Warns:
        UserWarning: The operators are not closed. The result then describes the projection of
            each commutator on their span.

    Example:
        >>> float(structure_constants(["X", "Y", "Z"])[2, 0, 1])
        -2.0
    """
    limits = Options(
        max_memory=max_memory, progress=False, max_seconds=max_seconds, call="structure_constants"
    )
    if isinstance(g, LieAlgebra):
        return g._with_limits(limits).structure_constants()
    with limits.budget().advising("Use fewer qubits.") as budget:
        reading, basis = _read(g)
        _check_elements(reading, basis, needs_paulis=not matrix)
        if keep_phases := differing_phase(reading.operators.rows, reading.tol):
            basis = reading.operators
        budget.dim = len(basis)
        constants.reserve(len(basis), False, budget)
        found = constants.structure_constants(basis, Gap.for_tol(reading.tol).noise, False, budget)
    if keep_phases and np.abs(found.imag).max() <= LONG_ROUNDING * np.abs(found.real).max():
        found = found.real.copy()
    return in_library_of(reading.inputs[0].item, found) if len(basis) else found


def center(
    g: Generators | LieAlgebra,
    pauli: bool = False,
    *,
    max_memory: int | None = None,
    max_seconds: float | None = None,
) -> list[Any]:
    """Find a basis of the combinations of some operators that commute with all of them.

    Args:
        g: Any kind of operators that `dla` takes, orthogonal or not, or a `LieAlgebra`.
        pauli: Whether to return `PauliSentence` objects, or `PauliWord` objects if only those went
            in.
        max_memory: The most bytes to use. The default is most of what the process may use.
        max_seconds: The most time for this call.

    Returns:
        Operators of the kind that went in. Each is a combination of `g` with weights of length one.

    Raises:
        PrecisionError: The operators are too close to dependent.
        LimitError: The call passes `max_memory` or `max_seconds`.

    Example:
        >>> center(["XI", "XX", "IY", "XZ"])
        [{'XI': 1.0}]
    """
    output: Output | None = "pauli_sentence" if pauli else None
    limits = Options(max_memory=max_memory, progress=False, max_seconds=max_seconds, call="center")
    if isinstance(g, LieAlgebra):
        return g._with_limits(limits).center(output)
    with limits.budget().advising("Call center() on the result of dla.") as budget:
        reading, basis = _read(g)
        budget.dim = len(basis)
        basis = basis.take(subspace.independent(basis.rows, 10 * reading.tol, budget))
        if not len(basis):
            return []
        # Orthonormalising the basis magnifies round-off by its condition number.
        rounding = np.finfo(float).eps * subspace.condition(basis.rows, budget)
        noise = max(Gap.for_tol(reading.tol).noise, 10 * rounding)
        if noise > 1e-3:
            raise PrecisionError(
                "The operators are too close to dependent to have a definite centre. Pass a basis "
                'from lie_closure(..., basis="echelon"), or call center() on the result of dla.'
            )
        found = center_of(basis, basis, noise, budget)
        result = _in_terms_of(found.rows, basis, noise, budget) if len(found) else found
        central = list(write(result, reading.layout, output, budget))
    if pauli and all(type(named.item).__name__ == "PauliWord" for named in reading.inputs):
        return [next(iter(sentence)) for sentence in central]
    return central


def horizontal_cartan_subalgebra(
    k: Generators,
    m: Generators,
    adj: Array | None = None,
    start_idx: int = 0,
    tol: float = 1e-10,
    verbose: int = 0,
    return_adjvec: bool = False,
    is_orthogonal: bool = True,
) -> tuple[Any, Any, Any, Any, Array]:
    """Find a maximal abelian subspace a of the horizontal part m of a Cartan decomposition k + m.

    Args:
        k: A basis of the vertical part, as any kind of Hermitian operators that `dla` takes.
        m: A basis of the horizontal part. Neither basis need be orthogonal.
        adj: Has no effect: the commutators are taken from the operators, which is quicker.
        start_idx: The position in `m` of the first element of a.
        tol: A commutator of two elements of length one counts as zero below this length.
        verbose: Whether to print PennyLane's line for each element that is found.
        return_adjvec: Whether to return rows of coefficients on `k + m` in place of operators.
        is_orthogonal: Only chooses the scale, as in PennyLane. With True, each new element has
            coefficients of length one on `k + m`. With False, the new basis is orthonormal, and its
            coefficients are those that `qml.liealg.adjvec_to_op` takes with `is_orthogonal=False`.

    Returns:
        The new basis k + m̃ + a, its three parts k, m̃ and a, and its structure constants.

    Raises:
        ValueError: An element is not Hermitian, the elements are dependent, or `m` is empty.
        IndexError: `start_idx` is not a position in `m`.
        PrecisionError: Floating point cannot tell which elements commute.

    Example:
        >>> horizontal_cartan_subalgebra(["ZI", "IZ"], ["XX", "XY", "YX", "YY"])[3]
        [{'XX': 1.0}, {'YY': 1.0}]
    """
    check_number("tol", tol, "a length from 0 to 0.01", 0, 0.01)
    vertical, given = listed(k), listed(m)
    if not given:
        raise ValueError("m is empty, so it has no Cartan subalgebra. Pass at least one element.")
    if not -len(given) <= start_idx < len(given):
        raise IndexError(f"start_idx={start_idx} is not a position in m, of length {len(given)}.")
    reading, basis = _read(vertical + given)
    count, dim = len(vertical), len(basis)
    with Budget(call="horizontal_cartan_subalgebra").advising("Use fewer qubits.") as budget:
        budget.dim = dim
        constants.reserve(dim, False, budget)
        _check_hermitian_basis(reading, basis, budget)
        noise = Gap.for_tol(reading.tol).noise
        horizontal_part = basis.take(np.arange(count, dim))
        rest, abelian = horizontal.split(
            horizontal_part, start_idx % len(given), max(tol, noise), budget
        )
        first = basis.rows.span(0, count)
        rows = Rows.stack(
            [first if is_orthogonal else subspace.orthonormal(first, budget), rest, abelian]
        )
        # These are the coefficients W of the new rows on the given ones: rows = W·basis.
        weights = (
            rows.csr(basis.width) @ subspace.dual(basis.rows, budget).csr(basis.width).T
        ).toarray()
        if is_orthogonal:
            lengths = np.linalg.norm(weights, axis=1)
            rows, weights = rows.divided(lengths), weights / lengths[:, None]
        elif return_adjvec:
            # PennyLane refers such coefficients to the symmetrically orthonormalised basis.
            # For the rows A = UΣVᵀ, that basis is UVᵀ (Löwdin), and wA = (wUΣUᵀ)·UVᵀ.
            left, values, _ = np.linalg.svd(basis.rows.dense(basis.width), full_matrices=False)
            weights = weights @ (left * values) @ left.T
        new = basis.with_rows(rows)
        new_adj = constants.structure_constants(new, noise, False, budget)
        sentences = all(
            kind_of(x) == "pennylane" and adapter("pennylane").is_pauli(x) for x in given
        )
        output = "pauli_sentence" if sentences else None
        g = weights if return_adjvec else write(new, reading.layout, output, budget)
    for found in range(1, abelian.height + 1) if verbose else ():
        print(f"iteration {found}: Found {found} independent Abelian operators.")
    middle = count + rest.height
    return g, g[:count], g[count:middle], g[middle:], new_adj


def _check_elements(reading: Reading, basis: Operators, needs_paulis: bool) -> None:
    for named, size in zip(reading.inputs, basis.rows.sizes.tolist(), strict=True):
        if needs_paulis and getattr(named.item, "pauli_rep", ()) is None:
            raise ValueError(
                f"Cannot compute adjoint representation of non-pauli operators. {named} has no "
                "Pauli representation: pass matrix=True."
            )
        if not size:
            raise ValueError(f"{named} is zero, so it cannot be part of a basis. Leave it out.")


def _check_hermitian_basis(reading: Reading, basis: Operators, budget: Budget) -> None:
    if not basis.is_hermitian:
        named = reading.inputs[hermitian_parts(basis, reading.tol)[1][0]]
        raise ValueError(f"{named} of k + m is not Hermitian. Pass Hermitian operators.")
    independent = subspace.independent(basis.rows, 10 * reading.tol, budget)
    if len(independent) < len(basis):
        named = reading.inputs[np.setdiff1d(np.arange(len(basis)), independent)[0]]
        raise ValueError(f"{named} of k + m is a combination of earlier ones. Leave it out.")


def _read(g: Any) -> tuple[Reading, Operators]:
    """Read operators without their round-off. Also return them with their phases removed."""
    reading = read(listed(g), "Element")
    warn_if_words_were_meant(reading)
    reading = reading._replace(operators=chop(reading, _DROPPED * reading.tol))
    return reading, hermitian_parts(reading.operators, reading.tol)[0]


def _in_terms_of(rows: Rows, basis: Operators, noise: float, budget: Budget) -> Operators:
    """Rescale each row so that its coefficients on `basis` have length one and start positive.

    A row v has the coefficients w = Dv, where D is the dual basis. It is divided by ‖w‖ and by the
    phase of the first entry of w above the noise. The rows are sorted by where that entry is.
    """
    duals = subspace.dual(basis.rows, budget).csr(basis.width)
    weights = (rows.csr(basis.width) @ duals.T).tocsr().sorted_indices()
    weights = Rows.from_matrix(weights).chop(noise)
    scales = weights.norms() * weights.leading() / np.abs(weights.leading())
    return basis.with_rows(rows.divided(scales).take(weights.pivots().argsort(kind="stable")))
