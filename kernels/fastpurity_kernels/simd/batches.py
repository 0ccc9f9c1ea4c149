"""Read or write the same entry of eight consecutive items of a batch, of any dtype and strides.

Lanes past the end of the batch stand for its last item, so they read it and write it again.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from fastpurity_kernels.compiler.options import intrinsic
from fastpurity_kernels.simd.instructions import INT32, join, parts, shuffle
from fastpurity_kernels.simd.lane_types import COMPLEX, DOUBLES, REAL, WIDTH


def _field(batch: Any) -> Any:
    return COMPLEX if batch.dtype == COMPLEX or isinstance(batch.dtype, types.Complex) else REAL


def _addresses(context: Any, builder: Any, kind: Any, values: Any) -> list[Any]:
    """Pointers to `batch[min(first + lane, len(batch) - 1), *entry]`, one for each lane."""
    array, first = context.make_array(kind)(context, builder, values[0]), values[1]
    last = builder.sub(builder.extract_value(array.shape, 0), cgutils.intp_t(1))
    entry, addresses = cgutils.unpack_tuple(builder, values[2]), []
    for lane in range(WIDTH):
        row = builder.add(first, cgutils.intp_t(lane))
        index = [builder.select(builder.icmp_signed("<", row, last), row, last), *entry]
        checked = context.enable_boundscheck
        addresses.append(
            cgutils.get_item_pointer(context, builder, kind, array, index, boundscheck=checked)
        )
    return addresses


def _complex_doubles(builder: Any, addresses: list[Any]) -> Any:
    """Load complex lanes from eight addresses of complex128.

    Each real part is loaded together with its imaginary part, which halves the number of loads.
    The pairs are concatenated, and then split into the even and the odd elements.
    """
    pair = ir.VectorType(ir.DoubleType(), 2).as_pointer()
    vectors = [builder.load(builder.bitcast(address, pair), align=8) for address in addresses]
    while len(vectors) > 2:
        both = range(2 * vectors[0].type.count)
        vectors = [
            shuffle(builder, a, b, both) for a, b in zip(vectors[::2], vectors[1::2], strict=True)
        ]
    low, high = vectors
    return join(builder, [shuffle(builder, low, high, range(p, 2 * WIDTH, 2)) for p in range(2)])


@intrinsic
def field_of(typing: Any, batch: Any) -> Any:
    """The lane type that holds the entries of `batch`, `REAL` or `COMPLEX`, to pass to `empty`."""
    return types.TypeRef(_field(batch))(batch), lambda context, *_: context.get_dummy_value()


@intrinsic
def read(typing: Any, batch: Any, first: Any, entry: Any) -> Any:
    """The lanes `batch[first:first + 8, *entry]`, converted to double precision."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = _addresses(context, builder, batch, values)
        if batch.dtype == types.complex128:
            return _complex_doubles(builder, addresses)
        vectors = [DOUBLES(ir.Undefined)] * (2 if _field(batch) == COMPLEX else 1)
        for lane, address in enumerate(addresses):
            number = context.unpack_value(builder, batch.dtype, address)
            number = context.cast(builder, number, batch.dtype, types.complex128)
            vectors = [
                builder.insert_element(vector, builder.extract_value(number, part), INT32(lane))
                for part, vector in enumerate(vectors)
            ]
        return join(builder, vectors)

    return _field(batch)(batch, types.intp, types.UniTuple(types.intp, batch.ndim - 1)), lower


@intrinsic
def write(typing: Any, batch: Any, first: Any, entry: Any, value: Any) -> Any:
    """Set `batch[first:first + 8, *entry] = value`. Real lanes may go to a complex array."""
    scalar = types.complex128 if value == COMPLEX else types.float64

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vectors = parts(context, builder, values[3], value)
        for lane, address in enumerate(_addresses(context, builder, batch, values)):
            scalars = [builder.extract_element(vector, INT32(lane)) for vector in vectors]
            number = cgutils.pack_struct(builder, scalars) if value == COMPLEX else scalars[0]
            number = context.cast(builder, number, scalar, batch.dtype)
            context.pack_value(builder, batch.dtype, number, address)

    return types.none(batch, types.intp, types.UniTuple(types.intp, batch.ndim - 1), value), lower
