"""The likelihood of several sites.

Independent Poisson counts are one Poisson total, shared out among the sites in proportion to
their means. So an animal's site is part of L, and the intercept follows from the total's mean.
"""

import math

import numpy as np

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.slots import view
from cmrwidgets.compiled.tables import Layout, Scratch, Tables
from cmrwidgets.models.sites.design import Detection
from cmrwidgets.surveys.sites import SiteHistories

_LAYOUT = Layout()
# A row for each distinct chance of capture: hits, misses, and an unseen animal's misses.
_TRIALS = _LAYOUT.floats("trials", 2)
_ROWS = _LAYOUT.ints("rows", 2)  # its site (0 if all share it), and the range of its entries
_ENTRIES = _LAYOUT.floats("entries", 2)  # a place in θ, and its weight in the logit
_DESIGN = _LAYOUT.floats("design", 2)  # centred site covariates
_COUNTS = _LAYOUT.floats("counts", 1)
_LOG_AREA = _LAYOUT.floats("log_area", 1)
_ESCAPED = _LAYOUT.scratch("escaped", 1)  # each site's log chance of being missed throughout


def sites_kernel(theta: Floats, data: Ints, gradient: Floats) -> tuple[float, float]:
    """Return log L and log p*. θ is the coefficients of detection, then those of abundance."""
    trials, design = view(data, _TRIALS), view(data, _DESIGN)
    counts, log_area = view(data, _COUNTS), view(data, _LOG_AREA)
    rows, entries, escaped = view(data, _ROWS), view(data, _ENTRIES), view(data, _ESCAPED)
    log_likelihood = n = 0.0
    for site in range(len(escaped)):
        escaped[site] = 0.0
    for k in range(len(trials)):
        logit = 0.0
        for entry in range(rows[k, 1], rows[k, 2]):
            logit += entries[entry, 1] * theta[int(entries[entry, 0])]
        log_missed = -np.logaddexp(0.0, logit)
        log_likelihood += trials[k, 0] * (logit + log_missed) + trials[k, 1] * log_missed
        escaped[rows[k, 0]] += trials[k, 2] * log_missed
    log_total = log_seen = -math.inf
    first, shared = len(theta) - design.shape[1], len(escaped) == 1
    for site in range(len(counts)):
        log_mean = log_area[site]
        for k in range(first, len(theta)):
            log_mean += design[site, k - first] * theta[k]
        log_likelihood += counts[site] * log_mean
        log_total = np.logaddexp(log_total, log_mean)
        n += counts[site]
        if not shared:
            log_seen = np.logaddexp(
                log_seen, log_mean + math.log(1e-300 - math.expm1(escaped[site]))
            )
    log_p_star = math.log(-math.expm1(escaped[0])) if shared else log_seen - log_total
    return log_likelihood - n * log_total, log_p_star


def build_tables(
    survey: SiteHistories, detection: Detection, removal: bool, design: Floats, log_area: Floats
) -> Tables:
    """Tally the captures by their distinct chances."""
    shape, caught = detection.matrix.shape[:3], survey.matrix == 1
    marked = detection.remembers(caught)
    site = survey._site_numbers[:, None] * (shape[0] > 1)
    cell = np.ravel_multi_index((site, np.arange(shape[1]), marked * (shape[2] - 1)), shape)
    owner, _, state = np.indices(shape).reshape(3, -1)
    matrix, kinds = detection.matrix.reshape(len(owner), -1), dict[tuple[int, bytes], int]()
    kind = np.array(
        [
            kinds.setdefault((s, row.tobytes()), len(kinds))
            for s, row in zip(owner, matrix, strict=True)
        ]
    )
    tallied = kind[cell[caught]], kind[cell[~caught & ~(marked & removal)]], kind[state == 0]
    first = np.unique(kind, return_index=True)[1]
    row, place = np.nonzero(matrix[first])
    edges = np.searchsorted(row, np.arange(len(first) + 1))
    return _LAYOUT.fill(
        trials=np.column_stack([np.bincount(each, minlength=len(first)) for each in tallied]) * 1.0,
        rows=np.column_stack([owner[first], edges[:-1], edges[1:]]),
        entries=np.column_stack([place, matrix[first[row], place]]),
        design=design,
        counts=survey.counts * 1.0,
        log_area=log_area,
        escaped=Scratch(shape[0]),
    )
