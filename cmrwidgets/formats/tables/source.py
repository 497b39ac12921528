"""Whatever the user hands over (a path, bytes, a file object, a DataFrame), in one form."""

import gzip
import io
import os
import zlib
from dataclasses import dataclass, field
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.errors import DataError, suggest
from cmrwidgets.formats.limits import MOST, check_size

_R_SIGNATURES = (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"RDX", b"RDA2", b"RDA3", b"X\n\0\0")
_R_CONTENT = (b"RD", b"X\n", b"A\n", b"A\r", b"B\n")
OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_UNREADABLE = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"{\\rtf": "a rich-text document",
    b"SQLite format": "a database",
}


@dataclass(frozen=True)
class Source:
    """The content of a file, or a DataFrame, with its name."""

    name: str
    content: bytes = b""
    frame: pd.DataFrame | None = None
    decoded: bool = False  # it arrived as text, so the content is UTF-8 whatever the file was
    parsed: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)

    @property
    def kind(self) -> str:
        """What the content is, whatever the name says: "frame", "workbook", "r" or "text"."""
        if self.frame is not None:
            return "frame"
        if self.content.startswith((b"PK\x03\x04", OLD_EXCEL)):
            return "workbook"
        return "r" if self.content.startswith(_R_SIGNATURES) else "text"

    @property
    def rows(self) -> int:
        """Roughly how many rows there are."""
        if self.frame is not None:
            return len(self.frame)
        return self.content.count(b"\n") if self.kind == "text" else len(self.content) // 20

    @property
    def stem(self) -> str:
        """The name without its extension."""
        return PureWindowsPath(self.name).stem


def open_source(source: Any, name: str | None = None) -> Source:
    """Load a path, bytes, a file object or a DataFrame, within the size limit."""
    if isinstance(source, Source):
        return source
    if isinstance(source, np.ndarray) and source.ndim in (1, 2):
        source = pd.DataFrame(source)
    if isinstance(source, pd.DataFrame | pd.Series):
        return Source(name or "", frame=pd.DataFrame(source))
    if isinstance(source, str | os.PathLike):
        own_name, content = Path(source).name, _read_path(Path(source).expanduser())
    elif isinstance(source, bytes | bytearray | memoryview):
        own_name, content = "", bytes(source)
    elif hasattr(source, "read"):
        own_name, content = _read_object(source)
    else:
        raise TypeError(
            f"Cannot read a {type(source).__name__}. Give a path, a file object, bytes or a "
            "DataFrame."
        )
    check_size(len(content), "bytes")
    if isinstance(content, str):
        return Source(name or own_name, content.encode("utf-8", "replace"), decoded=True)
    for signature, what in _UNREADABLE.items():
        if content.startswith(signature):
            raise DataError(f"The file is {what}. Save the data as .xlsx or CSV and read that.")
    return Source(name or own_name, _unzipped(content))


def _unzipped(content: bytes) -> bytes:
    """Return the text of a file such as captures.csv.gz, and anything else as it is."""
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        with gzip.open(io.BytesIO(content)) as file:
            if file.peek(8)[:8].startswith(_R_CONTENT):
                return content
            text = file.read(MOST["bytes"] + 1)
    except (OSError, EOFError, zlib.error):
        raise DataError("The file is compressed, and damaged. Get another copy.") from None
    check_size(len(text), "bytes", "Unpacked, the file")
    return text


def _read_path(path: Path) -> bytes:
    if "\n" in str(path):
        raise DataError("That is text, not a file's name. To read text, pass io.StringIO(text).")
    if path.is_dir():
        raise DataError(f"{path} is a folder. Give the name of a file in it.")
    if not path.exists():
        beside = [other.name for other in path.parent.glob("*")]
        raise FileNotFoundError(
            f"There is no file {path.name!r} in {path.parent.resolve()}."
            + suggest(path.name, beside)
        )
    check_size(path.stat().st_size, "bytes")
    with path.open("rb") as file:
        return file.read(MOST["bytes"] + 1)


def _read_object(file: Any) -> tuple[str, Any]:
    name = getattr(file, "name", "")
    try:
        content = file.read(MOST["bytes"] + 1)
    except UnicodeError:
        raise DataError(
            'The file was opened in the wrong encoding. Pass its path, or open it with "rb".'
        ) from None
    return PureWindowsPath(name).name if isinstance(name, str) else "", content
