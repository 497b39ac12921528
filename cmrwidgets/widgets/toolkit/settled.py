"""Whatever a program reads from a dashboard is finished, even while the page shows a rough one."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any

import traitlets

_inside: ContextVar[bool] = ContextVar("inside", default=False)


@contextmanager
def inside() -> Iterator[None]:
    """Mark a dashboard's own work, which reads whatever is there."""
    token = _inside.set(True)
    try:
        yield
    finally:
        _inside.reset(token)


def read(owner: Any, getter: Callable[[Any], Any]) -> Any:
    """Return ``getter(owner)``, after finishing any fit if a program is asking."""
    if _inside.get() or "_tried" not in vars(owner):
        return getter(owner)
    with owner._lock:
        owner._finish_fit()
        return getter(owner)


def settle_properties(cls: type) -> None:
    """Make a class's own public properties `read`."""

    def settled(getter: Any) -> Any:
        return wraps(getter)(lambda owner: read(owner, getter))

    for name, member in list(vars(cls).items()):
        if isinstance(member, property) and not name.startswith("_"):
            setattr(cls, name, member.getter(settled(member.fget)))


class _Settled(traitlets.TraitType[Any, Any]):
    def get(self, obj: Any, cls: Any = None) -> Any:
        return read(obj, super().get)


class SettledText(_Settled, traitlets.Unicode[str, str]):
    """A text trait that is `read`."""


class SettledTuple(_Settled, traitlets.Tuple):
    """A tuple trait that is `read`."""
