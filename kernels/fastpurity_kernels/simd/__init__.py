"""Explicit SIMD vectors of eight samples, because Numba's auto-vectoriser is unreliable.

A lane is one of the eight places of a vector, and holds a number of one sample. "Real lanes",
"complex lanes" and "words" are whole vectors of doubles, complex numbers and 64-bit integers. A few
kernels work on one matrix instead, and say so: their lanes hold eight consecutive entries.

Most functions here are Numba intrinsics. Their Python body runs at compile time and receives the
*types* of the arguments. It returns a signature and a function, usually called `lower`, that emits
the LLVM instructions. Their docstrings describe the call as a kernel sees it, without `typing`.
"""
