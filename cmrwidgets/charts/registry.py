"""Which chart draws which kind of object."""

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

from altair.typing import ChartType

from cmrwidgets.charts.display import portable
from cmrwidgets.errors import check_choice

_Draw = TypeVar("_Draw", bound=Callable[..., ChartType])


@dataclass(frozen=True)
class _Entry:
    kind: str
    of: type | tuple[type, ...]
    when: Callable[[Any], bool] | None
    rank: int
    draw: Callable[..., ChartType]


_ENTRIES: list[_Entry] = []


def plots(
    kind: str,
    of: type | tuple[type, ...],
    *,
    when: Callable[[Any], bool] | None = None,
    rank: int = 0,
) -> Callable[[_Draw], _Draw]:
    """Offer a function ``draw(subject, **options)`` of this package as a kind of `plot`.

    Parameters
    ----------
    kind : str
    of : type or tuple of types
        What it draws.
    when : callable, optional
        A further condition on the subject.
    rank : int
        Among the charts that suit a subject, the highest rank is the default.
    """

    def register(draw: _Draw) -> _Draw:
        _ENTRIES.append(_Entry(kind, of, when, rank, draw))
        return draw

    return register


def kinds(subject: object) -> list[str]:
    """List the kinds of chart that `plot` can draw of a survey or result, the default first."""
    return list(_suitable(subject))


def plot(subject: object, kind: str | None = None, **options: Any) -> ChartType:
    """Draw a survey or a result.

    Parameters
    ----------
    subject : survey or result
    kind : str, optional
        One of ``kinds(subject)``; by default the first.
    **options
        Passed to that kind of chart.

    Returns
    -------
    Altair chart
        It shows with no internet, and stays in the saved notebook as a small picture.
    """
    suitable = _suitable(subject)
    if not suitable:
        raise TypeError(
            f"There is no chart of a {type(subject).__name__}. Give a survey or a result."
        )
    kind = next(iter(suitable)) if kind is None else kind
    check_choice("kind of chart", kind, suitable)
    return portable(suitable[kind](subject, **options))


def _suitable(subject: object) -> dict[str, Callable[..., ChartType]]:
    _import_charts()
    found: dict[str, Callable[..., ChartType]] = {}
    for entry in sorted(_ENTRIES, key=lambda entry: (-entry.rank, entry.kind)):
        if isinstance(subject, entry.of) and (entry.when is None or entry.when(subject)):
            found.setdefault(entry.kind, entry.draw)
    return found


@cache
def _import_charts() -> None:
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        import_module(f"{__package__}.{module.name}")
