"""Tables of how many were caught, recaptured and released, with no individual marks."""

import re
from collections.abc import Mapping
from itertools import product

import numpy as np

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError, check_choice
from cmrwidgets.formats.options import Options
from cmrwidgets.formats.reporting import AmbiguityError, Notes, ask, listed, shown
from cmrwidgets.formats.tables.table import Table, each, is_missing
from cmrwidgets.formats.tables.values import number, whole
from cmrwidgets.formats.tables.vocabulary import key, rank
from cmrwidgets.surveys.ordering import in_order
from cmrwidgets.surveys.summary_counts import SummaryCounts

_MEANINGS = {
    "caught": "the whole catch",
    "recaptured": "the marked animals in it",
    "unmarked": "the unmarked animals in it",
    "released": "all released with marks",
    "newly_marked": "those given a mark",
    "marked": "the marked animals at large before it",
    "lost": "those not released",
}
# Textbooks' letters. R is recaptures beside C (Krebs, Ricker), and releases beside n and m.
_LETTERS = {
    "n": ["caught"],
    "c": ["caught"],
    "r": ["recaptured", "released"],
    "m": ["recaptured", "marked"],
    "M": ["marked", "recaptured"],
    "u": ["unmarked", "newly_marked"],
    "d": ["lost"],
}
# The first pattern that a name holds gives its possible roles.
_WORDS = {
    "dead|death|died|mort|killed|removed|lost|loss": ["lost"],
    "atlarge|extant|cumul|previous|prior|available|inpop|before|totalmark|totaltag": ["marked"],
    "newlymark|newmark|newlytag|newtag|marksadded|tagsadded": ["newly_marked"],
    "unmark|untag|unclip|notmark|nomark|without|new": ["unmarked"],
    "releas|return|^ret(?:mark|tag|$)": ["released", "newly_marked"],
    "recap|recaught|resight|recover|already|withmark|withtag": ["recaptured"],
    "mark|tagged|clipped": ["recaptured", "newly_marked", "marked"],
    "caught|catch|captur|examined|total|sampled|samplesize": ["caught"],
}
_FIRST_SAMPLE = re.compile(r"^n1$|first|1st|(?:sample|day|visit)1")
_SECOND_SAMPLE = re.compile(r"^n2$|second|2nd|(?:sample|day|visit)2")
_MEASURES = re.compile("length|weight|mass|width|time|effort|hours|percent|rate")
_FEW_ROWS = 20
Roles = dict[str, str]


def _roles_of(name: str) -> list[str]:
    word = key(name)
    if letter := re.fullmatch(r"([A-Za-z])[ _.]?\(?[tijk]?\)?", name):
        return _LETTERS.get(letter[1]) or _LETTERS.get(letter[1].lower(), [])
    if word == "m2":
        return ["recaptured"]
    roles = next((roles for words, roles in _WORDS.items() if re.search(words, word)), [])
    if _FIRST_SAMPLE.search(word) and roles != ["recaptured"]:
        return ["marked"]
    if _SECOND_SAMPLE.search(word):
        return roles[:1] or ["caught"]
    timing = any(rank(name, role) is not None for role in ("occasion", "period", "date", "session"))
    return [] if timing or _MEASURES.search(word) or word.endswith("id") else roles


def _values(table: Table, name: str) -> Floats:
    """Return a column's counts, with NaN for blanks and -1 for anything else."""

    def count(cell: str) -> float:
        value = number(cell) if re.fullmatch(r"\d{1,3}(?:[, ]\d{3})+", cell) else whole(cell)
        return np.nan if is_missing(cell) else value if value >= 0 else -1

    return each(table.columns[name], count, float)


def _candidates(table: Table) -> dict[str, list[str]]:
    found = {}
    for name in table.columns:
        if (roles := _roles_of(name)) and 2 * (_values(table, name) < 0).sum() < len(table):
            found[name] = roles
    return found


def looks_like_counts(table: Table) -> bool:
    """Say whether a table has a row of counts for each occasion, with the recaptures among them."""
    found = _candidates(table) if table.has_header else {}
    if any(rank(name, "id") in (0, 1, 2) for name in table.without(found).columns):
        return False
    catch = [name for name in found if {"caught", "unmarked"} & set(found[name])]
    again = [name for name in found if "recaptured" in found[name]]
    letters = all(len(name) == 1 for name in table.columns) and len(found) < len(table.columns) - 1
    if letters or not any((_values(table, name) > 1).any() for name in catch):
        return False
    if not again:
        _refuse_bare_catches(table, catch)
    # A field sheet with a row for each capture may have a 0/1 column of recaptures too.
    sure = [name for name in again if rank(name, "id") is None]
    return any((_values(table, name) > 1).any() or len(table) < _FEW_ROWS for name in sure)


def _refuse_bare_catches(table: Table, catch: list[str]) -> None:
    when = table.first("occasion", "period", "date")
    if when and len(set(table.columns[when])) == len(table) and len(table.columns) < 5:
        raise DataError(
            f"The table has a catch for each occasion, in {shown(catch[0])}, but no column of "
            "recaptures. Add one called 'recaptured'. If no animal was put back, these are removal "
            "data: give the catches as cmr.Removals([124, 61, 35])."
        )


def read_counts(table: Table, options: Options, notes: Notes) -> SummaryCounts:
    """Read a row of counts for each occasion, or the one row of a two-sample study."""
    table = _in_time_order(table, notes)
    for role in options.counts or ():
        check_choice("count", role, _MEANINGS)
    given = {role: table.named(name, "counts") for role, name in (options.counts or {}).items()}
    roles = given or _find_roles(table)
    survey = _build(table, roles)
    notes.append(
        "Summary counts: "
        + "; ".join(f"{shown(name)} is {_MEANINGS[role]}" for role, name in roles.items())
        + "."
    )
    if not roles.keys() & {"released", "newly_marked", "marked", "lost"}:
        notes.append("Every animal caught was taken to be marked and released.")
    return survey


def _in_time_order(table: Table, notes: Notes) -> Table:
    """Refuse to run several studies together, and follow a column that numbers the occasions."""
    names = [n for n in table.columns if key(n) in ("t", "i", "j", "time")]
    name = table.first("occasion", "period", "date") or next(iter(names), None)
    if name is None:
        return table
    cells = table.columns[name]
    if len(set(cells)) < len(cells):
        _question_studies(table, f"Column {shown(name)} repeats, as if for several studies.")
    iso = all(re.fullmatch(r"\d{4}-\d\d-\d\d", cell) for cell in cells)
    if iso or not np.isnan(each(cells, whole, float)).any():
        place = {cell: k for k, cell in enumerate(in_order(cells))}
        order = np.argsort([place[cell] for cell in cells], kind="stable")
        if (np.diff(order) < 0).any() and key(name) != "day":  # a day may be one of the month
            notes.append(f"The rows were put in the order of {shown(name)}.")
            return table.keep(order)
    return table


def _question_studies(table: Table, cause: str) -> None:
    others = table.without(_candidates(table))
    timing = ("occasion", "period", "date")
    for name, cells in others.columns.items():
        numbering = key(name) in ("t", "i", "j") or any(rank(name, r) is not None for r in timing)
        if len(set(cells)) > 1 and not numbering:
            raise ask(cause, "select", [{name: value} for value in in_order(set(cells))[:50]])


def _find_roles(table: Table) -> Roles:
    """Return the meaning of each column that the numbers bear out, or ask if several are."""
    found = dict(list(_candidates(table).items())[:7])
    sound: list[tuple[Roles, SummaryCounts]] = []
    obstacle = None
    for spare in (False, True):  # a column is left unused only if no reading has a use for all
        for chosen in product(*([*roles, ""] if spare else roles for roles in found.values())):
            roles = {role: name for role, name in zip(chosen, found, strict=True) if role}
            needed = len(roles) == len(found) - spare and "recaptured" in roles
            if needed and roles.keys() & {"caught", "unmarked"}:
                try:
                    sound.append((roles, _build(table, roles)))
                except DataError as error:
                    obstacle = obstacle or error
        if sound or obstacle:
            break
    sound = [pair for pair in sound if pair[1].n_occasions > 1] or sound
    different = [r for k, (r, own) in enumerate(sound) if all(own != s for _, s in sound[:k])]
    if len(different) == 1:
        return different[0]
    if different:
        raise ask("The columns of counts can be understood in several ways.", "counts", different)
    if obstacle is not None:
        if len(table) > 1 and all(_values(table, name)[0] > 0 for name in found):
            _question_studies(table, "Each row seems to be a two-sample study of its own.")
        raise obstacle
    raise AmbiguityError(
        f"The columns {listed(table.columns)} do not show which count is which. Name them, as in "
        "counts={'caught': 'n', 'recaptured': 'm', 'released': 'R'}.",
        "counts",
    )


def _build(table: Table, roles: Mapping[str, str]) -> SummaryCounts:
    given = {role: _values(table, name) for role, name in roles.items()}
    if "recaptured" not in given or not given.keys() & {"caught", "unmarked"}:
        raise DataError("counts= needs 'recaptured', with 'caught' or 'unmarked'.")
    for role, values in given.items():
        # Nothing is marked before the first occasion, and the last release does not matter.
        blank = np.isnan(values)
        if role not in ("caught", "unmarked"):
            blank[0 if role in ("recaptured", "marked") else -1] = False
        bad = (values < 0) | (blank & (role != "lost"))
        if bad.any():
            raise DataError(
                f"{table.fault(roles[role], bad)}, but must be a whole number of animals. "
                "Correct it, and write 0 for none."
            )
    again = np.nan_to_num(given["recaptured"])
    caught = given["caught"] if "caught" in given else given["unmarked"] + again
    if "unmarked" in given and (wrong := given["unmarked"] + again != caught).any():
        raise DataError(
            f"{table.fault(roles['unmarked'], wrong)}, but with the recaptures that should make "
            "the whole catch. Correct it."
        )
    marked = np.nan_to_num(given["marked"]) if "marked" in given else None
    released = caught - np.nan_to_num(given.get("lost", 0))
    if "released" in given:
        released = given["released"]
    elif "newly_marked" in given:
        added = given["newly_marked"] + again
        released = np.minimum(added, released) if (added[:-1] <= caught[:-1]).all() else added
    elif marked is not None:
        released = np.append(np.diff(marked) + again[:-1], released[-1])
    released = np.where(np.isnan(released), caught, released)
    if marked is not None and marked[0] > 0:  # the marking came before the first row
        caught, again = np.append(marked[0], caught), np.append(0, again)
        released, marked = np.append(marked[0], released), np.append(0, marked)
    survey = SummaryCounts(caught, again, released)
    if marked is not None and not np.array_equal(marked, survey.marked):
        wrong = (marked != survey.marked)[-len(table) :]
        raise DataError(
            f"{table.fault(roles['marked'], wrong)}, but the rows above it leave "
            f"{survey.marked[-len(table) :][wrong][0]} marked animals at large. Correct it."
        )
    return survey
