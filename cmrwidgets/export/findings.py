"""A result with its checks: everything that a report or a results page shows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import pandas as pd

from cmrwidgets.export.open_findings import goodness_options, leading_rows
from cmrwidgets.export.recipe import result_code
from cmrwidgets.formats.reporting import CHECK
from cmrwidgets.inference.display import number
from cmrwidgets.inference.headline import figure, headline, p_in_words, span_in_words
from cmrwidgets.inference.judging.breakdown import has_size
from cmrwidgets.inference.judging.checks import FREQUENCIES, Check, check_quietly
from cmrwidgets.inference.judging.closure import FAILING, ClosureTest, closure_quietly
from cmrwidgets.inference.judging.comparison import AVERAGE, Comparison
from cmrwidgets.inference.judging.goodness import GoodnessOfFit, goodness_quietly
from cmrwidgets.inference.judging.through_time import is_open
from cmrwidgets.inference.result import Fit
from cmrwidgets.inference.sampling.diagnostics import HIGHEST_RHAT, LEAST_ESS
from cmrwidgets.inference.sampling.posterior import Posterior
from cmrwidgets.surveys.survey import Survey

_CHECK_DRAWS = {False: 400, True: 100}  # by whether it is spatial, which is slower to simulate
METHODS = {
    "bayes": "Bayesian",
    "augmented": "Bayesian, by the literal sampler",
    "mle": "Maximum likelihood",
    "conditional": "Conditional likelihood",
}
_SPATIAL_HEADLINES = {
    "D": "Density, per hectare",
    "N_plot": "Animals in the plot",
    "sigma": "Range of movement σ, m",
}
_MOST_HEADLINES = 6


@dataclass(frozen=True)
class Headline:
    """One of the few estimates that the analysis was for."""

    label: str
    estimate: float
    lower: float
    upper: float

    @property
    def value(self) -> str:
        """The estimate, or the lower limit where the data give no more."""
        open_ended = pd.isna(self.estimate) and pd.notna(self.lower)
        return f"at least {figure(self.lower)}" if open_ended else written(self.estimate)

    @property
    def interval(self) -> str:
        """The 95% interval in words."""
        if pd.isna(self.estimate):
            return "not estimable" if pd.isna(self.lower) else "the data set no upper limit"
        return f"95% interval {span_in_words(self.lower, self.upper, written)}"


@dataclass(frozen=True)
class Verdict:
    """The outcome of one check. `passed` is None if it could not be made."""

    name: str
    passed: bool | None
    detail: str


class Findings:
    """A fit or a comparison, with the checks that suit it, each made when first needed."""

    def __init__(self, result: Any) -> None:
        if not isinstance(result, Fit | Comparison):
            raise TypeError(
                f"Give the result of cmr.fit or cmr.compare first, not {type(result).__name__}. "
                "To save a survey, use cmr.write."
            )
        self.result = cast(Any, result)
        self.survey: Any = result.survey
        self.compared = isinstance(result, Comparison)
        self.fits: dict[str, Any] = (
            self.result.fits if self.compared else {self.result.model.name: self.result}
        )
        self.best_label: str = next(iter(self.result.weights.index if self.compared else self.fits))
        self.best: Any = self.fits[self.best_label]
        self.check_options = {"draws": _CHECK_DRAWS[is_spatial(self.survey)], "seed": 1}
        self.is_open = is_open(self.best)
        self._skipped: dict[str, str] = {}

    @cached_property
    def code(self) -> str:
        """The call on `data` that gives the result again."""
        return result_code(self.result)

    @cached_property
    def check(self) -> Check | None:
        """The predictive check of the best model, or None if there can be none."""
        try:
            return check_quietly(self.best, **self.check_options)
        except ValueError as error:
            self._skipped["Fit"] = str(error)
            return None

    @cached_property
    def closure(self) -> ClosureTest | None:
        """The closure test, or None if the survey cannot support one or the model is open."""
        if self.is_open:
            return None
        try:
            return closure_quietly(self.survey)
        except ValueError:
            self._skipped["Closure"] = "These data cannot test it. Judge it from the biology."
            return None

    @cached_property
    def goodness(self) -> GoodnessOfFit | None:
        """The tests of an open model's assumptions, or None if there can be none."""
        try:
            options = goodness_options(self.best) if self.is_open else None
            return None if options is None else goodness_quietly(self.survey, **options)
        except ValueError:
            self._skipped["Assumptions"] = "These data cannot test them."
            return None

    @property
    def objections(self) -> list[str]:
        """The warning of a failed closure test, which must be read before the estimate."""
        return (
            list(self.closure.warnings[:1])
            if self.closure and self.closure.p_value < FAILING
            else []
        )

    @property
    def other_warnings(self) -> list[str]:
        """The other reasons for doubt, from the fits and from the checks."""
        sources = filter(None, (self.result, self.check, self.closure, self.goodness))
        return [text for each in sources for text in each.warnings if text not in self.objections]

    @property
    def warnings(self) -> list[str]:
        """Every reason for doubt."""
        return self.objections + self.other_warnings

    @property
    def notes(self) -> list[str]:
        """What a reader of the best model's table should know."""
        extent = "N counts the whole state space, so it grows with the buffer. D does not."
        return [*[extent] * is_spatial(self.survey), *self.best.notes]

    @property
    def basis(self) -> str:
        """Which models the headlines come from, and by what method."""
        method = METHODS[self.result.method] + ", median" * isinstance(self.best, Posterior)
        if not self.compared:
            return f"{method} · model {self.best_label}"
        best = f"{self.best_label}, with {self.result.weights.iloc[0]:.0%} of the weight"
        if is_spatial(self.survey) or self.is_open:
            method += " · N ever present is averaged" * (self.is_open and has_size(self.best))
            return f"{method} · from the best of {len(self.fits)} models: {best}"
        return f"{method} · averaged over {len(self.fits)} models · the best is {best}"

    def headlines(self) -> list[Headline]:
        """Return N, averaged over any models; or for spatial data the best model's density."""
        table = headline(self.best)
        if self.is_open:
            rows = leading_rows(self.best)
            if has_size(self.best):
                whole: Any = headline(self.result).loc[AVERAGE] if self.compared else table.loc["N"]
                rows = {"Ever present, N": whole, **rows}
            return [Headline(label, *row) for label, row in rows.items()]
        if not is_spatial(self.survey):
            size = headline(self.result).loc[AVERAGE] if self.compared else table.loc["N"]
            density = [
                Headline(_SPATIAL_HEADLINES["D"], *table.loc[n]) for n in {"D"} & {*table.index}
            ]
            return [Headline("Population size, N", *size), *density]
        found = [
            Headline(label + name.removeprefix(stem).replace("[", " (").replace("]", ")"), *row)
            for stem, label in _SPATIAL_HEADLINES.items()
            for name, *row in table.itertuples()
            if name.partition("[")[0] == stem and "]/" not in name
        ]
        return found[:_MOST_HEADLINES]

    def verdicts(self) -> list[Verdict]:
        """Return the outcome of each check: convergence, fit, closure and reading."""
        found = [self._convergence()] if isinstance(self.best, Posterior) else []
        if self.check is not None:
            chances = self.check.summary()["p_value"]
            named = chances.rename({FREQUENCIES: "frequencies"}).items()
            detail = ", ".join(
                f"{name} " + p_in_words(p, 2).replace(" ", "\u00a0") for name, p in named
            )
            found.append(Verdict("Fit", not self.check.warnings, detail))
        else:
            found.append(Verdict("Fit", None, self._skipped["Fit"]))
        if (tests := self.goodness) is not None:
            detail = f"{p_in_words(tests.summary()['p_value']['total'], 2)}, ĉ = {tests.c_hat:.2f}"
            found.append(Verdict("Assumptions", not tests.warnings, detail))
        elif self.is_open:
            found.append(Verdict("Assumptions", None, self._skipped["Assumptions"]))
        elif (test := self.closure) is not None:
            detail = f"{p_in_words(test.p_value, 2)}, from {test.animals:,} animals"
            found.append(Verdict("Closure", not test.warnings, detail))
        else:
            found.append(Verdict("Closure", None, self._skipped["Closure"]))
        if queries := sum(note.startswith(CHECK) for note in self.survey.notes):
            detail = f"{queries} note{'s' * (queries > 1)} on what was guessed, recoded or left out"
            found.append(Verdict("Reading", False, detail))
        return found

    def _convergence(self) -> Verdict:
        table = pd.concat(fit.summary() for fit in self.fits.values())
        rhat, ess = table["rhat"].max(), table["ess"].min()
        detail = f"R-hat ≤ {rhat:.3f}, ESS ≥ {ess:,.0f}"
        return Verdict("Convergence", bool(rhat <= HIGHEST_RHAT and ess >= LEAST_ESS), detail)


def is_spatial(survey: Survey) -> bool:
    """Say whether a survey records where each capture was made."""
    return hasattr(survey, "captures")


def totals(survey: Any) -> dict[str, int]:
    """Return a survey's sizes, by label."""
    sizes = {
        "Animals seen": survey.n_individuals,
        "Occasions": survey.n_occasions,
        "Captures": survey.n_detections,
    }
    if hasattr(survey, "traps"):
        sizes["Traps"] = len(survey.traps.drop_duplicates(["trap", "x", "y"]))
        if len(survey.sessions) > 1:
            sizes["Sessions"] = len(survey.sessions)
    return sizes


def written(value: float) -> str:
    """Return a figure for a report. A whole one stays whole, as a posterior's limits for N do."""
    whole = abs(value) < 1e7 and (float(value).is_integer() or abs(value) >= 1000)
    return f"{value:,.0f}" if whole else number(float(value))
