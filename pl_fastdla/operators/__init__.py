"""Holds the two internal forms of operators, Pauli sums and matrices, and states and sectors."""
