"""What the spatial readers find in files, and the survey that it makes."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError
from cmrwidgets.formats.limits import check_size
from cmrwidgets.formats.reporting import Notes, ask, listed
from cmrwidgets.surveys.geometry import as_region
from cmrwidgets.surveys.searches import AreaSurvey
from cmrwidgets.surveys.traps import DETECTORS, TrapSurvey

POLYGONS = ("polygon", "polygonX")


@dataclass
class Traps:
    """The traps of a session (trap, x, y), or the corners of its plot."""

    table: pd.DataFrame
    covariates: pd.DataFrame
    usage: Floats | None = None
    dates: list[str] = field(default_factory=list)  # the usage columns' names, if they are dates


@dataclass
class Session:
    """One session's captures, its animals' covariates by name, and its traps."""

    name: str
    captures: pd.DataFrame
    covariates: pd.DataFrame
    traps: Traps
    occasions: int


def build_survey(
    sessions: list[Session], detector: str | None, occasion_covariates: Any, notes: Notes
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
        return _trap_survey(sessions, detector, occasion_covariates, notes)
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
    sessions: list[Session], detector: str | None, occasion_covariates: Any, notes: Notes
) -> TrapSurvey:
    captures = _stacked(sessions, [session.captures for session in sessions])
    if detector is None:
        visits = captures.drop_duplicates(["session", "individual", "occasion", "trap"])
        roams = visits.duplicated(["session", "individual", "occasion"]).any()
        detector = "proximity" if roams else "multi"
        notes.check(
            f"{'Some' if roams else 'No'} animal is at two traps on one occasion, so the traps "
            f"were taken for {detector!r} detectors. Pass detector= to say what they are."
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
    )
    for note in survey.notes:
        notes.check(note)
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


def project(sessions: list[Session], notes: Notes) -> None:
    """Replace longitude (x) and latitude (y) with metres in the UTM zone of the traps."""
    try:
        from pyproj import Transformer
    except ImportError:
        raise ImportError(
            'lonlat=True needs pyproj. Install it with: pip install "cmrwidgets[geo]"'
        ) from None
    lon, lat = pd.concat([s.traps.table for s in sessions])[["x", "y"]].to_numpy().T
    if np.abs(lon).max() > 360 or np.abs(lat).max() > 90:
        raise DataError(
            f"({lon[0]:g}, {lat[0]:g}) is not a longitude and a latitude. Swap the columns if "
            "latitude comes first, or leave out lonlat=True if they are metres."
        )
    middle = np.angle(np.exp(1j * np.radians(lon)).mean(), deg=True)  # safe across 180°
    zone, south = int((middle + 180) // 6) % 60 + 1, lat.mean() < 0
    code = (32700 if south else 32600) + zone
    to_metres = Transformer.from_crs(4326, code, always_xy=True).transform

    def projected(table: pd.DataFrame) -> pd.DataFrame:
        x, y = to_metres(table["x"].tolist(), table["y"].tolist())
        return table.assign(x=x, y=y)

    for session in sessions:
        traps = session.traps
        session.traps = Traps(projected(traps.table), traps.covariates, traps.usage)
        if "x" in session.captures:
            session.captures = projected(session.captures)
    notes.append(
        f"Longitude and latitude (WGS 84) were projected to UTM zone {zone}{'NS'[int(south)]}, "
        f"EPSG:{code}. Give any habitat polygon in the same coordinates."
    )
