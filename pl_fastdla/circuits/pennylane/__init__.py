"""PennyLane circuits, read for their generators or to be run. `operations` serves both.

For the generators, `probing` finds what is trained, `recording` gets the tapes at other values, and
`flattening` makes gates of them. To run a tape, `expansion` rewrites it while its numbers are
traced, `running` reads it once they are concrete, and `results` or `sampling` hands back its
`measurements`.
"""
