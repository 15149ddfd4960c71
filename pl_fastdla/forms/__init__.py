"""The two internal forms of operators, Pauli sums and matrices, and what acts on both."""
