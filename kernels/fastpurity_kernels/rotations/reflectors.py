"""Random Householder reflectors H = I - v v†, the H_s of equation (7) of docs/method.md.

Let x be a uniform unit vector of size s, with the phase that makes its last entry x_s real and not
negative, and let e_s be the last axis. Then

    v = (x + e_s) / √(1 + x_s)

has v†v = 2 and a real last entry, and H e_s = -x. In the QR factorisation of a Gaussian matrix each
reflector comes from an independent x, so the reflectors can be drawn directly (Stewart 1980).

`draw_reflector` serves eight samples, and `draw_along_lanes` gives the same bits for one.
"""

from fastpurity_kernels.compiler.options import inlined
from fastpurity_kernels.random.bits import Stream, next_word, position, rewind
from fastpurity_kernels.random.variates import gaussian, gaussian_modulus, phase_or_sign, uniform
from fastpurity_kernels.simd.lane_types import WIDTH, LaneArray
from fastpurity_kernels.simd.lanes import (
    abs2,
    element_of,
    is_complex,
    lane_numbers,
    maximum,
    minimum,
    real_dot,
    splat,
    sqrt,
    where,
    with_entry,
)
from fastpurity_kernels.simd.memory import flat_parts, on_stack, splat_entry

# Up to this size, sorting uniforms is cheaper than taking their logarithms.
_LARGEST_SORT = 16


@inlined
def _from_gaussians(stream: Stream, size: int, v: LaneArray) -> None:
    """Draw v = (g + |g| e_s) / √(|g| (|g| + g_s)), for x = g/|g| with g Gaussian and g_s ≥ 0."""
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
    """Draw a complex v. The |x_i|² are the s spacings of s - 1 sorted uniforms in (0, 1)."""
    # An insertion sort keeps the uniforms in v's own memory, from real number `size` on. Each is
    # read there before an entry of v overwrites it.
    ordered = flat_parts(v)[size:]
    for i in range(size - 1):
        carried = uniform(stream)
        for j in range(i):
            ordered[j], carried = minimum(carried, ordered[j]), maximum(carried, ordered[j])
        ordered[i] = carried
    head = 1.0 + sqrt(1.0 - ordered[size - 2])  # 1 + x_s
    scale, previous = 1.0 / head, splat(0.0)
    for i in range(size - 1):
        current = ordered[i]
        v[i] = sqrt((current - previous) * scale) * phase_or_sign(stream, v)
        previous = current
    v[size - 1] = element_of(v, sqrt(head))


@inlined
def draw_reflector(stream: Stream, size: int, v: LaneArray) -> None:
    """Draw the vector of a random reflector into `v[:size]`."""
    if is_complex(v) and size <= _LARGEST_SORT:
        _from_spacings(stream, size, v)
    else:
        _from_gaussians(stream, size, v)


@inlined
def words_up_to(size: int, like: LaneArray) -> int:
    """The words that `draw_reflector` takes for the sizes from 2 to `size`, in the field of `like`.

    Each entry but the last takes two. A Gaussian's modulus takes one if it is complex, else two.
    """
    moduli = max(size - _LARGEST_SORT, 0) if is_complex(like) else 2 * max(size - 1, 0)
    return size * (size - 1) + moduli


@inlined
def draw_along_lanes(stream: Stream, size: int, v: LaneArray, scratch: LaneArray) -> None:
    """`draw_reflector` for one sample, bit for bit, with entry i in lane i % 8 of `v[i // 8]`.

    Every lane of the stream must be in the same state. The entries of `v` from `size` on must be
    zero, and stay so.
    """
    if is_complex(v) and size <= _LARGEST_SORT:
        _from_spacings(stream, size, scratch)
        for i in range(size):
            v[i // WIDTH] = with_entry(v[i // WIDTH], i, scratch[i])
        return
    last = gaussian_modulus(stream, v)
    square, starts = abs2(last), on_stack(position(stream))
    for top in range(0, size - 1, WIDTH):
        # A Gaussian takes two words. Stepping over them in sequence gives each lane the start of
        # one Gaussian, so that the costly transform makes eight at once.
        count = min(WIDTH, size - 1 - top)
        for i in range(count):
            rewind(starts, position(stream), lane_numbers() == i)  # Lane i takes this position.
            next_word(stream)
            next_word(stream)
        v[top // WIDTH] = where(lane_numbers() < count, gaussian(starts, v), element_of(v, 0.0))
        for i in range(top, top + count):
            entry = splat_entry(v, i)
            square = real_dot(entry, entry, square)
    norm, end = sqrt(square), (size - 1) // WIDTH
    v[end] = with_entry(v[end], size - 1, element_of(v, last + norm))
    scale = 1.0 / sqrt(norm * (last + norm))
    for j in range(end + 1):
        v[j] *= scale
