"""``write``: surveys to files that read back equal."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from cmrwidgets import alerts
from cmrwidgets.errors import DataError, check_choice
from cmrwidgets.formats.histories.reading import read
from cmrwidgets.formats.spatial.reading import read_spatial
from cmrwidgets.formats.writing import columns, mark
from cmrwidgets.formats.writing.disk import save_files
from cmrwidgets.formats.writing.spatial import spatial_files
from cmrwidgets.surveys.frequencies import Frequencies
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.searches import AreaSurvey
from cmrwidgets.surveys.summary_counts import SummaryCounts
from cmrwidgets.surveys.survey import Survey
from cmrwidgets.surveys.traps import TrapSurvey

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
        Histories (CSV or MARK), frequencies or counts (CSV), or spatial captures (CSV or secr).
    path : path
        The file. For spatial data it holds the captures, and the traps go beside it with
        ``_traps`` added to the name, numbered in secr's order if each session has its own.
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
    OSError
        If a file cannot be saved, as when Excel has it open. Nothing is changed.
    """
    path = Path(path).expanduser()
    format = format or {end: name for name, end in _EXTENSIONS.items()}.get(path.suffix.lower())
    if format is None:
        raise ValueError("End the file's name with .csv, .inp or .txt (secr), or pass format=.")
    contents = _contents(survey, format, path.stem, path.suffix)
    files = {path.with_name(name): content for name, content in contents.items()}
    save_files(files, overwrite=overwrite)
    if (
        isinstance(survey, Histories)
        and format == "inp"
        and (names := mark.incomplete_covariates(survey))
    ):
        alerts.warn(mark.withheld_notice(names), UserWarning, stacklevel=2)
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
    return _contents(survey, format, stem, _EXTENSIONS.get(format, ""))


def _contents(survey: Survey, format: str, stem: str, suffix: str) -> dict[str, bytes]:
    """Return the plainest files that read back equal, by name."""
    check_choice("format", format, _EXTENSIONS)
    if not isinstance(survey, Survey):
        raise TypeError(f"write takes a survey, then a path; not a {type(survey).__name__}.")
    for files in _attempts(survey, format, stem, suffix):
        try:
            twin = _read_back(format, *files.values())
            if twin == survey and _timing(twin) == _timing(survey):
                return files
        except DataError:
            continue
    raise DataError(
        f"The survey cannot be written as {format} so that it reads back the same. Look for a "
        "covariate named like another column (id, y1, trap), one that mixes numbers and text, "
        "or text that is empty, ends in a space or holds control characters."
    )


def _attempts(survey: Survey, format: str, stem: str, suffix: str) -> Iterator[dict[str, bytes]]:
    name = stem + suffix
    if isinstance(survey, Histories) and format == "csv":
        yield {name: columns.histories_csv(survey, name, stamped=False)}
        yield {name: columns.histories_csv(survey, name, stamped=True)}
    elif isinstance(survey, Histories) and format == "inp":
        yield {name: mark.histories_inp(survey, name)}
    elif isinstance(survey, Frequencies | SummaryCounts) and format == "csv":
        yield {name: columns.tallies_csv(survey, name)}
    elif isinstance(survey, TrapSurvey | AreaSurvey) and format != "inp":
        yield spatial_files(survey, stem, suffix, secr=format == "secr")
    else:
        cure = "survey.to_histories()" if hasattr(survey, "to_histories") else "it as CSV (.csv)"
        raise DataError(f"The {format} format cannot hold a {type(survey).__name__}. Write {cure}.")


def _read_back(format: str, first: bytes, *traps: bytes) -> Survey:
    if traps:
        return read_spatial(first, traps, warn=False)
    return read(first, name="survey" + _EXTENSIONS[format], warn=False)


def _timing(survey: Survey) -> object:
    return survey._schedule if isinstance(survey, Histories) else getattr(survey, "dates", None)
