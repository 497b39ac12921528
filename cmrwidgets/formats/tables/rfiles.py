"""R's ``.RData`` and ``.rds`` files as plain values with attributes. Nothing in them is run."""

import bz2
import gzip
import io
import lzma
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.errors import DataError
from cmrwidgets.formats.limits import MOST, check_size

_UNPACKERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}


@dataclass
class RValue:
    """An R object: an array, a list of text or of objects, or None; and its attributes."""

    value: Any = None
    attributes: dict[str, "RValue"] = field(default_factory=dict)

    def __getitem__(self, name: str) -> "RValue":
        return self.attributes.get(name, RValue())

    def items(self) -> list[Any]:
        """Return the elements as a list, with a factor's codes replaced by its levels."""
        if self.value is None:
            return []
        items = self.value if isinstance(self.value, list) else self.value.tolist()
        if levels := self["levels"].items():
            return [None if code is None else levels[code - 1] for code in items]
        return items

    def array(self) -> Any:
        """Return numbers in their dimensions, with NaN for NA."""
        values = np.ma.filled(np.ma.asarray(self.value).astype(float), np.nan)
        return values.reshape(self["dim"].items() or -1, order="F")

    def frame(self) -> pd.DataFrame:
        """Return a data frame's columns."""
        pairs = zip(self["names"].items(), self.items(), strict=True)
        return pd.DataFrame({name: column.items() for name, column in pairs})

    def row_names(self, rows: int) -> list[str]:
        """Return a data frame's row names, which R abbreviates when they are 1, 2, ..."""
        names = self["row.names"].items()
        return list(map(str, names if names and None not in names else range(1, rows + 1)))


def load_objects(content: bytes) -> dict[str, RValue]:
    """Return a file's objects by name. The one object of an ``.rds`` file has the name ""."""
    from rdata.parser import DEFAULT_ALTREP_MAP, parse_data

    def bounded(expand: Any) -> Any:
        def checked(state: Any) -> Any:
            check_size(state.value[0], "cells", "A sequence in the file")
            return expand(state)

        return checked

    compact = {name: bounded(f) for name, f in DEFAULT_ALTREP_MAP.items() if b"compact" in name}
    try:
        content = _unpack(content)
        named = content.startswith(b"RD")
        top = parse_data(
            content,
            altrep_constructor_dict={**DEFAULT_ALTREP_MAP, **compact},
            extension=".rda" if named else ".rds",
        ).object
        return _pairs(top) if named else {"": _convert(top)}
    except DataError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in the parser
        raise DataError(
            f"The file is not an R file, or is damaged ({type(error).__name__}). In R, save the "
            "data alone with saveRDS."
        ) from None


def _unpack(content: bytes) -> bytes:
    for signature, unpack in _UNPACKERS.items():
        if content.startswith(signature):
            with unpack(io.BytesIO(content)) as file:
                content = file.read(MOST["bytes"] + 1)
            check_size(len(content), "bytes", "Unpacked, the file")
            break
    if not content.startswith((b"RD", b"X\n", b"A\n", b"A\r", b"B\n")):
        raise ValueError
    return content


def _pairs(node: Any) -> dict[str, RValue]:
    pairs = {}
    while node is not None and node.info.type.name == "LIST":
        head, tail = node.value
        if node.tag is not None:
            pairs[_text((node.tag.referenced_object or node.tag).value) or ""] = _convert(head)
        node = tail
    return pairs


def _convert(node: Any) -> RValue:
    kind = node.info.type.name
    if kind == "REAL":
        # R's NA is a signalling NaN, which would make NumPy warn in later arithmetic.
        value: Any = np.where(np.isnan(node.value), np.nan, node.value)
    elif kind in ("LGL", "INT"):
        value = node.value
    elif kind in ("STR", "VEC"):
        value = list(map(_text if kind == "STR" else _convert, node.value))
    else:
        return RValue()
    return RValue(value, _pairs(node.attributes))


def _text(node: Any) -> str | None:
    if node.value is None:
        return None
    try:
        return node.value.decode("utf-8")
    except UnicodeError:
        return node.value.decode("cp1252", "replace")
