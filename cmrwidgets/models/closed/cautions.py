"""Warnings that follow from a closed-population model and its data, before any fit."""

import numpy as np

from cmrwidgets.models.closed.design import Design
from cmrwidgets.models.sparse_parts import SparsePart, sparse_parts

_FEW_RECAPTURES = 5
_LEAST_SEEN = 0.45


def unidentified(design: Design) -> str | None:
    """Say why the model has more unknowns than the data can give, if it has."""
    occasions, model = design.seen.occasions, design.model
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
            cure = "use by_group=[]" if grouping else "leave that covariate out"
            codes = factor.codes[: seen.n]
            found += sparse_parts(factor.name, factor.labels, codes, captures, cure)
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
