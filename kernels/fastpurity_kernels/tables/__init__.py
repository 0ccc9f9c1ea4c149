"""Kernels that build and evaluate tables, which hold functions as piecewise polynomials."""
