"""The settings of a trap-array model, checked as the user states them."""

from dataclasses import dataclass, field
from typing import Any

from cmrwidgets.errors import check_choice, check_names
from cmrwidgets.models.formulas.grammar import check_formula
from cmrwidgets.models.parameters import check_fixed, describe_fixed
from cmrwidgets.models.scr.curves import CURVES
from cmrwidgets.models.spatial.model import SpatialModel


@dataclass(frozen=True, kw_only=True, repr=False)
class TrapStatement(SpatialModel):
    """What `SCR` says before it meets data; that class documents the settings."""

    D: str | None = None
    p0: str | None = None
    sigma: str | None = None
    fixed: Any = field(default_factory=dict)
    detection: str = "half-normal"
    behaviour: str | None = None
    time: bool = False
    trap_covariates: Any = ()
    occasion_covariates: Any = ()
    habitat: Any = ()
    groups: str | None = None
    by_group: Any = None
    by_session: Any = ()
    trend: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("detection", self.detection, CURVES)
        for option in ("D", "p0", "sigma"):
            object.__setattr__(self, option, check_formula(option, getattr(self, option)))
        object.__setattr__(self, "fixed", check_fixed(self.fixed))
        check_choice("behaviour", self.behaviour, (None, "permanent", "immediate", "trap"))
        check_choice("time", self.time, (False, True))
        check_choice("trend", self.trend, (False, True))
        for option in ("trap_covariates", "occasion_covariates", "habitat", "by_session"):
            object.__setattr__(self, option, check_names(option, getattr(self, option)))
        if self.groups is not None and not isinstance(self.groups, str):
            raise TypeError('groups takes the name of one column, such as groups="sex".')
        if self.by_group is not None:
            if self.groups is None:
                raise ValueError('by_group needs groups too, such as groups="sex".')
            object.__setattr__(self, "by_group", check_names("by_group", self.by_group))
        for name in self._varying_by_group:
            check_choice("parameter in by_group", name, ("p0", "sigma"))
        for name in self.by_session:
            check_choice("parameter in by_session", name, ("D", "p0", "sigma"))
        if self.trend and "D" in self.by_session:
            raise ValueError("A D for each session leaves no room for a trend. Use one of them.")
        if self.time and self.occasion_covariates:
            raise ValueError(
                "A p0 for each occasion leaves no room for occasion covariates. Use one of them."
            )

    @property
    def _varying_by_group(self) -> tuple[str, ...]:
        if self.groups is None:
            return ()
        if self.by_group is None:  # a formula says for itself what its parameter follows
            return tuple(name for name in ("p0", "sigma") if getattr(self, name) is None)
        return self.by_group

    @property
    def name(self) -> str:
        """A short label, such as "SCR(exponential) + time by sex"."""
        forms = [self.detection] * (self.detection != "half-normal")
        forms += ["Poisson"] * (self.abundance == "poisson")
        terms = [
            "SCR" + (f"({', '.join(forms)})" if forms else ""),
            *["time"] * self.time,
            *[f"{self.behaviour} response"] * bool(self.behaviour),
            *self.trap_covariates,
            *self.occasion_covariates,
            *(f"D~{name}" for name in self.habitat + ("trend",) * self.trend),
        ]
        formulas = {"D": self.D, "p0": self.p0, "sigma": self.sigma}
        stated = ", ".join(f"{name} {text}" for name, text in formulas.items() if text)
        label = " + ".join(terms)
        if self.groups:
            label += f" by {self.groups}"
            label += (
                "" if self.by_group is None else f" ({', '.join(self.by_group) or 'all shared'})"
            )
        label += f" by session ({', '.join(self.by_session)})" if self.by_session else ""
        return label + f": {stated}" * bool(stated) + describe_fixed(self.fixed)

    def __hash__(self) -> int:
        return hash(self.name)
