"""The catalogue, and loading a data set by name."""

from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, overload

import pandas as pd

from cmrwidgets.datasets import download, shipped
from cmrwidgets.datasets.entries import ENTRIES, Entry
from cmrwidgets.errors import DataError, check_choice, suggest
from cmrwidgets.surveys.survey import Survey

if TYPE_CHECKING:  # the spatial ones are slow to import
    from cmrwidgets.surveys.frequencies import Frequencies
    from cmrwidgets.surveys.histories import Histories
    from cmrwidgets.surveys.searches import AreaSurvey
    from cmrwidgets.surveys.traps import TrapSurvey

_PATIENCE_WITH_FALLBACK = 5.0
_ASK_FOR_STAND_IN = 'For a simulated stand-in, pass fallback="simulated".'
_stood_in: dict[str, bool] = {}  # whether the latest load of each data set gave its stand-in


def catalogue() -> pd.DataFrame:
    """List the data sets that `load` knows.

    Returns
    -------
    DataFrame
        A row for each name. ``kind`` is "shipped", "downloaded" (on first use; each of these
        also has a simulated stand-in) or "simulated". ``options`` gives the keywords that choose
        a part of the data set, default first.
    """
    rows = {
        name: {
            "kind": entry.kind,
            "description": entry.description,
            "options": "; ".join(f"{k}: {', '.join(v)}" for k, v in entry.options.items()),
            "credit": entry.credit,
            "licence": entry.licence,
        }
        for name, entry in ENTRIES.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")


@overload
def load(
    name: Literal[
        "deer_mice",
        "prinia",
        "birds",
        "pen_shells",
        "cottontails",
        "balearic_lizards",
        "dippers",
        "meadow_voles",
        "cutthroat",
    ],
    *,
    fallback: str | None = None,
    **options: str,
) -> "Histories": ...
@overload
def load(
    name: Literal["geckos", "horned_lizard_frequencies", "slow_worm_frequencies"],
    *,
    fallback: str | None = None,
    **options: str,
) -> "Frequencies": ...
@overload
def load(
    name: Literal["horned_lizards"], *, fallback: str | None = None, **options: str
) -> "AreaSurvey": ...
@overload
def load(
    name: Literal["slow_worms", "skinks"], *, fallback: str | None = None, **options: str
) -> "TrapSurvey": ...
@overload
def load(name: str, *, fallback: str | None = None, **options: str) -> Any: ...
def load(name: str, *, fallback: str | None = None, **options: str) -> Any:
    """Load a data set from the `catalogue`.

    A downloaded set is looked for in the folder that ``CMRWIDGETS_DATA`` names, then among
    earlier downloads. Failing that it is downloaded, unless ``CMRWIDGETS_OFFLINE=1``.

    Parameters
    ----------
    name : str
    fallback : {None, "simulated"}
        With "simulated", give a simulated stand-in if the real data cannot be had. Its
        ``.simulated`` is true, and its title says so in every table and chart.
    **options : str
        The part to load, such as ``period="1986-01"``. The catalogue lists them.

    Returns
    -------
    Survey
        With its ``.credit``, and its ``.truth`` where that is known.

    Raises
    ------
    DataError
        If the real data cannot be had and there is no fallback.

    Examples
    --------
    >>> load("geckos", period="1986-01").truth["N"]
    183
    """
    survey = _load(name, fallback, options)
    _stood_in[name] = survey.simulated
    return survey


def stands_in(name: str) -> bool:
    """Say whether the user has the stand-in: as last loaded, or else for want of the real file."""
    source = ENTRIES[name].source
    if name in _stood_in:
        return _stood_in[name]
    return download.find(source) is None if source else ENTRIES[name].kind != "shipped"


def load_as_user_has(name: str, *, fallback: str | None = None, **options: str) -> Any:
    """Do as `load`, but give the stand-in just when `stands_in` says so."""
    if not stands_in(name):
        return _load(name, fallback, options)
    chosen = _choose(name, ENTRIES[name], options)
    return _stand_in(name, ", ".join([ENTRIES[name].title, *chosen.values()]), chosen, "")


def _load(name: str, fallback: str | None, options: dict[str, str]) -> Any:
    check_choice("data set", name, ENTRIES)
    check_choice("fallback", fallback, (None, "simulated"))
    entry = ENTRIES[name]
    chosen = _choose(name, entry, options)
    title = ", ".join([entry.title, *chosen.values()])
    if entry.kind == "shipped":
        return getattr(shipped, name)(**chosen).labelled(
            name=title, credit=entry.credit, units=entry.units
        )
    if entry.source is None:
        if fallback is None:
            raise DataError(f"No copy of the real {name} data is known. {_ASK_FOR_STAND_IN}")
        return _stand_in(name, title, chosen, "No copy of the real data is known.")
    try:
        patience = _PATIENCE_WITH_FALLBACK if fallback else download.PATIENCE
        path = download.fetch(entry.source, patience)
    except download.Unavailable as error:
        cure = (
            'Run "cmrwidgets download" when online, or set CMRWIDGETS_DATA to a folder that '
            f"holds {entry.source.file}."
        )
        if fallback is None:
            raise DataError(
                f"The {name} data are not on this computer. {error} {cure} {_ASK_FOR_STAND_IN}"
            ) from None
        return _stand_in(name, title, chosen, f"The real data could not be had. {cure}")
    read = getattr(import_module("cmrwidgets.datasets.originals"), name)
    return read(path, **chosen).labelled(name=title, credit=entry.credit, units=entry.units)


def _choose(name: str, entry: Entry, options: dict[str, str]) -> dict[str, str]:
    for option, value in options.items():
        if option not in entry.options:
            known = ["fallback", *entry.options]
            raise TypeError(
                f"The data set {name!r} has no option {option!r}.{suggest(option, known)} "
                f"It takes {', '.join(known)}."
            )
        check_choice(option, value, entry.options[option])
    return {option: options.get(option, values[0]) for option, values in entry.options.items()}


def _stand_in(name: str, title: str, chosen: dict[str, str], reason: str) -> Survey:
    # Imported here, like the readers, so that loading a shipped set stays quick.
    make = getattr(import_module("cmrwidgets.datasets.stand_ins"), name)
    return make(**chosen).labelled(
        name=title,
        credit=f"Simulated to resemble the data of {ENTRIES[name].credit}",
        simulated=True,
        units=ENTRIES[name].units,
        notes=[f"A simulated stand-in, for learning only. {reason}"],
    )
