"""Bounds checks for code that makes its own pointers, and so escapes numba's."""

from typing import Any

from numba.core import cgutils


def check_span(context: Any, builder: Any, first: Any, count: int, length: Any) -> None:
    """Emit a check that `count` entries from `first` lie within `length`.

    It emits nothing unless NUMBA_BOUNDSCHECK=1, as in the tests.
    """
    if context.enable_boundscheck:
        for index in (first, builder.add(first, first.type(count - 1))):
            cgutils.do_boundscheck(context, builder, index, length)
