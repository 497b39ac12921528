"""``write``: surveys to files that read back equal."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from cmrwidgets.errors import DataError, check_choice
from cmrwidgets.formats.histories.reading import read
from cmrwidgets.formats.writing import layouts
from cmrwidgets.formats.writing.disk import save_files
from cmrwidgets.surveys.frequencies import Frequencies
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.survey import Survey

_EXTENSIONS = {"csv": ".csv", "inp": ".inp", "secr": ".txt"}


def write(
    survey: Survey,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """Write a survey as CSV, as a MARK ``.inp`` file or as secr's text files.

    Parameters
    ----------
    survey : Survey
        Histories (CSV or MARK), frequencies (CSV), or spatial captures (CSV or secr).
    path : path
        The file. For spatial data it holds the captures, and the traps go beside it with
        ``_traps`` added to the name, numbered if each session has its own.
    format : {"csv", "inp", "secr"}, optional
        By default from the extension: ``.csv``, ``.inp`` or ``.txt``.
    overwrite : bool
        Whether to replace files that exist.

    Returns
    -------
    list of Path
        The files written: ``read(*paths)`` or ``read_spatial(paths[0], paths[1:])`` gives the
        survey back.

    Raises
    ------
    FileExistsError
        If any of the files exists and `overwrite` is false. Nothing is written.
    DataError
        If the format cannot hold the survey exactly. Nothing is written.
    """
    path = Path(path).expanduser()
    format = format or {end: name for name, end in _EXTENSIONS.items()}.get(path.suffix.lower())
    if format is None:
        raise ValueError("End the file's name with .csv, .inp or .txt (secr), or pass format=.")
    contents = _contents(survey, format)
    files = {path.with_name(path.stem + end + path.suffix): data for end, data in contents.items()}
    save_files(files, overwrite=overwrite)
    return list(files)


def to_files(survey: Survey, format: str = "csv", *, name: str = "survey") -> dict[str, bytes]:
    """Return the files that `write` would make, by name, without touching the disk.

    Parameters
    ----------
    survey, format
        As for `write`.
    name : str
        The start of each file's name. Characters that a file name cannot have become "_".
    """
    stem = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name).strip(". ") or "survey"
    contents = _contents(survey, format)
    return {stem + ending + _EXTENSIONS[format]: content for ending, content in contents.items()}


def _contents(survey: Survey, format: str) -> dict[str, bytes]:
    """Return the plainest files that read back equal, by the ending of each name."""
    check_choice("format", format, _EXTENSIONS)
    if not isinstance(survey, Survey):
        raise TypeError(f"write takes a survey, then a path; not a {type(survey).__name__}.")
    for files in _attempts(survey, format):
        try:
            if _read_back(survey, format, *files.values()) == survey:
                return files
        except DataError:
            continue
    raise DataError(
        f"The survey cannot be written as {format} so that it reads back the same. Look for a "
        "covariate named like another column (id, y1, trap), one that mixes numbers and text, "
        "or text that is empty, ends in a space or holds control characters."
    )


def _attempts(survey: Survey, format: str) -> Iterator[dict[str, bytes]]:
    if isinstance(survey, Histories) and format == "csv":
        yield {"": layouts.histories_csv(survey, stamped=False)}
        yield {"": layouts.histories_csv(survey, stamped=True)}
    elif isinstance(survey, Histories) and format == "inp":
        yield {"": layouts.histories_inp(survey)}
    elif isinstance(survey, Frequencies) and format == "csv":
        yield {"": layouts.frequencies_csv(survey)}
    elif hasattr(survey, "to_histories") and hasattr(survey, "captures") and format != "inp":
        yield layouts.spatial_files(survey, secr=format == "secr")
    else:
        spatial = hasattr(survey, "to_histories")
        cure = "survey.to_histories()" if spatial else "it as CSV (.csv)"
        raise DataError(f"The {format} format cannot hold a {type(survey).__name__}. Write {cure}.")


def _read_back(survey: Survey, format: str, first: bytes, *traps: bytes) -> Survey:
    if not traps:
        return read(first, name="survey" + _EXTENSIONS[format], warn=False)
    from cmrwidgets.formats.spatial.reading import read_spatial

    return read_spatial(first, traps, warn=False)
