"""What a formula for p means for one survey."""

from dataclasses import dataclass, fields, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError
from cmrwidgets.models.closed.columns import make_measure, usual_distribution
from cmrwidgets.models.closed.statement import ClosedStatement
from cmrwidgets.models.formulas.by_occasion import numbered_columns
from cmrwidgets.models.formulas.grammar import Formula, parse, term_label
from cmrwidgets.models.formulas.pieces import Piece

# RMark's spellings and secr's.
WORDS = {
    **dict.fromkeys(["time", "t"], "time"),
    **dict.fromkeys(["Time", "T"], "Time"),
    **dict.fromkeys(["b", "c"], "b"),
    "B": "B",
    **dict.fromkeys(["mixture", "h2", "h3"], "mixture"),
}
RESPONSES = ("b", "B")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class BoundFormula(ClosedStatement):
    """A model with a formula, whose keywords are filled in to say what the formula uses.

    Attributes
    ----------
    formula : Formula
    varying : tuple of str
        Individual covariates that change between occasions.
    obstacle : str or None
        Why the formula cannot be integrated over animals whose covariates are unknown.
    """

    formula: Formula
    label: str
    varying: tuple[str, ...] = ()
    obstacle: str | None = None

    def __post_init__(self) -> None:
        """Leave the settings as they are: the user's own were checked."""

    @property
    def name(self) -> str:
        """The name of the model as it was stated."""
        return self.label

    def _formulate(self, *arguments: Any, **options: Any) -> NoReturn:
        raise NotImplementedError("Only the model as it was stated is fitted or simulated.")

    _simulate = _formulate


def bind(model: ClosedStatement, animals: pd.DataFrame, occasions: pd.DataFrame) -> BoundFormula:
    """Read a model's formula against the covariates of the animals and of the occasions."""
    stated, stems = parse(model.p or "~ 1"), numbered_columns(list(animals.columns))
    if "t" in model.effects and model.time == "fixed":
        stated = Formula.of("t") + stated
    if "b" in model.effects and "B" not in stated.names:
        stated += Formula.of("c" if "b" in animals else "b")
    if "h" in model.effects and model.heterogeneity == "mixture":
        stated += Formula.of("mixture")
    formula = stated.resolved(WORDS, [*animals.columns, *stems, *occasions.columns])
    columns = [name for name in formula.names if name not in formula.words]
    for name in columns:
        if name in occasions and (name in animals or name in stems):
            raise DataError(
                f"{name!r} is a column of both the animals and the occasions. Rename one."
            )
    words, mixed = formula.words, "mixture" in formula.words
    _check_words(model, words)
    if mixed:
        formula = _with_classes(formula)
    kinds = {name: _distribution(formula, animals[name]) for name in columns if name in animals}
    kinds.pop(model.groups or "", None)
    by_occasion = [name for name in formula.names if name in occasions or name in ("time", "Time")]
    varying = tuple(name for name in columns if name in stems)
    letters = {
        "t": "time" in words or "t" in model.effects,
        "b": not words.isdisjoint(RESPONSES),
        "h": mixed or "h" in model.effects,
    }
    settings = {each.name: getattr(model, each.name) for each in fields(ClosedStatement)}
    settings |= {
        "effects": "M" + ("".join(letter for letter in letters if letters[letter]) or "0"),
        "time": model.time if "t" in model.effects else "fixed",
        "behaviour": "immediate" if "B" in words else model.behaviour,
        "response": "additive",
        "heterogeneity": "mixture" if mixed else model.heterogeneity,
        "classes": next((k for k in (3, 2) if f"h{k}" in stated.names and mixed), model.classes),
        "covariates": kinds,
        "occasion_covariates": tuple(n for n in by_occasion if n in words or n in occasions),
    }
    changing = {*settings["occasion_covariates"], *words.intersection(RESPONSES)}
    obstacle = _obstacle(formula, animals, kinds, changing, varying)
    return BoundFormula(
        **settings, formula=formula, label=model.name, varying=varying, obstacle=obstacle
    )


def _check_words(model: ClosedStatement, words: frozenset[str]) -> None:
    if words.issuperset(RESPONSES):
        raise ValueError("Use one response: b lasts for good, and B for one occasion.")
    if "time" in words and "t" in model.effects and model.time == "random":
        raise ValueError('time in the formula is a fixed effect. Drop it, or drop time="random".')
    if "mixture" in words and "h" in model.effects and model.heterogeneity != "mixture":
        raise ValueError(
            f"A mixture cannot be added to the {model.heterogeneity} heterogeneity of "
            f'"{model.effects}". Leave out one of them.'
        )


def _with_classes(formula: Formula) -> Formula:
    """Give the classes their main effect, whose sign is what tells them apart."""
    main = Formula.of("mixture")
    implied = any(
        main.terms[0][0] in term
        and all(p.is_name and p.names[0] in ("time", "mixture") for p in term)
        for term in formula.terms
    )
    if not implied:
        raise ValueError(
            "The classes need a difference of their own. Add + mixture to the formula."
        )
    return replace(formula + main, intercept=True)


def _distribution(formula: Formula, column: pd.Series) -> str:
    """Return the distribution that a covariate has among the unseen, given how it is used."""
    pieces = [piece for piece in formula.pieces if piece.names == (column.name,)]
    if pieces and all(
        piece.code.startswith(("factor(v0", "C(v0", "relevel(v0")) for piece in pieces
    ):
        return "categorical"
    kind = usual_distribution(column)
    if kind == "categorical" or not pieces:
        return kind
    known = _known(column)
    logged = known.min() > 0 and all(_follows(piece, known, np.log(known)) for piece in pieces)
    return "log-normal" if logged and not _follows(pieces[0], known, known) else "normal"


def _obstacle(
    formula: Formula,
    animals: pd.DataFrame,
    kinds: dict[str, str],
    changing: set[str],
    varying: tuple[str, ...],
) -> str | None:
    """Find a term that is not a straight line in one measurement, the same on every occasion."""
    if varying:
        return f"{varying[0]!r} changes between occasions"
    measured = {name for name, kind in kinds.items() if kind != "categorical"}
    for term in formula.terms:
        pieces = [piece for piece in term if not measured.isdisjoint(piece.names)]
        if not pieces:
            continue
        label, name = term_label(term), min(measured.intersection(pieces[0].names))
        if any(not changing.isdisjoint(piece.names) for piece in term):
            return f"the term {label!r} lets the slope on {name} change during the survey"
        known = _known(animals[name])
        scale = np.log(known) if kinds[name] == "log-normal" else known
        if len(pieces) > 1 or len(pieces[0].names) > 1 or not _follows(pieces[0], known, scale):
            return f"the term {label!r} is not a straight line in {name}"
    return None


def _known(column: pd.Series) -> Floats:
    make_measure(str(column.name), column, len(column))  # points to any typing slip
    return np.unique(pd.to_numeric(column).dropna().to_numpy(dtype=float))


def _follows(piece: Piece, known: Floats, scale: Floats) -> bool:
    """Say whether a piece is a straight line in `scale`, over a covariate's known values."""
    values: Any = piece.evaluate({piece.names[0]: known}, {})
    if piece.is_category or values.dtype.kind != "f" or not np.isfinite(values).all():
        return False
    line = values[0] + (values[-1] - values[0]) * (scale - scale[0]) / np.ptp(scale)
    return bool(abs(values - line).max() <= 1e-9 * np.ptp(values))
