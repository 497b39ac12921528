"""Choosing the column of occasions, by testing each candidate against the dates and the ids."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Bools, Ints
from cmrwidgets.formats.options import Options, as_list
from cmrwidgets.formats.reporting import Keywords, Notes, ask, counted, listed, shown
from cmrwidgets.formats.tables.date_columns import (
    Days,
    date_columns,
    day_texts,
    joined_date,
    likely_days,
    with_whole_dates,
)
from cmrwidgets.formats.tables.table import Cells, Table, each, is_missing
from cmrwidgets.formats.tables.values import whole
from cmrwidgets.formats.tables.vocabulary import rank
from cmrwidgets.surveys.ordering import in_order

_MANY, _A_FEW = 0.1, 0.02  # shares of the captures
_NO_OCCASION = ("trait", "id", "x", "y", "time", "species", "trap", "fate", "count", "frequency")


def dated(table: Table, options: Options) -> tuple[Table, list[str], Options]:
    """Join a date's parts. Return the table, the columns used up, and options that name it."""
    given = as_list(options.occasion) if options.occasion is not None else []
    joined, parts = with_whole_dates(table)
    names = [joined.named(name, "occasion") for name in given]
    if len(names) > 1 and set(names) == set(parts):
        joined = replace(table, columns={**table.columns, "date": joined_date(table, parts)})
        return joined, parts, replace(options, occasion="date")
    added = joined.columns.keys() - table.columns.keys()
    return joined, parts if not names or added & set(names) else [], options


def candidates(table: Table) -> list[str]:
    """Return the columns that may say when each capture was made, the likeliest first."""
    dates = date_columns(table)

    def numbers_occasions(name: str) -> bool:
        # Weekdays beside dates, or a survey's name in every row, do not number the occasions.
        cells = set(table.columns[name])
        return not dates or (len(cells) > 1 and any(c.isdigit() for c in max(cells)))

    ranks = {name: rank(name, "occasion") for name in table.columns}
    numbered = [name for name in ranks if ranks[name] == 0]
    numbered += [name for name in ranks if ranks[name] == 1 and numbers_occasions(name)]
    coarse = [*table.playing("session"), *table.playing("period")]
    found = [*numbered, *dates, *coarse] or table.playing("date")
    found = list(dict.fromkeys(found or [*table.playing("month"), *table.playing("year")]))
    return [name for name in found if not all(map(is_missing, set(table.columns[name])))] or found


def could_be_occasions(table: Table) -> list[str]:
    """Return the columns to offer as occasions where no name helps, the least varied first."""
    kinds = {
        name: len(set(cells))
        for name, cells in table.columns.items()
        if all(rank(name, role) is None for role in _NO_OCCASION)
        and each(cells, is_missing, bool).mean() <= _MANY
    }
    return sorted((name for name in kinds if kinds[name] > 1), key=kinds.__getitem__)


@dataclass
class _Evidence:
    """The rows that name an animal, on which the candidates are compared."""

    table: Table
    animal: Ints
    session: Ints
    dates: list[str]
    day_first: bool | None

    def codes(self, *names: str) -> Ints:
        """Return a number for each different combination of these columns' values."""
        codes = np.zeros(len(self.table), dtype=np.int64)
        for name in names:
            cells = self.table.columns[name]
            own, levels = pd.factorize(day_texts(cells) if name in self.dates else cells)
            codes = pd.factorize(codes * len(levels) + own)[0]
        return codes

    def levels(self, *names: str) -> int:
        """Return the number of occasions that these columns make."""
        return int(self.codes(*names).max()) + 1

    def captures(self, *names: str) -> int:
        """Return the number of captures that are left if these columns make the occasions."""
        return len(pd.unique(self.codes(*names) * (self.animal.max() + 1) + self.animal))

    def merged(self, name: str, other: str) -> int:
        """Return the number of captures that one column merges and another keeps apart."""
        return self.captures(name, other) - self.captures(name)

    @cached_property
    def days(self) -> Days:
        return likely_days(self.table.columns[self.dates[0]], self.day_first)

    def follows_dates(self, name: str) -> bool:
        """Say whether each value of a column has its own stretch of time, in numerical order."""
        known = ~np.isnat(self.days)
        cells = self.table.columns[name][known]
        rows = pd.DataFrame({"day": self.days[known].astype(int), "n": each(cells, whole, float)})
        spans = rows.groupby([self.session[known], cells]).agg(
            first=("day", "min"), last=("day", "max"), number=("n", "first")
        )
        spans = spans.sort_values(["first", "last", "number"])
        before = spans.groupby(level=0).shift()
        return not ((spans["first"] < before["last"]) | (spans["number"] < before["number"])).any()


def choose_occasion(
    table: Table,
    names: list[str],
    ids: Cells,
    session: Cells | None,
    options: Options,
    notes: Notes,
) -> list[str]:
    """Return the column, or columns, of the occasions. `session` splits a spatial survey."""
    named = ids != ""
    if table.verbatim or not named.any():
        return names[:1]
    within = np.zeros(len(ids), int) if session is None else pd.factorize(session)[0]
    animal = pd.factorize(pd.factorize(ids[named])[0] * (within.max() + 1) + within[named])[0]
    dates = date_columns(table)
    evidence = _Evidence(table.keep(named), animal, within[named], dates, options.day_first)
    if options.occasion is None:
        if session is None:
            _question_negatives(table, names, dates)
        names = [_best(evidence, names, session is None, options, notes)]
    if len(names) == 1 and names[0] not in dates and options.primary is None:
        _question_restarts(evidence, names[0], session is None, options)
    return names


def _question_negatives(table: Table, names: list[str], dates: list[str]) -> None:
    for name in names:
        numbers = each(table.columns[name], whole, float)
        if name not in dates and (numbers < 0).any():
            negative = [int(number) for number in np.unique(numbers[numbers < 0])]
            raise ask(
                f"Column {shown(name)} has the negative numbers {listed(negative)}, in "
                f"{counted((numbers < 0).sum(), 'row')}. They often mark captures made outside the "
                "regular surveys.",
                "exclude",
                [{name: negative}],
                [{"occasion": date} for date in dates[:1]],
            )


def _best(
    evidence: _Evidence, names: list[str], single: bool, options: Options, notes: Notes
) -> str:
    table, rows = evidence.table, len(evidence.table)
    filled = [n for n in names if each(table.columns[n], is_missing, bool).mean() < 0.5] or names
    animals = evidence.animal.max() + 1
    useful = [n for n in filled if evidence.captures(n) > animals or _explained(evidence, n)]
    useful = useful or filled
    if options.day_starts is not None or options.days_per_occasion:
        useful = [name for name in filled if name in evidence.dates] or useful
    elif useful[0] != names[0]:
        notes.check(
            f"Column {shown(names[0])} is mostly blank or leaves no recaptures, so it was not "
            "taken for the occasion. To choose the column, pass occasion=.",
            {"occasion": names[0]},
        )
    dates = evidence.dates = [name for name in evidence.dates if name in useful]
    for name in useful:
        if dates and name not in dates and rank(name, "occasion") is not None:
            _question_gaps(table, name, dates[0])
        if name in dates or not dates or _explained(evidence, name):
            break
        if rank(name, "occasion") is None:  # a session or period, which the dates come before
            continue
        merged, follows = evidence.merged(name, dates[0]), evidence.follows_dates(name)
        plainly = rank(name, "occasion") == 0
        if follows and (plainly or merged <= _MANY * rows):
            return name
        cause = f"Column {shown(name)} does not follow the dates in {shown(dates[0])}"
        if not follows and not plainly and _is_day_of_month(evidence, name):
            continue
        if not follows and merged <= _A_FEW * rows:
            notes.check(
                f"{cause}, but was taken for the occasion. Look for a mistyped date, or pass "
                f"occasion={dates[0]!r}.",
                {"occasion": dates[0]},
            )
            return name
        cause = f"Column {shown(name)} pools days" if follows else cause
        raise ask(
            f"{cause}, and would merge {counted(merged, 'capture')} made on different days.",
            "occasion",
            [name, dates[0]] if follows else [dates[0], name],
        )
    if name in dates:
        _question_dates(evidence, name, useful, single, options)
    return name


def _question_gaps(table: Table, name: str, date: str) -> None:
    """Ask about dated captures with no occasion, such as those made between the surveys."""
    blank = each(table.columns[name], is_missing, bool)
    if blank.any() and not each(table.columns[date], is_missing, bool).any():
        raise ask(
            f"{table.fault(name, blank)}, so that capture has a date but no occasion "
            f"({counted(blank.sum(), 'row')} in all).",
            "exclude",
            [{name: sorted(set(table.columns[name][blank]))}],
            [{"occasion": date}],
        )


def _is_day_of_month(evidence: _Evidence, name: str) -> bool:
    day = (evidence.days - evidence.days.astype("datetime64[M]")).astype(int) + 1
    return bool(np.mean(each(evidence.table.columns[name], whole, float) == day) > 0.9)


def _explained(evidence: _Evidence, name: str) -> bool:
    """Say whether a column starts again in each session, which is another question."""
    session = evidence.table.without([name]).first("session", "year", "period")
    if session is None or evidence.levels(name, session) == evidence.levels(name):
        return False
    return not (evidence.dates and _is_day_of_month(evidence, name))


def _question_dates(
    evidence: _Evidence, date: str, useful: list[str], single: bool, options: Options
) -> None:
    """Ask where another column of dates, or one of longer periods, gives another survey."""
    levels = evidence.levels(date)
    rivals = [
        name
        for name in evidence.dates[1:]
        if rank(name, "date") == rank(date, "date")
        and not evidence.levels(name) == evidence.levels(name, date) == levels
    ]
    if rivals:
        raise ask("Several columns may date the captures.", "occasion", [date, *rivals])
    if options.primary is not None or options.days_per_occasion or options.day_starts is not None:
        return
    for name in useful:
        if rank(name, "occasion") is None and 1 < evidence.levels(name) < levels:
            robust = single and name not in evidence.dates and evidence.follows_dates(name)
            if name not in evidence.dates:
                raise ask(
                    f"An occasion may be each {shown(date)} or each {shown(name)}.",
                    "occasion",
                    [date, name],
                    [{"occasion": date, "primary": name}] * robust,
                )


def _question_restarts(evidence: _Evidence, name: str, single: bool, options: Options) -> None:
    """Refuse to pool sessions in each of which the occasions are numbered afresh."""
    table = evidence.table.without([name])
    sessions = table.playing("session") or table.playing("year")
    others = [*table.playing("period"), *table.playing("month"), *table.playing("occasion", True)]
    if options.occasion is not None:
        others = []
    for outer in sessions + others:
        filled: Bools = ~each(table.columns[outer], is_missing, bool)
        pairs = pd.DataFrame({"outer": table.columns[outer], "n": evidence.table.columns[name]})
        if not pairs[filled].drop_duplicates()["n"].duplicated().any():
            continue
        merged = evidence.merged(name, outer)
        numbered = not np.isnan(each(pairs["n"].to_numpy(), whole, float)).all()
        restarts = single and numbered and outer in sessions
        if not restarts and merged <= _MANY * len(table):
            continue
        if not restarts and evidence.levels(outer) == evidence.levels(name, outer):  # it is finer
            if options.occasion is not None or rank(name, "occasion") == 0:
                continue
            raise ask(
                f"An occasion may be each {shown(outer)} or each {shown(name)}.",
                "occasion",
                [outer, name],
            )
        also: list[Keywords] = [
            {"occasion": name, "primary": outer} if single else {"session": outer}
        ]
        also += [{"occasion": outer}] + [{"occasion": date} for date in evidence.dates[:1]]
        raise ask(
            f"Column {shown(outer)} has several sessions, and {shown(name)} starts again in "
            "each. A closed population is one session.",
            "select",
            [{outer: value} for value in in_order(set(table.columns[outer][filled]))[:50]],
            also,
        )
