"""Reads a PennyLane circuit for the generators of its algebra.

`probing` finds which gate parameters are trained, `recording` records the tapes at other values of
the arguments, and `flattening` turns their operations into gates that know no framework.
"""
