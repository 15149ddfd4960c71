"""Exact results and gradients of a circuit, in whichever small space holds it.

Nothing is truncated. Either the observable moves over the Pauli `words` that it reaches, or the
state moves in the space that it reaches (`states`), or `cones` runs the terms apart. `run` picks
the cheapest of these `routes` for a `job`.
"""

from .run import MAX_WORDS, Run

__all__ = ["MAX_WORDS", "Run"]
