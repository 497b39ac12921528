"""Jolly's (1965) closed-form estimates for an open population: model A of program JOLLY."""

import numpy as np

from cmrwidgets.arrays import Floats
from cmrwidgets.estimators.row import NotEstimable, Row, Z, log_normal
from cmrwidgets.models.open.periods import Periods
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.survey import Survey

_FEW = 3  # of the counts that an estimate divides by
_NO_VARIANCE = "No interval: the formula gives these counts no variance."


def jolly(survey: Survey) -> dict[str, Row]:
    """Return each period's N, and each interval's survival and recruits, where they exist.

    The variances are those of Pollock et al. (1990).
    """
    if not isinstance(survey, Histories):
        raise NotEstimable("Jolly's estimates need to know who was caught when.")
    periods = Periods(survey)
    count, m_array = periods.count, periods.m_array()
    if count < 3:
        raise NotEstimable(f"Jolly's estimates need 3 occasions or more, and there are {count}.")
    recaptures = np.vstack([m_array[:, :count], np.zeros(count)])
    if not recaptures.any():
        raise NotEstimable("no animal was recaptured.")
    # Jolly's letters: caught, marked among them, released, recaught later, and missed but alive.
    n, m, r = periods.caught.sum(axis=0), recaptures.sum(axis=0), recaptures.sum(axis=1)
    R = np.append(m_array.sum(axis=1), 0)
    z = (r - m).cumsum() - r
    with np.errstate(all="ignore"):
        M = m + (R + 1) * z / (r + 1)
        N = (n + 1) * M / (m + 1)
        at_risk = np.where(z > 0, R * z / r, 0) + R
        phi = M[1:] / at_risk[:-1]
        kept = N - n + R
        B = N[1:] - phi * kept[:-1]
        spread, marked = 1 / r - 1 / R, M - m + R
        var_N = N * (N - n) * (marked / M * spread + (N - M) / (N * m))
        ahead = ((M - m) * marked / M**2 * spread)[1:]
        behind = ((M - m) / marked * spread)[:-1]
        var_phi = phi**2 * (ahead + behind + (1 - phi) / M[1:])
        var_B = (
            B**2 * ahead
            + behind * (phi * (R * (N - M) / M)[:-1]) ** 2
            + (N - n)[:-1] * (N[1:] - B) * ((N - M) / (N * marked))[:-1] * (1 - phi)
            + (N * (N - n) * (N - M) / (N * m))[1:]
            + phi**2 * (N * (N - n) * (N - M) / (N * m))[:-1]
        )
    rows, support = {}, np.minimum(m, r)
    for j in range(1, count - 1):
        row = log_normal(N[j], _root(var_N[j]), n[j], "Jolly-Seber: present on this occasion.")
        row = row.warned(f"Below the {n[j]} caught, which chance allows.") if N[j] < n[j] else row
        rows[f"N[{j + 1}]"] = _judged(row, support[j])
    for j in range(count - 2):
        row = _plain(phi[j], var_phi[j], "Jolly-Seber: survival over the whole interval.")
        row = row.warned("Above 1, which chance allows.") if phi[j] > 1 else row
        rows[f"phi[{j + 1}]"] = _judged(row, min(r[j], support[j + 1]))
    for j in range(1, count - 2):
        row = _plain(B[j], var_B[j], "Jolly-Seber: arrived by the next occasion.")
        row = row.warned("Below 0, which chance allows.") if B[j] < 0 else row
        rows[f"recruits[{j + 1}]"] = _judged(row, support[j : j + 2].min())
    return rows


def _root(variance: Floats) -> float:
    return float(np.sqrt(np.maximum(variance, 0)))


def _plain(estimate: float, variance: Floats, note: str) -> Row:
    se = _root(variance)
    return Row(estimate, se, max(estimate - Z * se, min(estimate, 0)), estimate + Z * se, note=note)


def _judged(row: Row, recaptures: float) -> Row:
    if not recaptures:
        return Row(warning="Not estimable: no marked animal was caught then, or none again later.")
    if not row.se > 0:
        row = Row(row.estimate, note=row.note, warning=row.warning).warned(_NO_VARIANCE)
    few = f"Rests on only {recaptures:.0f} recapture{'s' * int(recaptures > 1)}."
    return row.warned(few) if recaptures < _FEW else row
