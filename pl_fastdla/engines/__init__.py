"""Holds the engines, which are the methods of closing a set of generators, and their common
loop.
"""
