"""The settings of a closed-population model, checked as the user states them."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, MISSING, dataclass, field, fields
from typing import Any

from cmrwidgets.errors import check_choice, check_count, check_names
from cmrwidgets.models.family import Model
from cmrwidgets.models.formulas.grammar import check_formula
from cmrwidgets.models.parameters import check_fixed, check_priors, describe_fixed

OTIS_MODELS = ("M0", "Mt", "Mb", "Mh", "Mtb", "Mth", "Mbh", "Mtbh")
_CHOICES = {
    "time": ("fixed", "random"),
    "behaviour": ("permanent", "immediate"),
    "response": ("auto", "separate", "additive", "multiplicative"),
    "heterogeneity": ("logit-normal", "mixture", "beta"),
    "unseen": ("modelled", "listed"),
}


@dataclass(frozen=True, repr=False)
class ClosedStatement(Model):
    """What `Closed` says before it meets data; that class documents the settings."""

    effects: str = "M0"
    _: KW_ONLY
    p: str | None = None
    time: str = "fixed"
    behaviour: str = "permanent"
    response: str = "auto"
    heterogeneity: str = "logit-normal"
    classes: int = 2
    covariates: Any = ()
    occasion_covariates: Any = ()
    groups: str | None = None
    by_group: Any = None
    unseen: str = "modelled"
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    priors: Any = field(default_factory=dict)
    fixed: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if isinstance(self.effects, str) and "~" in self.effects and self.p is None:
            object.__setattr__(self, "p", self.effects)
            object.__setattr__(self, "effects", "M0")
        check_choice("model", self.effects, OTIS_MODELS)
        for option, choices in _CHOICES.items():
            check_choice(option, getattr(self, option), choices)
        covariates: Any = check_names("covariates", self.covariates)
        if isinstance(self.covariates, Mapping):
            covariates = dict(self.covariates)
            for kind in covariates.values():
                check_choice("distribution", kind, ("normal", "log-normal", "categorical"))
        if self.groups is not None and not isinstance(self.groups, str):
            raise TypeError('groups takes the name of one column, such as groups="sex".')
        if self.groups is None and self.by_group:
            raise ValueError('by_group needs groups too, such as groups="sex".')
        if self.response == "separate" and "t" in self.effects and "b" in self.effects:
            raise ValueError(
                "A separate c for each occasion leaves N unidentified. With time effects, use "
                'response="additive" or "multiplicative".'
            )
        if self.p is not None and (covariates or self.occasion_covariates):
            raise ValueError(
                'With a formula, name the covariates in it: p="~ sex + log(weight) + factor(age)".'
            )
        if self.p is not None and self.response in ("separate", "multiplicative"):
            raise ValueError("In a formula the response is additive. Leave response out.")
        tidied = {
            "p": check_formula("p", self.p),
            "fixed": check_fixed(self.fixed),
            "classes": check_count("classes", self.classes, least=2, most=5),
            "covariates": covariates,
            "occasion_covariates": check_names("occasion_covariates", self.occasion_covariates),
            "by_group": None if self.by_group is None else check_names("by_group", self.by_group),
            "bounds": dict(self.bounds or {}),
            "priors": check_priors(self.priors),
        }
        for option, value in tidied.items():
            object.__setattr__(self, option, value)

    @property
    def name(self) -> str:
        """A short label, such as "Mth(mixture) + weight"."""
        forms = [
            form
            for letter, form, usual in (
                ("t", self.time, "fixed"),
                ("b", self.behaviour, "permanent"),
                ("b", self.response, "auto"),
                ("h", self.heterogeneity, "logit-normal"),
            )
            if letter in self.effects and form != usual
        ]
        head = self.effects + (f"({', '.join(forms)})" if forms else "")
        label = " + ".join([head, *self.covariates, *self.occasion_covariates])
        if self.p is not None:
            label = f"p {self.p}" if head == "M0" else f"{head}, p {self.p}"
            label += " (immediate)" * (self.behaviour == "immediate" and "b" not in self.effects)
        if self.groups is not None:
            varying = f" ({', '.join(self.by_group or ['all shared'])})"
            label += f" by {self.groups}{'' if self.by_group is None else varying}"
        return label + describe_fixed(self.fixed)

    def __hash__(self) -> int:
        return hash(self.name)

    def __repr__(self) -> str:
        settings = [] if self.p and self.effects == "M0" else [repr(self.effects)]
        for option in fields(self)[1:]:
            value = getattr(self, option.name)
            if value != ({} if option.default is MISSING else option.default):
                shown = list(value) if isinstance(value, tuple) else value
                settings.append(f"{option.name}={shown!r}")
        return f"Closed({', '.join(settings)})"
