"""Compile options, the disk cache, and every use of Numba's private names outside `simd`."""
