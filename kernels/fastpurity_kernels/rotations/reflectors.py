"""Random reflectors: each sends the last of `size` axes to a uniform direction, up to a phase.

In the QR factorisation of a Gaussian matrix each reflector comes from a fresh Gaussian vector,
so they can be drawn directly (Stewart 1980). The last entry of a reflector is real.
"""

from fastpurity_kernels.compiler.options import inlined
from fastpurity_kernels.random.bits import Stream
from fastpurity_kernels.random.variates import gaussian, gaussian_modulus, uniform, unit
from fastpurity_kernels.simd.lane_types import LaneArray
from fastpurity_kernels.simd.lanes import (
    abs2,
    element_of,
    is_complex,
    maximum,
    minimum,
    real_dot,
    splat,
    sqrt,
)
from fastpurity_kernels.simd.memory import flat_parts

# Up to this size, sorting uniforms is cheaper than taking their logarithms.
_LARGEST_SORT = 16


@inlined
def _from_gaussians(stream: Stream, size: int, v: LaneArray) -> None:
    last = gaussian_modulus(stream, v)
    square = abs2(last)
    for i in range(size - 1):
        entry = gaussian(stream, v)
        square = real_dot(entry, entry, square)
        v[i] = entry
    norm = sqrt(square)
    v[size - 1] = element_of(v, last + norm)
    scale = 1.0 / sqrt(norm * (last + norm))
    for i in range(size):
        v[i] *= scale


@inlined
def _from_spacings(stream: Stream, size: int, v: LaneArray) -> None:
    """The squared moduli of a uniform complex direction are the spacings of sorted uniforms."""
    # They wait in the upper half of v, where each is read before it is overwritten.
    cuts = flat_parts(v)[size:]
    for i in range(size - 1):
        carried = uniform(stream)
        for j in range(i):
            cuts[j], carried = minimum(carried, cuts[j]), maximum(carried, cuts[j])
        cuts[i] = carried
    head = 1.0 + sqrt(1.0 - cuts[size - 2])
    scale, previous = 1.0 / head, splat(0.0)
    for i in range(size - 1):
        cut = cuts[i]
        v[i] = sqrt((cut - previous) * scale) * unit(stream, v)
        previous = cut
    v[size - 1] = element_of(v, sqrt(head))


@inlined
def draw_reflector(stream: Stream, size: int, v: LaneArray) -> None:
    if is_complex(v) and size <= _LARGEST_SORT:
        _from_spacings(stream, size, v)
    else:
        _from_gaussians(stream, size, v)
