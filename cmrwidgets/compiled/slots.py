"""A slot of a kernel's tables, and how compiled code opens it.

To numba, the type of a slot is that of the array in it, so a kernel cannot open one as another.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.errors import TypingError
from numba.core.imputils import lower_constant
from numba.extending import intrinsic, models, register_model, typeof_impl
from numba.np.arrayobj import populate_array

from cmrwidgets.compiled.bounds import check_span

Use = Literal["input", "scratch", "output"]
ADDRESS, SIZE, ROWS, COLUMNS = FIELDS = range(4)  # a kernel's `data` has these for each slot


@dataclass(frozen=True)
class Slot:
    """A place in the tables for one array. A kernel cannot write to an input."""

    name: str
    number: int
    element: type[np.float64] | type[np.int64]
    ndim: int
    use: Use


class _SlotType(types.Type):
    def __init__(self, array: types.Array) -> None:
        self.array = array
        super().__init__(f"slot of {array}")


@typeof_impl.register(Slot)
def _type_of_slot(slot: Slot, _context: Any) -> _SlotType:
    element = numba.from_dtype(np.dtype(slot.element))
    return _SlotType(types.Array(element, slot.ndim, "C", readonly=slot.use == "input"))


@register_model(_SlotType)
class _SlotModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, ir.IntType(64))


@lower_constant(_SlotType)
def _slot_number(context: Any, _builder: Any, _type: Any, slot: Slot) -> Any:
    return context.get_constant(types.int64, slot.number)


def _opener(shape_of: Callable[[int], list[int | None]]) -> Any:
    """Make ``open(data, slot)``. `shape_of(ndim)` names the field for each axis, or None for 1."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        table, number = context.make_array(signature.args[0])(context, builder, args[0]), args[1]
        check_span(context, builder, number, 1, builder.extract_value(table.shape, 0))
        whole, row = number.type, builder.mul(number, number.type(len(FIELDS)))
        fields = [
            builder.load(builder.gep(table.data, [builder.add(row, whole(k))])) for k in FIELDS
        ]
        shape = [
            whole(1) if k is None else fields[k] for k in shape_of(signature.args[1].array.ndim)
        ]
        array = context.make_array(signature.return_type)(context, builder)
        populate_array(
            array,
            data=builder.inttoptr(fields[ADDRESS], array.data.type),
            shape=shape,
            strides=[*(builder.mul(length, whole(8)) for length in shape[1:]), whole(8)],
            itemsize=whole(8),
            meminfo=None,
        )
        return array._getvalue()

    def open_slot(typing_context: Any, data: Any, slot: Any) -> Any:
        if not isinstance(slot, _SlotType):
            raise TypingError(f"Only a slot of a Layout can be opened, not {slot}.")
        return slot.array.copy(ndim=len(shape_of(slot.array.ndim)))(data, slot), generate

    return intrinsic(open_slot)


view = _opener(lambda ndim: [SIZE] if ndim == 1 else [ROWS, COLUMNS])
flat_view = _opener(lambda _: [SIZE])  # a matrix as one vector
row_view = _opener(lambda _: [None, SIZE])  # and as one long row, for lanes
