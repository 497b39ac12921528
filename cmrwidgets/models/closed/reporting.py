"""The parameters of a closed-population model, on the scale that a biologist reads."""

import numpy as np
from scipy.special import expit

from cmrwidgets.arrays import Floats
from cmrwidgets.models.closed import slots as at
from cmrwidgets.models.closed.design import Design
from cmrwidgets.models.family import Scale

_DETECTION = ("p", "c", "response", "tr", "beta", "sd", "rho", "gap", "sd_time")
_ORDER = (*_DETECTION, "share", "median", "mean", "shift", "spread", "correlation", "psi")


def parameters(design: Design, theta: Floats) -> dict[str, Floats]:
    """Return every reported quantity but N, for rows of θ."""
    raw = {name: theta[:, i] for name, i in design.index.items()}
    report = {
        p.name: expit(raw[p.name]) if p.support == "probability" else raw[p.name]
        for p in design.parameters
        if p.name not in design.hidden
    }
    for name in list(report):
        if name.startswith("mean[") and any(
            m.logged and name.endswith(f"{m.label}]") for m in design.seen.measures
        ):
            report[name.replace("mean", "median", 1).replace("log ", "", 1)] = np.exp(raw[name])
    report |= _implied_by_behaviour(design, raw) | _shares(design, theta)
    report |= _correlations(design, theta)
    if design.heterogeneity == "mixture" and "p" in report and not design.seen.factors:
        first = design.natural(theta)[:, :, : design.cells : design.states].mean(axis=2)
        del report["p"]
        report |= {f"p[class {k + 1}]": expit(logit) for k, logit in enumerate(first.T)}
    spreads = tuple(f"{m.label}]" for m in design.seen.measures)

    def rank(name: str) -> int:
        stem = name.partition("[")[0]
        return _ORDER.index("spread" if stem == "sd" and name.endswith(spreads) else stem)

    return {name: report[name] for name in sorted(report, key=rank)}


def scale(name: str) -> Scale:
    """Return the scale on which a row's confidence interval is symmetric."""
    stem = name.partition("[")[0]
    if stem in ("p", "c", "rho", "share", "psi"):
        return "logit"
    return "log" if stem in ("N", "sd", "gap", "median") else "identity"


def _implied_by_behaviour(design: Design, raw: dict[str, Floats]) -> dict[str, Floats]:
    """Return whichever of p, c and response is not itself a parameter."""
    if design.response is None or (design.has_time and design.response == "additive"):
        return {}
    implied = {}
    groups = dict.fromkeys(design.group_of(stratum) for stratum in range(len(design.strata)))
    given = {"separate": ("p", "c"), "additive": ("p", "response"), "multiplicative": ("c", "tr")}
    for group in groups:
        names = [f"{s}[{group}]" if f"{s}[{group}]" in raw else s for s in given[design.response]]
        if not set(names) <= set(raw):  # several of one kind: they speak for themselves
            return {}
        suffix = f"[{group}]" if any("[" in name for name in names) else ""
        first, second = raw[names[0]], raw[names[1]]
        if design.response == "separate":
            implied[f"response{suffix}"] = second - first
        elif design.response == "additive":
            implied[f"c{suffix}"] = expit(first + second)
        else:
            implied[f"p{suffix}"] = expit(first * second)
    return implied


def _correlations(design: Design, theta: Floats) -> dict[str, Floats]:
    if not (design.pairs and design.modelled):
        return {}
    factor = design.covariate_factors(design.natural(theta)[:, 0])
    factor /= np.linalg.norm(factor, axis=2, keepdims=True)
    measures = design.seen.measures
    return {
        f"correlation[{measures[j].label}, {measures[k].label}]": (factor[:, j] * factor[:, k]).sum(
            axis=1
        )
        for j, k in design.pairs
        if {measures[j].name, measures[k].name} <= set(design.model.covariates)
    }


def _shares(design: Design, theta: Floats) -> dict[str, Floats]:
    """Return the share of the population in each level; groups have their N instead."""
    if not len(design.shares):
        return {}
    weight = np.exp(design.natural(theta)[:, :, design.cells + at.LOG_SHARE])
    by_group = any(name.startswith("share[") and ", class " in name for name in design.index)
    shares = {}
    for f, factor in enumerate(design.factors):
        latent = f == len(design.seen.factors)
        if not (latent or (design.modelled and factor.name in design.model.covariates)):
            continue
        group_of = np.array([design.group_of(s) for s in range(len(design.strata))])
        for group in dict.fromkeys(group_of) if latent and by_group else [None]:
            within = weight if group is None else weight * (group_of == group)
            for level, label in enumerate(factor.labels):
                inside = f"{group}, " * (group is not None) + factor.name
                part = within[:, design.strata[:, f] == level].sum(axis=1)
                shares[f"share[{inside}{' ' if latent else '='}{label}]"] = part / within.sum(
                    axis=1
                )
    return shares
