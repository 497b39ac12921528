"""What the spatial readers find in files, and the survey that it makes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError
from cmrwidgets.formats.limits import check_size
from cmrwidgets.formats.options import Column
from cmrwidgets.formats.reporting import Notes, ask, listed
from cmrwidgets.formats.spatial.deployments import Deployments
from cmrwidgets.formats.spatial.projection import transformer, utm_zone
from cmrwidgets.formats.tables.date_columns import Days
from cmrwidgets.formats.tables.table import Cells
from cmrwidgets.surveys.geometry import as_region
from cmrwidgets.surveys.searches import AreaSurvey
from cmrwidgets.surveys.traps import DETECTORS, TrapSurvey

POLYGONS = ("polygon", "polygonX")


@dataclass
class Spatial:
    """The keywords of ``read_spatial`` that ``read`` does not have."""

    detector: str | None
    form: str | None
    session: Column | None
    occasions: Mapping[Any, int]
    lonlat: bool
    spacing: float | None

    @property
    def polygon(self) -> bool:
        """Whether the survey is an area search."""
        return self.detector in POLYGONS


@dataclass
class Traps:
    """The traps of a session (trap, x, y), or the corners of its plot."""

    table: pd.DataFrame
    covariates: pd.DataFrame
    usage: Floats | None = None
    digits: Floats | None = None  # the usage, if each digit is an occasion and not each number
    days: Days | None = None  # the date of each column of usage
    deployments: Deployments | None = None  # with these, a trap may have several rows
    names: dict[str, Cells] = field(default_factory=dict)  # other columns that may name the traps
    degrees: bool = False  # the format says that they are longitude and latitude
    file: str = ""
    session: str | None = None  # as the file's comment says
    shared: bool = False
    cameras: bool = False  # they were set up and left to run


@dataclass
class Session:
    """One session's captures, its animals' covariates by name, and its traps."""

    name: str
    captures: pd.DataFrame
    covariates: pd.DataFrame
    traps: Traps
    occasions: int
    dates: Sequence[Any] | None = None


def build_survey(
    sessions: list[Session],
    detector: str | None,
    occasion_covariates: pd.DataFrame | None,
    crs: str | None,
    notes: Notes,
) -> TrapSurvey | AreaSurvey:
    """Make the survey, adding its own notes on the captures to those of the reader."""
    check_size(sum(len(s.traps.table) * s.occasions for s in sessions), "cells", "The usage")
    if not any(len(session.captures) for session in sessions):
        raise DataError("No row records a capture. Check that it is the right file.")
    if detector not in (None, *DETECTORS, *POLYGONS):
        raise DataError(
            f"secr's {detector!r} detectors are not supported, only {listed(DETECTORS + POLYGONS)}."
        )
    try:
        if detector in POLYGONS:
            return _area_survey(sessions, notes)
        return _trap_survey(sessions, detector, occasion_covariates, crs, notes)
    except DataError as error:
        if "look like degrees" not in str(error):
            raise
        cause = "The coordinates look like degrees of longitude and latitude, not metres."
        raise ask(
            f"{cause} If they are kilometres, multiply them by 1000.", "lonlat", [True]
        ) from None


def _stacked(sessions: list[Session], tables: list[pd.DataFrame]) -> pd.DataFrame:
    named = [table.assign(session=s.name) for s, table in zip(sessions, tables, strict=True)]
    return pd.concat([table for table in named if len(table)], ignore_index=True)


def _beside(keys: pd.DataFrame, covariates: pd.DataFrame) -> pd.DataFrame:
    """Join covariates to the columns that identify their rows, renaming any that clash."""
    clashes = {name: f"{name}_covariate" for name in [*keys.columns, "session"]}
    covariates = covariates.rename(columns=clashes).reset_index(drop=True)
    return pd.concat([keys.reset_index(drop=True), covariates], axis=1)


def _animals(session: Session) -> pd.DataFrame:
    return _beside(pd.DataFrame({"individual": session.covariates.index}), session.covariates)


def _trap_survey(
    sessions: list[Session],
    detector: str | None,
    occasion_covariates: pd.DataFrame | None,
    crs: str | None,
    notes: Notes,
) -> TrapSurvey:
    captures = _stacked(sessions, [session.captures for session in sessions])
    if detector is None:
        visits = captures.drop_duplicates(["session", "individual", "occasion", "trap"])
        roams = visits.duplicated(["session", "individual", "occasion"]).any()
        cameras = all(session.traps.cameras for session in sessions)
        detector = "proximity" if roams or cameras else "multi"
        sign = f"{'Some' if roams else 'No'} animal is at two traps on one occasion"
        sign = "There are dates of set-up and retrieval" if cameras else sign
        possible = ("proximity", "count") if roams else DETECTORS
        notes.check(
            f"{sign}, so the traps were taken for "
            f"{detector!r} detectors. Pass detector= to say what they are.",
            *({"detector": kind} for kind in possible),
        )
    if removed := int(captures["removed"].sum()):
        notes.append(f"{removed:,} animal(s) were not released, and are not at risk afterwards.")
    survey = TrapSurvey(
        captures,
        _stacked(sessions, [_beside(s.traps.table, s.traps.covariates) for s in sessions]),
        detector=detector,
        occasions={session.name: session.occasions for session in sessions},
        usage={session.name: session.traps.usage for session in sessions},
        covariates=_stacked(sessions, list(map(_animals, sessions))),
        occasion_covariates=occasion_covariates,
        dates={session.name: session.dates for session in sessions},
        crs=crs,
    )
    for note in survey.notes:
        notes.check(note, {"detector": "count"})
    if 10 < survey.n_individuals == survey.n_detections:
        notes.check("No animal was caught twice. Check the column of ids.", grave=True)
    return survey


def _area_survey(sessions: list[Session], notes: Notes) -> AreaSurvey:
    if len(sessions) > 1:
        choices = [{"session": session.name} for session in sessions]
        raise ask("An area search is read one session at a time.", "select", choices)
    session = sessions[0]
    usage = session.traps.usage
    if (usage is not None and (usage != 1).any()) or session.captures["removed"].any():
        raise DataError(
            "Area searches with varying effort, or with animals not released, are not supported."
        )
    parts = [as_region(corners, "plot") for _, corners in session.traps.table.groupby("trap")]
    notes.append(f"An area search of {len(parts)} polygon(s).")
    return AreaSurvey(
        session.captures,
        shapely.union_all(parts) if len(parts) > 1 else parts[0],
        occasions=session.occasions,
        covariates=_animals(session),
    )


def project(sessions: list[Session], crs: str | None, notes: Notes) -> str:
    """Replace longitude (x) and latitude (y) with metres, by default in the traps' UTM zone."""
    lon, lat = pd.concat([s.traps.table for s in sessions])[["x", "y"]].to_numpy().T
    if np.abs(lon).max() > 360 or np.abs(lat).max() > 90:
        raise DataError(
            f"({lon[0]:g}, {lat[0]:g}) is not a longitude and a latitude. Swap the columns if "
            "latitude comes first, or leave out lonlat=True if they are metres."
        )
    zone, own = utm_zone(lon, lat)
    crs = None if crs == "EPSG:4326" else crs  # that is what they come from
    to_metres = transformer("EPSG:4326", crs or own)

    def projected(table: pd.DataFrame) -> pd.DataFrame:
        x, y = to_metres(table["x"].tolist(), table["y"].tolist())
        return table.assign(x=x, y=y)

    for session in sessions:
        session.traps = replace(session.traps, table=projected(session.traps.table))
        if "x" in session.captures:
            session.captures = projected(session.captures)
    target = crs or f"UTM zone {zone}, {own}"
    notes.append(f"Longitude and latitude (WGS 84) were projected to {target}.")
    return crs or own
