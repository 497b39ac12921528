"""The settings of an area-search model, checked as the user states them."""

from dataclasses import dataclass

from cmrwidgets.errors import check_choice
from cmrwidgets.models.spatial.model import SpatialModel


@dataclass(frozen=True, kw_only=True, repr=False)
class SearchStatement(SpatialModel):
    """What `AreaSearch` says before it meets data; that class documents the settings."""

    per_axis: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("per_axis", self.per_axis, (False, True))

    @property
    def name(self) -> str:
        """A short label."""
        forms = ["per axis"] * self.per_axis + ["Poisson"] * (self.abundance == "poisson")
        return "AreaSearch" + (f"({', '.join(forms)})" if forms else "")

    @property
    def _sigma_names(self) -> tuple[str, ...]:
        return ("sigma[x]", "sigma[y]") if self.per_axis else ("sigma",)

    def __hash__(self) -> int:
        return hash(self.name)
