"""Whether marked animals are alike in survival and capture, as open models assume."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from cmrwidgets.arrays import Bools, Ints
from cmrwidgets.errors import DataError, check_names, suggest
from cmrwidgets.inference.display import Shown
from cmrwidgets.inference.fitting import emit
from cmrwidgets.inference.headline import p_in_words
from cmrwidgets.inference.judging.contingency import excess, independence
from cmrwidgets.inference.result import check_survey
from cmrwidgets.models.open.periods import Periods, as_histories
from cmrwidgets.surveys.survey import Survey

_FAILING = 0.05


class _Test(NamedTuple):
    question: str
    if_above: str  # what a failure means, by the side on which the first cell lies
    if_below: str


_TIMING = "Animals may differ in age or in catchability: try groups or covariates, or use c_hat."
_MEMORY = (
    "A capture affects later ones for more than one occasion, or animals stay away for a while. "
    "A robust design can model that; otherwise use c_hat."
)
_TESTS = {
    "3.SR": _Test(
        "Are newly marked animals seen again as often as those marked earlier?",
        "Newly marked animals are seen again more often than those marked earlier, as when the old "
        'die sooner. Try CJS(phi="~ tsm") or CJS(phi="~ Age").',
        "Newly marked animals are seen again less often than those marked earlier. That suggests "
        "transients, which pass through and never return, or young that survive less well. "
        'Try CJS(phi="~ tsm").',
    ),
    "3.SM": _Test(
        "Of those seen again, are the newly marked seen as soon as the others?",
        *[f"Newly marked animals return after other delays than the rest. {_TIMING}"] * 2,
    ),
    "2.CT": _Test(
        "Are animals just caught as likely to be caught next time as those just missed?",
        "Animals that were just caught are less likely to be caught next time: trap shyness. "
        'Try CJS(p="~ B").',
        "Animals that were just caught are more likely to be caught next time: trap happiness, or "
        'some animals are always easier to catch. Try CJS(p="~ B").',
    ),
    "2.CL": _Test(
        "Of those missed next time, do the two kinds come back equally soon?", *[_MEMORY] * 2
    ),
}


class GoodnessOfFit(Shown):
    """The result of `goodness_of_fit`.

    Attributes
    ----------
    c_hat : float
        The total χ² over its degrees of freedom, and at least 1. Pass it to `fit` or `compare`.
    components : DataFrame
        A row for each test, group and occasion: chi_squared and df.
    m_array : DataFrame
        The animals released on each occasion, by when they were next caught.
    """

    def __init__(self, survey: Survey, components: pd.DataFrame, m_array: pd.DataFrame) -> None:
        self.survey, self.m_array = survey, m_array
        self.components = components.drop(columns="excess")
        totals = components.groupby("test")[["chi_squared", "df", "excess"]].sum()
        totals = totals.reindex(list(_TESTS), fill_value=0)
        totals.loc["total"] = totals.sum()
        chi_squared, freedom = totals["chi_squared"], totals["df"].astype(int)
        p = pd.Series(chdtrc(freedom.where(freedom > 0), chi_squared), totals.index)
        self._table = pd.DataFrame({"chi_squared": chi_squared, "df": freedom, "p_value": p})
        ratio = chi_squared["total"] / max(freedom["total"], 1)
        self.c_hat = max(float(ratio), 1.0)
        self.notes = tuple(f"{name}: {test.question}" for name, test in _TESTS.items())
        verdict = "it should be near 1" if ratio >= 1 else "below 1, ĉ is taken as 1"
        self.notes += (f"A small p_value answers no. χ²/df is {ratio:.2f}; {verdict}.",)
        # One test in four would often fail by chance alone.
        failed = p < (_FAILING if p["total"] < _FAILING else _FAILING / len(_TESTS))
        self.warnings = tuple(
            f"Test {name} fails ({p_in_words(p[name])}). "
            + (test.if_above if totals["excess"][name] > 0 else test.if_below)
            for name, test in _TESTS.items()
            if failed[name]
        )
        if failed["total"]:
            self.warnings += (
                f"Together the tests fail ({p_in_words(p['total'])}), so an open model's "
                "intervals are too narrow. Model the cause, or widen a likelihood fit's with "
                f"c_hat={self.c_hat:.2f}.",
            )

    def summary(self) -> pd.DataFrame:
        """Return a row for each test, and their total: chi_squared, df and p_value."""
        return self._table.rename_axis(self.survey.title if self.survey.simulated else None)

    def _heading(self) -> str:
        subject = self.survey.title or "the survey"
        return f"Goodness of fit of open models to {subject}: ĉ = {self.c_hat:.2f}"


def goodness_of_fit(
    survey: Survey,
    *,
    groups: str | Sequence[str] | None = None,
    primary: Sequence[int] | None = None,
) -> GoodnessOfFit:
    """Test the assumptions of open models, by tests 3.SR, 3.SM, 2.CT and 2.CL.

    They test the Cormack-Jolly-Seber model in which survival and capture vary with time and
    group, and so need no fit. The figures are those of U-CARE.

    Parameters
    ----------
    survey : Histories
    groups : str or list of str, optional
        Columns of the animals' covariates. Each group is tested alone, and the results are added.
    primary : list of int, optional
        The occasions in each primary period, which are pooled; by default the survey's own.

    Returns
    -------
    GoodnessOfFit

    Raises
    ------
    DataError
        If there are too few occasions or recaptures for any test.
    """
    result = goodness_quietly(survey, groups=groups, primary=primary)
    emit(result.warnings)
    return result


def goodness_quietly(
    survey: Survey,
    *,
    groups: str | Sequence[str] | None = None,
    primary: Sequence[int] | None = None,
) -> GoodnessOfFit:
    """Do as `goodness_of_fit`, for a caller that shows the result's warnings itself."""
    check_survey(survey)
    histories = as_histories(survey, "A test of goodness of fit")
    periods, table = Periods(histories, primary), histories.covariates
    labels = pd.Series("", table.index)
    for name in check_names("groups", groups):
        if name not in table:
            raise DataError(
                f"The survey has no covariate {name!r}.{suggest(name, table)} "
                f"It has {', '.join(table.columns) or 'none'}."
            )
        labels = (labels + ", " + table[name].astype(str).fillna("unknown")).str.removeprefix(", ")
    rows = []
    for label in sorted(set(labels)):
        for test, period, counts in _tables(periods, (labels == label).to_numpy()):
            chi_squared, freedom = independence(counts)
            rows.append((test, label, period + 1, round(chi_squared, 3), freedom, excess(counts)))
    columns = ["test", "group", "occasion", "chi_squared", "df", "excess"]
    components = pd.DataFrame(rows, columns=columns)
    if not components["df"].any():
        raise DataError(
            "There is nothing to test: the tests need three or more periods, and both new and "
            "marked animals among those caught. Judge the assumptions from the biology."
        )
    return GoodnessOfFit(survey, components, periods.m_table(periods.m_array()).astype("Int64"))


def _tables(periods: Periods, members: Bools) -> Iterator[tuple[str, int, Ints]]:
    """Yield each test's table for each occasion."""
    count, m_array = periods.count, periods.m_array(members)
    for j in range(1, count - 1):
        new = periods.m_array(members & (periods.first == j))[j]
        by_age = np.array([new, m_array[j] - new])[:, j + 1 :]
        yield "3.SR", j, np.column_stack([by_age[:, :-1].sum(axis=1), by_age[:, -1]])
        yield "3.SM", j, by_age[:, :-1]
        by_capture = np.array([m_array[:j].sum(axis=0), m_array[j]])[:, j + 1 : count]
        if j < count - 2:
            yield "2.CT", j, np.column_stack([by_capture[:, 0], by_capture[:, 1:].sum(axis=1)])
        if j < count - 3:
            yield "2.CL", j, by_capture[:, 1:]
