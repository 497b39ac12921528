"""How many occasions a survey needs for a given precision."""

from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.errors import check_count
from cmrwidgets.studies.design import Analyses, Scenario
from cmrwidgets.studies.study import Study, new_study

OCCASIONS = (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20)


def plan_occasions(
    scenario: Scenario,
    analyses: Analyses,
    *,
    margin: float = 0.2,
    occasions: Iterable[int] = OCCASIONS,
    replicates: int = 200,
    parameter: str = "N",
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Find how many occasions bring 19 estimates in 20 within a margin of the truth.

    Parameters
    ----------
    scenario : Scenario
        Its own number of occasions is replaced by each of those tried.
    analyses : str, list or dict
        As for `run_study`.
    margin : float
        The error that you can accept: 0.2 is ±20%.
    occasions : list of int
        The numbers of occasions to try.
    parameter : str
        The summary row that must be precise, such as "N" or "D".
    replicates, seed, workers, executor, progress
        As for `run_study`.

    Returns
    -------
    DataFrame
        Indexed by analysis and occasions. ``margin`` is the relative error that 95% of the
        surveys stay within, a failure counting as infinite; ``cv`` and ``bias`` are its two
        causes. ``enough`` says that the margin is met there and at every larger number tried.
    """
    if not (isinstance(margin, Real) and 0 < margin <= 1):
        raise ValueError(f"margin must be a share from 0 to 1, such as 0.2, not {margin!r}.")
    study = occasions_study(scenario, analyses, replicates, seed, occasions, parameter)
    return margins(study.resume(workers=workers, executor=executor, progress=progress), margin)


def occasions_study(
    scenario: Scenario,
    analyses: Analyses,
    replicates: int,
    seed: int | None,
    occasions: Iterable[int] = OCCASIONS,
    parameter: str = "N",
) -> Study:
    """Return a study, not yet started, of one scenario at several numbers of occasions."""
    if not isinstance(scenario, Scenario) or "occasions" not in scenario.truth:
        raise TypeError('Give a scenario with occasions: cmr.Scenario("M0", ..., occasions=5).')
    scenarios = {
        count: Scenario(scenario.model, **{**scenario.truth, "occasions": count})
        for count in sorted(check_count("occasions", count) for count in occasions)
    }
    return new_study(scenarios, analyses, replicates, seed, parameter, bootstrap=0, same_luck=True)


def margins(study: Study, margin: float) -> pd.DataFrame:
    """Return the table of `plan_occasions` for a study of occasions, finished or not."""
    results = study.to_dataframe()
    errors = (results["estimate"] / results["truth"] - 1).where(results["failed"] == 0)
    frame = results.assign(occasions=results["scenario"].astype(int), error=errors.astype(float))
    frame["size"] = frame["error"].abs().fillna(np.inf)
    frame["analysis"] = pd.Categorical(frame["analysis"], list(study._protocol.methods))
    groups = frame.groupby(["analysis", "occasions"], observed=True)
    table = pd.DataFrame(
        {
            "replicates": groups.size(),
            "failed": groups["failed"].sum(),
            "bias": groups["error"].mean(),
            "cv": groups["error"].std(),
            "margin": groups["size"].quantile(0.95, interpolation="higher"),
        }
    )
    met = (table["margin"] <= margin + 1e-12)[::-1]
    table["enough"] = met.groupby(level="analysis", observed=True).cummin()
    return table.rename_axis(columns=study.title)
