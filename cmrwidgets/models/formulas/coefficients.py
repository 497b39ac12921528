"""The parameters of a design, with default priors that do not depend on how factors are coded.

The priors are on what the columns add up to: one on the average over all combinations of levels,
and one on the differences that each factor, and each interaction, makes.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.models.formulas.design import Column, Design
from cmrwidgets.models.formulas.pieces import Piece
from cmrwidgets.models.parameters import Parameter, PriorChoices, Support
from cmrwidgets.models.priors import Normal, Prior, Uniform
from cmrwidgets.models.ties import USUAL_SPREAD, LevelPrior, Tie

Link = Literal["logit", "log", "identity"]
_SUPPORT: dict[Link, Support] = {"logit": "probability", "log": "positive", "identity": "real"}
_ANY_PROBABILITY = Uniform(0, 1)


class Coefficients:
    """A parameter for each column of a design, and the ties among them.

    Parameters
    ----------
    design : Design
    choices : PriorChoices
    name : str
        Baselines are "p" or "p[3]", on the natural scale.
    link : {"logit", "log", "identity"}
    start : float
        A guess at a baseline.
    prior : Prior
        For a lone baseline, and for each one under ``priors="textbook"``.
    level : Uniform(0, 1), Beta or HalfNormal
        For the average, where factors give several values.
    effect : str
        The pattern of the other names, such as "beta_sigma[{}]".
    effect_sd : float
        The prior SD of the change for one SD of a number; the textbook's is 10.
    spread : float
        The scale of differences between levels.
    own : dict, optional
        Parameters that the family made itself, by column label. No tie includes them.
    names : dict, optional
        Names for effects in place of the pattern's, by column label: {"b": "response"}.
    occasions : str, optional
        The factor whose baselines are single occasions' own; see `Parameter.of_occasion`.

    Attributes
    ----------
    parameters : list of Parameter
    ties : list of Tie
    logged : array of bool
        The entries of θ that a kernel must take the logarithm of: baselines under the log link.
    """

    def __init__(
        self,
        design: Design,
        choices: PriorChoices,
        name: str,
        link: Link = "logit",
        start: float = 0.5,
        *,
        prior: Prior = _ANY_PROBABILITY,
        level: LevelPrior = _ANY_PROBABILITY,
        effect: str = "beta[{}]",
        effect_sd: float = 2.0,
        spread: float = USUAL_SPREAD,
        own: Mapping[str, Parameter] | None = None,
        names: Mapping[str, str] | None = None,
        occasions: str | None = None,
    ) -> None:
        self.design, self.name, self.link = design, name, link
        own, names = own or {}, names or {}
        self.parameters: list[Parameter] = []
        for column in design.columns:
            if column.is_baseline:
                full = f"{name}[{column.label}]" if column.label else name
                single = any(piece.names == (occasions,) for piece in column.term)
                made = choices.parameter(full, _SUPPORT[link], prior, start, of_occasion=single)
            elif column.label in own:
                made = own[column.label]
            else:
                size, whole = design.spread(column), ":".join(p.label for p in column.term)
                usual = choices.default(Normal(0, effect_sd / size), Normal(0, 10 / size))
                full = names.get(column.label, effect.format(column.label))
                also = (
                    ()
                    if column.label in names
                    else (effect.format(whole), effect.partition("[")[0])
                )
                made = choices.parameter(full, "real", usual, 0.0, 1 / size, also)
            self.parameters.append(made)
        self.logged = np.array([c.is_baseline and link == "log" for c in design.columns], bool)
        free = {
            parameter.name: column
            for parameter, column in zip(self.parameters, design.columns, strict=True)
            if not (parameter.stated or (column.label in own and not column.is_baseline))
        }
        self.ties = tie_columns(design, free, level, spread, effect_sd)

    def on_link_scale(self, theta: Floats) -> Floats:
        """Return the columns' coefficients, given their own part of θ."""
        values = np.array(theta, dtype=float)
        values[..., self.logged] = np.log(values[..., self.logged])
        return values


def tie_columns(
    design: Design,
    free: Mapping[str, Column],
    level: LevelPrior = _ANY_PROBABILITY,
    spread: float = USUAL_SPREAD,
    effect_sd: float = 2.0,
) -> list[Tie]:
    """Return the ties among the columns, by parameter name, that have no stated prior."""
    if not any(column.levels for column in free.values()):
        return []
    codes, ties = design.factor_combinations(), []
    for numbers in dict.fromkeys(column.numbers for column in free.values()):
        block = {name: column for name, column in free.items() if column.numbers == numbers}
        if not any(column.levels for column in block.values()):
            continue
        size = design.spread(next(iter(block.values())))
        average, differences = _decompose(block, codes, has_level=bool(numbers))
        names = tuple(block)
        if average is not None and numbers:
            # A t on 2 degrees of freedom, with about the 95% range of a lone slope's normal.
            ties.append(Tie(names, average[None] * size / (effect_sd / 2)))
        elif average is not None:
            ties.append(Tie(names, average[None], level))
        ties += [Tie(names, weights * size / spread) for weights in differences]
    return ties


def _decompose(
    block: Mapping[str, Column], codes: Mapping[Piece, Ints], has_level: bool
) -> tuple[Floats | None, list[Floats]]:
    """Split the values that some columns give into their average and sets of differences."""
    columns, count = list(block.values()), len(next(iter(codes.values())))
    values = np.ones((count, len(columns)))
    for j, column in enumerate(columns):
        for piece, level in column.levels:
            values[:, j] *= codes[piece] == level
    # Cases whose baseline has a stated prior say nothing about the others.
    rows = values[:, [column.is_baseline for column in columns]].any(axis=1)
    if not rows.any() or len(_span(values[rows]).T) < len(columns):
        rows = np.ones(count, dtype=bool)
    values, average = values[rows], None
    ones, span = np.ones((len(values), 1)), _span(values)
    known = ones[:, :0]
    if np.allclose(span @ (span.T @ ones), ones):
        average, known = values.mean(axis=0), ones / math.sqrt(len(ones))
    elif not has_level:
        span = _span(values - values.mean(axis=0))
    factors = {frozenset(piece for piece, _ in column.levels) for column in columns}
    margins = {
        frozenset(chosen)
        for each in factors
        for size in range(1, len(each) + 1)
        for chosen in itertools.combinations(each, size)
    }
    differences = []
    for margin in sorted(margins, key=lambda m: (len(m), sorted(piece.label for piece in m))):
        # Not in the set's own order, which changes from one process to the next.
        members = _indicators([each[rows] for piece, each in codes.items() if piece in margin])
        within = span @ (span.T @ members)
        contrasts = _span(within - known @ (known.T @ within))
        if contrasts.size:
            differences.append(contrasts.T @ values / math.sqrt(len(values) / members.shape[1]))
            known = np.hstack([known, contrasts])
    return average, differences


def _indicators(codes: Sequence[Ints]) -> Floats:
    key = np.ravel_multi_index(codes, [each.max() + 1 for each in codes])
    return (key[:, None] == np.unique(key)).astype(float)


def _span(matrix: Floats) -> Floats:
    vectors, sizes, _ = np.linalg.svd(matrix, full_matrices=False)
    return vectors[:, sizes > 1e-8]
