"""Finds the dimension of the algebra of a PennyLane circuit."""

import pl_fastdla as fd


def dim_of(circuit, *args, **options):
    return fd.dla(fd.circuit_generators(circuit, *args, **options)).dim
