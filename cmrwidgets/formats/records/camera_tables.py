"""The tables of Camtrap DP and camtrapR, less the columns that only keep their books."""

import re

from cmrwidgets.errors import DataError
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.reporting import Notes
from cmrwidgets.formats.tables.table import Table, each, is_missing

_OF_OBSERVATIONS = frozenset(
    [
        "deploymentID",
        "eventStart",
        "timestamp",
        "individualID",
        "scientificName",
        "sex",
        "lifeStage",
    ]
)
_OF_CAMTRAPR = re.compile(r"delta\.time\.\w+|Directory|FileName|n_images|Date|Time|Camera")


def is_camtrap_deployments(table: Table) -> bool:
    """Say whether a table is Camtrap DP's deployments, which are placed in degrees of WGS 84."""
    return {"deploymentID", "latitude", "longitude"} <= table.columns.keys()


def camera_records(table: Table, options: Options, notes: Notes) -> Table:
    """Return the part of a camera program's table that is about captures; others as they are."""
    given = [options.id, options.occasion, options.trap, options.primary, options.tags]
    given += [options.covariates, options.select, options.exclude, options.lost]
    named = str([value for value in given if value]).casefold()
    spare = [name for name in table.columns if repr(name.casefold()) not in named]
    if table.verbatim or any(isinstance(value, int) and value is not True for value in given):
        return table  # positions would shift
    if {"Station", "DateTimeOriginal"} <= table.columns.keys():
        return table.without(name for name in spare if _OF_CAMTRAPR.fullmatch(name))
    if not {"observationID", "deploymentID", "individualID"} <= table.columns.keys():
        return table
    known = ~each(table.columns["individualID"], is_missing, bool)
    if not known.any():
        raise DataError(
            "These are Camtrap DP observations, but none has an individualID. Capture-recapture "
            "needs animals that were told apart: fill in that column."
        )
    if "observationLevel" in table.columns:  # an event's pictures may be listed again, one by one
        events = known & (table.columns["observationLevel"] == "event")
        known = events if events.any() else known
    notes.append(f"Camtrap DP: {known.sum():,} of {len(table):,} observations name an individual.")
    table = table.keep(known)
    return table.without(
        name
        for name in spare
        if name not in _OF_OBSERVATIONS or each(table.columns[name], is_missing, bool).all()
    )
