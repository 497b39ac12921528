"""``read_spatial``: capture and trap files, or an R file, to a spatial survey."""

import datetime
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

from cmrwidgets.errors import DataError, check_choice
from cmrwidgets.formats.options import Column, Options, as_list
from cmrwidgets.formats.reporting import (
    AmbiguityError,
    Check,
    Keywords,
    Notes,
    ask,
    listed,
    warn_of_checks,
)
from cmrwidgets.formats.spatial.camtrap_package import package_in_folder, package_in_zip
from cmrwidgets.formats.spatial.capthist import capthist_objects, read_capthist
from cmrwidgets.formats.spatial.capture_files import read_captures
from cmrwidgets.formats.spatial.places import TrapSets
from cmrwidgets.formats.spatial.sessions import (
    POLYGONS,
    Session,
    Spatial,
    Traps,
    build_survey,
    project,
)
from cmrwidgets.formats.spatial.trap_files import read_traps
from cmrwidgets.formats.tables.loading import from_table, tables_of
from cmrwidgets.formats.tables.rfiles import RValue
from cmrwidgets.formats.tables.source import Source, open_source
from cmrwidgets.formats.tables.spelling import plain
from cmrwidgets.formats.tables.table import Table
from cmrwidgets.formats.tables.values import frame_of
from cmrwidgets.formats.trials import read_or_ask
from cmrwidgets.surveys.searches import AreaSurvey
from cmrwidgets.surveys.state_space import check_length
from cmrwidgets.surveys.traps import DETECTORS, TrapSurvey

TrapFiles = dict[str, Source] | list[Source]
_NOT_FOR_CAPTHIST = (
    "occasions session id tags occasion trap layout exclude untagged lost day_starts "
    "days_per_occasion first_date spacing"
)


def read_spatial(
    captures: Any,
    traps: Any = None,
    *,
    detector: str | None = None,
    name: str | None = None,
    layout: str | None = None,
    id: Column | Sequence[Column] | None = None,
    tags: Sequence[Column] | None = None,
    occasion: Column | Sequence[Column] | None = None,
    trap: Column | None = None,
    session: Column | None = None,
    occasions: int | Iterable[Any] | Mapping[Any, int] | None = None,
    covariates: Sequence[Column] | None = None,
    select: Mapping[Any, Any] | None = None,
    exclude: Mapping[Any, Any] | None = None,
    untagged: Any = None,
    unknown: Any = None,
    lost: Mapping[Any, Any] | Literal[False] | None = None,
    lonlat: bool = False,
    crs: str | None = None,
    spacing: float | None = None,
    object: str | None = None,
    sheet: str | int | None = None,
    trap_sheet: str | int | Sequence[str | int] | None = None,
    match_case: bool | None = None,
    day_first: bool | None = None,
    day_starts: str | float | datetime.time | None = None,
    days_per_occasion: int | None = None,
    first_date: str | datetime.date | Mapping[Any, Any] | None = None,
    header: int | bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    warn: bool = True,
) -> TrapSurvey | AreaSurvey:
    """Read spatial captures from the files of secr, oSCR, camtrapR or Camtrap DP, or spreadsheets.

    Parameters
    ----------
    captures : path, file object, bytes or DataFrame
        A row for each capture, or for each trap and night; or a workbook or R file that holds
        the traps too; or a secr ``capthist`` in an R file; or a Camtrap DP package.
    traps : path, file object, bytes or DataFrame, or a list or dict of them, optional
        A row for each trap or deployment. A list has one for each session, and a dict one by name.
    detector : {"multi", "single", "proximity", "count", "polygon"}, optional
        The kind of trap. With "polygon", `traps` lists the corners of a searched plot. If the
        files do not say, it is guessed, with a warning.
    layout : {"trap", "xy"}, optional
        Whether a capture gives its trap's name or its coordinates.
    id, occasion, trap, session : column, optional
        Columns of the captures, by name or by position from 1. ``session=False`` pools all rows.
        To read one session, use `select`.
    occasions : int, list or dict, optional
        The number of occasions, their labels or dates in order, or a number for each session.
    lonlat : bool
        Whether x and y are longitude and latitude (WGS 84), to be projected to UTM with pyproj.
    crs : str, optional
        The traps' coordinate system, such as "EPSG:32633"; with `lonlat`, the one to project to.
    spacing : float, optional
        With a row for each trap and night and no trap file, the metres between A1, A2, B1, ...
    first_date : date, str or dict, optional
        The date of the first occasion, or of each session's.
    object : str, optional
        Which object of an ``.RData`` file holds the captures.
    sheet, trap_sheet : str or int, optional
        The workbook's sheets of captures and of traps. `trap_sheet` may list one for each session,
        and also names the traps' table in an R file.
    name, tags, covariates, select, exclude, untagged, unknown, lost, match_case, day_first
        As for `read`. Those that name columns apply to the captures.
    day_starts, days_per_occasion, header, separator, decimal, encoding, warn
        As for `read`. `header` and `separator` apply to the captures.

    Returns
    -------
    TrapSurvey or AreaSurvey
        Its ``notes`` say how the files were read.

    Raises
    ------
    AmbiguityError
        If the files can be read in several ways. It names the keyword that settles it.
    DataError
        If the files are not spatial capture data, or contradict each other.
    """
    keywords = {k: v for k, v in locals().items() if k not in ("captures", "traps", "name", "warn")}
    _settings(keywords)  # a bad keyword is reported before a bad file
    package = package_in_folder(captures) if traps is None else []
    source = package[0] if package else open_source(captures, name)
    if traps is None and (package := package or package_in_zip(source)):
        source, traps = package
    files: TrapFiles
    if isinstance(traps, Mapping):
        files = {plain(session): open_source(file) for session, file in traps.items()}
    else:
        given = [] if traps is None else traps if isinstance(traps, list | tuple) else [traps]
        files = [open_source(file) for file in given]
    notes = Notes()
    survey = read_or_ask(lambda k, own: _read(source, files, k, own), keywords, source.rows, notes)
    if warn:
        warn_of_checks(notes.ranked())
    return survey.labelled(name=source.stem, notes=notes.ranked())


def _settings(keywords: Keywords) -> tuple[Options, Spatial]:
    rest = {k: v for k, v in keywords.items() if k not in ("crs", "trap_sheet")}
    detector, form, spacing = rest.pop("detector"), rest.pop("layout"), rest.pop("spacing")
    if detector is not None:
        check_choice("detector", detector, (*DETECTORS, *POLYGONS))
    if form is not None:
        check_choice("layout", form, ("trap", "xy"))
    by_session = rest.pop("occasions") if isinstance(rest["occasions"], Mapping) else {}
    spacing = None if spacing is None else check_length("spacing", spacing)
    spatial = Spatial(detector, form, rest.pop("session"), by_session, rest.pop("lonlat"), spacing)
    return Options(**rest), spatial


def _read(
    source: Source, files: TrapFiles, keywords: Keywords, notes: Notes
) -> TrapSurvey | AreaSurvey:
    options, spatial = _settings(keywords)
    stamp: dict[str, Any] = {}
    objects: dict[str, RValue] = {}
    if source.kind == "r":
        objects = source.parsed.get("capthist") or capthist_objects(source.content)
        source.parsed["capthist"] = objects
    if objects:
        if files or any(keywords[name] is not None for name in _NOT_FOR_CAPTHIST.split()):
            raise DataError(
                "A capthist object has its own traps, occasions and columns, so leave those "
                "keywords out. To read one session, pass select={'session': name}."
            )
        sessions, spatial.detector = _from_r(objects, spatial.detector, options, notes)
    else:
        sheets = keywords["trap_sheet"]
        whole = replace(options, sheet=None, object=None)
        if not files and (sheets is not None or len(tables_of(source, whole, True)) > 1):
            files = [source]
        layouts = _trap_sets(files, sheets, options, spatial, notes) if files else None

        def read(table: Table, own: Notes) -> list[Session]:
            stamp.update(table.stamp)
            return read_captures(table, layouts, options, spatial, own)

        sessions = from_table(source, options, notes, read, spatial=True)
    crs = keywords["crs"] or stamp.get("crs")
    if (spatial.lonlat and not spatial.spacing) or sessions[0].traps.degrees:
        crs = project(sessions, keywords["crs"], notes)
    by_occasion = frame_of(stamp.get("occasion_covariates", {}))
    detector = spatial.detector or stamp.get("detector")
    survey = build_survey(sessions, detector, by_occasion, crs, notes)
    return survey.labelled(simulated=stamp.get("simulated"))


def _from_r(
    objects: dict[str, RValue], detector: str | None, options: Options, notes: Notes
) -> tuple[list[Session], str]:
    sessions, own = read_capthist(objects, options.object, notes)
    if detector and (detector in POLYGONS) != (own in POLYGONS):
        raise DataError(f"The object holds {own!r} data, not {detector!r}. Leave out detector=.")
    if detector not in (None, own):
        notes.append(f"The object's {own!r} detectors were read as {detector!r}.")
    for column, values in (options.select or {}).items():
        names = [session.name for session in sessions]
        sessions = [s for s in sessions if s.name in map(plain, as_list(values))]
        if str(column).casefold() != "session" or not sessions:
            choices = [{"session": name} for name in names]
            raise ask(f"The object has the sessions {listed(names)}.", "select", choices)
    if options.covariates is not None:
        for session in sessions:
            for covariate in options.covariates:
                check_choice("covariate", covariate, session.covariates.columns)
            session.covariates = session.covariates[options.covariates]
    return sessions, detector or own


def _trap_sets(
    files: TrapFiles, sheets: Any, options: Options, spatial: Spatial, notes: Notes
) -> TrapSets:
    """Read one trap file or sheet for all sessions, or one for each."""

    def read(table: Table, own: Notes) -> dict[str | None, Traps]:
        if table.stamp.get("detector") in POLYGONS:
            spatial.detector = spatial.detector or "polygon"
        return read_traps(table, options, spatial, own)

    def load(file: Source, sheet: str | int | None) -> dict[str | None, Traps]:
        settings = replace(options, sheet=sheet, object=None, header=None, separator=None)
        own = Notes()
        try:
            found = from_table(file, settings, own, read, spatial=True)
        except AmbiguityError as error:
            if error.keyword not in ("sheet", "object"):
                raise
            cause = f"The file has no one {error.keyword} that plainly holds the traps."
            raise ask(cause, "trap_sheet", error.choices) from None
        except DataError as error:
            raise DataError(f"In the traps: {error}") from None
        notes.append("Traps: " + " ".join(note for note in own if not isinstance(note, Check)))
        notes.extend(n.reworded(f"{n} (In the traps.)") for n in own if isinstance(n, Check))
        return found

    def only(file: Source, sheet: str | int | None) -> Traps:
        first, *others = load(file, sheet).values()
        if others:
            raise DataError("A trap file for one session holds several. Give that file alone.")
        return replace(first, file=file.stem if sheet is None else str(sheet))

    if isinstance(files, dict):
        return {session: only(file, sheets) for session, file in files.items()}
    pairs = [(file, sheet) for file in files for sheet in as_list(sheets)]
    return load(*pairs[0]) if len(pairs) == 1 else [only(*pair) for pair in pairs]
