"""Arrays of lanes, and moves between lanes and ordinary arrays.

All indexing here honours `NUMBA_BOUNDSCHECK`.
"""

import functools
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils

from fastpurity_kernels.compiler.options import inlined, intrinsic
from fastpurity_kernels.simd.instructions import INT32, broadcast, join, parts, shuffle
from fastpurity_kernels.simd.lane_types import COMPLEX, DOUBLES, REAL, WIDTH, LaneArray
from fastpurity_kernels.simd.lanes import splat

_ALIGNMENT = 8 * WIDTH


def _lay_out(context: Any, builder: Any, kind: Any, shape: list[Any], memory_for: Any) -> Any:
    """Build a C-ordered array of the Numba type `kind`.

    `memory_for(size_in_bytes)` returns its data pointer and the owner of that memory.
    """
    array = context.make_array(kind)(context, builder)
    steps = [cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in reversed(shape):
        steps.insert(0, builder.mul(steps[0], length))
    data, owner = memory_for(steps[0])
    array.data, array.meminfo = builder.bitcast(data, array.data.type), owner
    array.shape, array.strides = (cgutils.pack_array(builder, ints) for ints in (shape, steps[1:]))
    array.itemsize, array.nitems = steps[-1], functools.reduce(builder.mul, shape)
    return array._getvalue()


@intrinsic
def empty(typing: Any, element: Any, shape: Any) -> Any:
    """An aligned, uninitialised array of `REAL` or `COMPLEX` lanes. `shape` is a tuple."""
    result = types.Array(element.instance_type, len(shape), "C")

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def allocate(size: Any) -> tuple[Any, Any]:
            owner = context.nrt.meminfo_alloc_aligned(builder, size, _ALIGNMENT)
            return context.nrt.meminfo_data(builder, owner), owner

        return _lay_out(
            context, builder, result, cgutils.unpack_tuple(builder, values[1]), allocate
        )

    return result(element, types.UniTuple(types.intp, len(shape))), lower


def _view(source: Any, result: Any, new_shape: Any, *others: Any) -> Any:
    """Define an intrinsic that views an array of type `source` as one of type `result`.

    `new_shape(builder, array, *others)` gives the shape, where `others` are the call's other
    arguments. Unless `source` is C-ordered, the call fails to compile.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(source)(context, builder, values[0])
        shape = new_shape(builder, array, *values[1:])
        view = _lay_out(context, builder, result, shape, lambda _: (array.data, array.meminfo))
        return imputils.impl_ret_borrowed(context, builder, result, view)

    return (result(source, *others), lower) if source.layout == "C" else None


@intrinsic
def flat_parts(typing: Any, array: Any) -> Any:
    """View an array of lanes as one row of real lanes. Real and imaginary parts alternate."""
    each = cgutils.intp_t(2 if array.dtype == COMPLEX else 1)
    result = types.Array(REAL, 1, "C")
    return _view(array, result, lambda builder, source: [builder.mul(source.nitems, each)])


@inlined
def clear(array: LaneArray) -> None:
    """Fill an array of lanes with zeros."""
    numbers = flat_parts(array)
    for i in range(len(numbers)):
        numbers[i] = splat(0.0)


@intrinsic
def scalars(typing: Any, array: Any) -> Any:
    """View an array of real lanes as doubles, with a last axis for the lane."""
    return _view(
        array,
        types.Array(types.float64, array.ndim + 1, "C"),
        lambda builder, source: [
            *cgutils.unpack_tuple(builder, source.shape),
            cgutils.intp_t(WIDTH),
        ],
    )


@intrinsic
def reshaped(typing: Any, array: Any, shape: Any) -> Any:
    """`array.reshape(shape)`, for a C-ordered array and a tuple. It checks no size.

    Numba's own `reshape` and `view` would add almost half a second to the first call.
    """
    result = types.Array(array.dtype, len(shape), "C", readonly=not array.mutable)
    lengths = types.UniTuple(types.intp, len(shape))
    return _view(array, result, lambda builder, _, x: cgutils.unpack_tuple(builder, x), lengths)


@intrinsic
def flat_view(typing: Any, array: Any, number: Any) -> Any:
    """`array.ravel().view(number)`, for a C-ordered array and a type no wider than its own."""
    result = types.Array(number.instance_type, 1, "C", readonly=not array.mutable)
    each = cgutils.intp_t(array.dtype.bitwidth // result.dtype.bitwidth)
    return _view(array, result, lambda builder, x, _: [builder.mul(x.nitems, each)], number)


def _rows_of(array: Any, element: Any) -> Any:
    """Define an intrinsic that views `array` as a matrix of `element`, keeping its first axis."""

    def new_shape(builder: Any, source: Any) -> list[Any]:
        rows, *rest = cgutils.unpack_tuple(builder, source.shape)
        size = cgutils.intp_t(array.dtype.bitwidth // element.bitwidth)
        for length in rest:
            size = builder.mul(size, length)
        return [rows, size]

    return _view(array, types.Array(element, 2, "C"), new_shape)


@intrinsic
def row_bytes(typing: Any, array: Any) -> Any:
    """View a C-ordered array as bytes, with one row for each index of its first axis."""
    return _rows_of(array, types.uint8)


@intrinsic
def row_doubles(typing: Any, array: Any) -> Any:
    """View a C-ordered float64 or complex128 array as rows of doubles, keeping its first axis."""
    is_double = array.dtype in (types.float64, types.complex128)
    return _rows_of(array, types.float64) if is_double else None


@intrinsic
def on_stack(typing: Any, values: Any) -> Any:
    """A pointer to a mutable copy of a tuple, which LLVM can keep in registers.

    The pointer is valid only until the calling function returns.
    """

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = cgutils.alloca_once_value(builder, arguments[0])
        return builder.bitcast(pointer, context.get_value_type(signature.return_type))

    return types.CPointer(values.dtype)(values), lower


def _pointer(context: Any, builder: Any, kind: Any, value: Any, index: list[Any], to: Any) -> Any:
    """A pointer to the LLVM value of type `to` that starts at `index` of an array."""
    array = context.make_array(kind)(context, builder, value)
    if context.enable_boundscheck:
        span = context.get_abi_sizeof(to) // (kind.dtype.bitwidth // 8)
        last = [*index[:-1], builder.add(index[-1], cgutils.intp_t(span - 1))]
        for end in index, last:
            cgutils.get_item_pointer(context, builder, kind, array, end, boundscheck=True)
    address = cgutils.get_item_pointer(context, builder, kind, array, index)
    return builder.bitcast(address, to.as_pointer())


def _exchange(builder: Any, first: Any, second: Any, size: int) -> list[Any]:
    """Exchange every second run of `size` lanes of `first` with the run before it in `second`."""
    upper = [j - size + WIDTH if j & size else j for j in range(WIDTH)]
    return [shuffle(builder, first, second, picks) for picks in (upper, [j + size for j in upper])]


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    """Transpose eight vectors, by exchanging off-diagonal submatrices of size 1, 2 and 4."""
    for size in 1, 2, 4:
        for i in range(WIDTH):
            if not i & size:
                rows[i], rows[i + size] = _exchange(builder, rows[i], rows[i + size], size)
    return rows


def _element(context: Any, builder: Any, kind: Any, value: Any, index: Any) -> Any:
    """A pointer to an element of a row of lanes, or of a tuple that is `on_stack`."""
    if isinstance(kind, types.CPointer):
        return builder.gep(value, [index])
    array, checked = context.make_array(kind)(context, builder, value), context.enable_boundscheck
    return cgutils.get_item_pointer(context, builder, kind, array, [index], boundscheck=checked)


@intrinsic
def transpose(typing: Any, array: Any, start: Any) -> Any:
    """Transpose eight elements: lane j of item i of the result is lane i of `array[start + j]`."""
    square = types.UniTuple(array.dtype, WIDTH)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        indices = [builder.add(values[1], cgutils.intp_t(offset)) for offset in range(WIDTH)]
        rows = [builder.load(_element(context, builder, array, values[0], i)) for i in indices]
        by_part = zip(*(parts(context, builder, row, array.dtype) for row in rows), strict=True)
        by_item = zip(*(_transposed(builder, list(part)) for part in by_part), strict=True)
        return context.make_tuple(builder, square, [join(builder, item) for item in by_item])

    return square(array, types.intp), lower


@intrinsic
def lane_sums(typing: Any, vectors: Any) -> Any:
    """Lane i of the result is the sum of the lanes of `vectors[i]`. The eight are `on_stack`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        loaded = [builder.load(builder.gep(values[0], [cgutils.intp_t(i)])) for i in range(WIDTH)]
        totals: list[Any] = []
        for rows in zip(*(parts(context, builder, x, vectors.dtype) for x in loaded), strict=True):
            for size in 1, 2, 4:  # These are the rounds of a transposition, each added up at once.
                pairs = zip(rows[::2], rows[1::2], strict=True)
                rows = tuple(builder.fadd(*_exchange(builder, a, b, size)) for a, b in pairs)
            totals += rows
        return join(builder, totals)

    return vectors.dtype(vectors), lower


@intrinsic
def splat_entry(typing: Any, vector: Any, index: Any) -> Any:
    """Lane `index % 8` of `vector[index // 8]`, in every lane. That takes a load and no shuffle."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        width = cgutils.intp_t(WIDTH)
        element = _element(context, builder, vector, values[0], builder.udiv(values[1], width))
        numbers = builder.bitcast(element, ir.DoubleType().as_pointer())
        real = builder.gep(numbers, [builder.urem(values[1], width)])
        places = [real, builder.gep(real, [width])] if vector.dtype == COMPLEX else [real]
        repeated = [
            broadcast(context, builder, builder.load(p), types.float64, REAL) for p in places
        ]
        return join(builder, repeated)

    return vector.dtype(vector, types.intp), lower


@intrinsic
def gather_rows(typing: Any, table: Any, rows: Any) -> Any:
    """A tuple of eight vectors, of which item j holds `table[rows[i], j]` in lane i.

    Loading whole rows and transposing them is cheaper than eight calls of `gather`.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = [
            _pointer(context, builder, table, values[0], [row, cgutils.intp_t(0)], DOUBLES)
            for row in cgutils.unpack_tuple(builder, values[1])
        ]
        loaded = [builder.load(address, align=8) for address in addresses]
        return context.make_tuple(builder, signature.return_type, _transposed(builder, loaded))

    return types.UniTuple(REAL, WIDTH)(table, types.UniTuple(types.intp, WIDTH)), lower


@intrinsic
def rows_from(typing: Any, first: Any, count: Any) -> Any:
    """The tuple of the eight indices from `first` on, each clipped to at most `count - 1`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        last = builder.sub(values[1], cgutils.intp_t(1))
        rows = [builder.add(values[0], cgutils.intp_t(lane)) for lane in range(WIDTH)]
        rows = [builder.select(builder.icmp_signed("<", row, last), row, last) for row in rows]
        return context.make_tuple(builder, signature.return_type, rows)

    return types.UniTuple(types.intp, WIDTH)(types.intp, types.intp), lower


@intrinsic
def gather(typing: Any, array: Any, rows: Any, column: Any) -> Any:
    """Real lanes with `array[rows[i], column]` in lane i. A 1-D array ignores `column`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = DOUBLES(ir.Undefined)
        for lane, row in enumerate(cgutils.unpack_tuple(builder, values[1])):
            index = [row, values[2]][: array.ndim]
            address = _pointer(context, builder, array, values[0], index, ir.DoubleType())
            vector = builder.insert_element(vector, builder.load(address), INT32(lane))
        return vector

    return REAL(array, types.UniTuple(types.intp, WIDTH), types.intp), lower


@intrinsic
def load(typing: Any, array: Any, row: Any, column: Any) -> Any:
    """Real lanes from `array[row, column:column + 8]`."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _pointer(context, builder, array, values[0], list(values[1:]), DOUBLES)
        return builder.load(address, align=8)

    return REAL(array, types.intp, types.intp), lower


def _store(out: Any, value: Any, write: Callable[..., None], *others: Any) -> Any:
    """Define an intrinsic of (out, row, column, value, single, *others) that stores `value`.

    `write(builder, numbers, pointer_to, *others)` stores its numbers, which are in their order and
    precision. `pointer_to(kind)` points to an LLVM value of that type at the column.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, row, column, numbers, single, *rest = values
        floats = ir.FloatType()
        if value == COMPLEX:
            real, imag = parts(context, builder, numbers, value)
            alternating = [i + part * WIDTH for i in range(WIDTH) for part in range(2)]
            numbers = shuffle(builder, real, imag, alternating)
        if value in (REAL, COMPLEX):
            floats = ir.VectorType(floats, numbers.type.count)

        def write_at(data: Any, size: int) -> None:
            index = [row, builder.mul(column, cgutils.intp_t(size))]
            pointer_to = functools.partial(_pointer, context, builder, out, array, index)
            write(builder, data, pointer_to, *rest)

        with builder.if_else(single) as (narrow, wide):
            with narrow:
                write_at(builder.fptrunc(numbers, floats), 4)
            with wide:
                write_at(numbers, 8)

    return types.none(out, types.intp, types.intp, value, types.boolean, *others), lower


@intrinsic
def store(typing: Any, out: Any, row: Any, column: Any, value: Any, single: Any) -> Any:
    """Write lanes, or one double, to a row of the byte array `out`, from `column` on.

    The numbers are written as float32 if `single`, else as float64. `column` counts numbers of
    that size, not bytes. Real and imaginary parts alternate.
    """
    return _store(out, value, lambda builder, x, to: builder.store(x, to(x.type), align=1))


@intrinsic
def store_some(
    typing: Any, out: Any, row: Any, column: Any, value: Any, single: Any, lanes: Any
) -> Any:
    """`store` for the lanes in which the mask `lanes` holds. Lane 0 must be one of them."""

    def write(builder: Any, numbers: Any, pointer_to: Any, mask: Any) -> None:
        count, number = numbers.type.count, numbers.type.element
        address = builder.bitcast(pointer_to(number), numbers.type.as_pointer())
        mask = shuffle(builder, mask, mask, [i * WIDTH // count for i in range(count)])
        given = numbers, address, INT32(1), mask
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in given])
        name = f"llvm.masked.store.v{count}{number.intrinsic_name}.p0"
        builder.call(cgutils.get_or_insert_function(builder.module, kind, name), given)

    return _store(out, value, write, lanes)


@intrinsic
def row_entries(typing: Any, array: Any) -> Any:
    """View a C-ordered array as a matrix of the same dtype, keeping its first axis."""
    return _rows_of(array, array.dtype)
