"""``read_spatial``: capture and trap files, or an R file, to a spatial survey."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from cmrwidgets.errors import DataError, check_choice
from cmrwidgets.formats.options import Options, as_list
from cmrwidgets.formats.reporting import CHECK, AmbiguityError, Notes, ask, listed, warn_of_checks
from cmrwidgets.formats.spatial.capthist import read_capthist
from cmrwidgets.formats.spatial.capture_files import Spatial, TrapSets, read_captures
from cmrwidgets.formats.spatial.sessions import POLYGONS, Session, Traps, build_survey, project
from cmrwidgets.formats.spatial.trap_files import read_traps
from cmrwidgets.formats.tables.loading import from_table
from cmrwidgets.formats.tables.source import Source, open_source
from cmrwidgets.formats.tables.spelling import plain
from cmrwidgets.formats.tables.table import Table
from cmrwidgets.formats.tables.values import frame_of
from cmrwidgets.surveys.searches import AreaSurvey
from cmrwidgets.surveys.traps import DETECTORS, TrapSurvey


def read_spatial(
    captures: Any,
    traps: Any = None,
    *,
    detector: str | None = None,
    name: str | None = None,
    layout: str | None = None,
    id: str | int | Sequence[str | int] | None = None,
    occasion: str | int | None = None,
    trap: str | int | None = None,
    session: str | int | None = None,
    occasions: int | Sequence[Any] | Mapping[Any, int] | None = None,
    covariates: Sequence[str | int] | None = None,
    select: Mapping[Any, Any] | None = None,
    lonlat: bool = False,
    object: str | None = None,
    sheet: str | int | None = None,
    trap_sheet: str | int | Sequence[str | int] | None = None,
    match_case: bool | None = None,
    day_first: bool | None = None,
    header: int | bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    warn: bool = True,
) -> TrapSurvey | AreaSurvey:
    """Read spatial captures from the files of secr, DENSITY or oSCR, or from spreadsheets.

    Parameters
    ----------
    captures : path, file object, bytes or DataFrame
        A row for each capture; or a workbook that holds the traps too; or an ``.RData`` or
        ``.rds`` file with a secr ``capthist`` object.
    traps : path, file object, bytes or DataFrame, or a list or dict of them, optional
        A row for each trap. A list has one for each session in order, and a dict one by name.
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
    object : str, optional
        Which ``capthist`` object of an ``.RData`` file to read.
    sheet, trap_sheet : str or int, optional
        The workbook's sheets of captures and of traps. `trap_sheet` may list one for each session.
    name, covariates, select, match_case, day_first, header, separator, decimal, encoding, warn
        As for `read`. `covariates`, `select`, `header` and `separator` apply to the captures.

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
    if detector is not None:
        check_choice("detector", detector, (*DETECTORS, *POLYGONS))
    if layout is not None:
        check_choice("layout", layout, ("trap", "xy"))
    by_session = occasions if isinstance(occasions, Mapping) else {}
    options = Options(
        id=id,
        occasion=occasion,
        trap=trap,
        occasions=None if isinstance(occasions, Mapping) else occasions,
        covariates=covariates,
        select=select,
        sheet=sheet,
        match_case=match_case,
        day_first=day_first,
        header=header,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
    )
    source, notes = open_source(captures, name), Notes()
    stamp: dict[str, Any] = {}
    if source.kind == "r":
        own = (traps, occasions, session, id, occasion, trap, layout)
        if any(keyword is not None for keyword in own):
            raise DataError(
                "A capthist object has its own traps, occasions and columns, so leave those "
                "keywords out. To read one session, pass select={'session': name}."
            )
        sessions, detector = _from_r(source, object, detector, options, notes)
    else:
        if traps is None and source.kind != "workbook":
            raise DataError(
                "The traps are missing. Give a second file that lists every trap, also those "
                "that caught nothing: read_spatial(captures, traps)."
            )
        spatial = Spatial(layout, session, by_session, lonlat, detector in POLYGONS)
        layouts = _trap_sets(
            source if traps is None else traps, trap_sheet, options, spatial, notes
        )

        def read(table: Table, own: Notes) -> list[Session]:
            stamp.update(table.stamp)
            return read_captures(table, layouts, options, spatial, own)

        sessions = from_table(source, options, notes, read, spatial=True)
        detector = detector or ("polygon" if spatial.polygon else stamp.get("detector"))
    if lonlat:
        project(sessions, notes)
    survey = build_survey(sessions, detector, frame_of(stamp.get("occasion_covariates", {})), notes)
    if warn:
        warn_of_checks(notes)
    return survey.labelled(name=source.stem, notes=notes, simulated=stamp.get("simulated"))


def _from_r(
    source: Source, name: str | None, detector: str | None, options: Options, notes: Notes
) -> tuple[list[Session], str]:
    sessions, own = read_capthist(source.content, name, notes)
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
    traps: Any, sheets: Any, options: Options, spatial: Spatial, notes: Notes
) -> TrapSets:
    """Read one trap file or sheet for all sessions, or one for each."""

    def read(table: Table, own: Notes) -> dict[str | None, Traps]:
        spatial.polygon |= table.stamp.get("detector") in POLYGONS
        return read_traps(table, options, spatial.lonlat, spatial.polygon, own)

    def load(file: Any, sheet: Any) -> dict[str | None, Traps]:
        settings = replace(options, sheet=sheet, header=None, separator=None)
        own = Notes()
        try:
            found = from_table(open_source(file), settings, own, read, spatial=True)
        except AmbiguityError as error:
            if error.keyword != "sheet":
                raise
            cause = "The workbook has no one sheet that plainly holds the traps."
            raise ask(cause, "trap_sheet", error.choices) from None
        except DataError as error:
            raise DataError(f"In the traps: {error}") from None
        notes.append("Traps: " + " ".join(note for note in own if not note.startswith(CHECK)))
        notes.extend(f"{note} (In the traps.)" for note in own if note.startswith(CHECK))
        return found

    def only(file: Any, sheet: Any) -> Traps:
        first, *others = load(file, sheet).values()
        if others:
            raise DataError("A trap file for one session holds several. Give that file alone.")
        return first

    if isinstance(traps, Mapping):
        return {plain(session): only(file, sheets) for session, file in traps.items()}
    files = list(traps) if isinstance(traps, list | tuple) else [traps]
    files = [open_source(file) for file in files]
    pairs = [(file, sheet) for file in files for sheet in as_list(sheets)]
    return load(*pairs[0]) if len(pairs) == 1 else [only(*pair) for pair in pairs]
