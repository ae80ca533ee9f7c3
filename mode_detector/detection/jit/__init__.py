"""Compiling kernels with numba, and the memory that they work in."""
