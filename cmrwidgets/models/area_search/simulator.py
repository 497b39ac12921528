"""Simulating searches of a plot."""

from typing import Any

import numpy as np
import shapely

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.errors import check_count
from cmrwidgets.models.area_search.statement import SearchStatement
from cmrwidgets.models.spatial.grids import grid_needs
from cmrwidgets.models.spatial.model import two_figures
from cmrwidgets.models.spatial.population import (
    check_some_seen,
    name_animals,
    population_size,
    scatter_centres,
)
from cmrwidgets.models.truth import check_range, check_truth
from cmrwidgets.surveys.geometry import HECTARE, as_region
from cmrwidgets.surveys.records import MOST_OCCASIONS
from cmrwidgets.surveys.searches import AreaSurvey
from cmrwidgets.surveys.state_space import check_length


def simulate_survey(
    model: SearchStatement, rng: np.random.Generator, truth: dict[str, Any]
) -> AreaSurvey:
    """Simulate from the true values that `AreaSearch` lists."""
    check_truth(model.name, truth, ["plot", "occasions", "p", "sigma"], ["D", "N"])
    plot = as_region(truth["plot"], "plot")
    occasions = check_count("occasions", truth["occasions"], most=MOST_OCCASIONS)
    check_range("p", truth["p"], 0, 1)
    sigmas = np.array([check_length("sigma", s) for s in np.ravel(truth["sigma"]).tolist()])
    if len(sigmas) not in (1, 2):
        raise ValueError("sigma must be one number, or two: for x and for y.")
    buffer, cell_size = grid_needs(sigmas.max(), occasions / 10, 1)
    space = model._space_round(plot, two_figures(1.25 * buffer), cell_size)
    N, D = population_size(truth, space.area, model.abundance, rng)
    points = scatter_centres(space, 1.0, N, rng)
    animal, occasion, places = search(points, plot, occasions, truth["p"], sigmas, rng)
    check_some_seen(len(animal))
    centres = name_animals(points, animal, "1")
    captures = {"individual": centres["individual"].to_numpy()[animal], "occasion": occasion + 1}
    survey = AreaSurvey(
        {**captures, "x": places[:, 0], "y": places[:, 1]}, plot, occasions=occasions
    )
    in_plot = int(shapely.intersects_xy(plot, centres["x"], centres["y"]).sum())
    values = {"N": N, "D": D, "N_plot": in_plot, "D_plot": in_plot * HECTARE / plot.area}
    values |= {"p": truth["p"], "sigma[x]": float(sigmas[0]), "sigma[y]": float(sigmas[-1])}
    if sigmas[0] == sigmas[-1]:
        values["sigma"] = float(sigmas[0])
    return survey.labelled(simulated=True, truth={**values, "centres": centres})


def search(
    centres: Floats, plot: Any, occasions: int, p: float, sigmas: Floats, rng: np.random.Generator
) -> tuple[Ints, Ints, Floats]:
    """Move each animal about its centre; return each capture's animal, occasion and place."""
    found = []
    for occasion in range(occasions):
        places = centres + sigmas * rng.standard_normal(centres.shape)
        lucky = np.flatnonzero(rng.random(len(centres)) < p)
        animal = lucky[shapely.intersects_xy(plot, *places[lucky].T)]
        found.append((animal, np.full(len(animal), occasion), places[animal]))
    animals, when, where = map(np.concatenate, zip(*found, strict=True))
    return animals, when, where
