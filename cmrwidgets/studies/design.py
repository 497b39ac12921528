"""What a study runs: scenarios that make surveys, and analyses that estimate from them."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from cmrwidgets.errors import DataError, check_choice, suggest
from cmrwidgets.estimators.table import ESTIMATORS
from cmrwidgets.inference.fitting import METHODS, fit, fit_quietly
from cmrwidgets.inference.result import Fit
from cmrwidgets.models.closed.model import Closed
from cmrwidgets.models.closed.statement import OTIS_MODELS
from cmrwidgets.models.family import Model
from cmrwidgets.models.simulation import as_model, simulate
from cmrwidgets.surveys.survey import Survey

Source = Callable[..., Survey] | list[Survey]
Method = str | Callable[..., object]
# As a user gives them: one, several, or several by name.
_Scenario = Callable[..., Survey] | Survey | Sequence[Survey] | Mapping[Any, Survey]
Scenarios = _Scenario | Iterable[_Scenario] | Mapping[Any, _Scenario]
Analyses = Method | Model | Iterable[Method | Model] | Mapping[Any, Method | Model]


class Scenario:
    """A model and its true values, from which a study simulates surveys.

    Parameters
    ----------
    model : Model or str
    **truth
        As for `simulate`. They are checked at once.

    Examples
    --------
    >>> Scenario("Mh", N=200, occasions=5, p=0.3, sd=1)
    Scenario('Mh', N=200, occasions=5, p=0.3, sd=1)
    """

    def __init__(self, model: Model | str, **truth: Any) -> None:
        self.model, self.truth = as_model(model), truth
        try:
            self(seed=0)
        except DataError as error:
            if "simulation" not in str(error):  # an empty survey is bad luck, not a bad scenario
                raise

    def __call__(self, *, seed: int | np.random.Generator | None = None) -> Survey:
        """Simulate one survey."""
        return simulate(self.model, seed=seed, **self.truth)

    @property
    def name(self) -> str:
        """A short label for tables and charts."""
        plain = {k: v for k, v in self.truth.items() if isinstance(v, int | float)}
        return f"{self.model.name}: " + ", ".join(f"{k}={v:g}" for k, v in plain.items())

    def __repr__(self) -> str:
        return _as_call("Scenario", self.model, self.truth)


class Analysis:
    """A model, and how a study should fit it.

    Parameters
    ----------
    model : Model or str
    **options
        As for `fit`, such as ``method="bayes"`` (the default) or ``draws=500``. The study supplies
        the seed.
    """

    def __init__(self, model: Model | str, **options: Any) -> None:
        known = set(inspect.signature(fit).parameters) - {"survey", "model", "seed", "progress"}
        for name in options:
            if name not in known:
                raise TypeError(
                    f"Analysis takes no {name!r}.{suggest(name, known)} "
                    f"It takes {', '.join(sorted(known))}."
                )
        self.model, self.options = as_model(model), options
        self._method = options.get("method", "bayes")
        check_choice("method", self._method, METHODS)

    def __call__(self, survey: Survey, *, seed: int | np.random.Generator | None = None) -> Fit:
        """Fit one survey."""
        # One thread, as a study keeps the cores busy with whole replicates.
        return fit_quietly(survey, self.model, seed=seed, **{"threads": 1, **self.options})

    @property
    def name(self) -> str:
        """A short label for tables and charts."""
        return self.model.name + ("" if self._method == "mle" else f" ({self._method})")

    def __repr__(self) -> str:
        return _as_call("Analysis", self.model, self.options)


def named_sources(scenarios: Scenarios) -> dict[str, Source]:
    """Return the scenarios by name, each a function that simulates or a list of surveys."""
    if isinstance(scenarios, list | tuple) and scenarios and isinstance(scenarios[0], Survey):
        scenarios = {"surveys": scenarios}
    return _by_name(scenarios, _as_source, "scenarios")


def named_methods(analyses: Analyses) -> dict[str, Method]:
    """Return the analyses by name, each an estimator's name or a function of a survey."""
    return _by_name(analyses, _as_method, "analyses")


def _as_source(given: Any) -> Source:
    if callable(given):
        return given
    surveys = list(given.values()) if isinstance(given, Mapping) else given
    surveys = list(surveys) if isinstance(surveys, list | tuple) else [surveys]
    if not surveys or not all(isinstance(survey, Survey) for survey in surveys):
        raise TypeError(
            f'{given!r} is not a scenario. Give one such as cmr.Scenario("M0", N=100, '
            "occasions=5, p=0.3), or a list of surveys whose true size is known."
        )
    if not all(survey.truth for survey in surveys):
        raise DataError(
            "A survey has no true value to score against. Give it one with "
            'survey.labelled(truth={"N": 135}).'
        )
    return surveys


def _as_method(given: Any) -> Method:
    if isinstance(given, str):
        check_choice("estimator or model", given, dict.fromkeys([*ESTIMATORS, *OTIS_MODELS]))
        if given in ESTIMATORS:
            return given
    return given if callable(given) else Analysis(given, method="mle")


def _by_name(given: Any, convert: Callable[[Any], Any], what: str) -> dict[str, Any]:
    if isinstance(given, Mapping):
        pairs = [(str(name), convert(item)) for name, item in given.items()]
    else:
        several = isinstance(given, Iterable) and not isinstance(given, str)
        pairs = [(_name(item), item) for item in map(convert, given if several else [given])]
    if not pairs:
        raise ValueError(f"{what} is empty. Give at least one.")
    if len(dict(pairs)) < len(pairs):
        raise ValueError(f"Two {what} have the same name. Give them as a dict, by name.")
    return dict(pairs)


def _name(item: Any) -> str:
    if isinstance(item, list):
        return item[0].title or "surveys"
    return item if isinstance(item, str) else getattr(item, "name", getattr(item, "__name__", ""))


def _as_call(function: str, model: Model, options: Mapping[str, Any]) -> str:
    plain = isinstance(model, Closed) and model == Closed(model.effects)
    settings = [repr(model.name if plain else model), *(f"{k}={v!r}" for k, v in options.items())]
    return f"{function}({', '.join(settings)})"
