"""The Lincoln-Petersen estimator and its relatives, for equally catchable animals."""

import numpy as np
from scipy.special import gammaincinv, stdtrit

from cmrwidgets.arrays import Floats
from cmrwidgets.estimators.row import NotEstimable, Row, symmetric
from cmrwidgets.estimators.tallies import Stages, Tallies

_FEW_RECAPTURES = 7  # below this, Chapman's correction leaves a noticeable bias


def petersen(data: Tallies) -> Row:
    """Chapman's estimator, with the occasions pooled into an early and a late sample.

    A middle occasion joins the sample that leaves their numbers of captures closest, and the
    late one on a tie (Grimm et al. 2014).
    """
    so_far = data.caught[0].cumsum()
    splits = (data.occasions // 2, (data.occasions + 1) // 2)
    split = min(splits, key=lambda k: abs(2 * so_far[k - 1] - so_far[-1]))
    first, second, both = (counts[split - 1 : split] for counts in _pooled_samples(data))
    if not both[0]:
        raise NotEstimable("no animal was caught in both halves of the survey.")
    note = f"Split after occasion {split}." if data.occasions > 2 else ""
    return _mean_of_chapman(first, second, both, data.seen[0], note)


def last_petersen(data: Stages) -> Row:
    """Chapman's estimator from the last catch and all the animals marked before it.

    Counts cannot be pooled into halves, since they do not say who was caught twice in one.
    """
    last = np.flatnonzero(data.caught)[-1:]
    if not data.recaught[last].any():
        raise NotEstimable("no marked animal was in the last catch.")
    note = "The last catch, against all marked before." if len(data.caught) > 2 else ""
    return _mean_of_chapman(
        data.marked[last], data.caught[last], data.recaught[last], data.seen, note
    )


def mean_petersen(data: Stages) -> Row:
    """Average Chapman's estimates of each occasion against all the animals marked before it."""
    return _mean_of_chapman(data.marked, data.caught, data.recaught, data.seen)


def multiple_petersen(data: Tallies) -> Row:
    """Average Chapman's estimates over every split into early and late (Grimm et al. 2014).

    The variance is the paper's, which treats the splits as independent.
    """
    row = _mean_of_chapman(*_pooled_samples(data), data.seen[0])
    if data.occasions == 2:
        return row
    return row.warned("The interval is too narrow: it treats overlapping splits as independent.")


def schnabel(data: Stages) -> Row:
    """Schnabel's estimator, with the exact Poisson interval for the number of recaptures."""
    pairs, recaptures = data.caught @ data.marked, data.recaught.sum()
    N, seen = pairs / recaptures, data.seen
    lower = pairs / gammaincinv(recaptures + 1, 0.975)
    upper = pairs / gammaincinv(recaptures, 0.025)
    row = Row(N, N / np.sqrt(recaptures), max(lower, seen) if seen <= N else lower, upper)
    return _checked_against(row, seen)


def schumacher_eschmeyer(data: Stages) -> Row:
    """Regress each catch's marked share on the marks at large; the slope is 1/N.

    The interval is Student's for that slope, as Krebs (1989) gives it.
    """
    n, M, m = (counts[data.caught > 0] for counts in (data.caught, data.marked, data.recaught))
    slope, freedom = float((m @ M) / (n @ M**2)), int((M > 0).sum()) - 1
    if freedom < 1:
        row = Row(1 / slope).warned("No interval: that needs two catches after the first.")
        return _checked_against(row, data.seen)
    se = float(np.sqrt(n @ (m / n - slope * M) ** 2 / freedom / (n @ M**2)))
    margin = float(stdtrit(freedom, 0.975)) * se
    lower = max(1 / (slope + margin), data.seen if data.seen <= 1 / slope else 0)
    row = Row(1 / slope, se / slope**2, lower, 1 / (slope - margin) if margin < slope else np.inf)
    if margin >= slope:
        row = row.warned("No upper limit: the marked shares scatter too widely.")
    elif se < slope * np.sqrt(max(1 - m @ (M * slope) / m.sum(), 0) / m.sum()) / 2:
        row = row.warned("The interval is too narrow: the catches fit the line better than chance.")
    return _checked_against(row, data.seen)


def _pooled_samples(data: Tallies) -> tuple[Floats, Floats, Floats]:
    early, late = data.seen_so_far[0], data.seen_later[0]
    return early, late, early + late - data.seen[0]


def _mean_of_chapman(
    first: Floats, second: Floats, both: Floats, seen: float, note: str = ""
) -> Row:
    # A stage with an empty sample says nothing about N.
    n1, n2, m = (counts[(first > 0) & (second > 0)] for counts in (first, second, both))
    estimates = (n1 + 1) * (n2 + 1) / (m + 1) - 1
    variances = (n1 + 1) * (n2 + 1) * (n1 - m) * (n2 - m) / ((m + 1) ** 2 * (m + 2))
    row = symmetric(estimates.mean(), np.sqrt(variances.sum()) / len(m), seen, note)
    if m.mean() < _FEW_RECAPTURES:
        each = " a stage" if len(m) > 1 else ""
        row = row.warned(f"Biased low: fewer than {_FEW_RECAPTURES} recaptures{each}.")
    return _checked_against(row, seen)


def _checked_against(row: Row, seen: float) -> Row:
    too_low = row.estimate < seen - 1e-9
    return row.warned(f"Too low: {seen:.0f} animals were seen.") if too_low else row
