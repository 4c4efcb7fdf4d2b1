"""Compiling with Numba, and the loops that are vectorised by hand."""
