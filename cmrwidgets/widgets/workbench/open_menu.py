"""The open-population models that the Workbench offers, and the switch between the families."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cmrwidgets.models.formulas.grammar import parse, quote
from cmrwidgets.models.open.cases import is_measure
from cmrwidgets.models.open.model import CJS, JollySeber, OpenModel, RobustDesign
from cmrwidgets.models.open.periods import known_primary
from cmrwidgets.models.open.statement import CONSTANT, split_random
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.widgets.workbench.picker import Item

_TIME = "~ time"
_FAMILIES = [
    Item("closed", "Closed", hint="Nobody arrived, died or left during the survey"),
    Item("survival", "Open: survival", hint="Cormack-Jolly-Seber"),
    Item("numbers", "Open: survival and numbers", hint="Jolly-Seber"),
    Item("robust", "Open: robust design", hint="Closed within each primary period"),
]
_CLASSES = {"survival": CJS, "numbers": JollySeber, "robust": RobustDesign}
POPULATIONS = tuple(item.value for item in _FAMILIES)
_MODELS = {
    "survival": [
        Item(CJS(), "Constant", "One survival, one chance of capture"),
        Item(CJS(phi=_TIME), "Survival varies", "Some intervals are harder"),
        Item(CJS(p=_TIME), "Capture varies", "Occasions differ"),
        Item(CJS(phi=_TIME, p=_TIME), "Both vary", "The classic model"),
        Item(CJS(phi="~ Time"), "Trend", "Survival rises or falls steadily"),
        Item(CJS(phi="~ tsm"), "Transients", "New animals may be passing through"),
        Item(CJS(p="~ B"), "Trap response", "Happy or shy next time"),
    ],
    "numbers": [
        Item(JollySeber(), "Constant", "Steady survival, capture and arrivals"),
        Item(JollySeber(entry=_TIME), "Arrivals vary", "Good and bad intervals"),
        Item(JollySeber(phi=_TIME, entry=_TIME), "Survival too", "Only capture is steady"),
        Item(JollySeber(p=_TIME, entry=_TIME), "Capture too", "Only survival is steady"),
    ],
    "robust": [
        Item(RobustDesign(), "Constant", "Steady survival, capture and arrivals"),
        Item(RobustDesign(phi=_TIME, entry=_TIME), "Survival, arrivals", "They vary with time"),
        Item(RobustDesign(phi=_TIME, entry=_TIME, p="~ session"), "Capture too", "Periods differ"),
        Item(RobustDesign(entry=_TIME, p="~ session + c"), "Behaviour", "Trap-happy or shy"),
        Item(RobustDesign(entry=_TIME, emigration="random"), "Away at random", "For a period"),
        Item(RobustDesign(entry=_TIME, emigration="markovian"), "Away for long", "Absences last"),
    ],
}
_TICKED = {"survival": 4, "numbers": 3, "robust": 3}


def families(survey: Any) -> list[Item]:
    """Return the kinds of population that a survey could be of; none if it can only be closed."""
    if not isinstance(survey, Histories):
        return []
    primary = known_primary(survey) or (1,) * survey.n_occasions
    offered = _FAMILIES[1:3] * (len(primary) > 2) + _FAMILIES[3:] * (
        min(len(primary), max(primary)) > 1
    )
    return _FAMILIES[:1] + offered if offered else []


def likeliest(survey: Any) -> str:
    """Return the kind of population to begin with."""
    return "robust" if _FAMILIES[3] in families(survey) else "closed"


def family_of(models: Sequence[Any]) -> str:
    """Return the kind of population that some models are for."""
    return next((k for k, kind in _CLASSES.items() if isinstance(models[0], kind)), "closed")


def on_offer(family: str) -> list[Item]:
    """Return a family's models, the simplest first."""
    return _MODELS[family]


def usual(family: str) -> list[Any]:
    """Return the models that are ticked at first."""
    return [item.value for item in _MODELS[family][: _TICKED[family]]]


def usable_covariates(survey: Histories, family: str, of_animals: Sequence[str]) -> list[str]:
    """Return those of the animals' and the occasions' covariates that survival could follow."""
    animals, occasions = survey.covariates, survey.occasion_covariates.iloc[:-1]
    whole = [name for name in of_animals if animals[name].notna().all()]
    usable = [name for name in whole if family == "survival" or not is_measure(animals[name])]
    known = occasions.dropna(axis=1)
    return usable + [name for name in known.columns if known[name].nunique() > 1]


def with_and_without(models: Sequence[Any], survey: Any, covariates: Sequence[str]) -> list[Any]:
    """Return the models, each open one followed by its twin with the covariates in its survival."""
    found = []
    for model in models:
        found.append(model)
        if isinstance(model, OpenModel) and covariates:
            used = parse(split_random(model.phi)[0]).names
            # An effect of time leaves nothing for an occasion's covariate to explain.
            timed = {"time", "Time"} & {*used}
            names = [
                n for n in covariates if n not in used and (n in survey.covariates or not timed)
            ]
            terms = [model.phi[2:]] * (model.phi != CONSTANT) + [quote(name) for name in names]
            found.append(replace(model, phi="~ " + " + ".join(terms or ["1"])))
    return found
