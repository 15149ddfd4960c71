"""Closes single Pauli words.

`graph` names their algebra in polynomial time, and `search` lists it. `mode_graph` recognises the
words that are free fermions.
"""
