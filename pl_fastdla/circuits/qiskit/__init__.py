"""Reads Qiskit circuits: `flattening` for their generators, and `running` and `measurements` to
simulate them.
"""
