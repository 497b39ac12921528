"""The kinds of animal that a model tells apart, and what its formulas may say about them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.models.formulas.by_occasion import numbered_columns, values_by_occasion
from cmrwidgets.models.formulas.grammar import Formula, parse, quote
from cmrwidgets.models.formulas.variables import holds_numbers, level_label
from cmrwidgets.models.open.numbering import numbered
from cmrwidgets.models.open.periods import Periods
from cmrwidgets.models.open.statement import OpenStatement, split_random

_TIME = {"time": "time", "t": "time", "Time": "Time", "T": "Time"}
_MARKING = ("tsm", "age", "Age", "cohort")
_MOST_GROUPS = 50


class Cases:
    """A survey under a model's formulas.

    Attributes
    ----------
    formulas : dict of Formula
    caught, surveyed : array (animals, occasions)
        Periods are pooled into single occasions, unless the model describes what is within them.
    kind : array (animals,)
        Animals of one kind have the same chances throughout.
    examples : array (kinds,)
        An animal of each kind.
    groups : list of str
        The categories that split N; `measures` lists the other columns in use.
    """

    def __init__(
        self, model: OpenStatement, periods: Periods, method: str, rivals: Sequence[OpenStatement]
    ) -> None:
        self.model, self.periods, survey = model, periods, periods.survey
        self.animals, self._occasions = survey._covariates, survey._occasion_covariates
        names = self.animals.columns.tolist()
        self._columns = [*names, *self._occasions.columns.tolist()]
        self._changing = {} if model.counts else numbered_columns(names)
        self.formulas = {name: self._resolved(model, name) for name in model.formulas}
        if model.nested:
            self.caught, self.surveyed = survey.matrix == 1, ~np.isnan(survey.matrix)
            self.period_of = np.repeat(np.arange(periods.count), periods.lengths)
        else:
            self.caught, self.surveyed = periods.caught, periods.surveyed
            self.period_of = np.arange(periods.count)
        formulas = [*self.formulas.values()]
        if model.counts and method != "conditional":  # all must describe the same groups
            formulas += [self._resolved(each, name) for each in rivals for name in each.formulas]
        used = [name for name in names if any(self.of_animals(f, name) for f in formulas)]
        factors = {n for f in formulas for p in f.pieces if p.is_category for n in p.names}
        self.measures = [n for n in used if n not in factors and is_measure(self.animals[n])]
        self.groups = [name for name in used if name not in self.measures]
        self._check_columns(method)
        self._traits: list[Any] = [self.animals[name] for name in self.groups]
        codes = [self.animals[name] for name in used]
        if model.counts:
            self.kind, self.examples = numbered(codes, len(self.caught))
            group = self._group_numbers()
            self.periods = periods.within(group)
            self.looked = self._looked_by_kind(group)
            return
        more: list[Any] = []
        for stem, numbered_names in self._changing.items():
            if any(self.of_animals(formula, stem) for formula in formulas):
                columns_over_time = [self.animals[name] for name in numbered_names.values()]
                more += columns_over_time
                self.measures += [stem] * is_measure(pd.concat(columns_over_time))
        if any(word in formula.words for formula in formulas for word in _MARKING):
            more.append(periods.first)
        # What was not surveyed matters only while an animal is marked and at large.
        looked = np.where(periods.awaited, self.surveyed, self.surveyed.any(axis=0))
        more += list(looked[:, looked.any(axis=0) & ~looked.all(axis=0)].T)
        self._traits += more
        self.kind, self.examples = numbered([*codes, *more], len(self.caught))
        self.looked = looked[self.examples]

    def measured(self) -> tuple[Ints, Floats]:
        """Return a number for the kinds that differ only in lasting measurements, and those."""
        names = [name for name in self.measures if name in self.animals]
        alike = numbered(self._traits, len(self.caught))[0]
        return alike[self.examples], self.animals[names].to_numpy(float)[self.examples]

    def of_animals(self, formula: Formula, name: str) -> bool:
        """Say whether a formula uses this name for a column of the animals' covariates."""
        if name not in formula.names or name in formula.words:
            return False
        return name in self.animals or (name in self._changing and name not in self._occasions)

    def words(self, model: OpenStatement, parameter: str) -> dict[str, str]:
        """Return each spelling of the words that a parameter's formula may use."""
        if not model.counts:
            return _TIME | {word: word for word in (*_MARKING, *["B"] * (parameter == "p"))}
        if model.nested and parameter == "p":
            return _TIME | {"session": "session", "Session": "Session", "c": "c", "b": "c"}
        return _TIME | ({"session": "time", "Session": "Time"} if model.nested else {})

    def values(self, parameter: str, name: str, kind: Ints, slot: Ints, recent: Bools) -> Any:
        """Return a variable in each case: a kind of animal, in an interval or on an occasion."""
        formula, periods = self.formulas[parameter], self.periods
        within = parameter == "p" and self.model.nested
        if self.of_animals(formula, name) and name in self._changing:
            slots, place = np.unique(slot, return_inverse=True)
            # p is for the end of an interval that an animal was at large in, and phi for its start.
            needed = np.roll(periods.awaited, -(parameter != "p"), axis=1)
            return values_by_occasion(self.animals, name, slots, needed)[self.examples[kind], place]
        if self.of_animals(formula, name):
            return _taken(self.animals[name], self.examples[kind])
        if name in formula.names and name not in formula.words:
            column = self._occasions[name]
            if not within and periods.count < len(column):
                column = column.groupby(np.repeat(range(periods.count), periods.lengths)).first()
            if (missing := column.isna().to_numpy()[slot]).any():
                raise DataError(
                    f"{name!r} is missing on occasion {slot[missing].min() + 1}, where the formula "
                    f"for {parameter} needs it. Fill it in."
                )
            return _taken(column, slot)
        if name in ("c", "B"):
            return recent.astype(np.int64)
        period, clock = (
            self.period_of[slot] if within else slot,
            np.append(0, periods.gaps.cumsum()),
        )
        if name in _MARKING:
            first = periods.first[self.examples[kind]]
            if name == "Age":
                return (clock[period] - clock[first]).round(9)
            if name == "tsm":
                later = period - first > (parameter == "p")
                return pd.Categorical.from_codes(later.astype(int), pd.Index(["first", "later"]))
            return pd.Categorical(first + 1 if name == "cohort" else period - first)
        if within and name in ("time", "Time"):
            place = slot - periods.starts[period]
            return pd.Categorical(place + 1) if name == "time" else place.astype(float)
        return pd.Categorical(period + 1) if name.islower() else clock[period]

    def group_labels(self) -> list[str]:
        """Return the group of each kind."""
        columns = [
            [labelled(name, value) for value in self.animals[name].iloc[self.examples]]
            for name in self.groups
        ]
        return [", ".join(parts) for parts in zip(*columns, strict=True)]

    def _resolved(self, model: OpenStatement, parameter: str) -> Formula:
        formula = parse(split_random(model.formulas[parameter])[0])
        columns, words = self._columns, self.words(model, parameter)
        for name in formula.names:
            if model.counts and name in (*_MARKING, "B") and name not in columns:
                raise DataError(
                    f"{model.family} cannot use {name!r}: it takes marked and unmarked animals to "
                    "be alike, in order to count the unmarked. For survival alone, use cmr.CJS."
                )
        stems = [stem for stem in self._changing if stem not in words]
        return formula.resolved(words, [*columns, *stems], parameter)

    def _check_columns(self, method: str) -> None:
        for name in (*self.groups, *self.measures):
            if (missing := self.animals[name].isna()).any():
                raise DataError(
                    f"{name!r} is missing for {missing.sum()} of the animals (the first is "
                    f"{self.periods.survey.ids[missing.argmax()]!r}), and open models need every "
                    'value. Fill them in, give them a category such as "unknown", or drop them.'
                )
        if not self.model.counts:
            return
        for name in self.measures:
            if self.of_animals(self.formulas["entry"], name):
                raise DataError(f"entry cannot depend on the measurement {name!r}. Use categories.")
            if method != "conditional":
                raise DataError(
                    f"{name!r} is a measurement, which the animals never caught do not have. Use "
                    'method="conditional", or cmr.CJS for survival alone. If its numbers stand for '
                    f"categories, write factor({quote(name)})."
                )

    def _group_numbers(self) -> Ints:
        """Return the part of N that each animal belongs to."""
        group, examples = numbered(self._traits, len(self.caught))
        if len(examples) > _MOST_GROUPS:
            raise DataError(
                f"{', '.join(self.groups)} would split N into over {_MOST_GROUPS} groups. Merge "
                "some of the categories."
            )
        return group

    def _looked_by_kind(self, group: Ints) -> Bools:
        """Return the occasions on which each kind was surveyed, the unmarked included."""
        looked = np.array([self.surveyed[group == g].any(axis=0) for g in range(group.max() + 1)])
        gone = self.caught[:, ::-1].cumsum(axis=1)[:, ::-1] == 0
        odd = looked[group] & ~self.surveyed & ~(gone & self.periods.lost[:, None])
        if odd.any():
            animal, occasion = np.argwhere(odd)[0]
            raise DataError(
                f"Animal {self.periods.survey.ids[animal]!r} was not surveyed on occasion "
                f"{occasion + 1} while others were, so {self.model.family} cannot tell who else "
                'was missed. If sites were visited apart, name them, as in p="~ site"; or use '
                "cmr.CJS."
            )
        return looked[group[self.examples]]


def _taken(column: pd.Series, rows: Ints) -> Any:
    if holds_numbers(column):
        return column.to_numpy(float)[rows]
    return pd.Categorical(column).take(rows)


def is_measure(values: Any) -> bool:
    """Say whether a column holds measurements, and not categories."""
    return holds_numbers(values) and pd.Series(values).nunique() > 2


def labelled(name: str, value: Any) -> str:
    """Return a category as it appears in a row's name. A number alone would look like a time."""
    text = level_label(value)
    return text if isinstance(value, str) and not text.isdigit() else f"{name}={text}"
