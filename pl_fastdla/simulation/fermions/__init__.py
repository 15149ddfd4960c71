"""Simulates free fermions by the covariance matrix of their Gaussian state.

| Module | What it does |
|---|---|
| `modes` | finds Majorana modes in which every gate is quadratic, and the initial state Gaussian |
| `monomials` | writes any Pauli word as a product of those modes |
| `covariance` | evolves the covariance matrix, and differentiates it |
| `pfaffians` | gives the mean of a product of modes, by Wick's theorem |
| `pairing` | reduces a measurement of qubits to one of pairs of modes |
| `sampling` | draws the outcomes of those pairs |
| `quantities` | gives means, mean squares and the probability of a bit string |
| `route` | joins these into a way to run a job |
"""
