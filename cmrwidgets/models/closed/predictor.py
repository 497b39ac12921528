"""The chance of capture as a function of covariates, whether a formula or keywords gave it."""

from dataclasses import replace

import numpy as np

from cmrwidgets.arrays import Floats
from cmrwidgets.models.closed.binding import WORDS
from cmrwidgets.models.closed.design import Design
from cmrwidgets.models.closed.formula_columns import FormulaColumns
from cmrwidgets.models.closed.formula_design import FormulaDesign
from cmrwidgets.models.closed.slots import SLOPE
from cmrwidgets.models.family import Sample
from cmrwidgets.models.formulas.grammar import Formula
from cmrwidgets.models.formulas.pieces import Piece
from cmrwidgets.models.formulas.predictor import Predictor


def predictor(design: Design) -> Predictor:
    """Return p for a typical animal and occasion: one whose random effects are 0."""
    if isinstance(design, FormulaDesign):
        own = design.coefficients_at
        return Predictor("p", "logit", design.columns.design, lambda s: own(s.theta), None, WORDS)
    columns = FormulaColumns(design, formula_of_keywords(design))
    logits, slopes = columns.in_strata()
    possible = [
        c for c in range(design.cells) if (c, design.states) != (1, 2) or design.periods == 1
    ]
    solver = np.linalg.pinv(np.vstack([*logits[:, possible], *slopes]))
    deviates = [i for name, i in design.index.items() if name.startswith("time deviate")]

    def coefficients(sample: Sample) -> Floats:
        theta = sample.theta.copy()
        theta[:, deviates] = 0
        natural = design.natural(theta)
        parts = natural[..., possible], natural[..., design.measure_columns(SLOPE)]
        return np.hstack([part.reshape(len(theta), -1) for part in parts]) @ solver.T

    return Predictor("p", "logit", columns.design, coefficients, None, WORDS)


def formula_of_keywords(design: Design) -> Formula:
    """Return the formula that a model's keywords stand for, or the least one that includes them."""
    model, seen = design.model, design.seen
    word = "b" if model.behaviour == "permanent" else "B"
    time = [Piece(("time",))] * (design.has_time and not design.random_time)
    response = [Piece((word,))] * design.has_behaviour
    classes = [Piece(("mixture",))] * (design.heterogeneity == "mixture")
    effects = [Piece((f.name,)) for f in seen.factors if f.name in model.covariates]
    for m in (*seen.measures, *seen.occasion_measures):
        if m.name.endswith("^2") and m.name not in (*seen.occasion_table, *model.covariates):
            effects.append(Piece((m.name[:-2],), "I(center(v0) ** 2)"))
        elif m.name in (*model.covariates, *model.occasion_covariates):
            effects.append(Piece((m.name,), "log(v0)" if m.logged else "v0"))
    terms: list[tuple[Piece, ...]] = [(piece,) for piece in (*time, *response, *classes, *effects)]
    crossed = [(*time, *response)] * (design.response == "multiplicative" and bool(time))
    differs = {name.partition("[")[0] for name, i in design.index.items() if i in design.of_a_group}
    if design.response == "multiplicative" and differs & {"c", "tr"}:
        differs |= {"p", "c"}
    by_group: list[tuple[Piece, ...]] = []
    if "p" in differs:
        by_group += [(), *([tuple(time)] if time else []), *crossed]
    if differs & {"c", "response"} or (design.response == "separate" and "p" in differs):
        by_group.append(tuple(response))
    by_group += [tuple(classes)] * ("gap" in differs) + [(p,) for p in effects if "beta" in differs]
    terms += crossed + [(Piece((model.groups or "",)), *term) for term in by_group]
    words = frozenset(piece.names[0] for piece in (*time, *response, *classes))
    return replace(Formula() + Formula(tuple(terms)), words=words)
