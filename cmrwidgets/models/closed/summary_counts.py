"""Closed models for summary counts, where the counts are all that the likelihood needs.

If capture depends only on the occasion and on being marked, all histories with the same counts
have the same likelihood. Any one set of them can then stand in for the real one.
"""

import numpy as np

from cmrwidgets.errors import DataError
from cmrwidgets.formats.limits import check_size
from cmrwidgets.models.closed.statement import ClosedStatement
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.summary_counts import SummaryCounts

_MANY_LOST = 0.1


def stand_in_histories(model: ClosedStatement, counts: SummaryCounts) -> Histories:
    """Return histories that have these counts, if the model could not tell them from others."""
    short_lived = "b" in model.effects and model.behaviour == "immediate"
    if "h" in model.effects or short_lived or model.covariates or model.groups:
        raise DataError(
            f"{model.name} needs each animal's history, but summary counts do not say who was "
            'caught when. Fit "M0", "Mt" or "Mb", or give the data as Histories.'
        )
    check_size(counts.n_individuals * counts.n_occasions, "cells", "As histories, the survey")
    matrix = np.zeros((counts.n_individuals, counts.n_occasions))
    at_large, seen = np.arange(0), 0
    for j, (n, m, released) in enumerate(counts.to_dataframe().to_numpy()):
        caught = np.append(at_large[:m], seen + np.arange(n - m))
        matrix[caught, j] = 1
        matrix[caught[released:], j + 1 :] = np.nan
        at_large, seen = np.append(caught[:released], at_large[m:]), seen + n - m
    return Histories(matrix)


def loss_cautions(counts: SummaryCounts) -> list[str]:
    """Warn where the fit rests on what became of the animals that were not released marked."""
    lost = (counts.caught - counts.released)[:-1].sum()
    if lost <= _MANY_LOST * counts.caught[:-1].sum():
        return []
    return [
        f"{lost:,} animals were caught and not released with a mark, and the fit takes them for "
        "dead or removed. If they went back unmarked, use Schnabel's row of cmr.estimate instead."
    ]
