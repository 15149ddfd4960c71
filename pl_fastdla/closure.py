"""Provides the two entry points, `dla` and `lie_closure`."""

from dataclasses import replace
from typing import Any, Literal, TypedDict, Unpack, overload

import numpy as np

from .adapters.reading import adapter, kind_of
from .adapters.terms import NamedInput
from .adapters.types import Basis, Generators, Labels, Matrix, NativeOutput
from .adapters.writing import check_output, reserve_output
from .algebra import LieAlgebra, structure_of
from .circuits import as_items
from .errors import LimitError, format_count, warn
from .operators.sectors import Sector
from .problem import Problem, read_problem
from .runtime.arrays import Array
from .runtime.limits import Budget
from .runtime.options import (
    BASIS_KINDS,
    BasisKind,
    DeviceChoice,
    Field,
    Method,
    Options,
    Output,
    check_choice,
    check_number,
)
from .structure import bases

# This is PennyLane's default for `max_iterations`. Here it means that there is no limit.
_NEVER_TRUNCATE = 10000
# This many operators take some GB, and minutes to build.
_MOST_NATIVE_OBJECTS = 5_000_000
_WITHOUT_A_BASIS = "Use fewer qubits, or call dla, which can answer without building a basis."


def dla(
    generators: Generators,
    *,
    tol: float | None = None,
    method: Method = "auto",
    field: Field = "real",
    hermitian: bool | None = None,
    sector: Sector | Matrix | None = None,
    traceless: bool = False,
    device: DeviceChoice = "cpu",
    max_dim: int | None = None,
    max_memory: int | None = None,
    max_seconds: float | None = None,
    progress: bool | None = None,
) -> LieAlgebra:
    """Find the dynamical Lie algebra of some generators, without building its basis.

    A Hermitian generator H stands for iH, unless `hermitian` is False. The algebra is the real span
    of the generators and all their nested commutators.

    Args:
        generators: PennyLane or Qiskit operators, labels such as "XXI", dicts of labels, or
            matrices; or a circuit that needs no arguments. One sum stands for its terms.
        tol: The relative precision of the coefficients. Within a generator, magnitudes that differ
            by about `tol` times the largest count as equal. The default is 1e-13, or 1e-6 for
            single-precision input. With 0, floats are taken literally.
        method: "auto" decides exactly wherever the input allows, and "exact" insists on it.
            "orthonormalization", "matrix_inversion" and "rank" are those of arXiv:2506.01120.
        field: "complex" closes any complex operators over the complex numbers.
        hermitian: With True, each generator is a Hamiltonian up to its own phase. With False, it is
            the element itself, which may be any operator. By default, QuTiP superoperators are
            elements and all else are Hamiltonians, with a warning for matrices whose phases differ.
        sector: A `Sector`, or an array of orthonormal columns, to restrict the generators to.
        traceless: Whether to drop each generator's identity part, inside the sector if any.
        device: Where dense algebra runs: "cpu", "gpu" (CuPy) or "auto".
        max_dim: The largest dimension to allow.
        max_memory: The most bytes to use. The default is most of what the process may use.
        max_seconds: The most time for this call, and again for each question asked of the result.
        progress: Whether to show a bar. By default one appears after 2 s, if someone can see it.

    Returns:
        The algebra. Its dimension is known, and everything else is found when it is asked for.

    Raises:
        TypeError: A generator or an option is of the wrong kind.
        ValueError: A generator is not finite or not Hermitian, or leaves the sector.
        PrecisionError: The digits of the coefficients do not decide the dimension.
        LimitError: The algebra passes `max_dim`, `max_memory` or `max_seconds`.

    Warns:
        PrecisionWarning: The dimension may be wrong. The message says within which bounds.

    Example:
        >>> g = dla(["XX", "ZI", "IZ"])
        >>> g.dim, g.name
        (6, '2*su(2)')
        >>> "YY" in g
        True
    """
    options = Options(method, field, device, max_dim, max_memory, progress, max_seconds)
    with options.budget() as budget:
        items = as_items(generators)
        problem = read_problem(
            items, options, budget, tol=tol, sector=sector, traceless=traceless, hermitian=hermitian
        )
        return LieAlgebra(structure_of(problem, problem.closure(budget)))


class _ListOptions(TypedDict, total=False):
    """Names the arguments of `lie_closure` that do not decide the type of its result."""

    max_iterations: int
    verbose: bool
    pauli: bool
    tol: float | None
    basis: BasisKind | Literal["auto"]
    method: Method
    field: Field
    hermitian: bool | None
    sector: Sector | Matrix | None
    traceless: bool
    device: DeviceChoice
    max_dim: int | None
    max_memory: int | None
    max_seconds: float | None
    progress: bool | None


@overload
def lie_closure(
    generators: Generators, *, matrix: Literal[True], **options: Unpack[_ListOptions]
) -> Array: ...
@overload
def lie_closure(
    generators: Generators, *, output: Literal["matrix"], **options: Unpack[_ListOptions]
) -> Array: ...
@overload
def lie_closure(
    generators: Generators, *, output: Literal["dict"], **options: Unpack[_ListOptions]
) -> list[Labels]: ...
@overload
def lie_closure(
    generators: Generators, *, output: NativeOutput, **options: Unpack[_ListOptions]
) -> list[Any]: ...
@overload
def lie_closure(
    generators: Generators,
    *,
    matrix: bool = ...,
    output: Output | None = ...,
    **options: Unpack[_ListOptions],
) -> Basis: ...
def lie_closure(
    generators: Generators,
    *,
    max_iterations: int = _NEVER_TRUNCATE,
    verbose: bool = False,
    pauli: bool = False,
    matrix: bool = False,
    tol: float | None = None,
    basis: BasisKind | Literal["auto"] = "auto",
    output: Output | None = None,
    method: Method = "auto",
    field: Field = "real",
    hermitian: bool | None = None,
    sector: Sector | Matrix | None = None,
    traceless: bool = False,
    device: DeviceChoice = "cpu",
    max_dim: int | None = None,
    max_memory: int | None = None,
    max_seconds: float | None = None,
    progress: bool | None = None,
) -> Basis:
    """Return a basis of the Lie closure, as operators of the kind that went in.

    It stands in for `qml.lie_closure`. See `dla` for the generators, the errors, and the options
    that are not listed here.

    Args:
        max_iterations: The deepest commutator to include. The default never truncates.
        verbose: Whether to print PennyLane's epoch lines, or one line for an echelon basis.
        pauli: Whether `PauliSentence` or `PauliWord` objects go in, and sentences come out.
        matrix: Whether to return a `(dim, d, d)` array.
        basis: "commutators" is PennyLane's list. "echelon" completes the generators with sparse
            rows. "orthonormal" is the default for matrices. "auto" is PennyLane's list while that
            is a usable basis, and "echelon" past that.
        output: "pennylane", "pauli_sentence", "qiskit", "dict" or "matrix", whatever went in.
        max_dim: The largest dimension to allow. The default is 5 million.

    Returns:
        A list, or an array of matrices, that starts with the independent generators in order.

    Raises:
        TypeError: A generator or an option is of the wrong kind, or `pauli` is set for other input.
        ValueError: A generator is not finite or not Hermitian, or leaves the sector.
        PrecisionError: The digits of the coefficients do not decide the dimension or the basis.
        LimitError: The algebra passes `max_dim`, `max_memory` or `max_seconds`.

    Example:
        >>> lie_closure(["X", {"Y": 0.5}])
        [{'X': 1.0}, {'Y': 0.5}, {'Z': 0.5}]
    """
    limit = _MOST_NATIVE_OBJECTS if max_dim is None else max_dim
    options = Options(
        method, field, device, limit, max_memory, progress, max_seconds, call="lie_closure"
    )
    check_number("max_iterations", max_iterations, "a commutator depth, 0 or more", 0)
    check_choice("basis", basis, ("auto", *BASIS_KINDS))
    check_output(output)
    if matrix and output not in (None, "matrix"):
        raise ValueError(f"matrix=True contradicts output={output!r}. Pass one of them.")
    output = "matrix" if matrix else output
    depth = None if max_iterations in (_NEVER_TRUNCATE, np.inf) else int(max_iterations)

    with options.budget().advising(_WITHOUT_A_BASIS) as budget:
        items, dense = as_items(generators), output == "matrix"
        if pauli and not matrix:
            _check_sentences(items)
        problem = read_problem(
            items,
            options,
            budget,
            tol=tol,
            sector=sector,
            traceless=traceless,
            hermitian=hermitian,
            dense=dense,
        )
        if pauli and sector is None:
            problem = replace(problem, layout=replace(problem.layout, output="pauli_sentence"))
        if basis == "auto" and (output or problem.layout.output) == "matrix":
            basis = "orthonormal"
        try:
            result = _basis(problem, basis, depth, output or problem.layout.output, budget)
        except LimitError as error:
            if max_dim is None and error.dim > limit:
                raise _too_many_objects(error.dim) from None
            raise
        _report(result, depth, verbose)
        return problem.write(result.operators, output, budget, basis == "orthonormal")


def _check_sentences(items: list[Any]) -> None:
    for index, item in enumerate(items):
        if kind_of(item) != "pennylane" or not adapter("pennylane").is_pauli(item):
            raise TypeError(
                "All generators need to be of type PauliSentence or PauliWord when using "
                f"pauli=True in lie_closure. {NamedInput('Generator', index, item)} is not; to get "
                'sentences from it, pass output="pauli_sentence" instead.'
            )


def _basis(
    problem: Problem, kind: str, depth: int | None, output: str, budget: Budget
) -> bases.Basis:
    if depth is not None and (cut_short := bases.truncated(kind, problem, depth, budget)):
        return cut_short
    closure = problem.closure(budget, for_list=kind in ("auto", "commutators"))
    reserve_output(closure.dim, problem.size, output, budget)
    return bases.build(kind, problem, closure, budget)


def _report(basis: bases.Basis, depth: int | None, verbose: bool) -> None:
    """Print and warn as PennyLane does. Its last epoch is the one that finds nothing new."""
    if not verbose and depth is None:
        return
    dim = len(basis.operators)
    if basis.tree is None:
        if verbose:
            print(f"Reached a DLA size of {dim}")
        return
    epochs = basis.tree.levels()[:depth] if dim else []
    if verbose:
        for epoch, size in enumerate(epochs, 1):
            print(f"epoch {epoch} of lie_closure, DLA size is {size}")
    if len(epochs) == depth and epochs:
        warn(f"reached the maximum number of iterations {depth}", UserWarning)
    if verbose:
        print(f"After {len(epochs)} epochs, reached a DLA size of {dim}")


def _too_many_objects(dim: int) -> LimitError:
    return LimitError(
        f"The algebra has dimension {format_count(dim)} or more, and lie_closure builds at most "
        f"{_MOST_NATIVE_OBJECTS:,} objects by default. Pass a larger max_dim to lift that, or call "
        "dla, which gives the dimension without building a basis.",
        dim,
    )
