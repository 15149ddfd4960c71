"""Which reductions and which engine a problem gets. Start at `plan`."""
