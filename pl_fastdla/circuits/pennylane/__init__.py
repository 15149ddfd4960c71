"""Reads PennyLane circuits.

The subpackage `generators` reads a circuit for the generators of its algebra, and `device` runs a
circuit on the simulator. The modules beside them serve both.
"""
