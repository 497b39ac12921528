"""The settings of the open-population models, checked as the user states them."""

import re
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, ClassVar

import numpy as np

from cmrwidgets.models.family import Model
from cmrwidgets.models.formulas.grammar import check_formula
from cmrwidgets.models.parameters import check_fixed, check_priors, describe_fixed

CONSTANT = "~ 1"
_RANDOM = re.compile(r"\(\s*1\s*\|\s*(time|t|session)\s*\)")


def split_random(text: str) -> tuple[str, str | None]:
    """Return a formula without its term "(1 | time)", and the word after the bar if it has one."""
    found = _RANDOM.search(text)
    return _RANDOM.sub("1", text, count=1), found and found[1]


@dataclass(frozen=True, kw_only=True, repr=False)
class OpenStatement(Model):
    """What the three families share; each documents its settings."""

    family: ClassVar[str]
    counts: ClassVar[bool] = True  # whether it describes first captures, and so has an N
    nested: ClassVar[bool] = False  # whether it describes the occasions within periods

    phi: str = CONSTANT
    p: str = CONSTANT
    intervals: Any = None
    fixed: Any = field(default_factory=dict, hash=False)
    priors: Any = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        tidied: dict[str, Any] = {
            name: _checked(name, text) for name, text in self.formulas.items()
        }
        tidied |= {"fixed": check_fixed(self.fixed), "priors": check_priors(self.priors)}
        if self.intervals is not None:
            tidied["intervals"] = _check_intervals(self.intervals)
        if any(key.startswith("entry") and value for key, value in tidied["fixed"].items()):
            raise ValueError("entry can only be fixed at 0, for no recruits: its shares add to 1.")
        for option, value in tidied.items():
            object.__setattr__(self, option, value)

    @property
    def emigration_rates(self) -> tuple[str, ...]:
        """The parameters of temporary emigration."""
        return ()

    @property
    def formulas(self) -> dict[str, str]:
        """Each parameter's formula."""
        names = ("phi", "p", *["entry"] * self.counts, *self.emigration_rates)
        return {name: getattr(self, name) for name in names}

    @property
    def name(self) -> str:
        """A short label, such as "CJS phi(flood) p(.)"."""
        parts = [
            f"{name}({'.' if text == CONSTANT else text[2:]})"
            for name, text in self.formulas.items()
            if text != CONSTANT or name != "entry"
        ]
        return " ".join([self.family, *parts]) + describe_fixed(self.fixed)

    def __repr__(self) -> str:
        settings = [
            f"{option.name}={list(value) if isinstance(value, tuple) else value!r}"
            for option in fields(self)
            if (value := getattr(self, option.name))
            != ({} if option.default is MISSING else option.default)
        ]
        return f"{type(self).__name__}({', '.join(settings)})"


def _checked(name: str, text: Any) -> str:
    if text is None:
        return CONSTANT
    if not isinstance(text, str) or "|" not in text:
        return str(check_formula(name, text))
    rest = split_random(text)[0]
    if "|" in rest:
        raise ValueError(f'The one random effect on offer is {name}="~ (1 | time)".')
    check_formula(name, rest)
    return "~ " + text.rpartition("~")[2].strip()


def _check_intervals(intervals: Any) -> tuple[float, ...]:
    try:
        gaps = np.array(intervals, dtype=float)
    except (TypeError, ValueError):
        gaps = np.array(np.nan)
    if gaps.ndim != 1 or not (np.isfinite(gaps) & (gaps > 0)).all():
        raise ValueError(
            "intervals takes the time from each period to the next, as numbers above 0, such as "
            "[1, 1, 2]. For occasions with no time between them, use RobustDesign(primary=...)."
        )
    return tuple(gaps.tolist())
