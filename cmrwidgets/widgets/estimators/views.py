"""The three views of `EstimatorComparison`."""

import time
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any

import ipywidgets
import pandas as pd

from cmrwidgets.charts import studies as charts
from cmrwidgets.charts.estimators import ASSUMPTIONS, assumption_of, estimates_chart, title_of
from cmrwidgets.datasets import load
from cmrwidgets.estimators.table import NOT_ESTIMABLE, estimate
from cmrwidgets.studies.design import Scenario
from cmrwidgets.studies.planning import OCCASIONS, margins, occasions_study
from cmrwidgets.studies.study import Study, new_study
from cmrwidgets.surveys.occasions import regroup_occasions
from cmrwidgets.surveys.survey import Survey
from cmrwidgets.widgets.toolkit import layout, markup
from cmrwidgets.widgets.toolkit.chart_view import ChartView

Warn = Callable[[list[str]], None]
Compute = Callable[..., Any]

_CHUNK_SECONDS = 0.12
_MOST_NAMED = 4
_TALLEST_CHART = 250  # pixels
_LARGEST_ERROR = 0.6  # the axes never move, so that scenarios can be compared by eye


def example_surveys() -> dict[str, tuple[Survey, str]]:
    """Return the shipped surveys by label, each with the code that loads it."""
    periods = ("1985-11", "1986-01", "1986-03", "1986-11", "1987-01")
    calls: dict[str, tuple[str, dict[str, str]]] = {
        f"Geckos {period}, {kind}": ("geckos", {"period": period, "reference": kind})
        for kind, period in product(("partly independent", "fully independent"), periods)
    }
    calls |= {"Deer mice": ("deer_mice", {}), "Prinias": ("prinia", {})}
    examples = {}
    for label, (name, options) in calls.items():
        arguments = ", ".join([repr(name), *(f"{k}={v!r}" for k, v in options.items())])
        examples[label] = load(name, **options), f"cmr.datasets.load({arguments})"
    return examples


class OneView:
    """Every estimate of one survey."""

    def __init__(self, warn: Warn, compute: Compute) -> None:
        self._warn, self._compute = warn, compute
        self.result: pd.DataFrame | None = None
        self.chart, self._figures, self._footer = ChartView(), ipywidgets.HTML(), ipywidgets.HTML()
        self.box = layout.stack(self._figures, self.chart, self._footer)

    def show(self, survey: Any, **regrouping: Any) -> None:
        """Estimate from the survey, after pooling or dropping occasions."""
        if hasattr(survey, "to_histories"):
            survey = survey.to_histories()
        if regrouping:
            survey = regroup_occasions(survey, **regrouping)
        table = self.result = self._compute(estimate, survey)
        figures = {
            "Animals seen": survey.n_individuals,
            "Captures": survey.n_detections,
            "Occasions": survey.n_occasions,
        }
        if "coverage1" in table.index:
            figures["CV of capture probability"] = markup.number(
                table["capture_cv"]["coverage1"].round(2), 2
            )
        if "N" in survey.truth:
            holds = (table["lower"] <= survey.truth["N"]) & (survey.truth["N"] <= table["upper"])
            word = "truth" if survey.simulated else "reference"
            figures[f"Intervals that hold the {word}"] = (
                f"{holds.sum()} of {table['lower'].count()}"
            )
        failed = table["estimate"].isna()
        self._figures.value = markup.stats(figures)
        height = int(min(24 * (~failed).sum(), _TALLEST_CHART))
        chart = (
            None if failed.all() else estimates_chart(survey, table=table).properties(height=height)
        )
        self.chart.show(chart, title=False)
        lines = _by_message(table.loc[failed, "warning"], len(table))
        self._footer.value = "" if failed.all() else "".join(map(markup.caption, lines))
        self._warn(
            lines if failed.all() else _by_message(table.loc[~failed, "warning"], len(table))
        )


class _StudyView:
    """A study that fills in while the learner watches, and carries on where it was left."""

    def __init__(self, warn: Warn, compute: Compute) -> None:
        self._warn, self._compute = warn, compute
        self.chart, self._header, self._legend = ChartView(), ipywidgets.HTML(), ipywidgets.HTML()
        self.box = layout.stack(self._header, layout.scrolling(self.chart, 330), self._legend)
        self._key: Any = None
        self._charted: Sequence[str] = ()

    def start(
        self, scenario: Scenario, names: Sequence[str], replicates: int, seed: int, margin: float
    ) -> Iterator[None]:
        """Draw a first picture, and return the run that completes it."""
        key = (repr(scenario), names, replicates, seed)
        if key != self._key:
            self._study, self._key = self._new_study(scenario, names, replicates, seed), key
        self._names, self._margin = names, margin
        if not self._study._done:  # the first survey may have to wait for the compiler
            self._compute(_begin, self._study)
        run = self._chunks()
        next(run)
        return run

    def _chunks(self) -> Iterator[None]:
        due = time.perf_counter() + _CHUNK_SECONDS / 2
        for _ in self._study._steps():
            if (started := time.perf_counter()) > due:
                self._draw()
                spent = time.perf_counter() - started
                yield
                due = time.perf_counter() + max(_CHUNK_SECONDS, 3 * spent)
        self._draw()
        yield

    def _show(self, tables: dict[str, Any], build: Callable[[], Any]) -> None:
        if self._charted == self._names:
            self.chart.swap(**tables)
        else:
            self.chart.show(build())
            self._charted = self._names

    def _new_study(self, *design: Any) -> Study:
        return new_study(*design)

    def _draw(self) -> None:
        raise NotImplementedError


class ManyView(_StudyView):
    """Sampling distributions, with bias and coverage."""

    @property
    def result(self) -> pd.DataFrame:
        """The scores so far."""
        return self._study.summary()

    def _draw(self) -> None:
        study, used = self._study, {assumption_of(name) for name in self._names}
        results = study.to_dataframe()
        tables = charts.distribution_tables(
            results, _LARGEST_ERROR, len(study._done) / len(study._tasks)
        )
        self._show(tables, lambda: charts.distributions_chart(tables, _LARGEST_ERROR))
        self._header.value = markup.heading("Where the estimates fall", study.title)
        self._legend.value = markup.key(
            {k: v for k, v in ASSUMPTIONS.items() if k in used}
        ) + markup.caption(
            "▲ is the mean. Coverage is the share of 95% intervals that hold the truth."
        )
        reasons = results.loc[results["failed"], "warning"]
        self._warn(
            [f"Failures are left out of the scores. Most often: {reasons.mode()[0]}"]
            if len(reasons)
            else []
        )


class OccasionsView(_StudyView):
    """Precision by the number of occasions."""

    def __init__(self, warn: Warn, compute: Compute) -> None:
        super().__init__(warn, compute)
        self.box.children = (self._header, self._legend, self.box.children[1])

    @property
    def result(self) -> pd.DataFrame:
        """The margins so far."""
        return margins(self._study, self._margin)

    def _new_study(self, *design: Any) -> Study:
        return occasions_study(*design)

    def _draw(self) -> None:
        plan, limit = self.result, _LARGEST_ERROR
        tables = charts.margin_tables(plan, min(self._margin, limit), limit)
        self._show(tables, lambda: charts.margins_chart(tables, self._names, OCCASIONS, limit))
        needed = {title_of(name): f"over {OCCASIONS[-1]}" for name in self._names}
        for name, occasions in plan.index[plan["enough"]][::-1]:
            needed[title_of(name)] = occasions
        self._header.value = markup.heading(
            f"Occasions needed for ±{self._margin:.0%}", self._study.title
        )
        self._legend.value = markup.stats(needed, charts.margin_colours(self._names))
        self._warn([])


def _begin(study: Study) -> None:
    next(study._steps(), None)


def _by_message(messages: pd.Series, rows: int) -> list[str]:
    """Say each message once, after the estimators that it concerns."""
    lines = []
    for message, group in messages[messages != ""].groupby(messages, sort=False):
        names = [title_of(name) for name in group.index]
        if len(names) > _MOST_NAMED and str(message).startswith(NOT_ESTIMABLE):
            names[2:] = [f"{len(names) - 2} more"]
        lines.append(str(message) if len(group) == rows else f"{' · '.join(names)} — {message}")
    return lines
