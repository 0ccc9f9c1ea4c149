"""Builders of the tables that the kernels read, in the notation of docs/method.md.

The flat sampler's tables come from `level_functions` (A_k) and `levels` (D_k and its inverse), and
`cache` and `disk` keep them. `tabulated_purity` holds a distribution of the purity, whose density
may come from `beta_purity`, `induced_quadrature` or `induced_fourier`, and `intervals` inverts its
CDF in a purity interval. `piecewise` fits the polynomials of every table.
"""
