"""The models on offer for each kind of survey, in a biologist's words."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from cmrwidgets.models.area_search.model import AreaSearch
from cmrwidgets.models.closed.model import Closed
from cmrwidgets.models.distance import DistanceSampling
from cmrwidgets.models.removal import Removal
from cmrwidgets.models.scr.model import SCR
from cmrwidgets.models.sites.model import MultiSite
from cmrwidgets.widgets.workbench import open_menu
from cmrwidgets.widgets.workbench.picker import Item

_MOST_GROUPS = 8
_CLOSED = [
    Item(Closed("M0"), "M0", "One chance of capture for all"),
    Item(Closed("Mt"), "Mt", "Time: occasions differ"),
    Item(Closed("Mb"), "Mb", "Behaviour: trap-happy or shy"),
    Item(Closed("Mh"), "Mh", "Heterogeneity: animals differ"),
    Item(Closed("Mtb"), "Mtb", "Time and behaviour"),
    Item(Closed("Mth"), "Mth", "Time and heterogeneity"),
    Item(Closed("Mbh"), "Mbh", "Behaviour and heterogeneity"),
    Item(Closed("Mtbh"), "Mtbh", "All three"),
    Item(
        Closed("M0", occasion_covariates=["occasion"]), "Trend", "Capture rises or falls steadily"
    ),
    Item(Closed("Mb", behaviour="immediate"), "Mb, immediate", "The response is short-lived"),
    Item(Closed("Mh", heterogeneity="mixture"), "Mh, mixture", "Easy and hard to catch"),
    Item(Closed("Mh", heterogeneity="beta"), "Mh, beta", "Another curve of differences"),
]
_TRAPS = [
    Item(SCR(), "Basic", "Detection fades with distance"),
    Item(SCR(detection="exponential"), "Long tail", "A few very long movements"),
    Item(SCR(behaviour="permanent"), "Behaviour", "Trap-happy or trap-shy"),
    Item(SCR(behaviour="trap"), "Behaviour, by trap", "Only at traps that caught it"),
    Item(SCR(time=True), "Time", "Occasions differ"),
    Item(SCR(occasion_covariates=["occasion"]), "Trend", "Detection rises or falls steadily"),
]
_SESSIONS = [
    Item(SCR(by_session=["D"]), "Density by session", "Each session has its own"),
    Item(SCR(trend=True), "Trend in density", "It changes steadily"),
]
_OTHERS = {
    "Frequencies": [item for item in _CLOSED if item.label == "M0" or item.value.effects == "Mh"],
    "SummaryCounts": [item for item in _CLOSED if item.label in ("M0", "Mt", "Mb", "Trend")],
    "AreaSurvey": [
        Item(AreaSearch(), "Round ranges", "Alike in all directions"),
        Item(AreaSearch(per_axis=True), "Oval ranges", "Longer one way than the other"),
    ],
    "Removals": [
        Item(Removal(), "Constant", "One chance of capture"),
        Item(Removal(first_pass="separate"), "First pass differs", "Later passes are alike"),
    ],
    "SiteHistories": [Item(MultiSite(i.label), i.label, i.detail) for i in _CLOSED[:3]],
    "Distances": [
        Item(DistanceSampling(), "Half-normal", "Detection fades with distance"),
        Item(
            DistanceSampling(detection="hazard-rate"),
            "Hazard-rate",
            "Detection stays high, then falls",
        ),
    ],
}


def on_offer(survey: Any, population: str = "closed") -> list[Item]:
    """Return the models that suit a survey, the simplest first."""
    if population != "closed":
        return open_menu.on_offer(population)
    if hasattr(survey, "traps"):
        return _TRAPS + _SESSIONS * (len(survey.sessions) > 1)
    return _OTHERS.get(type(survey).__name__, _CLOSED)


def usual(survey: Any, population: str = "closed") -> list[Any]:
    """Return the models that are ticked at first."""
    if population != "closed":
        return open_menu.usual(population)
    models = [item.value for item in on_offer(survey)]
    if not isinstance(models[0], Closed):
        return models[:1]
    # Two occasions cannot tell behaviour or heterogeneity from anything else.
    effects = ("M0", "Mt", "Mb", "Mh") if survey.n_occasions > 2 else ("M0", "Mt")
    return [model for model in map(Closed, effects) if model in models]


def usable_covariates(survey: Any) -> tuple[list[str], list[str]]:
    """Return the covariates that could act on capture, and those that could be groups."""
    table = getattr(survey, "covariates", {})
    levels = {name: table[name].nunique() for name in table}
    groups = [name for name, count in levels.items() if 2 <= count <= _MOST_GROUPS]
    measures = [n for n, count in levels.items() if count > 1 and table[n].dtype.kind in "iuf"]
    return [name for name in levels if name in measures or name in groups], groups


def candidates(
    models: Sequence[Any], covariates: Sequence[str], priors: Mapping[str, Any], **shared: Any
) -> list[Any]:
    """Return the models to fit: each with the shared options, without and with the covariates."""
    found: list[Any] = []
    for model in models:
        model = replace(
            model, **{k: v for k, v in shared.items() if v is not None and hasattr(model, k)}
        )
        variants = [model := model._with_priors(priors)]
        if isinstance(model, Closed) and not (model.covariates or model.p):
            variants.append(
                replace(model, covariates=[name for name in covariates if name != model.groups])
            )
        for variant in variants:
            found += [variant] * (variant not in found)
    return found
