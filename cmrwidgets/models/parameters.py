"""The entries of θ, and how a user's ``priors`` are matched to them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

from cmrwidgets.errors import check_choice, suggest
from cmrwidgets.models.priors import Normal, Prior

Support = Literal["real", "positive", "probability"]
PriorScale = Literal["natural", "logit", "precision"]
Priors = Mapping[str, Any] | Literal["textbook"]

TEXTBOOK = {"defaults": "textbook"}
# Keys of ``priors`` that take a word, and name no parameter.
_WORDS = {"N": ("uniform", "1/N"), "defaults": ("textbook",)}

_RANGES = {"real": (-math.inf, math.inf), "positive": (0.0, math.inf), "probability": (0.0, 1.0)}


class UnusedPrior(ValueError):
    """A prior's `key` matches no parameter of the model."""

    key: str


@dataclass(frozen=True)
class Parameter:
    """One entry of θ. A kernel receives a probability as its logit, and the others as they are.

    Attributes
    ----------
    name : str
        The name in summaries and in ``priors``, such as "p" or "beta[weight]".
    support : {"real", "positive", "probability"}
    prior : Prior
        Ignored by likelihood fits.
    start : float
        A rough guess, on the natural scale.
    unit : float
        For a real parameter, a change that matters: 1/SD for the slope of a covariate.
    prior_scale : {"natural", "logit", "precision"}
        Whether the prior is for the value, for its logit, or for 1/value².
    stated : bool
        Whether the user chose the prior, or asked for the textbook's. No tie replaces it then.
    of_occasion : bool
        Whether it is one occasion's own chance of capture, which is 0 if nothing was caught.
    fixed : float or None
        A value at which the user holds it. It stays in θ, but is neither estimated nor counted.
    """

    name: str
    support: Support
    prior: Prior
    start: float
    unit: float = 1.0
    prior_scale: PriorScale = "natural"
    stated: bool = False
    of_occasion: bool = False
    fixed: float | None = None


class PriorChoices:
    """A user's ``priors``, which a family consults as it lists its parameters.

    "beta[weight]" names one parameter and "beta" all of that kind. "logit_p" puts the prior on
    the logit of p, and "precision" or "precision[x]" on 1/sd² of "sd" or "sd[x]". The keys of
    `fixed` are matched in the same way, and its values are on the natural scale.
    """

    def __init__(self, priors: Mapping[str, Any], fixed: Mapping[str, float] | None = None) -> None:
        self._priors, self._fixed = priors, fixed or {}
        self._offered: dict[str, None] = dict.fromkeys(_WORDS)
        self.textbook = is_textbook(priors)

    def default(self, ours: Prior, textbook: Prior) -> Prior:
        """Return whichever of two default priors was asked for."""
        return textbook if self.textbook else ours

    def effect(self, spread: float = 1.0) -> Prior:
        """Return the default for an effect on detection, of a column with this SD."""
        return self.default(Normal(0, 2 / spread), Normal(0, 10 / spread))

    def parameter(
        self,
        name: str,
        support: Support,
        default: Prior,
        start: float,
        unit: float = 1.0,
        also: tuple[str, ...] | None = None,
        of_occasion: bool = False,
    ) -> Parameter:
        """Make a parameter with the user's prior, or else the default.

        `also` gives the more general keys that match it; by default, the name without brackets.
        """
        names = (name, *((name.partition("[")[0],) if also is None else also))
        keys: list[tuple[str, PriorScale]] = []
        for key in names:
            keys.append((key, "natural"))
            if support == "probability":
                keys.append((f"logit_{key}", "logit"))
            elif key.partition("[")[0] == "sd":
                keys.append((key.replace("sd", "precision", 1), "precision"))
        self._offered.update({key: None for key, _ in keys})
        for key in filter(self._fixed.__contains__, names):
            _check_fixed_value(key, self._fixed[key], support)
            return Parameter(name, support, default, start, stated=True, fixed=self._fixed[key])
        for key, scale in keys:
            if key in self._priors:
                prior = self._priors[key]
                _check_range(key, prior, "real" if scale == "logit" else support)
                return Parameter(name, support, prior, start, unit, scale, True, of_occasion)
        return Parameter(name, support, default, start, unit, "natural", self.textbook, of_occasion)

    def check_all_used(self, model: str) -> None:
        """Raise a ValueError if a key matched no parameter."""
        plain = [k for k in self._offered if not k.startswith(("logit_", "precision", "defaults"))]
        for key in self._fixed:
            if key not in plain[1:]:  # the first is N
                raise ValueError(
                    f"{model} has no parameter {key!r} that can be fixed."
                    f"{suggest(key, plain[1:])} It has {', '.join(plain[1:16])}."
                )
        for key in self._priors:
            if key not in self._offered:
                error = UnusedPrior(
                    f"{model} has no parameter {key!r} to put a prior on."
                    f"{suggest(key, self._offered)} It has {', '.join(plain[:15])}."
                )
                error.key = key
                raise error


def is_textbook(priors: Mapping[str, Any]) -> bool:
    """Say whether checked priors ask for the textbook's defaults."""
    return priors.get("defaults") == "textbook"


def describe_priors(priors: Mapping[str, Any], separator: str = ", ") -> str:
    """Return checked priors as a short label."""
    return separator.join(v if k == "defaults" else f"{k} ~ {v}" for k, v in priors.items())


def check_priors(priors: Priors | None) -> dict[str, Any]:
    """Return a user's ``priors`` as a new dict, after checking that each value is a prior."""
    if isinstance(priors, str):
        check_choice("set of priors", priors, _WORDS["defaults"])
        return dict(TEXTBOOK)
    if priors is not None and not isinstance(priors, Mapping):
        raise TypeError('priors must be "textbook" or a dict, such as {"sd": cmr.Uniform(0, 3)}.')
    for key, prior in (priors or {}).items():
        if key in _WORDS:
            check_choice("prior on N" if key == "N" else "set of priors", prior, _WORDS[key])
        elif not isinstance(prior, Prior):
            raise TypeError(
                f"The prior for {key!r} is {prior!r}. Give a distribution, such as "
                "cmr.Uniform(0, 3) or cmr.Normal(0, 10)."
            )
    return dict(priors or {})


def check_fixed(fixed: Mapping[str, float] | None) -> dict[str, float]:
    """Return a user's ``fixed`` as a new dict of numbers."""
    values = fixed.values() if isinstance(fixed, Mapping) else () if fixed is None else [None]
    if not all(isinstance(value, Real) and math.isfinite(value) for value in values):
        raise TypeError('fixed takes a dict of numbers by parameter name, such as {"p": 0.25}.')
    return {key: float(value) for key, value in (fixed or {}).items()}


def describe_fixed(fixed: Mapping[str, float]) -> str:
    """Return the end of a model's name, such as ", p = 0.25"."""
    return "".join(f", {key} = {value:g}" for key, value in fixed.items())


def _check_fixed_value(key: str, value: float, support: Support) -> None:
    lower, upper = _RANGES[support]
    if not lower <= value <= upper or (support == "positive" and not value):
        allowed = "from 0 to 1" if support == "probability" else "above 0"
        raise ValueError(f"{key!r} cannot be fixed at {value:g}: it must be {allowed}.")


def _check_range(key: str, prior: Prior, support: Support) -> None:
    lower, upper = _RANGES[support]
    if prior.bounds[0] < lower or prior.bounds[1] > upper:
        cure = (
            f"Use Beta or Uniform within 0 to 1, or put this prior on 'logit_{key}'."
            if support == "probability"
            else "Use Uniform from 0 up, HalfNormal, Gamma or LogNormal."
        )
        raise ValueError(f"{prior!r} allows values that {key!r} cannot take. {cure}")
