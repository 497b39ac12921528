"""The data frames and matrices in an R file."""

from collections.abc import Iterator
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from cmrwidgets.errors import DataError
from cmrwidgets.formats.reporting import listed
from cmrwidgets.formats.tables.rfiles import RValue, load_objects

_DEEPEST = 2  # lists within lists


def r_tables(content: bytes) -> dict[str, pd.DataFrame]:
    """Return the plain tables by name; those in a list are named as R would: ``data$edf``."""
    objects = load_objects(content)
    try:
        tables = dict(t for name, value in objects.items() for t in _tables(name, value, 0))
    except (ValueError, TypeError, LookupError, OverflowError):
        raise DataError("A table in the R file is damaged. Save it with write.csv.") from None
    if tables:
        return tables
    if any("capthist" in value["class"].items() for value in objects.values()):
        raise DataError("The R file holds a secr capthist object. Give it to cmr.read_spatial.")
    holds = f", only {listed(objects)}" if any(objects) else ""
    raise DataError(f"The R file holds no data frame or matrix{holds}. Save one, or use write.csv.")


def _tables(name: str, value: RValue, depth: int) -> Iterator[tuple[str, pd.DataFrame]]:
    kinds, items = value["class"].items(), value.value
    if "capthist" in kinds or items is None or not len(items):
        return
    nested = isinstance(items[0], RValue)
    if "data.frame" in kinds and nested:
        frame = _data_frame(value)
    elif len(value["dim"].items()) == 2 and not nested:
        frame = _matrix(value)
    else:
        for k, item in enumerate(items if nested and not kinds and depth < _DEEPEST else ()):
            label = (value["names"].items() or [""] * len(items))[k] or str(k + 1)
            yield from _tables(f"{name}${label}" if name else label, item, depth + 1)
        return
    if not frame.empty:
        yield name, frame


def _data_frame(value: RValue) -> pd.DataFrame:
    pairs = zip(value["names"].items(), value.items(), strict=True)
    plain = [(n, _cells(c)) for n, c in pairs if c.value is not None and not c["dim"].items()]
    plain = [(n, cells) for n, cells in plain if not any(isinstance(c, RValue) for c in cells[:1])]
    frame = pd.DataFrame(dict(enumerate(cells for _, cells in plain)))
    frame.columns = pd.Index([name or "" for name, _ in plain])
    names = value["row.names"].items()
    worded = names and all(isinstance(name, str) for name in names)
    return frame.set_axis(names) if worded and not all(map(str.isdigit, names)) else frame


def _matrix(value: RValue) -> pd.DataFrame:
    cells = np.array(value.items(), dtype=object).reshape(value["dim"].items(), order="F")
    rows, columns = [names.items() for names in value["dimnames"].items()] or ([], [])
    return pd.DataFrame(cells, index=rows or None, columns=columns or None)


def _cells(column: RValue) -> list[Any]:
    kinds = column["class"].items()
    if "Date" in kinds:
        return pd.to_datetime(column.array(), unit="D").tolist()
    if "POSIXct" in kinds:
        moments = pd.to_datetime(column.array(), unit="s", utc=True)
        zone = (column["tzone"].items() or [""])[0]
        try:
            return moments.tz_convert(ZoneInfo(zone)).tz_localize(None).tolist()
        except (ValueError, KeyError, TypeError, OSError):  # R then meant the computer's own zone
            local = [m if pd.isna(m) else m.to_pydatetime().astimezone() for m in moments]
            return [m if pd.isna(m) else m.replace(tzinfo=None) for m in local]
    return column.items()
