"""Bit-packed Pauli words and sums on any number of qubits."""
