"""Default priors that tie parameters together: one on their level, the rest on their differences.

A flat prior on each of T occasions' p acts like T more recaptures, and pulls N down. One prior on
the mean of their logits says the same about N whatever T is. Everything here is on the link
scale: the logit of a probability, or the log of a positive parameter.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space, orth
from scipy.special import logit

from cmrwidgets.arrays import Floats
from cmrwidgets.models.parameters import Parameter
from cmrwidgets.models.priors import Beta, HalfNormal, Uniform

# Differences share a scale that the data can move: together they are multivariate t.
DEGREES = 2.0
USUAL_SPREAD = 0.5
LevelPrior = Uniform | Beta | HalfNormal


@dataclass(frozen=True)
class Tie:
    """A prior on weighted sums of parameters, which replaces those parameters' own priors.

    A problem's ties must together have as many rows as they name parameters.

    Attributes
    ----------
    names : tuple of str
    weights : array (sums, names)
    level : Uniform(0, 1), Beta, HalfNormal or None
        The prior of a single sum, once it is taken back to the natural scale. With None the sums
        are differences, and standard multivariate t.
    """

    names: tuple[str, ...]
    weights: Floats
    level: LevelPrior | None = None


def tie_level(
    parameters: Sequence[Parameter],
    siblings: Mapping[str, tuple[Hashable, ...]],
    level: LevelPrior,
    offsets: Mapping[str, float] | None = None,
    spread: float = USUAL_SPREAD,
) -> list[Tie]:
    """Tie together those of some like parameters that have no stated prior.

    Parameters
    ----------
    parameters : sequence of Parameter
    siblings : dict
        For each name, its labels in some crossed factors, such as (group, occasion).
    level : Uniform(0, 1), Beta or HalfNormal
        The prior of their mean.
    offsets : dict, optional
        Effects that are added to them, by name, each with the share of cases in which it is.
    spread : float
        The scale of the differences.
    """
    default = {parameter.name for parameter in parameters if not parameter.stated}
    names = tuple(name for name in siblings if name in default)
    if not names or (len(names) == 1 and not offsets):
        return []
    mean = dict.fromkeys(names, 1 / len(names)) | dict(offsets or {})
    ties = [Tie(tuple(mean), np.array([list(mean.values())]), level)]
    known = np.full((len(names), 1), len(names) ** -0.5)
    # Main effects come first, and then whatever they leave.
    for labels in (*zip(*(siblings[name] for name in names), strict=True), names):
        members = np.array([[each == label for label in dict.fromkeys(labels)] for each in labels])
        rest = members - known @ (known.T @ members)
        if abs(rest).max() > 1e-9:
            contrasts = orth(rest, rcond=1e-9)
            repeats = len(names) / members.shape[1]
            ties.append(Tie(names, contrasts.T / (spread * math.sqrt(repeats))))
            known = np.hstack([known, contrasts])
    return ties


def tie_effects(
    parameters: Sequence[Parameter], factors: Sequence[Sequence[str]]
) -> tuple[list[Tie], dict[str, float]]:
    """Tie the effects of each factor's later levels, so that no level is special for being first.

    Returns the ties, and the `offsets` for `tie_level`. A factor with a stated prior is left out.
    """
    stated = {parameter.name for parameter in parameters if parameter.stated}
    ties, offsets = [], dict[str, float]()
    for names in factors:
        if names and stated.isdisjoint(names):
            contrasts = null_space(np.ones((1, len(names) + 1)))[1:]
            ties.append(Tie(tuple(names), contrasts.T / USUAL_SPREAD))
            offsets |= dict.fromkeys(names, 1 / (len(names) + 1))
    return ties, offsets


def tied_names(ties: Sequence[Tie]) -> list[str]:
    """Return the parameters whose own priors the ties replace."""
    return list(dict.fromkeys(name for tie in ties for name in tie.names))


def weight_matrix(ties: Sequence[Tie], names: Sequence[str]) -> Floats:
    """Return all the ties' rows, with a column for each of these parameters."""
    place = {name: i for i, name in enumerate(names)}
    blocks = [np.zeros((len(tie.weights), len(names))) for tie in ties]
    for tie, block in zip(ties, blocks, strict=True):
        block[:, [place[name] for name in tie.names]] = tie.weights
    return np.vstack([np.empty((0, len(names))), *blocks])


def draw_tied(ties: Sequence[Tie], count: int, rng: np.random.Generator) -> dict[str, Floats]:
    """Draw each tied parameter from its prior, on the link scale."""
    sums = []
    for tie in ties:
        if tie.level is None:
            scale = np.sqrt(DEGREES / rng.chisquare(DEGREES, count))
            sums.append(scale * rng.standard_normal((len(tie.weights), count)))
        else:
            link = np.log if isinstance(tie.level, HalfNormal) else logit
            sums.append(link(tie.level.quantile(rng.random((1, count)))))
    names = tied_names(ties)
    values = np.linalg.solve(weight_matrix(ties, names), np.vstack(sums))
    return dict(zip(names, values, strict=True))


def describe_tied(ties: Sequence[Tie], name: str) -> str | None:
    """Return a tied parameter's prior in a few words, or None if it is not tied."""
    levels = [tie for tie in ties if tie.level and name in tie.names]
    stem = name.partition("[")[0]
    if levels and levels[0].names[0].partition("[")[0] == stem:
        return f"average {levels[0].level!r}, differences centred on 0"
    return "differences centred on 0" if name in tied_names(ties) else None
