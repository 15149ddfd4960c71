"""When the spectral certificate is tried, and the short search that comes before it."""

from dataclasses import replace

import numpy as np

from ..engines.result import Closure, Declined
from ..engines.spectral import certificate
from ..engines.words.graph import WordAlgebra
from ..engines.words.search import closure_of_words
from ..forms.pauli.sums import PauliSums
from ..runtime import devices
from .elimination import literal
from .referee import floats_against_exact
from .task import TRIAL_BYTES, Task

_CERTIFIED_SIZES = range(4, 4097)
_CHEAP_CERTIFICATE = 256  # the matrix size up to which it costs less than any search


def short_search(task: Task) -> Closure:
    """A search on little memory, where the certificate would be next."""
    _check_certifiable(task)
    size, exact = task.generators.size, task.coefficients.exact
    if not exact and size <= _CHEAP_CERTIFICATE:
        raise Declined("the certificate is cheaper")
    with task.budget.trial(TRIAL_BYTES if exact else size**3 // 256):
        return literal(task) if exact else floats_against_exact(task)
    raise Declined("the search is long")


def su_certificate(task: Task) -> Closure:
    """su(d) or u(d), if the spectral certificate shows it."""
    _check_certifiable(task)
    generators = task.generators
    size, unit = generators.size, generators.with_rows(generators.rows.normalized())
    if not devices.run(
        lambda device: certificate.holds_su(unit, task.tol, device), task.options.device, size
    ):
        raise Declined("isolated gaps do not connect all levels")
    if (sums := task.sums) is not None:  # then their terms generate the same algebra
        terms = PauliSums.from_words(sums.compact().words, sums.n_qubits)
        return replace(closure_of_words(terms), method="spectral", exact=False)
    traced = bool((np.abs(unit.traces()) > max(task.tol, 1e-15)).any())
    dim = size**2 - 1 + traced
    return Closure(dim, "spectral", False, lambda budget: unit.special_unitary(traced, budget))


def _check_certifiable(task: Task) -> None:
    size, sums = task.generators.size, task.sums
    if task.options.method != "auto" or not task.generators.is_hermitian:
        raise Declined('the certificate is for Hermitian generators under method="auto"')
    if size not in _CERTIFIED_SIZES or not task.budget.fits(certificate.bytes_needed(size)):
        raise Declined("the certificate is not for matrices of this size")
    if sums is not None and (
        sums.width <= 2 * sums.n_qubits or WordAlgebra(sums.words).dim < size**2 - 1
    ):
        raise Declined("even the single terms do not generate su(d)")
