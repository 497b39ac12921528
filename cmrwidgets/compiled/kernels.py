"""The one signature that lets a sampler call any family's kernel.

A kernel is ``kernel(theta, data, gradient) -> (log L, log p*)``. Because the signature is fixed,
the samplers compile once, stay in numba's disk cache, and call each family through a pointer.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.compiling import OPTIONS
from cmrwidgets.compiled.disk_cache import cached

Kernel = Callable[[Floats, Ints, Floats], tuple[float, float]]

_KERNEL_SIGNATURE = types.UniTuple(types.float64, 2)(
    types.float64[::1], types.int64[:, ::1], types.float64[:, ::1]
)


@cache
def _compiled_kernel(kernel: Kernel) -> Any:
    return cached(partial(numba.cfunc, _KERNEL_SIGNATURE, **OPTIONS), kernel)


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
