"""The internal forms of operators, Pauli sums and matrices, and those of states and sectors."""
