"""One rate, such as survival: its cells, its parameters, and its rows in a summary."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.models.formulas.coefficients import Coefficients
from cmrwidgets.models.formulas.design import Design
from cmrwidgets.models.formulas.variables import holds_numbers, level_label
from cmrwidgets.models.open.cases import Cases, is_measure, labelled
from cmrwidgets.models.open.numbering import numbered
from cmrwidgets.models.open.statement import split_random
from cmrwidgets.models.parameters import PriorChoices
from cmrwidgets.models.priors import HalfNormal, Normal, Uniform
from cmrwidgets.models.ties import USUAL_SPREAD

_CLOCKS = ("session", "time")
# Differences in survival or entry are what a user came to see, so they are hardly shrunk.
_WIDE_SPREAD = 1.5


@dataclass(frozen=True)
class Row:
    """A summary row that is a value of a rate, the periods that it is for, and one such case."""

    name: str
    series: str
    periods: Ints
    case: int


class Block:
    """A rate over some cases, each a kind of animal in an interval or on an occasion.

    Attributes
    ----------
    cell : array (cases,)
        The distinct value that each case has.
    matrix : array (cells, parameters)
    rows : list of Row
    row_matrix : array (rows, parameters)
        With the animals' measurements at their `typical` values.
    sd_place : int or None
        The place among the parameters of the SD of a random effect. Its deviates follow it.
    """

    def __init__(
        self,
        name: str,
        cases: Cases,
        where: tuple[Ints, Ints, Bools],
        choices: PriorChoices,
        start: float,
        by_time: bool = False,
    ) -> None:
        self.name, self.where, self._cases = name, where, cases
        formula = self._formula = cases.formulas[name]
        random = split_random(cases.model.formulas[name])[1]
        self._within = name == "p" and cases.model.nested
        values = {each: cases.values(name, each, *where) for each in formula.names}
        clocks = self._clocks(values, random, by_time)
        values |= {each: cases.values(name, each, *where) for each in clocks if each not in values}
        self.cell, self.examples = numbered(values.values(), len(where[0]))
        cells = {key: column[self.examples] for key, column in values.items()}
        named = [n for n in cases.groups if n in cells and not holds_numbers(cells[n])]
        design = Design(
            formula,
            cells,
            "occasions and animals" if name == "p" else "intervals and animals",
            baselines=[*(word for word in _CLOCKS if word in formula.words), *named],
            switches=formula.words & {"c", "B"},
        )
        self.coefficients = Coefficients(
            design,
            choices,
            name,
            start=start,
            effect=f"beta_{name}[{{}}]",
            spread=USUAL_SPREAD if name == "p" and cases.model.counts else _WIDE_SPREAD,
            occasions="time" if name == "p" else None,
        )
        self.parameters, self.ties = list(self.coefficients.parameters), self.coefficients.ties
        self.typical = {
            n: cases.animals[n].mean() if n in cases.animals else cells[n].mean()
            for n in cases.measures
            if cases.of_animals(formula, n)
        }
        shown = self._name_rows(cells, clocks)
        self.matrix = design.matrix
        self.sd_place: int | None = None
        self.row_matrix = design.matrix[shown]
        if self.typical:
            at = {key: column[shown] for key, column in cells.items()}
            at |= {key: np.full(len(shown), value) for key, value in self.typical.items()}
            self.row_matrix = design.matrix_for(at)
        if random:
            by = ["session"] if self._within and random == "session" else clocks
            deviates = self._add_random(cells, by, choices)
            self.matrix = np.hstack([self.matrix, deviates])
            self.row_matrix = np.hstack([self.row_matrix, deviates[shown]])

    @property
    def effects(self) -> list[int]:
        """The parameters that are summary rows themselves: slopes, differences and any SD."""
        many = self._formula.words & {*_CLOCKS, "age", "cohort"}
        found = [
            k
            for k, column in enumerate(self.coefficients.design.columns)
            if not (column.is_baseline or any(many & {*piece.names} for piece in column.term))
        ]
        return found + ([] if self.sd_place is None else [self.sd_place])

    def slopes(self) -> dict[int, float]:
        """Return the slopes on the animals' measurements, with the share of cells that each has."""
        return {
            k: float(np.mean(self.matrix[:, k] != 0))
            for k, column in enumerate(self.coefficients.design.columns)
            if any(name in self.typical for piece in column.numbers for name in piece.names)
        }

    def _clocks(self, values: dict[str, Any], random: str | None, by_time: bool) -> list[str]:
        """Return the words by which rows must be numbered, since the rate changes steadily."""
        words, cases = self._formula.words, self._cases
        steady = any(
            is_measure(column)
            for name, column in values.items()
            if name not in words and not cases.of_animals(self._formula, name)
        )
        if not self._within:
            return ["time"] * bool(by_time or steady or random or words & {"time", "Time"})
        each = steady or random in ("time", "t")
        wanted = {"session": each or random, "time": each}
        return [word for word in _CLOCKS if wanted[word] or words & {word, word.capitalize()}]

    def _name_rows(self, cells: dict[str, Any], clocks: list[str]) -> Ints:
        """Set `rows`, and return the cell that each shows."""
        formula, cases = self._formula, self._cases
        timed = len(clocks) == 1 + self._within  # then the clock tells the occasions' covariates
        keys = [
            name
            for name in cells
            if name in clocks
            or (name in formula.words and name not in ("Time", "Session"))
            or (name not in formula.words and not timed and not cases.of_animals(formula, name))
            or (cases.of_animals(formula, name) and name not in self.typical)
        ]
        row_of, shown = numbered((cells[key] for key in keys), len(self.examples))
        clock, slot = "session" if self._within else "time", self.where[1]
        applies = np.zeros((len(shown), cases.periods.count), dtype=bool)
        applies[row_of[self.cell], cases.period_of[slot] if self._within else slot] = True
        rows, columns = [], [cells[key][shown].tolist() for key in keys]
        for case, when, *values in zip(self.examples[shown], applies, *columns, strict=True):
            at = dict(zip(keys, values, strict=True))
            stem = "c" if at.pop("c" if "c" in formula.words else "B", 0) else self.name
            parts = {k: level_label(v) if k in clocks else labelled(k, v) for k, v in at.items()}
            series = _row_name(stem, [part for key, part in parts.items() if key != clock])
            rows.append(
                Row(_row_name(stem, [*parts.values()]), series, when.nonzero()[0] + 1, case)
            )
        order = np.argsort([row.name[0] == "c" for row in rows], kind="stable")
        self.rows = [rows[k] for k in order]
        return shown[order]

    def _add_random(self, cells: dict[str, Any], by: list[str], choices: PriorChoices) -> Floats:
        """Add an SD and a standard normal deviate for each time; return their columns."""
        if self._formula.words.issuperset(by):
            raise DataError(f"{self.name} has both fixed and random effects of time. Keep one.")
        level, examples = numbered((cells[key] for key in by), len(self.examples))
        prior = choices.default(HalfNormal(1), Uniform(0, 5))
        self.sd_place = len(self.parameters)
        self.parameters.append(choices.parameter(f"sd[{self.name}]", "positive", prior, 0.3))
        self.parameters += [
            choices.parameter(f"z_{self.name}[{k + 1}]", "real", Normal(0, 1), 0.0)
            for k in range(len(examples))
        ]
        return (level[:, None] == np.arange(-1, len(examples))).astype(float)


def _row_name(stem: str, parts: list[str]) -> str:
    return f"{stem}[{', '.join(parts)}]" if parts else stem
