"""Which rows to read, and which columns are covariates."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.reporting import Notes, listed, shown
from cmrwidgets.formats.tables.table import Table, is_missing


def declared_covariates(table: Table, options: Options) -> list[str]:
    """Return the columns known to be covariates, which can have no other role."""
    if options.covariates is not None:
        return [table.named(name, "covariates") for name in options.covariates]
    return [name for name in table.stamp.get("covariates", ()) if name in table.columns]


def covariate_names(
    table: Table, used: Iterable[str | None], options: Options, notes: Notes
) -> list[str]:
    """Return the columns to keep as covariates: those asked for, or else all that are left."""
    rest = list(table.without(used).columns)
    if options.trial:
        return []
    if options.covariates is None:
        return rest
    kept = declared_covariates(table, options)
    if others := [name for name in rest if name not in kept]:
        notes.append(f"Columns not used: {listed(others)}.")
    return kept


def note_pooling(table: Table, animals: Bools | slice, notes: Notes) -> None:
    """Point out a column that shows several species among these rows, read as one population."""
    for name in table.playing("species"):
        rows = pd.Series(table.columns[name][animals]).value_counts()
        kinds = sorted(
            (str(k) for k in rows.index if not is_missing(k)), key=lambda k: (-rows[k], k)
        )
        if len(kinds) > 1:
            notes.check(
                f"Column {shown(name)} holds {listed(kinds)}, which were read as one population. "
                f"For one of them, pass select={ ({name: kinds[0]})!r}.",
                *({"select": {name: kind}} for kind in kinds[:12]),
            )
            return


def by_animal(frame: pd.DataFrame, animal: Ints, moment: Floats, notes: Notes) -> pd.DataFrame:
    """Return each animal's covariates: the earliest value recorded, and in a tie the least."""
    frame = frame.reset_index(drop=True)
    columns, changing = {}, []
    for name, column in frame.items():
        value = pd.factorize(column, sort=True)[0]
        order = np.lexsort((value, moment, value < 0, animal))
        opens = np.diff(animal[order], prepend=-1) != 0
        columns[name] = column.iloc[order[opens]].reset_index(drop=True)
        if ((value >= 0) & (value != value[order[opens]][animal])).any():
            changing.append(name)
    if changing:
        notes.check(
            f"Values of {listed(changing)} differ between an animal's captures. "
            "Each animal was given its earliest."
        )
    return pd.DataFrame(columns, index=range(animal.max(initial=-1) + 1))
