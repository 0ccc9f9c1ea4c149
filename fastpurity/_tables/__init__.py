"""Tables for the kernels, built once for each dimension."""
