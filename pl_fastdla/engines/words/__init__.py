"""Closes single Pauli words.

`graph` names their algebra in polynomial time, and `search` lists it.
"""
