"""The case studies that are timed and calibrated, with the papers' priors."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly

LIZARD_ZEROS = 200  # added rows for each sex, as in Tenan et al.


@dataclass(frozen=True)
class Job:
    """A survey, a model and M. `size` is the row of the summary that is compared."""

    survey: Any
    model: Any
    M: int
    size: str = "N"
    spatial: bool = False

    def fit(self, **options: Any) -> Any:
        """Fit the job."""
        return fit_quietly(self.survey, self.model._with_priors("textbook"), M=self.M, **options)

    def comparable_draws(self, posterior: Any) -> np.ndarray:
        """Return the draws that the paper's augmentation allows: it limits each sex apart."""
        allowed = np.ones(posterior.draws["N"].shape, dtype=bool)
        if getattr(self.model, "groups", None):
            for sex, seen in self.survey.covariates["sex"].value_counts().items():
                allowed &= posterior.draws[f"N[{sex}]"] <= seen + LIZARD_ZEROS
        return posterior.draws[self.size][allowed]


def _with_x(survey: Any, x: Any, largest_sd: float, M: int) -> Job:
    wide = cmr.Normal(0, 10)
    priors = {"beta": wide, "mean": wide, "sd[x]": cmr.Uniform(0, largest_sd)}
    model = cmr.Closed("Mt", covariates=["x"], priors=priors)
    return Job(survey.with_covariates({"x": x - x.mean()}), model, M)


def _lizards() -> Job:
    survey = cmr.datasets.load("balearic_lizards", period="June", fallback="simulated")
    length = survey.covariates["length"]
    priors = dict.fromkeys(("logit_c", "tr", "beta", "mean"), cmr.Normal(0, np.sqrt(1000)))
    model = cmr.Closed(
        "Mb",
        groups="sex",
        by_group=["c"],
        covariates=["x"],
        response="multiplicative",
        priors=priors | {"precision[x]": cmr.Gamma(0.01, 0.01)},
    )
    M = survey.n_individuals + 2 * LIZARD_ZEROS
    return Job(survey.with_covariates({"x": length - length.mean()}), model, M)


@cache
def jobs() -> dict[str, Job]:
    """Return the jobs by name. The real data are downloaded, or found through CMRWIDGETS_DATA."""
    load = cmr.datasets.load
    birds, shells = load("birds"), load("pen_shells")
    mtbh = cmr.Closed("Mtbh", behaviour="immediate", priors={"sd": cmr.Uniform(0, 3)})
    flat = {"sigma": cmr.Uniform(0, 100)}
    search = cmr.AreaSearch(buffer=60, per_axis=True, priors=flat)
    return {
        "birds M0": Job(birds, cmr.Closed("M0"), 146),
        "birds Mtbh": Job(birds, mtbh, 146),
        "birds Mt + mass": _with_x(birds, np.log(birds.covariates["mass"]) / 3, 3, 181),
        "pen shells": _with_x(shells, shells.covariates["width"], 5, 293),
        "two-sex lizards (simulated)": _lizards(),
        "slow worms Mh": Job(load("slow_worm_frequencies"), cmr.Closed("Mh"), 200),
        "slow worms SCR": Job(
            load("slow_worms"), cmr.SCR(buffer=40, priors=flat), 600, spatial=True
        ),
        "horned lizards": Job(load("horned_lizards"), search, 250, "N_plot", spatial=True),
    }
