"""Simulating surveys of several sites."""

from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.errors import DataError, check_count
from cmrwidgets.models.formulas.grammar import parse
from cmrwidgets.models.formulas.truth import true_effects
from cmrwidgets.models.sites.design import WORDS, Detection, abundance_design, log_areas
from cmrwidgets.models.sites.statement import SitesStatement
from cmrwidgets.models.truth import check_range, check_truth
from cmrwidgets.surveys.sites import SiteHistories, check_sites


def simulate_sites(
    model: SitesStatement, rng: np.random.Generator, truth: dict[str, Any]
) -> SiteHistories:
    """Simulate a survey from a user's true values."""
    needed = ["sites", "occasions", "intercept", "p"]
    check_truth(model.name, truth, needed, ["c", "response", "beta", "beta_p"])
    occasions, sites = (
        check_count("occasions", truth["occasions"]),
        _sites(model, truth["sites"], rng),
    )
    design, detection = abundance_design(model, sites), Detection(model, sites, occasions)
    effects = [c.label for c in detection.design.columns if not c.is_baseline] if model.p else []
    responds = [label for label in effects if label in detection.responses]
    needed += ["c"] * (model.detection == "Mb" and not model.p) + ["response"] * len(responds)
    needed += ["beta"] * bool(design.columns) + ["beta_p"] * (effects != responds)
    check_truth(model.name, truth, needed)
    del truth["sites"]
    slopes = true_effects(truth.get("beta", {}), design.labels)
    means = np.exp(truth["intercept"] + log_areas(model, sites) + design.matrix @ slopes)
    check_range("The expected number of animals", means.sum(), 0, 1e7)
    chances = expit(detection.matrix @ _coefficients(model, detection, truth))
    sizes = rng.poisson(means)
    for stem in ("beta", "beta_p"):
        truth |= {f"{stem}[{name}]": value for name, value in truth.pop(stem, {}).items()}
    truth |= {"N": int(sizes.sum()), "N_by_site": sizes}
    caught = capture(model, detection, chances, sizes, rng)
    seen = caught.any(axis=1)
    if not seen.any():
        raise DataError("The simulation caught no animal. Raise the intercept, p or the occasions.")
    site = np.repeat(sites.index.to_numpy(), sizes)[seen]
    return SiteHistories(caught[seen], site, sites).labelled(simulated=True, truth=truth)


def capture(
    model: SitesStatement,
    detection: Detection,
    chances: Floats,
    sizes: Ints,
    rng: np.random.Generator,
) -> Bools:
    """Return every animal's history, given chances (sites or 1, occasions, states)."""
    own = chances.repeat(sizes, axis=0) if len(chances) > 1 else chances
    luck = rng.random((sizes.sum(), chances.shape[1]))
    caught, again = luck < own[..., 0], (luck < own[..., -1]) & (model.detection != "removal")
    marked = np.zeros(len(luck), dtype=bool)
    for j in range(luck.shape[1]):
        caught[marked, j] = again[marked, j]
        marked = caught[:, j] | (marked & (detection.responses != ["B"]))
    return caught


def _sites(model: SitesStatement, sites: Any, rng: np.random.Generator) -> pd.DataFrame:
    if isinstance(sites, Integral):
        count = check_count("sites", sites, most=10**6)
        names = [*model.covariates, *(parse(model.N).names if model.N else [])]
        names += [name for name in (parse(model.p).names if model.p else []) if name not in WORDS]
        values = {name: rng.standard_normal(count) for name in dict.fromkeys(names)}
        sites = {"site": range(1, count + 1), **values}
    return check_sites(sites)


def _coefficients(model: SitesStatement, detection: Detection, truth: dict[str, Any]) -> Floats:
    """Return the coefficients of detection, and add the probabilities to `truth` by name."""
    names, p, effects = detection.keyword_names, np.append(truth["p"], truth.get("c", [])), []
    if model.p:
        columns = detection.design.columns
        names = [f"p[{c.label}]" if c.label else "p" for c in columns if c.is_baseline]
        labels = [c.label for c in columns if not c.is_baseline]
        plain = [label for label in labels if label not in detection.responses]
        given = dict(
            zip(plain, true_effects(truth.get("beta_p", {}), plain, "beta_p"), strict=True)
        )
        effects = [given.get(label, truth.get("response", 0)) for label in labels]
    if len(p) != len(names):
        raise ValueError(f"{model.name} needs one value for each of {', '.join(names)}.")
    check_range("p and c" if "c" in truth else "p", p, 0, 1)
    truth |= dict(zip(names, p.tolist(), strict=True))
    return np.append(logit(p).clip(-700, 700), effects)
