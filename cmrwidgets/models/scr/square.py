"""The square tile of cells that the kernel works on, and its one hand-vectorised step."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from cmrwidgets.compiled.bounds import check_span

SIDE = 8
TILE = SIDE * SIDE
_LINE = ir.VectorType(ir.DoubleType(), SIDE)


def _emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    tile, axes = (
        context.make_array(kind)(context, builder, array)
        for kind, array in zip(signature.args, args, strict=True)
    )

    def line_at(vector: Any, line: int) -> Any:
        first = ir.IntType(64)(line * SIDE)
        check_span(context, builder, first, SIDE, vector.nitems)
        return builder.bitcast(builder.gep(vector.data, [first]), _LINE.as_pointer())

    across, along = (builder.load(line_at(axes, k), align=8) for k in range(2))
    for line in range(SIDE):
        repeated = builder.shuffle_vector(along, along, ir.VectorType(ir.IntType(32), SIDE)(line))
        builder.store(builder.fmul(across, repeated), line_at(tile, line), align=8)
    return context.get_dummy_value()


def _outer_product(typing_context: Any, tile: Any, axes: Any) -> Any:
    """Set tile[8 j + i] = axes[i] · axes[8 + j]. numba leaves so short a loop scalar."""
    return types.none(types.float64[::1], types.float64[::1]), _emit


outer_product: Any = intrinsic(_outer_product)
