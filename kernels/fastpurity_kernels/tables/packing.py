"""`Tables` packed into one array of doubles, which is how a plan and the disk hold them.

The array holds a header, the coefficients, the edges, the domains, the origins (as int64) and
the guide (as uint32), in that order.
"""

from collections.abc import Callable

import numpy as np

from fastpurity_kernels.compiler.options import routine
from fastpurity_kernels.simd.lane_types import Array
from fastpurity_kernels.simd.memory import flat_view, reshaped
from fastpurity_kernels.tables.piecewise import TERMS, Tables

# The header holds the numbers of panels, functions and cells. It is padded to a whole cache line,
# so that each panel's coefficients start on one.
_HEADER = TERMS


def allocate(panels: int, functions: int, cells: int) -> Array:
    """A packed array for tables of this size, aligned to a cache line and zero after its header.

    Fill it through the views that `unpack` returns.
    """
    size = _HEADER + panels * (TERMS + 1) + 3 * functions + (cells + 1) // 2
    buffer = np.zeros(size + TERMS)
    skip = -buffer.ctypes.data % (8 * TERMS) // 8
    packed = buffer[skip : skip + size]
    packed[:3] = panels, functions, cells
    return packed


def _unpacker(view: Callable[..., Array], reshape: Callable[..., Array]) -> Callable[..., Tables]:
    def unpack(packed: Array) -> Tables:
        """The `Tables` whose fields are views of `packed`."""
        panels, functions = int(packed[0]), int(packed[1])
        edges = _HEADER + panels * TERMS
        domains = edges + panels
        origins = domains + 2 * functions
        guide = origins + functions
        return Tables(
            reshape(packed[_HEADER:edges], (panels, TERMS)),
            packed[edges:domains],
            view(packed[guide:], np.uint32),
            reshape(packed[domains:origins], (functions, 2)),
            view(packed[origins:guide], np.int64),
        )

    return unpack


unpack = _unpacker(np.ndarray.view, np.reshape)
#: `unpack` for compiled code, with views that compile sooner than NumPy's.
unpack_in_kernel = routine(_unpacker(flat_view, reshaped))
