"""Reads the pubs of an estimator without losing the small terms of their observables.

Qiskit drops the terms below 10⁻⁸ when it reads an observable, whatever its unit. So an observable
is handed to it in a unit in which only round-off is that small. The unit is a power of two, which
changes no digit.
"""

import math
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from qiskit.primitives import EstimatorPubLike
from qiskit.primitives.containers.estimator_pub import EstimatorPub
from qiskit.primitives.containers.object_array import object_array
from qiskit.primitives.containers.observables_array import ObservablesArray
from qiskit.quantum_info import PauliList, SparseObservable, SparsePauliOp

from ...runtime.tolerances import DOUBLE_TOL

# With the largest term near 2 to this power, 10⁻⁸ is below the last digit of that term.
_PEAK_EXPONENT = 30


def as_pub(pub: EstimatorPubLike, precision: float) -> EstimatorPub:
    """Return what `EstimatorPub.coerce` does, with all the terms of its observables."""
    if isinstance(pub, tuple | list) and len(pub) > 1 and not isinstance(pub[1], ObservablesArray):
        observables = object_array(pub[1], list_types=(PauliList,))
        for place, observable in np.ndenumerate(observables):
            observables[place] = _with_all_terms(observable)
        if len({observable.num_qubits for observable in observables.flat}) == 1:
            pub = (pub[0], ObservablesArray(observables, validate=False), *pub[2:])
    return EstimatorPub.coerce(pub, precision)


def _with_all_terms(observable: Any) -> SparseObservable:
    coerce = ObservablesArray.coerce_observable
    if isinstance(observable, Mapping) and {type(word) for word in observable} == {str}:
        observable = SparseObservable.from_list(list(observable.items()))
    elif isinstance(observable, Mapping) and observable:
        terms = [complex(c) * SparseObservable(word) for word, c in observable.items()]
        observable = sum(terms[1:], terms[0])
    if isinstance(observable, SparsePauliOp):
        observable = SparseObservable.from_sparse_pauli_op(observable)
    if not isinstance(observable, SparseObservable):
        return coerce(observable)
    peak = np.abs(np.asarray(observable.coeffs)).max(initial=0)
    factor = 2.0 ** min(_PEAK_EXPONENT - math.frexp(peak)[1], sys.float_info.max_exp - 1)
    scaled = (factor * observable).simplify()
    values = np.asarray(scaled.coeffs)
    if (abs(values.imag) > DOUBLE_TOL * factor * peak).any():
        # Qiskit refuses this, unless it drops the imaginary terms as small.
        return coerce(observable)
    scaled.coeffs[:] = values.real
    return coerce(scaled) / factor
