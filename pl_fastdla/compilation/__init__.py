"""Compiles evolutions and circuits whose algebra is small. It knows no framework.

`mode_path` orders the modes of free fermions, which `engines.words.mode_graph` recognises.
`diagonalization` rotates a Hamiltonian onto commuting words, by `givens` for free fermions and by
`cartan` for any other algebra. `compression` finds runs of free fermions in a circuit, and
`turnover` merges each run into a fixed number of rotations.

A word is a Python integer, as in `operators.pauli.gf2`. A rotation about the word P by the angle θ
is exp(−iθP/2).
"""
