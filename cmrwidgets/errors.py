"""The package's error and warning, and the wording of common complaints."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Real
from typing import Any


class DataError(ValueError):
    """The data cannot be used as they are. The message names the cause and the cure."""


class FitWarning(UserWarning):
    """An estimate is doubtful. The message says why, and what to do next."""


def suggest(word: object, choices: Iterable[object]) -> str:
    """Return " Did you mean ...?" for the choice nearest to a misspelt word, or nothing."""
    by_lower_case = {str(choice).lower(): choice for choice in choices}
    near = get_close_matches(str(word).lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[near[0]]!r}?" if near else ""


def check_choice(name: str, value: Any, choices: Iterable[Any]) -> None:
    """Raise a ValueError that lists the choices, unless the value is one of them."""
    choices = list(choices)
    if value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"Unknown {name} {value!r}.{suggest(value, choices)} Use one of {listed}.")


def check_count(name: str, value: Any, least: int = 1, most: int | None = None) -> int:
    """Return the value as an int, or raise a ValueError unless it is a whole number in range."""
    whole = isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer()
    if not whole or value < least or (most is not None and value > most):
        span = f"of at least {least}" if most is None else f"from {least} to {most:,}"
        raise ValueError(f"{name} must be a whole number {span}, not {value!r}.")
    return int(value)


def check_level(level: Any) -> tuple[float, float]:
    """Return the two quantiles that bound a central interval of this level."""
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        raise ValueError(f"level must be between 0 and 1, such as 0.9, not {level!r}.")
    return round((1 - float(level)) / 2, 15), round((1 + float(level)) / 2, 15)


def check_names(option: str, value: Iterable[str] | str | None) -> tuple[str, ...]:
    """Return an option that takes one name or several as a tuple."""
    names = (value,) if isinstance(value, str) else tuple(() if value is None else value)
    if not all(isinstance(name, str) for name in names):
        raise TypeError(f'{option} takes names, such as ["weight"], not values.')
    if len(set(names)) < len(names):
        raise ValueError(f"{option} lists a name twice: {list(names)}. Remove one.")
    return names
