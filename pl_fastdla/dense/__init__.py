"""Matrices of any size, symmetry sectors, and the devices that dense algebra runs on."""
