"""The continuous covariates' joint normal distribution in a stratum, given those that are known.

Their correlations must be modelled. Otherwise the only way to explain long animals being heavy is
by selective capture, and the fit invents thousands of unseen animals to do it.
"""

import math

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.compiling import inner
from cmrwidgets.compiled.slots import view
from cmrwidgets.compiled.vectormath import vector_log
from cmrwidgets.models.closed import slots as at

_LOG_TWO_PI = math.log(2 * math.pi)


@inner
def condition(data: Ints, s: int, known: Floats) -> tuple[float, float, float]:
    """Return the mean and variance of slopes · covariates, and the known values' log density.

    Unknown values are NaN. Row k of MOMENTS is left holding covariate k's conditional
    covariances, and then its conditional mean.
    """
    sizes, natural = view(data, at.SIZES), view(data, at.NATURAL)
    moments, count = view(data, at.MOMENTS), len(known)
    first, shift, variance, log_density = sizes[at.CELLS] + at.FIRST_MEASURE, 0.0, 0.0, 0.0
    if not sizes[at.MODELLED]:
        for k in range(count):
            shift += natural[s, first + 3 * k + at.SLOPE] * known[k]
        return shift, variance, log_density
    factor, pair = count + 1, first + 3 * count  # the Cholesky factor goes beside the moments
    for k in range(count):
        rest = natural[s, first + 3 * k + at.SPREAD]
        for j in range(k):
            partial = math.tanh(0.5 * natural[s, pair])
            moments[k, factor + j] = rest * partial
            rest *= math.sqrt(1 - partial * partial)
            pair += 1
        moments[k, factor + k], moments[k, count] = rest, natural[s, first + 3 * k + at.MEAN]
        for j in range(k + 1):
            total = 0.0
            for i in range(j + 1):
                total += moments[k, factor + i] * moments[j, factor + i]
            moments[k, j] = moments[j, k] = total
    for k in range(count):
        if known[k] == known[k]:
            surprise, precision = known[k] - moments[k, count], 1 / moments[k, k]
            log_density -= 0.5 * (surprise * surprise * precision - vector_log(precision))
            log_density -= 0.5 * _LOG_TWO_PI if precision > 0 else math.inf
            moments[k, count] = -surprise
            for i in range(count):
                gain = moments[i, k] * precision if i != k else 0.0
                for j in range(count + 1):
                    moments[i, j] -= gain * moments[k, j]
            for j in range(count):
                moments[k, j] = 0.0
            moments[k, count] = known[k]
    for k in range(count):
        slope = natural[s, first + 3 * k + at.SLOPE]
        shift += slope * moments[k, count]
        for j in range(count):
            variance += slope * moments[k, j] * natural[s, first + 3 * j + at.SLOPE]
    return shift, variance if variance > 0 else 0.0, log_density
