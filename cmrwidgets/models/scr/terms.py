"""A model's formulas and keywords, as one formula for each parameter over a survey's columns."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cmrwidgets.errors import DataError, suggest
from cmrwidgets.models.formulas.grammar import Formula, parse
from cmrwidgets.models.formulas.predictor import Predictor
from cmrwidgets.models.scr.statement import TrapStatement

# Bits of a state: caught before, or on the last occasion; then the same at this trap.
RESPONSES = {"b": 1, "B": 2, "bk": 4, "Bk": 8}
SESSION_WORDS = {"session": "session", "Session": "Session"}
WORDS = {
    **{"t": "time", "time": "time", "T": "T", "Time": "T", "c": "b"},
    **{word: word for word in RESPONSES},
    **{"h2": "h2", "mixture": "h2"},
    **SESSION_WORDS,
}
_WORD_FOR = {"permanent": "b", "immediate": "B", "trap": "bk"}


@dataclass(frozen=True)
class Terms:
    """What detection depends on.

    Attributes
    ----------
    sources : dict
        For each name: "word", "animals", "traps" or "occasion covariates".
    """

    p0: Formula
    sigma: Formula
    sources: Mapping[str, str]

    @classmethod
    def of(cls, model: TrapStatement, tables: Mapping[str, Collection[str]]) -> "Terms":
        """Read a model, given the columns of each source."""
        sources: dict[str, str] = {}

        def claim(name: str, source: str) -> str:
            if sources.setdefault(name, source) != source:
                raise DataError(f"{name!r} names two kinds of covariate. Rename one column.")
            return name

        def stated(parameter: str, text: str | None) -> Formula:
            if text is None:
                return Formula()
            columns = [name for names in tables.values() for name in names if name != "session"]
            groups = {"g": model.groups, "group": model.groups} if model.groups else {}
            formula = parse(text)
            if model.groups in formula.names or model.groups in groups:
                groups = {}
            formula = formula.resolved(WORDS | groups, columns, parameter)
            for name in formula.names:
                if name in formula.words:
                    claim(name, "animals" if name in groups.values() else "word")
                else:
                    [claim(name, source) for source in tables if name in tables[source]]
            return formula

        def parts(parameter: str) -> list[tuple[str, ...]]:
            names = [claim("session", "word")] if parameter in model.by_session else []
            if model.groups and parameter in model._varying_by_group:
                names.append(claim(model.groups, "animals"))
            return [(name,) for name in names] + [tuple(names)] * (len(names) > 1)

        shorthand = [claim("time", "word")] if model.time else []
        for source, names in (
            ("occasion covariates", model.occasion_covariates),
            ("traps", model.trap_covariates),
        ):
            shorthand += [claim(check_column(n, tables[source], source), source) for n in names]
        shorthand += [claim(_WORD_FOR[model.behaviour], "word")] if model.behaviour else []
        p0 = stated("p0", model.p0) + Formula.of(*parts("p0"), *shorthand)
        return cls(p0, stated("sigma", model.sigma) + Formula.of(*parts("sigma")), sources)

    def names(self, source: str, formula: Formula | None = None) -> list[str]:
        """Return the names from one source, in one formula or in either."""
        among = self.sources if formula is None else formula.names
        return [name for name in among if self.sources[name] == source]

    def responses(self, formula: Formula | None = None) -> int:
        """Return the bits of a state that matter."""
        return sum(RESPONSES.get(name, 0) for name in self.names("word", formula))


def check_column(name: str, columns: Collection[str], table: str) -> str:
    """Return a keyword's column name, which may end in ^2, or raise a DataError."""
    if name not in columns and (plain := name.removesuffix("^2")) not in columns:
        raise DataError(
            f"The {table} have no column {plain!r}.{suggest(plain, columns)} They have "
            f"{', '.join(columns)}."
        )
    return name


def read_column(
    frames: Sequence[pd.DataFrame], name: str, table: str, centres: dict[str, float]
) -> pd.Series:
    """Join a column of some tables. A keyword's "x^2" squares x less its entry in `centres`."""
    if name not in frames[0]:
        plain = read_column(
            frames, check_column(name, frames[0].columns, table)[:-2], table, centres
        )
        if not pd.api.types.is_numeric_dtype(plain):
            raise DataError(f"{name[:-2]!r} holds text, so it has no square. Leave {name} out.")
        return (plain - centres.setdefault(name, plain.mean())) ** 2
    column = pd.concat([frame[name] for frame in frames], ignore_index=True)
    if (missing := column.isna().to_numpy()).any():
        raise DataError(
            f"Row {missing.argmax() + 1} of the {table} has no value for {name!r}. Fill it in."
        )
    return column.astype(float) if column.dtype == np.dtype(bool) else column


@dataclass(frozen=True)
class TrapPredictor(Predictor):
    """A predictor that works out the keywords' squares, "x^2", from a table's x."""

    centres: Mapping[str, float] = field(default_factory=dict)

    def cases(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a user's table with every column that the formula needs."""
        cases = super().cases(table)
        for name, centre in self.centres.items():
            if name in cases and name[:-2] in cases:
                cases[name] = (cases[name[:-2]] - centre) ** 2
        return cases
