"""Where the Workbench's survey comes from, and what came of reading it."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from inspect import signature
from typing import Any

from cmrwidgets.datasets import load
from cmrwidgets.errors import DataError, suggest
from cmrwidgets.export.literals import Code, call
from cmrwidgets.formats.histories.reading import read
from cmrwidgets.formats.previewing import Preview, preview
from cmrwidgets.formats.reporting import AmbiguityError
from cmrwidgets.formats.spatial.camtrap_package import package_among, package_in_zip
from cmrwidgets.formats.spatial.reading import read_spatial
from cmrwidgets.formats.tables.source import Source

_NAMED_FOR_TRAPS = re.compile(r"trap|tdf|detector|station|deploy|polygon|plot", re.IGNORECASE)
_NAMED_FOR_CAPTURES = re.compile(r"capt|edf|detection|encounter|record|observ", re.IGNORECASE)
_OF_WRONG_FILES = ("id", "occasion", "trap", "exclude", "session", "sheet", "trap_sheet")
_PREVIEW_KEYWORDS = ("sheet", "header", "separator", "encoding")
_PREVIEW_ROWS = 2000  # enough to list the values that rows can be selected by
_READERS: dict[bool, Any] = {False: read, True: read_spatial}


@dataclass(frozen=True)
class Reading:
    """A survey and its origin, or the reason that there is none.

    Attributes
    ----------
    origin : str
        The expression that gives the survey, or "" if it was handed over in Python.
    files : tuple of Source
        The captures, and then any traps.
    data_set, part
        The name and the options of a data set from the catalogue.
    """

    survey: Any = None
    origin: str = ""
    files: tuple[Source, ...] = ()
    keywords: Mapping[str, Any] = field(default_factory=dict)
    spatial: bool = False
    sample: Preview | None = None
    problem: Exception | None = None
    data_set: str = ""
    part: Mapping[str, str] = field(default_factory=dict)


def keywords_of(spatial: bool) -> list[str]:
    """Return the keywords that correct a reading."""
    parameters = signature(_READERS[spatial]).parameters.values()
    return [
        p.name for p in parameters if p.kind is p.KEYWORD_ONLY and p.name not in ("name", "warn")
    ]


def read_data_set(name: str, part: Mapping[str, str]) -> Reading:
    """Load a data set of the catalogue, or its stand-in if the real one cannot be had."""
    survey = load(name, fallback="simulated", **part)
    fallback = {"fallback": "simulated"} if survey.simulated else {}
    origin = call("cmr.datasets.load", name, **part, **fallback)
    return Reading(survey, origin, data_set=name, part=part)


def captures_first(files: Sequence[Source]) -> list[Source]:
    """Put the file of captures before the files of traps, going by names and then by size."""
    files = package_among(files) or files

    def likelihood(file: Source) -> tuple[int, int]:
        hints = [bool(words.search(file.name)) for words in (_NAMED_FOR_CAPTURES, _NAMED_FOR_TRAPS)]
        return hints[0] - hints[1], len(file.content)

    ranked = sorted(files, key=likelihood, reverse=True)
    # Numbers in names count as numbers, as the order of the trap files is that of the sessions.
    listed = sorted(files, key=lambda f: re.sub(r"\d+", lambda n: n[0].zfill(12), f.name))
    orders = [[first, *(file for file in listed if file is not first)] for first in ranked]
    if len(files) == 2 and not _readable(orders[0]) and _readable(orders[1]):
        return orders[1]
    return orders[0]


def read_files(files: Sequence[Source], keywords: Mapping[str, Any]) -> Reading:
    """Read the captures and any traps. A failure is kept, to be shown beside the file's rows."""
    start = Reading(files=tuple(files), keywords=dict(keywords), sample=_sample(files[0], keywords))
    if (
        len(files) > 1
        or (start.sample is not None and start.sample.kind == "r")
        or package_in_zip(files[0])
        or keywords.keys() - keywords_of(False) & {*keywords_of(True)}
    ):
        return _attempt(start, spatial=True)
    sheets = start.sample.sheets if start.sample else ()
    if len(sheets) > 1 and keywords.get("layout") in (None, "trap", "xy"):
        located = _attempt(start, spatial=True)
        asks = getattr(located.problem, "keyword", "sheet") not in ("sheet", "trap_sheet", "object")
        if located.survey is not None or asks:
            return located
    return _attempt(start, spatial=False)


def _attempt(start: Reading, *, spatial: bool) -> Reading:
    reader, allowed, keywords = _READERS[spatial], keywords_of(spatial), start.keywords
    names = [Code("table") if file.kind == "frame" else file.name for file in start.files]
    try:
        for keyword in keywords.keys() - allowed:
            raise DataError(
                f"cmr.{reader.__name__} has no keyword {keyword!r}.{suggest(keyword, allowed)}"
            )
        survey = reader(*_arguments(start.files), **keywords, warn=False)
    except (ValueError, TypeError, ImportError) as problem:
        return replace(start, spatial=spatial, problem=problem)
    if "sheet" not in keywords and start.sample and len(start.sample.sheets) > 1:
        # Show the sheet that the reader took the captures from.
        notes = [note for note in survey.notes if not note.startswith("Traps")]
        named = (
            s
            for note in notes
            for s in start.sample.sheets
            if note.endswith(f" {s!r}.") and note.startswith("Read the")
        )
        best = next(named, None)
        start = replace(start, sample=_sample(start.files[0], {**keywords, "sheet": best}))
    origin = call(f"cmr.{reader.__name__}", *_arguments(names), **keywords)
    return replace(start, spatial=spatial, survey=survey, origin=origin)


def _arguments(files: Sequence[Any]) -> list[Any]:
    return list(files) if len(files) < 3 else [files[0], list(files[1:])]


def _readable(files: Sequence[Source]) -> bool:
    try:
        read_spatial(*files, warn=False)
    except DataError as problem:
        return isinstance(problem, AmbiguityError) and problem.keyword not in _OF_WRONG_FILES
    return True


def _sample(file: Source, keywords: Mapping[str, Any]) -> Preview | None:
    with suppress(ValueError, TypeError):  # the reader will say what is wrong
        given = {name: keywords[name] for name in _PREVIEW_KEYWORDS if name in keywords}
        if "object" in keywords:
            given["sheet"] = keywords["object"]
        return preview((package_in_zip(file) or [file])[0], rows=_PREVIEW_ROWS, **given)
    return None
