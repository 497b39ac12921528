"""Warnings that follow from a closed-population model and its data, before any fit."""

import numpy as np

from cmrwidgets.models.closed.binding import BoundFormula
from cmrwidgets.models.closed.columns import Factor
from cmrwidgets.models.closed.design import Design
from cmrwidgets.models.formulas.grammar import term_label
from cmrwidgets.models.formulas.pieces import Piece
from cmrwidgets.models.sparse_parts import SparsePart, sparse_parts

_FEW_RECAPTURES = 5
_LEAST_SEEN = 0.45


def unidentified(design: Design) -> str | None:
    """Say why the model has more unknowns than the data can give, if it has."""
    occasions, model = design.seen.occasions, design.model
    if model.fixed:  # which may supply what the data lack
        return None
    if _crosses(design, "time", "b") and model.behaviour == "permanent":
        return (
            f"{model.name} cannot be identified: with first captures free on every occasion, any "
            "N fits equally well. Use time + b."
        )
    if occasions == 1:
        needed, cure = 2, "Catch the population again"
    elif design.heterogeneity == "mixture":
        needed, cure = 2 * model.classes, "Use fewer classes or a model without h"
    elif design.heterogeneity:
        needed, cure = 3, "Fit a model without h"
    elif design.has_time and design.has_behaviour:
        needed, cure = 3, "Fit Mt or Mb"
    else:
        return None
    if occasions >= needed:
        return None
    return (
        f"{model.name} cannot be identified with {occasions} occasion{'s' * (occasions > 1)}: "
        f"many values of N fit equally well, so any estimate is arbitrary. {cure}; this model "
        f"needs at least {needed} occasions."
    )


def _crosses(design: Design, *words: str) -> bool:
    """Say whether a model's formula has the interaction of these reserved words."""
    model = design.model
    if not (isinstance(model, BoundFormula) and model.formula.words.issuperset(words)):
        return False
    return any({Piece((word,)) for word in words} <= set(term) for term in model.formula.terms)


def is_identified(design: Design, name: str) -> bool:
    """Say whether a likelihood can give a summary row."""
    return unidentified(design) is None and not any(p.spoils(name) for p in _sparse_parts(design))


def _rests_on_decline(design: Design) -> bool:
    """Say whether N comes from the decline in new animals, as in removal sampling."""
    return design.has_behaviour and design.model.behaviour == "permanent" and not design.has_time


def _sparse_parts(design: Design) -> list[SparsePart]:
    """Return the groups and categories that have a p of their own, but few recaptures."""
    seen, model, found = design.seen, design.model, []
    for factor in () if _rests_on_decline(design) else seen.factors:
        grouping = factor.name == model.groups
        if factor.name in model.covariates or (grouping and design.differs("p")):
            captures = (seen.matrix == 1).sum(axis=1)
            cure = "use by_group=[]" if grouping and not model.p else "leave that covariate out"
            codes = factor.codes[: seen.n]
            found += sparse_parts(factor.name, factor.labels, codes, captures, cure)
    return found or _sparse_combinations(design)


def _sparse_combinations(design: Design) -> list[SparsePart]:
    """Do the same for the levels that an interaction of categories gives a p of their own."""
    seen, model, found = design.seen, design.model, []
    if not isinstance(model, BoundFormula) or _rests_on_decline(design):
        return []
    by_name: dict[tuple[str, ...], Factor] = {(factor.name,): factor for factor in seen.factors}
    for term in model.formula.terms:
        if len(term) > 1 and all(piece.names in by_name for piece in term):
            factors = [by_name[piece.names] for piece in term]
            codes = np.column_stack([factor.codes[: seen.n] for factor in factors])
            known = (codes >= 0).all(axis=1)
            kinds, kind = np.unique(codes[known], axis=0, return_inverse=True)
            labels = [
                ":".join(f.labels[c] for f, c in zip(factors, row, strict=True)) for row in kinds
            ]
            captures, cure = (seen.matrix[known] == 1).sum(axis=1), "leave out that interaction"
            found += sparse_parts(term_label(term), labels, kind.ravel(), captures, cure)
    return found


def cautions(design: Design, method: str) -> list[str]:
    """Return every warning that applies."""
    seen = design.seen
    found = [reason] if (reason := unidentified(design)) else []
    caught = seen.matrix == 1
    recaptures = int(seen.counts @ (caught.sum(axis=1) - 1))
    if _rests_on_decline(design):
        pass
    elif recaptures == 0:
        found.append(
            "There are no recaptures, so the data say nothing about how many animals were "
            "missed. Add occasions or effort, and report only the number seen."
        )
    elif recaptures < _FEW_RECAPTURES:
        found.append(
            f"With only {recaptures} recapture{'s' * (recaptures > 1)} the estimate is unreliable. "
            "Report the interval alone, and add occasions or effort if you can."
        )
    else:
        found += [part.caution(method) for part in _sparse_parts(design)]
    if recaptures == 0 and not found:
        found.append(
            "There are no recaptures, so N rests on the decline in new animals alone. That is "
            "right for a removal study; otherwise check that marks were read and recorded."
        )
    if design.model.bounds:
        found.append(
            "bounds confines the unseen animals alone, which biases N. Use it only to reproduce "
            "a BUGS fit, and report the fit without it."
        )
    absent_early = np.isnan(seen.matrix) & (caught.cumsum(axis=1) == 0)
    if absent_early.any():
        found.append(
            f"{absent_early.any(axis=1).sum()} of the animals were not surveyed on an occasion "
            "before their first capture. Unseen animals are taken to have been surveyed on every "
            "occasion; if they had such gaps too, N is too low. Fit each part of the study that "
            "had its own schedule separately."
        )
    return found


def mostly_unseen(design: Design, N: float) -> list[str]:
    """Warn if heterogeneity is fitted to so small a share of the animals that its form sets N."""
    if not design.heterogeneity or design.seen.n >= _LEAST_SEEN * N:
        return []
    return [
        f"By this model only {design.seen.n / N:.0%} of the animals were seen, so N rests on the "
        "assumed form of their heterogeneity. Compare other forms, and add occasions if you can."
    ]
