"""Captures at an array of traps."""

import copy
import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.errors import DataError, check_choice
from cmrwidgets.surveys import records
from cmrwidgets.surveys.frames import check_frame, same_frames
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.ordering import in_order
from cmrwidgets.surveys.schedule import check_dates
from cmrwidgets.surveys.survey import Survey
from cmrwidgets.surveys.trap_sessions import TrapSession, build_session

DETECTORS = ("proximity", "count", "multi", "single")
_ONLY_SESSION = "1"


class TrapSurvey(Survey):
    """Which animal was caught at which trap on which occasion.

    An animal seen in several sessions counts once in each.

    Parameters
    ----------
    captures : DataFrame or dict
        A row for each capture, with the columns ``individual``, ``occasion`` (from 1) and
        ``trap``. Optional: ``session``, ``count``, and ``removed`` (true if the animal was not
        released). Other columns are ignored.
    traps : DataFrame or dict
        The columns ``x`` and ``y`` in metres, and ``trap`` (by default 1, 2, ...). With a
        ``session`` column each session has its own traps. Other columns are trap covariates.
    detector : {"proximity", "count", "multi", "single"}
        A proximity detector records whether an animal came, and a count detector how often. A
        multi-catch trap holds the animals it catches, and a single-catch trap holds only one.
    occasions : int or dict, optional
        Number of occasions, or one for each session by name, in their order. The default is the
        width of `usage`, or else the last occasion with a capture. Name a session with no
        captures here.
    usage : array or dict, optional
        A row for each row of `traps` and a column for each occasion: 1 in use, 0 not in use, or
        the effort. A dict gives one for each session.
    covariates : DataFrame or dict, optional
        Animals' covariates, matched by the columns ``individual`` and (if present) ``session``.
        Without them, a row for each animal, in order of first appearance within sessions as met.
    occasion_covariates : DataFrame or dict, optional
        A row for each occasion, shared by all sessions.
    dates : sequence of dates or dict, optional
        The first day of each occasion. A dict gives them for each session.
    crs : str, optional
        The coordinate system, such as "EPSG:32633". Habitat files are projected to it. Like the
        survey's name, `dates` and `crs` play no part in ``==``.

    Raises
    ------
    DataError
        If coordinates look like degrees, or a capture is impossible.
    """

    def __init__(
        self,
        captures: Any,
        traps: Any,
        *,
        detector: str = "proximity",
        occasions: int | Mapping[Any, int] | None = None,
        usage: Any = None,
        covariates: Any = None,
        occasion_covariates: Any = None,
        dates: Any = None,
        crs: str | None = None,
    ) -> None:
        check_choice("detector", detector, DETECTORS)
        self._detector = detector
        traps = typed_traps(traps)
        captures = _typed_captures(captures, traps)
        self._sessions = _build_sessions(captures, traps, detector, occasions, usage)
        self._covariates = _aligned(covariates, self._animals(), _met(captures, traps, occasions))
        self._dates = {
            s.name: check_dates(_setting_for(s.name, dates, "dates"), s.occasions)
            for s in self._sessions
        }
        self._crs = crs
        self._occasion_covariates = check_frame(
            occasion_covariates, "occasion_covariates", self.n_occasions, "occasion"
        )
        repeats = int(captures["count"].sum()) - self.n_detections
        if repeats:
            note = (
                f"{repeats} repeats of an animal at the same trap on the same occasion count as "
                'one capture. detector="count" keeps them.'
            )
            self._labelled_like(self.labelled(notes=[note]))

    @property
    def detector(self) -> str:
        """The kind of trap."""
        return self._detector

    @property
    def sessions(self) -> tuple[str, ...]:
        """The sessions' names, in order: of their numbers, as `occasions` listed them, or by name.

        Names go by any year, month or season in them, whatever the order of the rows.
        """
        return tuple(session.name for session in self._sessions)

    @property
    def occasions(self) -> dict[str, int]:
        """Number of occasions in each session."""
        return {session.name: session.occasions for session in self._sessions}

    @property
    def dates(self) -> dict[str, tuple[datetime.date, ...] | None]:
        """For each session, the first day of each occasion, or None if they are not known."""
        return dict(self._dates)

    @property
    def crs(self) -> str | None:
        """The coordinate system of the traps, if it is known."""
        return self._crs

    @property
    def captures(self) -> pd.DataFrame:
        """The captures: session, individual, occasion, trap, x, y, count and removed."""
        return pd.concat([_capture_table(s) for s in self._sessions], ignore_index=True)

    @property
    def traps(self) -> pd.DataFrame:
        """A row for each trap in each session: session, trap, x, y and any covariates."""
        tables = [s.traps.assign(session=s.name) for s in self._sessions]
        return pd.concat(tables, ignore_index=True)[["session", *self._sessions[0].traps.columns]]

    @property
    def usage(self) -> dict[str, Any]:
        """For each session, a read-only array of effort by trap (row) and occasion (column)."""
        return {session.name: session.usage for session in self._sessions}

    @property
    def ids(self) -> tuple[str, ...]:
        """A different name for each animal: "session:individual" if there are several sessions."""
        if len(self._sessions) == 1:
            return self._sessions[0].ids
        return tuple(f"{s.name}:{name}" for s in self._sessions for name in s.ids)

    @property
    def individuals(self) -> pd.DataFrame:
        """A row for each animal, in the order of `ids`: session, individual and the covariates."""
        return pd.concat([self._animals(), self._covariates], axis=1)

    @property
    def covariates(self) -> pd.DataFrame:
        """A copy of the animals' covariates, in the order of `ids`."""
        return self._covariates.copy()

    @property
    def occasion_covariates(self) -> pd.DataFrame:
        """A copy of the occasions' covariates; it has no columns if there are none."""
        return self._occasion_covariates.copy()

    @property
    def n_individuals(self) -> int:
        """Number of different animals seen, summed over sessions."""
        return sum(len(session.ids) for session in self._sessions)

    @property
    def n_occasions(self) -> int:
        """Number of occasions in the longest session."""
        return max(session.occasions for session in self._sessions)

    @property
    def n_detections(self) -> int:
        """Number of captures, first captures included."""
        return sum(int(session.count.sum()) for session in self._sessions)

    def session(self, name: Any) -> "TrapSurvey":
        """Return one session as a survey of its own."""
        name = records.as_label(name)
        check_choice("session", name, self.sessions)
        session = self._sessions[self.sessions.index(name)]
        return TrapSurvey(
            _capture_table(session),
            session.traps,
            detector=self._detector,
            usage=session.usage,
            covariates=self.individuals,
            occasion_covariates=self._occasion_covariates[: session.occasions],
            dates=self._dates[name],
            crs=self._crs,
        )._labelled_like(self.labelled(truth={}))

    def with_covariates(self, covariates: Any = None, *, occasions: Any = None) -> "TrapSurvey":
        """Return a copy with more covariates; a column of the same name is replaced.

        Parameters
        ----------
        covariates : DataFrame or dict, optional
            Animals' covariates, as for a new survey.
        occasions : DataFrame or dict, optional
            A row for each occasion.
        """
        twin = copy.copy(self)
        twin._covariates = self._covariates.assign(
            **records.align_covariates(covariates, self._animals())
        )
        twin._occasion_covariates = self._occasion_covariates.assign(
            **check_frame(occasions, "occasions", self.n_occasions, "occasion")
        )
        return twin

    def to_histories(self) -> Histories:
        """Return the encounter histories, without the places.

        Occasions with no trap in use, and those after an animal's removal, are "not surveyed".
        Several sessions are stacked, with ``session`` as a covariate.
        """
        blocks = []
        for session in self._sessions:
            block = np.full((len(session.ids), self.n_occasions), np.nan)
            block[:, np.flatnonzero(session.usage.any(axis=0))] = 0
            block[np.arange(self.n_occasions) >= session.at_risk[:, None]] = np.nan
            block[session.animal, session.occasion] = 1
            blocks.append(block)
        several = len(self._sessions) > 1
        return Histories(
            np.vstack(blocks),
            self.individuals.drop(columns="individual") if several else self._covariates,
            ids=self.ids,
            occasion_covariates=self._occasion_covariates,
            dates=None if several else self._dates[self.sessions[0]],
        )._labelled_like(self)

    def to_dataframe(self) -> pd.DataFrame:
        """Return the captures, each with its animal's covariates."""
        keys = ["session", "individual"]
        return self.captures.merge(self.individuals, on=keys, how="left", suffixes=("", "_animal"))

    def _animals(self) -> pd.DataFrame:
        pairs = [(session.name, name) for session in self._sessions for name in session.ids]
        return pd.DataFrame(pairs, columns=["session", "individual"])

    def _tables(self) -> list[pd.DataFrame]:
        """Return the traps, captures and covariates, with the sessions in alphabetical order."""
        tables = [self.traps, self.captures, self.individuals]
        places = [np.argsort(table.iloc[:, 0].to_numpy(), kind="stable") for table in tables]
        tables[2] = self._covariates
        return [table.iloc[rows] for table, rows in zip(tables, places, strict=True)]

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, TrapSurvey)
            and (self._detector, self.occasions) == (other._detector, other.occasions)
            and all(np.array_equal(s.usage, other.usage[s.name]) for s in self._sessions)
            and all(map(same_frames, self._tables(), other._tables()))
            and same_frames(self._occasion_covariates, other._occasion_covariates)
        )


def empty_sessions(traps: Any, occasions: Any, usage: Any) -> tuple[TrapSession, ...]:
    """Return checked sessions with no captures yet, for planning and simulation."""
    none = pd.DataFrame(columns=["session", "individual", "trap", "occasion", "count", "removed"])
    return _build_sessions(
        none.astype({"count": int}), typed_traps(traps), "proximity", occasions, usage
    )


def _build_sessions(
    captures: pd.DataFrame, traps: pd.DataFrame, detector: str, occasions: Any, usage: Any
) -> tuple[TrapSession, ...]:
    names = _session_names(captures, traps, occasions) or [_ONLY_SESSION]
    return tuple(
        build_session(
            name,
            captures[captures["session"] == name],
            traps[_rows_of(name, traps)].drop(columns="session", errors="ignore"),
            detector=detector,
            occasions=_setting_for(name, occasions, "occasions"),
            usage=_usage_for(name, usage, traps),
            where=f" in session {name}" if len(names) > 1 else "",
        )
        for name in names
    )


def typed_traps(traps: Any) -> pd.DataFrame:
    """Return a table of traps, or a list of (x, y), with text names and float coordinates."""
    if isinstance(traps, np.ndarray | list | tuple) and np.shape(traps)[1:] == (2,):
        traps = pd.DataFrame(traps, columns=["x", "y"])
    table = records.check_table(traps, "traps", ["x", "y"])
    table[["x", "y"]] = records.coordinates(table, "traps")
    if "session" in table:
        table["session"] = records.labels(table, "session", "traps")
    if "trap" not in table:
        within = table.get("session", np.zeros(len(table)))
        table["trap"] = table.groupby(within).cumcount() + 1
    table["trap"] = records.labels(table, "trap", "traps")
    return table[["trap", "x", "y", *table.columns.drop(["trap", "x", "y"])]]


def _typed_captures(captures: Any, traps: pd.DataFrame) -> pd.DataFrame:
    name = "captures"
    table = records.check_table(captures, name, ["individual", "occasion", "trap"])
    only = set(traps.get("session", [_ONLY_SESSION]))
    if "session" not in table and len(only) > 1:
        raise DataError("The traps have several sessions. Add a session column to the captures.")
    for column, default in {"session": min(only), "count": 1, "removed": 0}.items():
        if column not in table:
            table[column] = default
    return pd.DataFrame(
        {
            **{key: records.labels(table, key, name) for key in ("session", "individual", "trap")},
            "occasion": records.whole_numbers(table, "occasion", name, 1, records.MOST_OCCASIONS),
            "count": records.whole_numbers(table, "count", name, 1, 1_000_000),
            "removed": records.whole_numbers(table, "removed", name, 0, 1),
        }
    )


def _met(captures: pd.DataFrame, traps: pd.DataFrame, occasions: Any) -> list[str]:
    """Return the sessions in numerical order if all are numbers, or else as first met."""
    listed = map(records.as_label, occasions) if isinstance(occasions, Mapping) else ()
    names = list(dict.fromkeys([*listed, *traps.get("session", ()), *captures["session"].unique()]))
    try:
        return sorted(names, key=float)
    except ValueError:
        return names


def _session_names(captures: pd.DataFrame, traps: pd.DataFrame, occasions: Any) -> list[str]:
    names = _met(captures, traps, occasions)
    return names if isinstance(occasions, Mapping) else in_order(names)


def _aligned(covariates: Any, animals: pd.DataFrame, met: list[str]) -> pd.DataFrame:
    """Return the animals' covariates. Rows with no names follow the sessions as they were met."""
    order = np.argsort(pd.Index(met).get_indexer(pd.Index(animals["session"])), kind="stable")
    aligned = records.align_covariates(covariates, animals.iloc[order].reset_index(drop=True))
    return aligned.iloc[np.argsort(order)].reset_index(drop=True)


def _rows_of(name: str, traps: pd.DataFrame) -> Any:
    return (traps["session"] == name).to_numpy() if "session" in traps else slice(None)


def _setting_for(name: str, setting: Any, what: str) -> Any:
    if not isinstance(setting, Mapping):
        return setting
    by_name = {records.as_label(key): value for key, value in setting.items()}
    if name not in by_name:
        raise DataError(f"{what} has no entry for session {name!r}. Give one for each session.")
    return by_name[name]


def _usage_for(name: str, usage: Any, traps: pd.DataFrame) -> Any:
    if usage is None or isinstance(usage, Mapping):
        return _setting_for(name, usage, "usage")
    if "session" in traps and len(usage) == len(traps):
        return np.asarray(usage, dtype=object)[_rows_of(name, traps)]
    return usage


def _capture_table(session: TrapSession) -> pd.DataFrame:
    where = session.traps.iloc[session.trap].reset_index(drop=True)
    last = session.occasion + 1 == session.at_risk[session.animal]
    return pd.DataFrame(
        {
            "session": pd.Series([session.name] * len(where), dtype=str),
            "individual": pd.Series([session.ids[i] for i in session.animal], dtype=str),
            "occasion": session.occasion + 1,
            **where[["trap", "x", "y"]],
            "count": session.count,
            "removed": last & (session.removed[session.animal] == 1),
        }
    )
