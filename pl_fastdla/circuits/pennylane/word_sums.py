"""Writes exponents and observables as sums of Pauli words, keeping traced coefficients traced.

A number is traced if an automatic differentiation library follows it. Such numbers are only added,
multiplied and conjugated here, so their derivatives survive. A gate is written as

    U = exp(−iH),    H = scale · Σₖ cₖPₖ,

with Pauli words Pₖ. Its exponent H follows from these identities:

    exp(aB)                        has the exponent iaB,
    U† and Uᶻ                      have the exponents −H and zH,
    U controlled on a projector Π  has the exponent Π ⊗ H.

The last holds because Π² = Π. For control bits bⱼ, Π = ⊗ⱼ (1 + (−1)^bⱼ Zⱼ)/2, which has 2ᵐ words on
m controls. The words are Hermitian and independent, so H is Hermitian exactly if its coefficients
are real once equal words are merged. A `Check` operation tests that for traced coefficients.
"""

import itertools
from collections.abc import Iterable, Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np
import pennylane as qml
from pennylane.exceptions import DeviceError
from pennylane.pauli import PauliWord

from ...adapters.arrays import to_host
from ...adapters.pennylane import terms_of
from ...adapters.terms import NamedInput, as_number
from ...runtime.tolerances import LONG_ROUNDING
from ..gates import not_unitary, projector
from . import operations
from .operations import with_data
from .traced import all_numbers, holds_traced, is_complex, is_traced
from .traced_operations import (
    NAME,
    Check,
    Evolved,
    Exponential,
    TracedOperation,
    not_hermitian,
    real_parts,
    untrainable,
)
from .types import Number, Operator, Wires

# This lists Pauli words with their coefficients.
Terms = list[tuple[PauliWord, Number]]

# Each control doubles the words of an exponent, so further controls are removed one at a time.
_MOST_PROJECTED_CONTROLS = 8

# These are the generators of fermionic excitations, by their letters on the ends of the Z strings.
_SINGLE = {"XY": 1 / 4, "YX": -1 / 4}
_DOUBLE = dict.fromkeys(["XXYX", "YXYY", "XYYY", "XXXY"], -1 / 16)
_DOUBLE |= dict.fromkeys(["YXXX", "XYXX", "YYYX", "YYXY"], 1 / 16)


class Exponent(NamedTuple):
    """Holds the H of exp(−iH) as `scale` times `terms`, so that one angle can stay one number."""

    scale: Number
    terms: Terms

    def times(self, factor: Number) -> "Exponent":
        return Exponent(_number(factor) * self.scale, self.terms)

    def merged(self) -> dict[PauliWord, Number]:
        return _merged(_scaled(self.scale, self.terms))


def labelled_exponent(op: Operator) -> dict[str, float]:
    """Return the H of an exponential exp(−iH), at the present values of its numbers."""
    concrete = (
        with_data(op, [to_host(x)[()] if is_traced(x) else x for x in op.data])
        if holds_traced(op)
        else op
    )
    sums = {
        "".join(word.get(wire, "I") for wire in op.wires): as_number(
            c, NamedInput("The gate", None, op)
        )
        for word, c in (exponent_of(concrete) or Exponent(0, [])).merged().items()
    }
    if any(abs(c.imag) > LONG_ROUNDING * abs(c) for c in sums.values()):
        raise not_unitary(op.name, "whose exponent is not anti-Hermitian")
    return {label: c.real for label, c in sums.items()}


def exponent_of(op: Operator, wrapped: bool = False) -> Exponent | None:
    """Return the exponent of an operation that is given as an exponential, or is best kept whole as
    one.

    A plain rotation counts only if it is `wrapped` in a control, an inverse or a power.
    """
    if wrapped and operations.is_rotation(op):
        terms = [(_word(op.wires, label), c) for label, c in operations.generator(op)]
        return Exponent(op.data[0], terms)
    if isinstance(op, qml.ops.Evolution):
        return _exponent(op.base).times(op.param)
    if isinstance(op, qml.ops.Exp):
        exponent = _exponent(op.base)
        hermitian = any(isinstance(c, float) and c for c in exponent.merged().values())
        if hermitian and is_traced(op.coeff) and not is_complex(op.coeff):
            raise DeviceError(_not_unitary(op))  # It is unitary at zero, but at no nearby value.
        return exponent.times(1j * _number(op.coeff))
    if isinstance(op, qml.SpecialUnitary):
        labels = enumerate(list(itertools.product("IXYZ", repeat=len(op.wires)))[1:])
        return Exponent(-1.0, [(_word(op.wires, label), op.data[0][..., k]) for k, label in labels])
    if isinstance(op, qml.FermionicSingleExcitation | qml.FermionicDoubleExcitation):
        return Exponent(op.data[0], _excitation(op))
    if not isinstance(op, qml.ops.Adjoint | qml.ops.Pow | qml.ops.Controlled):
        return None
    if len(getattr(op, "control_wires", ())) > _MOST_PROJECTED_CONTROLS:
        return None
    if (inner := exponent_of(op.base, wrapped=True)) is None:
        return None
    if isinstance(op, qml.ops.Controlled):
        controls = [(_word(op.control_wires, z), c) for z, c in projector(op.control_values)]
        return Exponent(inner.scale, _product(controls, inner.terms))
    return inner.times(getattr(op, "z", -1))


def _exponent(operator: Operator) -> Exponent:
    if isinstance(operator, qml.ops.SProd):
        return _exponent(operator.base).times(operator.scalar)
    return Exponent(1.0, _terms(operator))


def _excitation(op: Operator) -> Terms:
    """Return the generator of a fermionic excitation.

    Its words conserve the particle number only together, and its decomposition would separate them.
    """
    double = isinstance(op, qml.FermionicDoubleExcitation)
    spans = [op.hyperparameters[f"wires{k}"] for k in (1, 2)] if double else [op.wires.labels]
    ends = [wire for span in spans for wire in (span[0], span[-1])]
    between = {wire: "Z" for span in spans for wire in span[1:-1]}
    return [
        (PauliWord(between | dict(zip(ends, label, strict=True))), c)
        for label, c in (_DOUBLE if double else _SINGLE).items()
    ]


def exponential(exponent: Exponent, op: Operator) -> list[TracedOperation]:
    """Write exp(−iH) with one angle if its terms are constants with one phase, and else with an
    angle for each word.
    """
    if all(isinstance(c, float | complex) and not is_traced(c) for _, c in exponent.terms):
        sums = {word: c for word, c in _merged(exponent.terms).items() if c}
        peak = max(sums.values(), key=abs, default=1.0)
        phase = _number(peak / abs(peak)) if peak.imag else 1.0
        if all(abs((c / phase).imag) <= LONG_ROUNDING * abs(peak) for c in sums.values()):
            (angle,), checks = real_parts([exponent.times(phase).scale], _not_unitary(op))
            terms = tuple(
                zip(_labels(sums, op.wires), ((c / phase).real for c in sums.values()), strict=True)
            )
            return [*checks, Evolved(angle, wires=op.wires, terms=terms)]
    sums = exponent.merged()
    angles, checks = real_parts(list(sums.values()), _not_unitary(op))
    return [*checks, Exponential(*angles, wires=op.wires, words=tuple(sums))]


def _labels(words: Iterable[PauliWord], wires: Wires) -> Iterator[str]:
    position = {wire: i for i, wire in enumerate(wires)}
    for word in words:
        letters = ["I"] * len(position)
        for wire, letter in word.items():
            letters[position[wire]] = letter
        yield "".join(letters)


def with_real_coefficients(obs: Operator) -> tuple[Operator, list[Check]]:
    """Return an equal observable in which each traced number is a real scalar among its data, and
    the checks that this needs.
    """
    traced = list(filter(is_traced, all_numbers(obs)))
    if not traced or not is_linear(obs):
        return obs, []
    if not any(map(is_complex, traced)) and len(traced) == sum(map(is_traced, obs.data)):
        return obs, []
    sums = _merged(_terms(obs))
    coefficients, checks = real_parts(list(sums.values()), not_hermitian("An observable"))
    words = (word.operation(obs.wires) for word in sums)
    return qml.ops.Sum(*map(qml.ops.SProd, coefficients, words)), checks


def is_linear(obs: Operator) -> bool:
    """Return whether every traced number of an observable is a scalar of its sums and products."""
    if isinstance(obs, qml.ops.SProd):
        return is_linear(obs.base)
    if isinstance(obs, qml.ops.Sum | qml.ops.Prod):
        return all(map(is_linear, obs.operands))
    return not holds_traced(obs)


def _terms(operator: Operator) -> Terms:
    if isinstance(operator, qml.ops.Sum):
        return [term for operand in operator.operands for term in _terms(operand)]
    if isinstance(operator, qml.ops.SProd):
        return _scaled(operator.scalar, _terms(operator.base))
    if not holds_traced(operator):
        named = NamedInput("The operator", None, operator)
        return [(word, _number(c)) for word, c in terms_of(operator, named)]
    if isinstance(operator, qml.ops.Prod):
        return reduce(_product, map(_terms, operator.operands))
    if isinstance(operator, qml.ops.Adjoint):
        return [(word, qml.math.conj(c)) for word, c in _terms(operator.base)]
    if isinstance(operator, qml.ops.Pow) and isinstance(operator.z, int) and operator.z > 0:
        return reduce(_product, [_terms(operator.base)] * operator.z)
    raise untrainable(operator)


def _scaled(scalar: Number, terms: Terms) -> Terms:
    scalar = _number(scalar)
    return [(word, scalar * c) for word, c in terms]


def _product(left: Terms, right: Terms) -> Terms:
    return [
        (word, _number(phase) * a * b)
        for v, a in left
        for w, b in right
        for word, phase in (v @ w).items()
    ]


def _merged(terms: Terms) -> dict[PauliWord, Number]:
    sums: dict[PauliWord, Number] = {}
    for word, coefficient in terms:
        sums[word] = sums[word] + coefficient if word in sums else coefficient
    return sums


def _word(wires: Wires, label: Iterable[str]) -> PauliWord:
    return PauliWord(dict(zip(wires, label, strict=True)))


def _number(coefficient: Number) -> Number:
    """Convert a plain scalar to a Python number, which mixes with the arrays of any library."""
    if is_traced(coefficient) or np.ndim(coefficient):
        return coefficient
    number = complex(coefficient)
    return number if number.imag else number.real


def _not_unitary(op: Operator) -> str:
    return (
        f"An exponential on the wires {op.wires.tolist()} is not unitary, which is not supported "
        f"with {NAME}. Its exponent must be i times a Hermitian operator."
    )
