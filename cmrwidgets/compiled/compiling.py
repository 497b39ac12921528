"""The ways of compiling a function with numba, and the options that they share."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np

from cmrwidgets.compiled.disk_cache import cached

# Reordering lets sums vectorise. Infinities and NaN keep their meaning.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}
# No compiled code allocates, and counting references to arrays is slow, most of all on threads.
OPTIONS["_nrt"] = False
_njit: Any = numba.njit  # its stubs leave out the options used here
unsigned: Any = np.uint64  # an index that cannot be negative lets its loop vectorise
signed: Any = np.int64  # a function that is passed a literal number compiles again for it


def jit(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls: cached on disk if possible, and free of the GIL."""
    return cached(partial(_njit, nogil=True, no_cfunc_wrapper=True, **OPTIONS), function)


def inner(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function that only compiled code calls, which takes about half the time."""
    return _njit(function, no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS, **options)


def inlined(function: Callable[..., Any]) -> Any:
    """Do as `inner`, for a short function whose arguments cost more to pass than it does to run."""
    return inner(function, forceinline=True)
