"""The ways of closing a set of generators, and the planner that chooses among them."""
