"""Four floats at a time, as a type that compiled code can do arithmetic with.

LLVM vectorises long loops by itself, but ours are a few dozen long, and most of their time would
go on its checks and left-over elements. A loop over lanes has neither, and compiles sooner.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core.errors import TypingError
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from cmrwidgets.arrays import Ints
from cmrwidgets.compiled.bounds import check_span

WIDTH = 4
_Count = TypeVar("_Count", int, Ints)
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_POSITION = ir.IntType(32)


class Lanes(types.Type):
    """The numba type of so many floats. LLVM cuts them into the registers that a machine has."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"{width} lanes")


LANES = Lanes(WIDTH)


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, ir.VectorType(ir.DoubleType(), numba_type.width))


def whole_lanes(count: _Count) -> _Count:
    """Round a length up to a multiple of WIDTH."""
    return -(-count // WIDTH) * WIDTH


def _widened(context: Any, builder: Any, value: Any, kind: Any, wanted: Lanes = LANES) -> Any:
    if isinstance(kind, Lanes):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(None), number, _POSITION(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_POSITION, wanted.width)(None))


def _lanes_among(*kinds: Any) -> Lanes | None:
    found = {kind for kind in kinds if isinstance(kind, Lanes)}
    return found.pop() if len(found) == 1 else None


def _operands(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    pairs = zip(args, signature.args, strict=True)
    return [_widened(context, builder, *pair, signature.return_type) for pair in pairs]


def _define_operator(functions: tuple[Any, ...], instruction: str) -> None:
    def typing(_context: Any) -> Any:
        return lambda a, b: _lanes_among(a, b)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b = _operands(context, builder, signature, args)
        return getattr(builder, instruction)(a, b, flags=["contract"])

    for function in functions:
        type_callable(function)(typing)
        for kinds in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(function, *kinds)(generate)


_define_operator((operator.add, operator.iadd), "fadd")
_define_operator((operator.sub, operator.isub), "fsub")
_define_operator((operator.mul, operator.imul), "fmul")
_define_operator((operator.truediv,), "fdiv")


def _address(context: Any, builder: Any, signature: Any, args: Any, kind: Lanes) -> Any:
    matrix = context.make_array(signature.args[0])(context, builder, args[0])
    rows, columns = (builder.extract_value(matrix.shape, axis) for axis in range(2))
    check_span(context, builder, args[1], 1, rows)
    check_span(context, builder, args[2], kind.width, columns)
    offset = builder.add(builder.mul(args[1], columns), args[2])
    return builder.bitcast(
        builder.gep(matrix.data, [offset]), context.get_value_type(kind).as_pointer()
    )


def _require_floats(matrix: Any, writing: bool) -> None:
    suits = isinstance(matrix, types.Array) and (matrix.mutable or not writing)
    if not (suits and (matrix.dtype, matrix.ndim, matrix.layout) == (types.float64, 2, "C")):
        action = "stored in" if writing else "loaded from"
        raise TypingError(f"Lanes cannot be {action} {matrix}.")


def loader(kind: Lanes) -> Any:
    """Make ``load(matrix, row, column)``, which returns a row's entries from that column on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, kind), align=8)

    def load(typing_context: Any, matrix: Any, row: Any, column: Any) -> Any:
        _require_floats(matrix, writing=False)
        return kind(matrix, types.int64, types.int64), generate

    return intrinsic(load)


def _store(typing_context: Any, matrix: Any, row: Any, column: Any, value: Any) -> Any:
    """Write lanes, or one number WIDTH times, where `load` would read."""
    _require_floats(matrix, writing=True)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = _widened(context, builder, args[3], signature.args[3])
        kind = _lanes_among(signature.args[3]) or LANES
        builder.store(lanes, _address(context, builder, signature, args, kind), align=8)
        return context.get_dummy_value()

    return types.none(matrix, types.int64, types.int64, value), generate


def repeater(kind: Lanes) -> Any:
    """Make ``repeated(number)``, which returns the number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _widened(context, builder, args[0], types.float64, kind)

    def repeated(typing_context: Any, number: Any) -> Any:
        return kind(types.float64), generate

    return intrinsic(repeated)


def _counting(typing_context: Any, start: Any) -> Any:
    """Return start, start + 1, and so on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        steps = _VECTOR([float(k) for k in range(WIDTH)])
        return builder.fadd(_widened(context, builder, args[0], types.float64), steps)

    return LANES(types.float64), generate


def _emit_larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _larger(typing_context: Any, a: Any, b: Any) -> Any:
    """Return the larger in each lane, or b's if either is NaN."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _emit_larger(builder, *_operands(context, builder, signature, args))

    kind = _lanes_among(a, b)
    return kind and (kind(a, b), generate)


def _across(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        count = args[0].type.count
        parts = [builder.extract_element(args[0], _POSITION(k)) for k in range(count)]
        while (half := len(parts) // 2) > 0:
            parts = [combine(builder, parts[k], parts[k + half]) for k in range(half)]
        return parts[0]

    def reduce(typing_context: Any, lanes: Any) -> Any:
        return types.float64(lanes), generate

    return intrinsic(reduce)


load = loader(LANES)
store: Any = intrinsic(_store)
repeated = repeater(LANES)
counting: Any = intrinsic(_counting)
larger: Any = intrinsic(_larger)
lane_sum = _across(lambda builder, a, b: builder.fadd(a, b))
lane_max = _across(_emit_larger)
