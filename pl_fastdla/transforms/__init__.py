"""Connects the compression of circuits to each framework. Each module imports its framework."""
