"""The settings of a model of several sites, checked as the user states them."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from cmrwidgets.errors import check_choice
from cmrwidgets.models.family import Model
from cmrwidgets.models.formulas.grammar import check_formula
from cmrwidgets.models.parameters import check_fixed, check_priors, describe_fixed


@dataclass(frozen=True)
class SitesStatement(Model):
    """What `MultiSite` says before it meets data; that class documents the settings."""

    detection: str = "M0"
    _: KW_ONLY
    N: str | None = None
    p: str | None = None
    covariates: Any = ()
    area: str | None = None
    priors: Any = field(default_factory=dict, hash=False)
    fixed: Any = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        check_choice("detection model", self.detection, ("M0", "Mt", "Mb", "removal"))
        names = [self.covariates] if isinstance(self.covariates, str) else self.covariates
        tidied = {
            "N": check_formula("N", self.N),
            "p": check_formula("p", self.p),
            "covariates": tuple(dict.fromkeys(names or ())),
            "priors": check_priors(self.priors),
            "fixed": check_fixed(self.fixed),
        }
        if tidied["N"] and tidied["covariates"]:
            raise ValueError('With a formula for N, name the covariates in it: N="~ shrubs".')
        for option, value in tidied.items():
            object.__setattr__(self, option, value)

    @property
    def name(self) -> str:
        """A short label, such as "Sites(M0) + woody" or "Sites(M0), N ~ woody, p ~ wind"."""
        per = f" per {self.area}" if self.area else ""
        head = " + ".join([f"Sites({self.detection}){per}", *self.covariates])
        formulas = [f"{name} {text}" for name, text in (("N", self.N), ("p", self.p)) if text]
        return ", ".join([head, *formulas]) + describe_fixed(self.fixed)
