"""Holds Pauli words as packed bits, and sums of them, on any number of qubits."""
