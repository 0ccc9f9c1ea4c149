"""`Tables` as one array of doubles, which is how a plan and the disk hold them."""

import numpy as np

from fastpurity_kernels.compiler.options import routine
from fastpurity_kernels.simd.lane_types import Array
from fastpurity_kernels.tables.piecewise import TERMS, Tables

_HEADER = TERMS  # Three counts, in a whole cache line so that every panel starts on one.


def allocate(panels: int, functions: int, cells: int) -> Array:
    """Zeroed room for tables of that size. Fill it through `unpack`."""
    size = _HEADER + panels * (TERMS + 1) + 3 * functions + (cells + 1) // 2
    buffer = np.zeros(size + TERMS)
    skip = -buffer.ctypes.data % (8 * TERMS) // 8
    packed = buffer[skip : skip + size]
    packed[:3] = panels, functions, cells
    return packed


@routine
def unpack(packed: Array) -> Tables:
    """Views of the parts. It serves Python and compiled code alike."""
    panels, functions = int(packed[0]), int(packed[1])
    edges = _HEADER + panels * TERMS
    domains = edges + panels
    origins = domains + 2 * functions
    guide = origins + functions
    return Tables(
        packed[_HEADER:edges].reshape(panels, TERMS),
        packed[edges:domains],
        packed[guide:].view(np.uint32),
        packed[domains:origins].reshape(functions, 2),
        packed[origins:guide].view(np.int64),
    )
