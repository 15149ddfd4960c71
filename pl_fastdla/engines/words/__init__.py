"""Single Pauli words: their algebra from a graph, and its listing."""
