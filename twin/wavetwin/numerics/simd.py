"""Two loops in the processor's vector instructions (SIMD), where the filter spends most of its time.

LLVM's own cost model leaves both scalar, so they are written out for it. They run on any processor that Numba does.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from wavetwin.numerics.compiled import Floats, inlined

LANES = 4  # floats in a vector
TILE_ROWS, TILE_COLUMNS = 4, 8  # sums enough to keep the multipliers busy, and few enough to stay in registers


def for_each(function: Callable[..., None], points: Any, *arguments: Any) -> None:
    """`function(point, *arguments)` for each record of `points`. Compiled, it takes several points at once.

    The function must be `inlined`, and change nothing but its point. It may branch, but not loop or call `math`
    beyond `sqrt`.
    """
    for point in points:
        function(point, *arguments)


@overload(for_each, jit_options={"error_model": "numpy", "forceinline": True})  # type: ignore[untyped-decorator]
def _compile_for_each(function: Any, points: Any, *arguments: Any) -> Any:
    def vectorised(function: Any, points: Any, *arguments: Any) -> Any:
        _vector_loop(function, points, arguments)

    return vectorised


@intrinsic  # type: ignore[untyped-decorator]
def _vector_loop(typing: Any, function: Any, points: Any, arguments: Any) -> Any:
    call = typing.resolve_function_type(function, (points.dtype, *arguments), {})

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        array, rest = context.make_array(points)(context, builder, values[1]), cgutils.unpack_tuple(builder, values[2])
        with cgutils.for_range(builder, array.nitems) as loop:
            point = cgutils.get_item_pointer(context, builder, points, array, [loop.index])
            context.get_function(function, call)(builder, (point, *rest))
            last_block = builder.block
        # A loop's metadata must name itself first.
        width = builder.module.add_metadata(["llvm.loop.vectorize.width", cgutils.int32_t(LANES)])
        hints = ir.MDValue(builder.module, [width], name=str(len(builder.module.metadata)))
        hints.operands = hints, width
        last_block.terminator.set_metadata("llvm.loop", hints)
        return context.get_dummy_value()

    return types.none(function, points, arguments), generate


@inlined
def gram_strip(rows: Floats, product: Floats, top: int) -> None:
    """`TILE_ROWS` rows of rowsᵀ rows, from the diagonal on. Both are contiguous, and at least a tile wide."""
    for left in range(top, len(product), TILE_COLUMNS):  # the last tile overlaps the one before
        _tile(rows, product, top, min(left, len(product) - TILE_COLUMNS))


@inlined
def gram(rows: Floats, product: Floats) -> None:
    """`product` = rowsᵀ rows. It is symmetric, so this does half the work of a general product."""
    size = len(product)
    if size >= TILE_COLUMNS:
        for top in range(0, size, TILE_ROWS):
            gram_strip(rows, product, min(top, size - TILE_ROWS))
    else:
        for row in range(size):
            for column in range(row, size):
                product[row, column] = 0.0
                for term in range(len(rows)):
                    product[row, column] += rows[term, row] * rows[term, column]
    for row in range(size):
        for column in range(row):
            product[row, column] = product[column, row]


@inlined
def in_whole_tiles(size: int) -> int:
    return -(-size // TILE_COLUMNS) * TILE_COLUMNS


@intrinsic  # type: ignore[untyped-decorator]
def _tile(_typing: Any, rows: Any, product: Any, top: Any, left: Any) -> Any:
    vector = ir.VectorType(ir.DoubleType(), TILE_COLUMNS)

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        source = context.make_array(rows)(context, builder, values[0])
        target = context.make_array(product)(context, builder, values[1])
        tops, column = [builder.add(values[2], cgutils.intp_t(row)) for row in range(TILE_ROWS)], values[3]

        def at(array: Any, *place: Any) -> Any:
            return cgutils.get_item_pointer(context, builder, product, array, place)

        def repeated(value: Any) -> Any:
            first = builder.insert_element(vector(None), value, cgutils.int32_t(0))
            return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, TILE_COLUMNS)(None))

        totals = [cgutils.alloca_once_value(builder, vector(None)) for _ in tops]
        with cgutils.for_range(builder, builder.extract_value(source.shape, 0)) as loop:
            across = builder.load(builder.bitcast(at(source, loop.index, column), vector.as_pointer()), align=8)
            for total, row in zip(totals, tops, strict=True):
                term = builder.fmul(repeated(builder.load(at(source, loop.index, row))), across, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        for total, row in zip(totals, tops, strict=True):
            builder.store(builder.load(total), builder.bitcast(at(target, row, column), vector.as_pointer()), align=8)
        return context.get_dummy_value()

    return types.none(rows, product, types.intp, types.intp), generate
