"""The square tile of 4 × 4 cells, which the kernel does arithmetic with as if it were a number."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from cmrwidgets.compiled.lanes import LANES, WIDTH, Lanes, loader, repeater

SIDE = WIDTH
TILE = SIDE * SIDE
_SQUARE = Lanes(TILE)
_PLACES = ir.VectorType(ir.IntType(32), TILE)


def _outer_product(typing_context: Any, across: Any, along: Any) -> Any:
    """Return the tile whose cell 4 j + i is across[i] · along[j]."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        x = builder.shuffle_vector(args[0], args[0], _PLACES([k % SIDE for k in range(TILE)]))
        y = builder.shuffle_vector(args[1], args[1], _PLACES([k // SIDE for k in range(TILE)]))
        return builder.fmul(x, y)

    return _SQUARE(LANES, LANES), generate


def _positive(typing_context: Any, tile: Any) -> Any:
    """Return a number whose bit k is set if cell k is above 0."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        above = builder.fcmp_ordered(">", args[0], args[0].type(None))
        return builder.zext(builder.bitcast(above, ir.IntType(TILE)), ir.IntType(64))

    return types.int64(_SQUARE), generate


def _lowest_bit(typing_context: Any, bits: Any) -> Any:
    """Return the place of the lowest bit that is set."""
    flag = ir.IntType(1)(1)
    return types.int64(types.int64), lambda _context, builder, _, args: builder.cttz(*args, flag)


def _square_root(typing_context: Any, tile: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(args[0].type, [args[0].type])
        return builder.call(
            get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{TILE}f64"), args
        )

    return _SQUARE(_SQUARE), generate


load_tile = loader(_SQUARE)
filled = repeater(_SQUARE)
outer_product: Any = intrinsic(_outer_product)
positive: Any = intrinsic(_positive)
lowest_bit: Any = intrinsic(_lowest_bit)
square_root: Any = intrinsic(_square_root)
