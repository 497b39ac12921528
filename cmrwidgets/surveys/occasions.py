"""Pooling and dropping sampling occasions."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.errors import DataError, check_count
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.survey import Survey


def regroup_occasions(
    survey: Survey, *, pool: Iterable[Iterable[int]] = (), drop: int | Iterable[int] = ()
) -> Histories:
    """Return the histories with some occasions merged and others left out.

    Parameters
    ----------
    survey : Histories
    pool : list of lists of int, optional
        Each inner list becomes one occasion, on which an animal counts as caught if it was caught
        on any: ``[[1, 2], [5, 6, 7]]``. Occasions are numbered from 1, as in `survey`.
    drop : int or list of int, optional
        Occasions to leave out. Animals that were caught only then are left out too.

    Returns
    -------
    Histories
        Its ``notes`` say what was done. A pooled occasion keeps the covariates on which its
        members agree; the others are missing. It takes the date of its first member.
    """
    if not isinstance(survey, Histories):
        raise DataError(
            f"Only Histories can have occasions pooled or dropped, not {type(survey).__name__}. "
            "Regroup the raw records instead."
        )
    pool = list(pool)
    if not all(isinstance(group, Iterable) for group in pool):
        raise ValueError("pool takes a list of lists, such as pool=[[1, 2], [5, 6]].")
    pools = [members for group in pool if (members := _numbers(group, survey))]
    dropped = _numbers(drop if isinstance(drop, Iterable) else [drop], survey)
    named = pd.Index([*dropped, *(j for group in pools for j in group)])
    if named.has_duplicates:
        raise ValueError(f"Occasion {named[named.duplicated()][0]} is named twice. Name it once.")
    alone = [[j] for j in range(1, survey.n_occasions + 1) if j not in named]
    groups = [np.array(group) - 1 for group in sorted(pools + alone)]
    if not any((survey.matrix[:, group] == 1).any() for group in groups):
        raise DataError("No capture is left after dropping those occasions. Drop fewer.")
    matrix = np.column_stack([np.fmax.reduce(survey.matrix[:, g], axis=1) for g in groups])
    notes = [f"Pooled occasions {', '.join(map(str, group))}." for group in pools]
    if dropped:
        lost = (~(matrix == 1).any(axis=1)).sum()
        notes.append(
            f"Dropped occasions: {', '.join(map(str, dropped))}. Animals lost with them: {lost}."
        )
    by_occasion = {
        name: [_agreed(column.iloc[group]) for group in groups]
        for name, column in survey.occasion_covariates.items()
    }
    # Capture probabilities change meaning when occasions do; sizes do not.
    truth = {name: value for name, value in survey.truth.items() if name.startswith("N")}
    timing = survey._schedule.at([group[0] for group in groups], survey.n_occasions)
    regrouped = animals_caught_in(survey, matrix, by_occasion)._scheduled(**timing)
    return regrouped.labelled(notes=[*survey.notes, *notes], truth=truth)


def animals_caught_in(survey: Histories, matrix: Any, occasion_covariates: Any) -> Histories:
    """Return the survey with other histories, a row for each animal, less the empty rows."""
    kept = (matrix == 1).any(axis=1)
    unseen = survey.unseen
    if len(unseen):
        unseen = pd.concat([unseen, survey.covariates[~kept].reindex(columns=unseen.columns)])
    return Histories(
        matrix[kept],
        survey.covariates[kept],
        ids=np.array(survey.ids)[kept],
        occasion_covariates=occasion_covariates,
        unseen=unseen,
    )._labelled_like(survey)


def _numbers(occasions: Iterable[Any], survey: Survey) -> list[int]:
    return sorted(check_count("An occasion", j, most=survey.n_occasions) for j in occasions)


def _agreed(values: pd.Series) -> Any:
    return values.iloc[0] if values.nunique(dropna=False) == 1 else None
