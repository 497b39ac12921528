"""The unbounded scale that samplers and optimisers move on, and the priors on it.

A bounded parameter goes through the normal distribution function, not the logit: its flat prior
becomes a standard normal, so a posterior that leans on a bound still has light tails.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.special import betaln, logit, ndtr, ndtri

from cmrwidgets.arrays import Floats
from cmrwidgets.compiled.compiling import inlined, jit
from cmrwidgets.models import priors
from cmrwidgets.models.parameters import Parameter
from cmrwidgets.models.tied_density import tie_table
from cmrwidgets.models.ties import Tie, tied_names

# Columns of a prior table. The prior's variable is ORIGIN + UNIT × f(x), with f set by KIND.
_KIND, _LINK, _ORIGIN, _UNIT, _A, _B, _CONSTANT = range(7)
_INTERVAL, _LINEAR, _EXPONENTIAL, _EXPONENTIAL_NORMAL, _RAMP = range(5)
_SAME, _LOGIT, _INVERSE_ROOT = range(3)
_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
_CERTAIN = 40.0  # a logit whose probability is 1 to the last digit
_ROOT_HALF = math.sqrt(0.5)
_RAMP_X = np.linspace(-5, 5, 41)
_RAMP_DENSITY = np.exp(-0.5 * _RAMP_X**2 - _LOG_ROOT_TWO_PI)


class FreeScale:
    """The map from free values x to θ, with the priors or, for a likelihood fit, without."""

    def __init__(
        self, parameters: Sequence[Parameter], ties: Sequence[Tie] = (), with_priors: bool = True
    ) -> None:
        self._parameters, ties = parameters, ties if with_priors else ()
        tied, prior_row = set(tied_names(ties)), _prior_row if with_priors else _flat_row
        fixed_row = partial(_fixed_row, normalised=with_priors)
        rows = [
            fixed_row if p.fixed is not None else _tied_row if p.name in tied else prior_row
            for p in parameters
        ]
        # A table of whole numbers would be another type, for which the sampler compiles again.
        self.table = np.array([row(p) for row, p in zip(rows, parameters, strict=True)], float)
        self.ties = tie_table(ties, [p.name for p in parameters], self.table[:, _UNIT])

    def start(self, changes: Mapping[str, float] | None = None) -> Floats:
        """Return the free values of the parameters' starting guesses, moved inside the priors."""
        x = np.zeros(len(self.table))
        for i, (parameter, row) in enumerate(zip(self._parameters, self.table, strict=True)):
            if parameter.fixed is not None:
                continue
            value = (changes or {}).get(parameter.name, parameter.start)
            if parameter.support == "probability" and row[_LINK] != _LOGIT:
                value = logit(value)
            elif row[_LINK] == _INVERSE_ROOT:
                value = value**-2.0
            value = (value - row[_ORIGIN]) / row[_UNIT]
            if row[_KIND] == _INTERVAL:
                x[i] = ndtri(value if 0 < value < 1 else min(max(value, 0.1), 0.9))
            elif row[_KIND] == _RAMP:
                x[i] = np.interp(value, _RAMP_X * ndtr(_RAMP_X) + _RAMP_DENSITY, _RAMP_X)
            else:
                x[i] = value if row[_KIND] == _LINEAR else math.log(value if value > 0 else 0.1)
        return x

    def constrained(self, x: Floats) -> Floats:
        """Return θ for each row of x."""
        theta = np.array(x, dtype=float, order="C", ndmin=2)
        _constrain_rows(theta, self.table)
        return theta


def _flat_row(parameter: Parameter) -> list[float]:
    if parameter.support == "positive":
        return [_EXPONENTIAL, _SAME, 0, parameter.start, 0, 0, 0]
    if parameter.support == "probability":
        return [_LINEAR, _SAME, 0, 1, 0, 0, 0]
    return [_LINEAR, _SAME, parameter.start, parameter.unit, 0, 0, 0]


def _fixed_row(parameter: Parameter, normalised: bool) -> list[float]:
    """Hold θ still, and give its idle free value a standard normal, which peaks at log 1 = 0.

    So samplers and optimisers need no special case, and neither evidence nor likelihood changes.
    """
    value = parameter.fixed or 0.0
    if parameter.support == "probability":
        value = float(np.clip(logit(value), -_CERTAIN, _CERTAIN))
    return [_LINEAR, _SAME, value, 0, 0, 1, -_LOG_ROOT_TWO_PI * normalised]


def _tied_row(parameter: Parameter) -> list[float]:
    """Make the value on the link scale a multiple of x, and leave the prior to the ties."""
    if parameter.support == "positive":
        return [_EXPONENTIAL, _SAME, 0, 1, 0, 0, 0]
    return [_LINEAR, _SAME, 0, parameter.unit, 0, 0, 0]


def _prior_row(parameter: Parameter) -> list[float]:
    prior, link = parameter.prior, _SAME
    if parameter.prior_scale == "precision":
        link = _INVERSE_ROOT
    elif parameter.support == "probability" and parameter.prior_scale == "natural":
        link = _LOGIT
    match prior:
        case priors.Uniform(lower, upper):
            return [_INTERVAL, link, lower, upper - lower, 0, 0, -_LOG_ROOT_TWO_PI]
        case priors.Beta(a, b):
            return [_INTERVAL, link, 0, 1, a - 1, b - 1, -_LOG_ROOT_TWO_PI - float(betaln(a, b))]
        case priors.Normal(mean, sd):
            unit = min(parameter.unit, sd)
            origin = parameter.start if parameter.support == "real" else 0.0
            constant = math.log(unit / sd) - _LOG_ROOT_TWO_PI
            return [_LINEAR, link, origin, unit, (mean - origin) / unit, unit / sd, constant]
        case priors.Gamma(shape, rate):
            constant = shape * math.log(rate) - math.lgamma(shape)
            return [_EXPONENTIAL, link, 0, 1, shape, rate, constant]
        case priors.HalfNormal(sd) if not parameter.stated:
            return [_RAMP, link, 0, sd, 0, 0, math.log(2) - _LOG_ROOT_TWO_PI]
        case priors.HalfNormal(sd):
            return [_EXPONENTIAL_NORMAL, link, 0, sd, 0, 0, math.log(2) - _LOG_ROOT_TWO_PI]
        case priors.LogNormal(mean, sd):
            constant = -math.log(sd) - _LOG_ROOT_TWO_PI
            return [_EXPONENTIAL_NORMAL, link, 0, math.exp(mean), 0, 1 / sd, constant]
    raise TypeError(f"{prior!r} is not a prior that the sampler knows.")


@inlined
def constrain(x: float, table: Floats, i: int, slopes: Any) -> tuple[float, float]:
    """Return θ[i] and the log prior density of its free value.

    Unless `slopes` is None, its column i receives the derivatives of both.
    """
    kind, a, b = table[i, _KIND], table[i, _A], table[i, _B]
    rest = 0.0
    if kind == _INTERVAL:
        tail = 0.5 * math.erfc(abs(x) * _ROOT_HALF)
        f, rest = (tail, 1 - tail) if x < 0 else (1 - tail, tail)
        log_prior, by_prior, by_f = -0.5 * x * x, -x, 0.0
        if a != 0 or b != 0:
            log_prior += a * math.log(f) + b * math.log(rest)
        if slopes is not None:
            by_f = math.exp(-0.5 * x * x - _LOG_ROOT_TWO_PI)
            by_prior += by_f * (a / f - b / rest)
    elif kind == _LINEAR:
        f, by_f = x, 1.0
        log_prior, by_prior = -0.5 * b * b * (x - a) * (x - a), -b * b * (x - a)
    elif kind == _RAMP:  # the integral of Φ: unlike exp, it leaves a light tail at 0
        by_f, density = 0.5 * math.erfc(-x * _ROOT_HALF), math.exp(-0.5 * x * x - _LOG_ROOT_TWO_PI)
        f = max(x * by_f + density, 0.0)
        log_prior, by_prior = math.log(by_f) - 0.5 * f * f, density / by_f - f * by_f
    else:
        f = by_f = math.exp(x)
        if kind == _EXPONENTIAL:
            log_prior, by_prior = a * x - b * f, a - b * f
        elif b > 0:  # log-normal
            log_prior, by_prior = -0.5 * b * b * x * x, -b * b * x
        else:  # half-normal
            log_prior, by_prior = x - 0.5 * f * f, 1 - f * f
    value, by_value = table[i, _ORIGIN] + table[i, _UNIT] * f, table[i, _UNIT] * by_f
    if table[i, _LINK] == _LOGIT:
        # Written so that 1 - value keeps its digits near 1.
        complement = max(1 - (table[i, _ORIGIN] + table[i, _UNIT]), 0.0) + table[i, _UNIT] * rest
        value, by_value = math.log(value / complement), by_value / (value * complement)
    elif table[i, _LINK] == _INVERSE_ROOT:
        value, by_value = 1 / math.sqrt(value), -0.5 * by_value / (value * math.sqrt(value))
    if slopes is not None:
        slopes[0, i], slopes[1, i] = by_value, by_prior
    return value, log_prior + table[i, _CONSTANT]


@jit
def _constrain_rows(x: Floats, table: Floats) -> None:
    for row in range(len(x)):
        for i in range(x.shape[1]):
            x[row, i] = constrain(x[row, i], table, i, None)[0]
