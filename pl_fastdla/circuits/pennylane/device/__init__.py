"""Runs PennyLane tapes on the simulator.

`expansion` rewrites a tape while its numbers are still traced by autograd or JAX. `running` reads
it once they are concrete, and `results` or `sampling` returns the values of its measurements.
"""
