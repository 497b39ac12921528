"""Tables of capture frequencies: how many animals were caught once, twice, and so on."""

import numpy as np

from cmrwidgets.errors import DataError
from cmrwidgets.formats.limits import check_size
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.reporting import AmbiguityError, Notes, shown
from cmrwidgets.formats.tables.table import Table, each
from cmrwidgets.formats.tables.values import whole
from cmrwidgets.surveys.frequencies import Frequencies


def looks_like_tallies(table: Table) -> bool:
    """Say whether a table is just a number of captures beside a number of animals."""
    return len(table.columns) == 2 and bool(table.first("times") and table.first("frequency"))


def read_tallies(table: Table, options: Options, notes: Notes) -> Frequencies:
    """Read a column of times caught and a column of animals."""
    if len(table.columns) != 2:
        raise DataError("Capture frequencies need just two columns: captures, then animals.")
    names = sorted(table.columns, key=lambda name: name != table.first("times"))
    times, animals = (each(table.columns[name], whole, float) for name in names)
    for name, bad in zip(names, (~(times >= 1), ~(animals >= 0)), strict=True):
        if bad.any():
            raise DataError(
                f"{table.fault(name, bad)}, but must be a whole number, and captures start at 1."
            )
    check_size(times.max(), "occasions")
    stamped = table.stamp.get("occasions") or [None]
    occasions = options.n_occasions or stamped[0]
    if occasions is None:
        raise AmbiguityError(
            "Capture frequencies do not show how many occasions there were. Pass occasions=, "
            f"which is at least {int(times.max())}.",
            "occasions",
        )
    notes.append(f"Column {shown(names[1])} counts the animals for each {shown(names[0])}.")
    return Frequencies(np.bincount(times.astype(int), animals)[1:], occasions)
