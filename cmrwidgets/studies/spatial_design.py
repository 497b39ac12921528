"""Planning a spatial survey, and the non-spatial density to set beside a spatial one."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial.distance import cdist, pdist

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError, check_choice, check_count
from cmrwidgets.inference.fitting import emit, fit_quietly
from cmrwidgets.inference.result import SUMMARY_COLUMNS
from cmrwidgets.models.area_search.grid import SearchGrid
from cmrwidgets.models.scr.curves import detection_shape
from cmrwidgets.models.scr.model import SCR
from cmrwidgets.models.spatial.centres import cell_table
from cmrwidgets.models.spatial.grids import grid_needs
from cmrwidgets.models.spatial.movements import animal_numbers
from cmrwidgets.models.truth import check_range
from cmrwidgets.surveys.geometry import HECTARE, as_region
from cmrwidgets.surveys.searches import AreaSurvey
from cmrwidgets.surveys.state_space import StateSpace, check_length
from cmrwidgets.surveys.traps import DETECTORS, TrapSurvey, typed_traps

_SMOOTH_CELLS = 2500
_PAIRS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class DesignPreview:
    """What a spatial survey can be expected to yield.

    Attributes
    ----------
    state_space : StateSpace
    surface : DataFrame
        For each cell, x, y and the chance p that an animal centred there is seen at all.
    effective_area : float
        The integral of that chance, in hectares.
    animals, captures, recaptures : float
        Expected totals.
    movements : float
        The expected recaptures at a place new to the animal, which tell about sigma.
    """

    state_space: StateSpace
    surface: pd.DataFrame
    effective_area: float
    animals: float
    captures: float
    recaptures: float
    movements: float

    @property
    def relative_se(self) -> float:
        """A rule of thumb for SE(D)/D: 1/√(the fewer of animals and recaptures).

        It is infinite when less than one movement is expected.
        """
        if self.movements < 1:
            return math.inf
        return 1 / math.sqrt(min(self.animals, self.recaptures))

    def __repr__(self) -> str:
        return (
            f"<DesignPreview: {self.animals:.1f} animals, {self.recaptures:.1f} recaptures, "
            f"{self.movements:.1f} movements; SE of D about {self.relative_se:.0%}>"
        )


def preview_design(
    *,
    traps: Any = None,
    plot: Any = None,
    D: float,
    p0: float,
    sigma: float,
    occasions: int,
    detector: str = "proximity",
    detection: str = "half-normal",
) -> DesignPreview:
    """Work out what a trap layout or a plot would yield, without simulating.

    Parameters
    ----------
    traps : table or list of (x, y), optional
    plot : region, optional
        Give one of `traps` and `plot`.
    D : float
        Animals per hectare.
    p0 : float
        The chance of detection on one occasion by a trap at the activity centre, or in a search
        of the plot that the animal is in.
    sigma : float
        In metres.
    occasions : int
    detector, detection : str
        As for `TrapSurvey` and `SCR`. Single-catch traps are treated as multi-catch.
    """
    if (traps is None) == (plot is None):
        raise TypeError("Give either traps or plot.")
    check_choice("detector", detector, DETECTORS)
    check_choice("detection", detection, ("half-normal", "exponential"))
    check_range("D", D, 0, 1e9)
    check_range("p0", p0, 0, 1)
    sigma, occasions = check_length("sigma", sigma), check_count("occasions", occasions)
    model, p0 = SCR(detection=detection), min(p0, 1 - 1e-12)
    if plot is None:
        xy = typed_traps(traps)[["x", "y"]].to_numpy(dtype=float)
        core = shapely.MultiPoint(xy)
    else:
        core = as_region(plot, "plot")
    buffer, cell_size = grid_needs(sigma, 2 * p0 * occasions, 1, detection == "exponential")
    span = np.ptp(np.reshape(core.bounds, (2, 2)), axis=0) + 2 * buffer
    space = model._space_round(core, buffer, min(cell_size, math.sqrt(span.prod() / _SMOOTH_CELLS)))

    if plot is None:
        blocks = np.array_split(space._xy, 1 + space.n_cells * len(xy) // _PAIRS_AT_ONCE)
        shapes = (detection_shape(cdist(block, xy), sigma, detection) for block in blocks)
        seen, captures, places = np.hstack([_at_traps(g, p0, occasions, detector) for g in shapes])
    else:
        grid = SearchGrid(space, core)
        found = p0 * grid.chance_in_plot(sigma, sigma).ravel()[grid.place]
        seen, captures, places = 1 - (1 - found) ** occasions, occasions * found, occasions * found
    area, total, sites = (float(space._areas @ values) for values in (seen, captures, places))
    expected = D * area, D * total, D * max(total - area, 0), D * max(sites - area, 0)
    return DesignPreview(space, cell_table(space, {"p": seen}), area, *expected)


def _at_traps(shape: Floats, p0: float, occasions: int, detector: str) -> Floats:
    """Return each cell's chance of being seen, and its expected captures and different traps."""
    hazard = -math.log1p(-p0) * shape if detector == "count" else -np.log1p(-p0 * shape)
    total = hazard.sum(axis=1, keepdims=True)
    if detector in ("multi", "single"):
        caught = -np.expm1(-total) * hazard / np.maximum(total, 1e-300)
    else:
        caught = -np.expm1(-hazard)
    captures = occasions * (hazard if detector == "count" else caught).sum(axis=1)
    places = -np.expm1(occasions * np.log1p(-np.minimum(caught, 1 - 1e-16))).sum(axis=1)
    return np.array([-np.expm1(-occasions * total[:, 0]), captures, places])


def naive_density(survey: TrapSurvey | AreaSurvey) -> pd.DataFrame:
    """Estimate density without a spatial model: M0's N over an area chosen by rule.

    The area is the plot, or the convex hull of the traps, widened by a strip of nothing, half or
    all of the mean maximum distance moved (MMDM) by recaught animals. The intervals ignore the
    doubt about the area, which is why they mislead.

    Returns
    -------
    DataFrame
        Rows "no strip", "half MMDM" and "full MMDM". Columns estimate, se, lower and upper, in
        animals per hectare, and area in hectares. A row is NaN if its area is 0 or unknown.
    """
    table, doubts = naive_quietly(survey)
    emit(doubts)
    return table


def naive_quietly(survey: TrapSurvey | AreaSurvey) -> tuple[pd.DataFrame, tuple[str, ...]]:
    """Return the table of `naive_density` and its warnings."""
    if isinstance(survey, TrapSurvey):
        cores = [shapely.MultiPoint(session.xy).convex_hull for session in survey._sessions]
    elif isinstance(survey, AreaSurvey):
        cores = [survey.plot]
    else:
        raise DataError(f"A density needs a spatial survey, not {type(survey).__name__}.")
    captures = survey.captures
    tracks = np.split(
        captures[["x", "y"]].to_numpy(), np.flatnonzero(np.diff(animal_numbers(captures))) + 1
    )
    farthest = [pdist(track).max() for track in tracks if len(track) > 1]
    mmdm = np.mean(farthest) if farthest else np.nan
    fit = fit_quietly(survey.to_histories(), "M0", method="mle")
    N = fit.summary().loc["N", SUMMARY_COLUMNS].to_numpy(dtype=float)
    rows = {}
    for name, strip in {"no strip": 0.0, "half MMDM": mmdm / 2, "full MMDM": mmdm}.items():
        area = np.nan if np.isnan(strip) else sum(c.buffer(strip).area for c in cores) / HECTARE
        rows[name] = [*(N / (area or np.nan)), area]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=[*SUMMARY_COLUMNS, "area"])
    return table.rename_axis(survey.title if survey.simulated else None), fit.warnings
