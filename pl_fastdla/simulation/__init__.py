"""Simulates a circuit exactly, with its gradients, in whichever small space holds it.

A way to do so is called a route. In `words`, the observable evolves over the Pauli words that it
reaches. In `states`, the state evolves in the subspace that it reaches. In `fermions`, it is a
Gaussian state. `cones` runs groups of terms separately, each in its light cone. `run` picks the
cheapest route for a `job`. Nothing is ever truncated.
"""

from .run import MAX_WORDS, Run

__all__ = ["MAX_WORDS", "Run"]
