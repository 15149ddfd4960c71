"""Answers questions about the group G = exp(ig) of a compact algebra g, up to a global phase.

| Module | Job |
|---|---|
| `questions` | takes a target through the next four, and words a refusal |
| `targets` | reads a unitary, and removes the fixed gates and the sector from it |
| `group` | gives the basis of the space in which G is block diagonal |
| `membership` | decides whether a unitary lies in G, with `tori` and `phases` |
| `synthesis` | writes a member as rotations about the generators, with `rotations` and `tracking` |
| `lowest_loss` | minimises a loss over G, with `descent` |
| `coordinates` | gives orthonormal coordinates on the simple ideals, for those two iterations |

All of them start from the spectral engine's `Decomposition`, and none lists a basis of g.
"""
