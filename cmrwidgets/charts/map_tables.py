"""What goes on a map, as plain tables: the static charts and the live map share them."""

from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from shapely import Geometry

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import check_choice, suggest
from cmrwidgets.inference.result import Fit
from cmrwidgets.surveys.geometry import Bounds, typical_spacing
from cmrwidgets.surveys.records import as_label
from cmrwidgets.surveys.searches import AreaSurvey
from cmrwidgets.surveys.state_space import StateSpace
from cmrwidgets.surveys.survey import Survey
from cmrwidgets.surveys.traps import TrapSurvey

SPATIAL = (TrapSurvey, AreaSurvey)
SURFACES = {"all": "D", "seen": "seen", "unseen": "unseen"}
_GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def survey_of(subject: Survey | Fit) -> Survey:
    """Return a survey itself, or the survey that a result was fitted to."""
    return subject.survey if isinstance(subject, Fit) else subject


def is_spatial(subject: object) -> bool:
    """Say whether this is a survey with locations, or a spatial model fitted to one."""
    return isinstance(subject, SPATIAL) or hasattr(subject, "density_surface")


def sessions_of(survey: Survey) -> tuple[str, ...]:
    """Return the names of the sessions, or nothing if there is only one."""
    names = getattr(survey, "sessions", ())
    return names if len(names) > 1 else ()


def choose_session(survey: Survey, session: object) -> str | None:
    """Return the session to draw, by default the first. It is None if there is only one."""
    names = sessions_of(survey)
    if session is not None:
        check_choice("session", as_label(session), getattr(survey, "sessions", ()))
    return None if not names else names[0] if session is None else as_label(session)


def find_animal(survey: Any, animal: object) -> tuple[str, str | None]:
    """Return an animal's name as `survey.ids` has it, and its session if there are several."""
    name = as_label(animal)
    if name not in survey.ids:
        raise ValueError(
            f"There is no animal {name!r}.{suggest(name, survey.ids)} "
            f"Names are those in survey.ids, such as {survey.ids[0]!r}."
        )
    several = sessions_of(survey)
    return name, survey.individuals["session"].iloc[survey.ids.index(name)] if several else None


def trap_table(survey: Any, session: str | None) -> pd.DataFrame:
    """Return a session's traps: trap, x and y. An area search has none."""
    if isinstance(survey, AreaSurvey):
        return pd.DataFrame({"trap": [], "x": [], "y": []})
    traps = survey.traps
    return traps.loc[(traps["session"] == session) | (session is None), ["trap", "x", "y"]]


def capture_table(survey: Any, session: str | None) -> pd.DataFrame:
    """Return a session's captures in order of animal and occasion, with x and y as drawn.

    Captures at one trap are spread round it, so that none hides another.
    """
    table = survey.captures
    table["animal"] = table["individual"]
    if session is not None:
        table = table[table["session"] == session].assign(
            animal=lambda rows: session + ":" + rows["individual"]
        )
    order = np.lexsort((table["occasion"], pd.factorize(table["animal"])[0]))
    table = table.iloc[order].reset_index(drop=True)
    if isinstance(survey, TrapSurvey) and len(table):
        spacing = typical_spacing(trap_table(survey, session)[["x", "y"]].to_numpy())
        rank = table.groupby("trap").cumcount().to_numpy()
        radius = np.sqrt(rank + 1.5) * min(0.085, 0.4 / np.sqrt(rank.max() + 1.5))
        radius *= np.nan_to_num(spacing, nan=10.0)
        table["x"] += radius * np.cos(0.8 + rank * _GOLDEN_ANGLE)
        table["y"] += radius * np.sin(0.8 + rank * _GOLDEN_ANGLE)
    return table


def centre_table(result: Fit, session: str | None) -> pd.DataFrame:
    """Return the estimated centres of a session's animals."""
    centres = result.centres()
    return centres if session is None else centres[centres["session"] == session]


def true_centres(survey: Survey, session: str | None) -> pd.DataFrame:
    """Return a simulated session's centres (animal, x, y and seen); none for real data."""
    centres = survey.truth.get("centres")
    if centres is None:
        return pd.DataFrame({"animal": [], "x": [], "y": [], "seen": np.zeros(0, dtype=bool)})
    if session is not None:
        centres = centres[centres["session"] == session]
    prefix = "" if session is None else f"{session}:"
    names = [None if pd.isna(name) else prefix + as_label(name) for name in centres["individual"]]
    return centres[["x", "y", "seen"]].assign(animal=np.array(names, dtype=object))


def rings(region: Geometry) -> list[Floats]:
    """Return the corners of each outer edge and each hole of a shapely region."""
    return [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(region))]


def survey_bounds(survey: Any, session: str | None) -> Bounds:
    """Return the extent of the traps or the plot, with a margin."""
    if isinstance(survey, AreaSurvey):
        return padded(survey.plot.bounds, 0.04)
    return padded(bounds_of(trap_table(survey, session)[["x", "y"]].to_numpy()), 0.08)


def bounds_of(points: ArrayLike) -> Bounds:
    """Return the extent of some points."""
    (west, south), (east, north) = np.min(points, axis=0), np.max(points, axis=0)
    return float(west), float(south), float(east), float(north)


def padded(bounds: Bounds, share: float) -> Bounds:
    """Widen bounds all round by a share of their longer side, or by 10 m if they are a point."""
    west, south, east, north = bounds
    margin = share * max(east - west, north - south) or 10.0
    return west - margin, south - margin, east + margin, north + margin


def smoothing(space: StateSpace, cells: int) -> int:
    """Return how finely to split a state space's cells to get about this many."""
    return int(np.clip(np.sqrt(cells / space.n_cells), 1, 4))
