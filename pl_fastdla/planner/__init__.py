"""Decides which reductions and which engine a problem gets. Start reading at `plan`."""
