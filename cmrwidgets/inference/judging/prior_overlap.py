"""A posterior beside its prior, both as densities on the scale of the summary."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import digamma, expit, gammainc, gammaln, logit, xlog1py, xlogy

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import check_choice
from cmrwidgets.inference.sampling.posterior import Posterior
from cmrwidgets.models.capabilities import abundance
from cmrwidgets.models.parameters import Parameter
from cmrwidgets.models.ties import describe_tied, draw_tied, tied_names

_BINS = 48
_POINTS_PER_BIN = 2
_TIED_DRAWS = 5000
_TAIL = 6  # interquartile ranges
_WIDEST = 8  # a prior's whole range is shown if it is at most this many posteriors wide


@dataclass(frozen=True)
class Overlay:
    """Densities of one parameter.

    Attributes
    ----------
    edges : array
        Of the bins.
    posterior : array
        The density in each bin.
    x, prior : array
        Points along the axis, and the prior's density at each.
    overlap : float
        The area that the two share: near 1, the data have added little to the prior.
    """

    edges: Floats
    posterior: Floats
    x: Floats
    prior: Floats
    overlap: float


def with_prior(posterior: Posterior) -> dict[str, Parameter | None]:
    """Return the quantities that have a prior of their own. N comes first, and is no Parameter."""
    found: dict[str, Parameter | None] = {"N": None} if abundance(posterior._problem) else {}
    for parameter in posterior._problem.parameters:
        name = parameter.name
        if name in posterior.draws:
            # A reported share may have the name of the piece of stick that it was made from.
            reported = np.allclose(posterior.draws[name].ravel(), _draws(posterior, parameter))
        else:
            reported = any(row.startswith(f"{name}[") for row in posterior.draws)
        if reported and parameter.fixed is None:
            found[name] = parameter
    return found


def describe_prior(posterior: Posterior, name: str) -> str:
    """Return a quantity's prior in a few words."""
    parameter = with_prior(posterior)[name]
    if tied := describe_tied(posterior._problem.ties, name):
        return tied
    if parameter is not None:
        scale = {"natural": "", "logit": "logit ", "precision": "precision "}[parameter.prior_scale]
        values = ", ".join(f"{float(f'{value:.3g}'):g}" for value in vars(parameter.prior).values())
        return f"{scale}{type(parameter.prior).__name__}({values})"
    return posterior._size.describe() if posterior._size else f"ψ × {posterior.M:,} listed"


def overlay(posterior: Posterior, name: str) -> Overlay:
    """Return the posterior and prior of one of the quantities that `with_prior` lists."""
    parameters = with_prior(posterior)
    check_choice("parameter with a prior", name, parameters)
    parameter = parameters[name]
    draws = posterior.draws["N"].ravel() if parameter is None else _draws(posterior, parameter)
    low, quarter, three_quarters, high = np.quantile(draws, [0.001, 0.25, 0.75, 0.995])
    whole = _binned(posterior, parameter, draws, low, high)
    body = three_quarters + _TAIL * (three_quarters - quarter)
    if not three_quarters < body < high:
        return whole
    # A long tail counts towards the overlap, but would squeeze the rest into one bar.
    return replace(_binned(posterior, parameter, draws, low, body), overlap=whole.overlap)


def _binned(
    posterior: Posterior, parameter: Parameter | None, draws: Floats, low: float, high: float
) -> Overlay:
    least, most = (0, posterior.M) if parameter is None else _range(parameter)
    span = (high - low) or 1.0
    if parameter is None or not most - least <= _WIDEST * span:
        span = max(span, 10) if parameter is None else span
        least, most = max(least, low - span / 2), min(most, high + span / 2)
    if parameter is None:
        step = max(1, round((most - least) / _BINS))
        # Whole bins, placed so that none straddles the number seen.
        first = draws.min() - step * ((draws.min() - least) // step)
        edges = np.arange(first, most + step + 1, step) - 0.5
        x = np.round((edges[:-1] + edges[1:]) / 2)
        prior = in_bins = size_prior_mass(posterior, x)
    else:
        edges = np.linspace(least, most, _BINS + 1)
        cuts = np.linspace(least, most, _BINS * _POINTS_PER_BIN + 1)
        x = (cuts[:-1] + cuts[1:]) / 2
        tied = parameter.name in tied_names(posterior._problem.ties)
        prior = _tied_density(posterior, parameter, x) if tied else prior_density(parameter, x)
        in_bins = prior.reshape(_BINS, -1).mean(axis=1)
    widths = np.diff(edges)
    density = np.histogram(draws, edges)[0] / widths / draws.size
    return Overlay(edges, density, x, prior, float(np.minimum(density, in_bins) @ widths))


def prior_density(parameter: Parameter, x: Floats) -> Floats:
    """Return the density of a parameter's own value, whatever scale its prior was put on."""
    if parameter.prior_scale == "logit":
        return parameter.prior.pdf(logit(x)) / (x * (1 - x))
    if parameter.prior_scale == "precision":
        return parameter.prior.pdf(x**-2.0) * 2 / x**3
    return parameter.prior.pdf(x)


def _tied_density(posterior: Posterior, parameter: Parameter, x: Floats) -> Floats:
    """Return the density that the ties imply for one parameter, smoothed from simulated draws."""
    draws = draw_tied(posterior._problem.ties, _TIED_DRAWS, np.random.default_rng(0))
    linked, stretch = x, np.ones(len(x))
    if parameter.support == "probability":
        linked, stretch = logit(x), 1 / (x * (1 - x))
    elif parameter.support == "positive":
        linked, stretch = np.log(x), 1 / x
    middles = np.quantile(draws[parameter.name], (np.arange(500) + 0.5) / 500)
    width = 0.15 * (middles[375] - middles[125])
    bumps = np.exp(-0.5 * ((linked[:, None] - middles) / width) ** 2)
    return stretch * bumps.mean(axis=1) / (width * np.sqrt(2 * np.pi))


def size_prior_mass(posterior: Posterior, N: Floats) -> Floats:
    """Return the prior probability of each N, which follows from M and the prior on ψ."""
    problem, M, size = posterior._problem, posterior.M, posterior._size
    shape, poisson = (size.shape, size.poisson) if size else (1, False)
    inside = np.clip(N, 0 if shape else 1, None if poisson else M)
    if size is None:
        (parameter,) = (each for each in problem.parameters if each.name == "psi")
        psi = _quantile(parameter, (np.arange(2000)[:, None] + 0.5) / 2000)
        ways = gammaln(M + 1) - gammaln(inside + 1) - gammaln(M - inside + 1)
        mass = np.exp(ways + xlogy(inside, psi) + xlog1py(M - inside, -psi)).mean(axis=0)
    else:
        mass = np.exp(gammaln(inside + shape) - gammaln(inside + 1))
        if poisson:
            mass *= gammainc(inside + shape, M)
        if not shape:
            mass /= digamma(M + 1) + np.euler_gamma
        elif poisson:
            mass *= shape / float(M) ** shape
        else:
            mass *= shape / np.prod(M + 1.0 + np.arange(shape))
    return np.where(inside == N, mass, 0.0)


def _draws(posterior: Posterior, parameter: Parameter) -> Floats:
    values = posterior._fitted.spread.theta[:, posterior._problem.parameters.index(parameter)]
    return expit(values) if parameter.support == "probability" else values


def _quantile(parameter: Parameter, q: Floats) -> Floats:
    if parameter.prior_scale == "precision":
        with np.errstate(divide="ignore"):
            return parameter.prior.quantile(1 - q) ** -0.5
    values = parameter.prior.quantile(q)
    return expit(values) if parameter.prior_scale == "logit" else values


def _range(parameter: Parameter) -> Floats:
    """Return the whole of a probability's range, or the ends of another parameter's prior."""
    if parameter.support == "probability":
        return np.array([0.0, 1.0])
    return _quantile(parameter, np.array([0.0, 1.0]))
