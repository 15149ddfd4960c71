"""Qiskit circuits. `flattening` walks one for its generators, and `running` to run it."""
