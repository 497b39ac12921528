"""The options of a closed-population model as a widget's settings."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import traitlets

from cmrwidgets.errors import DataError
from cmrwidgets.inference.judging.comparison import with_priors
from cmrwidgets.models.closed import columns
from cmrwidgets.models.closed.model import Closed
from cmrwidgets.models.parameters import UnusedPrior, check_priors, describe_priors
from cmrwidgets.models.simulation import as_model
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.survey import Survey
from cmrwidgets.widgets.toolkit.dashboard import Dashboard
from cmrwidgets.widgets.toolkit.posterior_view import PriorsSetting

_FORMS = {"time": "t", "behaviour": "b", "response": "b", "heterogeneity": "h", "classes": "h"}
_TICKED = ("covariates", "occasion_covariates", "response")  # what a formula takes the place of
_OPTIONS = ("effects", "p", *_FORMS, *_TICKED[:2], "groups", "by_group", "unseen", "fixed")


class _Option(traitlets.TraitType):
    """An option of `Closed`, checked and tidied as `Closed` does it."""

    allow_none = True

    def default(self, obj: Any = None) -> Any:
        return getattr(Closed(), str(self.name))

    def validate(self, obj: Any, value: Any) -> Any:
        needs: dict[str, Any] = {"groups": "any"} if self.name == "by_group" else {}
        return getattr(Closed(**needs, **{str(self.name): value}), str(self.name))


class ModelSettings(Dashboard):
    """A dashboard whose settings state a `Closed` model. A subclass sets the two surveys."""

    effects = _Option()
    p = traitlets.Unicode(None, allow_none=True)  # checked when fitted, so a slip can be corrected
    time = _Option()
    behaviour = _Option()
    response = _Option()
    heterogeneity = _Option()
    classes = _Option()
    covariates = _Option()
    occasion_covariates = _Option()
    groups = _Option()
    by_group = _Option()
    unseen = _Option()
    fixed = _Option()
    priors = PriorsSetting()

    _data: Survey
    _histories: Histories | None

    @traitlets.validate("covariates", "groups")
    def _check_columns(self, proposal: Any) -> Any:
        value = proposal["value"]
        if self._histories is not None:
            for name in [value] if isinstance(value, str) else value or ():
                columns.find_column(self._histories.covariates, name)
        return value

    @traitlets.validate("priors")
    def _check_priors(self, proposal: Any) -> dict[str, Any]:
        priors, known = check_priors(proposal["value"]), self.__dict__.get("_tried", {})
        new = {k: v for k, v in priors.items() if known.get("priors", {}).get(k) != v}
        with suppress(DataError):  # a model that does not suit the data is explained on screen
            if new:
                with_priors([self._bare_model()], new, self._data, "bayes")
        return priors

    def _reconcile(self, changed: set[str]) -> None:
        # A column cannot be both a covariate and the groups: the newer choice wins.
        if self.groups in self.covariates and len(changed & {"groups", "covariates"}) == 1:
            if "covariates" in changed:
                self.groups = None
            elif isinstance(self.covariates, dict):
                self.covariates = {k: v for k, v in self.covariates.items() if k != self.groups}
            else:
                self.covariates = [name for name in self.covariates if name != self.groups]
        if self.groups and self.by_group and "by_group" not in changed and changed & {*_OPTIONS}:
            with suppress(ValueError):
                self.by_group = self._still_by_group()

    def _still_by_group(self) -> list[str]:
        """Return those of `by_group` that the model still has."""
        model = replace(self._bare_model(), by_group=None)
        kept: list[str] = []
        model._formulate(self._data, "bayes")
        for name in self.by_group:
            with suppress(ValueError):
                replace(model, by_group=[*kept, name])._formulate(self._data, "bayes")
                kept.append(name)
        return kept

    def _idle(self) -> set[str]:
        """Return the settings that play no part, such as the forms of effects not ticked."""
        idle = {name for name, letter in _FORMS.items() if letter not in self.effects}
        idle |= {"classes"} if self.heterogeneity != "mixture" else set()
        idle |= set() if self.groups else {"by_group"}
        if not (self.p or "").strip():
            return idle | {"p"}
        words = set(re.findall(r"\w+", self.p or ""))
        idle -= {"behaviour"} if words & {"b", "c"} else set()
        return (idle | {*_TICKED}) - ({"classes"} if "mixture" in words else set())

    def _bare_model(self) -> Closed:
        """Return the model without priors."""
        idle = self._idle()
        return Closed(**{name: getattr(self, name) for name in _OPTIONS if name not in idle})

    def _stated_model(self) -> Closed:
        """Return the model, with those of the priors that it has parameters for."""
        model: Any = self._bare_model()
        for key, prior in self.priors.items():
            with suppress(UnusedPrior):
                (model,) = with_priors([model], {key: prior}, self._data, "bayes")
        return model


def settings_of(model: Closed | str) -> dict[str, Any]:
    """Return the settings that state a model."""
    stated = as_model(model)
    if not isinstance(stated, Closed) or stated.bounds:
        raise ValueError(f"Give a cmr.Closed model without bounds, not {stated!r}. Use cmr.fit.")
    return {name: getattr(stated, name) for name in (*_OPTIONS, "priors")}


def label_of(model: Closed) -> str:
    """Return a model's name, with the choices that the name leaves out."""
    name = model.name.replace("mixture", f"{model.classes} classes")
    kinds = model.covariates if isinstance(model.covariates, dict) else {}
    for covariate in (k for k, kind in kinds.items() if kind == "log-normal"):
        name = name.replace(f" + {covariate}", f" + log {covariate}", 1)
    listed = ["listed"] * (model.unseen == "listed")
    return "; ".join([name, *listed, *filter(None, [describe_priors(model.priors, "; ")])])
