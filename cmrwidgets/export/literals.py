"""Values as Python source. Text always goes through ``repr``, so it can never become code."""

import dataclasses
import datetime
from collections.abc import Iterable, Mapping
from dataclasses import Field
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.models.priors import Prior

_WIDTH = 88
_INDENT = "    "
_NOT_FINITE = {"nan": "np.nan", "inf": "np.inf", "-inf": "-np.inf"}


class Code(str):
    """Text that is source already."""


def literal(value: object) -> str:
    """Return an expression for a value, for a script that has imported cmr, np and pd."""
    if isinstance(value, Code):
        return value
    if isinstance(value, np.generic) and not isinstance(value, np.datetime64):
        value = value.item()
    if isinstance(value, str):
        # Double quotes where they need no escape, as people write them.
        text = repr(str(value))
        return text if '"' in text or "'" in value else f'"{text[1:-1]}"'
    if value is None or value is pd.NA or value is pd.NaT:
        return "None"
    if isinstance(value, int):
        return repr(value)
    if isinstance(value, float | Decimal):
        text = repr(float(value))
        return _NOT_FINITE.get(text, text)
    if isinstance(value, datetime.date | np.datetime64):
        return call("pd.Timestamp", str(value))
    if isinstance(value, pd.DataFrame):
        return literal({name: value[name] for name in value.columns})
    if isinstance(value, pd.Series) and isinstance(value.dtype, pd.CategoricalDtype):
        return call("pd.Categorical", value.tolist(), categories=value.cat.categories.tolist())
    if isinstance(value, pd.Series | np.ndarray):
        return literal(value.tolist())
    if isinstance(value, Mapping):
        return _enclosed("{", [f"{literal(k)}: {literal(v)}" for k, v in value.items()], "}")
    if isinstance(value, list | tuple | range):
        items = [literal(item) for item in value]
        pair = isinstance(value, tuple) and len(value) > 1 and not isinstance(value[0], str)
        return _enclosed("(" if pair else "[", items, ")" if pair else "]", fill=True)
    return _object(value)


def call(function: str, /, *arguments: object, **keywords: object) -> Code:
    """Return a call, on one line if it fits."""
    items = [*map(literal, arguments), *(f"{k}={literal(v)}" for k, v in keywords.items())]
    return Code(_enclosed(f"{function}(", items, ")"))


def _object(value: object) -> str:
    name = type(value).__name__
    if isinstance(value, Prior):
        return call(f"cmr.{name}", *dataclasses.astuple(value))  # type: ignore[call-overload]
    if dataclasses.is_dataclass(value):
        first = [f for f in dataclasses.fields(value) if not f.kw_only][:1]
        options = {
            field.name: getattr(value, field.name)
            for field in dataclasses.fields(value)
            if field.init and field not in first and not _is_default(value, field)
        }
        return call(f"cmr.{name}", *(getattr(value, field.name) for field in first), **options)
    if name == "StateSpace":
        return _state_space(value)
    if hasattr(value, "__geo_interface__"):
        return literal(value.__geo_interface__)
    raise ValueError(f"A {name} cannot be written as code. Turn it into text or numbers first.")


def _is_default(model: object, field: Field[object]) -> bool:
    value = getattr(model, field.name)
    if field.default is dataclasses.MISSING:
        return isinstance(value, Mapping) and not value
    return type(value) is type(field.default) and value == field.default


def _state_space(space: Any) -> str:
    cells, size = space.cells, max(space.cell_width, space.cell_height)
    if space._region is None:
        return call("cmr.StateSpace", cells, cell_size=size)
    # The margin keeps rounding from adding a row of cells.
    source = call("cmr.StateSpace.from_region", space._region, cell_size=size * (1 + 1e-9))
    covariates = cells.drop(columns=["x", "y", "area"])
    return source + (call(".with_covariates", covariates) if covariates.size else "")


def _enclosed(opening: str, items: list[str], closing: str, *, fill: bool = False) -> str:
    line = opening + ", ".join(items) + closing
    if len(line) <= _WIDTH - 16 and "\n" not in line:
        return line
    lines = _filled(items) if fill else (f"{item}," for item in items)
    body = "\n".join(lines).replace("\n", "\n" + _INDENT)
    return f"{opening}\n{_INDENT}{body}\n{closing}"


def _filled(items: list[str]) -> Iterable[str]:
    line = ""
    for item in items:
        if line and len(line) + len(item) > _WIDTH - 14:
            yield line.rstrip()
            line = ""
        line += f"{item}, "
    yield line.rstrip()
