"""Compiling with numba, and the one signature that lets a sampler call any family's kernel.

A kernel is ``kernel(theta, data, gradient) -> (log L, log p*)``. Because the signature is fixed,
the samplers compile once, stay in numba's disk cache, and call each family through a pointer.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array
from numpy.typing import NDArray

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.disk_cache import cached

Kernel = Callable[[Floats, Ints, Floats], tuple[float, float]]

# Reordering lets sums vectorise. Infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
# No compiled code allocates, and counting references to arrays is slow, most of all on threads.
_OPTIONS["_nrt"] = False
_njit: Any = numba.njit  # its stubs leave out the options used here
_KERNEL_SIGNATURE = types.UniTuple(types.float64, 2)(
    types.float64[::1], types.int64[:, ::1], types.float64[:, ::1]
)
_LINE = 8  # floats in a cache line
unsigned: Any = np.uint64  # an index that cannot be negative lets its loop vectorise
signed: Any = np.int64  # a function that is passed a literal number compiles again for it


def jit(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls: cached on disk if possible, and free of the GIL."""
    return cached(partial(_njit, nogil=True, no_cfunc_wrapper=True, **_OPTIONS), function)


def inner(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function that only compiled code calls, which takes about half the time."""
    return _njit(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS, **options)


def inlined(function: Callable[..., Any]) -> Any:
    """Do as `inner`, for a short function whose arguments cost more to pass than it does to run."""
    return inner(function, forceinline=True)


@cache
def _compiled_kernel(kernel: Kernel) -> Any:
    return cached(partial(numba.cfunc, _KERNEL_SIGNATURE, **_OPTIONS), kernel)


def kernel_pointer(kernel: Kernel) -> int:
    """Compile a kernel, given as a plain function, and return its address for `call_kernel`.

    numba takes 0.1 ms to type a function passed to it, which is far longer than most kernels run.
    """
    return _compiled_kernel(kernel).address


def _call_kernel(typing_context: Any, pointer: Any, theta: Any, data: Any, gradient: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = context.get_value_type(signature.return_type)
        function = ir.FunctionType(result, [arg.type for arg in args[1:]])
        return builder.call(builder.inttoptr(args[0], function.as_pointer()), args[1:])

    return _KERNEL_SIGNATURE.return_type(types.int64, *_KERNEL_SIGNATURE.args), generate


call_kernel: Any = intrinsic(_call_kernel)


@dataclass(frozen=True)
class Scratch:
    """A float array that a kernel may write to. Each thread gets its own, filled with zeros."""

    rows: int
    columns: int = 1


class Tables:
    """A kernel's data: numbered slots of float or integer arrays of one or two dimensions.

    Inside a kernel, `real_vector`, `real_matrix`, `int_vector` and `int_matrix` open a slot.
    Nothing checks there that the type is right, so fill and open slots in one module.
    """

    def __init__(self, *slots: NDArray[Any] | Scratch) -> None:
        self._slots = slots
        self._arrays = [_contiguous(slot) for slot in slots if not isinstance(slot, Scratch)]
        self._is_scratch = np.array([isinstance(slot, Scratch) for slot in slots])
        self._data: Ints = np.zeros((len(slots), 4), dtype=np.int64)
        for row, array in zip(
            np.flatnonzero(~self._is_scratch).tolist(), self._arrays, strict=True
        ):
            self._data[row] = array.ctypes.data, array.size, len(array), array.shape[-1]
        for row, slot in enumerate(slots):
            if isinstance(slot, Scratch):
                self._data[row, 1:] = slot.rows * slot.columns, slot.rows, slot.columns

    def for_thread(self) -> tuple[Ints, Floats]:
        """Return the table that a kernel takes, and its scratch, which must be kept alive."""
        # Each slot starts a cache line, so that lanes never straddle two, nor threads share one.
        lengths = -(-self._data[:, 1] // _LINE) * _LINE * self._is_scratch
        scratch, data = np.zeros(lengths.sum() + 2 * _LINE), self._data.copy()
        first = (scratch.ctypes.data // 8 // _LINE + 1) * _LINE
        data[:, 0] += 8 * (first + lengths.cumsum() - lengths) * self._is_scratch
        return data, scratch

    def __reduce__(self) -> tuple[Any, ...]:
        return Tables, self._slots  # addresses mean nothing in another process


def _contiguous(slot: NDArray[Any]) -> NDArray[Any]:
    return np.ascontiguousarray(slot, dtype=np.float64 if slot.dtype.kind == "f" else np.int64)


def _slot_opener(element: Any, ndim: int) -> Any:
    array_type = types.Array(element, ndim, "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        table = context.make_array(signature.args[0])(context, builder, args[0])
        row = builder.mul(args[1], args[1].type(4))
        address, size, rows, columns = (
            builder.load(builder.gep(table.data, [builder.add(row, row.type(k))])) for k in range(4)
        )
        array = context.make_array(array_type)(context, builder)
        eight = row.type(8)
        populate_array(
            array,
            data=builder.inttoptr(address, array.data.type),
            shape=[size] if ndim == 1 else [rows, columns],
            strides=[eight] if ndim == 1 else [builder.mul(columns, eight), eight],
            itemsize=eight,
            meminfo=None,
        )
        return array._getvalue()

    def open_slot(typing_context: Any, data: Any, slot: Any) -> Any:
        return array_type(data, types.int64), generate

    return intrinsic(open_slot)


real_vector = _slot_opener(types.float64, 1)
real_matrix = _slot_opener(types.float64, 2)
int_vector = _slot_opener(types.int64, 1)
int_matrix = _slot_opener(types.int64, 2)
