"""The Numba kernels of fastpurity. This package is not a public interface.

A kernel is a compiled function that takes arrays and numbers, and fills its output arrays.
"""

from fastpurity_kernels.compiler.numba_versions import require_private_names

require_private_names()
