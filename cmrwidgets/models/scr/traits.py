"""The ways in which animals differ: groups, measurements and a mixture's two classes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.models.closed.columns import (
    Factor,
    Measure,
    find_column,
    make_factor,
    make_measure,
    usual_distribution,
)
from cmrwidgets.models.parameters import Parameter, PriorChoices
from cmrwidgets.models.priors import Beta, Normal, Uniform
from cmrwidgets.models.scr.statement import TrapStatement
from cmrwidgets.models.scr.terms import Terms

CLASS_SHARE = "share[class 1]"
_NODES = 0.8 * np.arange(-7, 8)  # in SDs, for the trapezoid rule
_MOST_GROUPS = 40
# A group, a class, the measurements (None if left open), and whether they are a node's.
Kind = tuple[int, int, tuple[float | None, ...], bool]


@dataclass(frozen=True)
class Animals:
    """Some animals, or kinds of animal. `values` has a column for each measurement."""

    group: Ints
    latent: Ints
    values: Floats

    @classmethod
    def of(cls, kinds: Sequence[Kind]) -> "Animals":
        """Make arrays of a list."""
        group, latent, values, _ = zip(*kinds, strict=True)
        return cls(np.array(group), np.array(latent), np.array(values, dtype=float))


class Traits:
    """The animals' columns that a model explains.

    Groups are the combinations of categories that were seen. A measurement is normal with a mean
    for each group, or log-normal if a formula needs it to be positive.

    Parameters
    ----------
    frame : DataFrame
        A row for each animal seen.
    uses : list
        This model and its terms, and then those of its rivals.
    """

    def __init__(self, frame: pd.DataFrame, uses: Sequence[tuple[TrapStatement, Terms]]) -> None:
        own, n = uses[0][1], len(frame)
        self.classes = 1 + (own.sources.get("h2") == "word")
        groupings = [model.groups for model, _ in uses if model.groups]
        pieces = [piece for _, terms in uses for piece in (terms.p0 + terms.sigma).pieces]
        names = [name for _, terms in uses for name in terms.names("animals")]
        self.factors, self.measures, as_numbers = list[Factor](), list[Measure](), set()
        self.names = list(dict.fromkeys(groupings + names))
        for name in self.names:
            column, using = find_column(frame, name), [p for p in pieces if name in p.names]
            if name in groupings or usual_distribution(column) == "categorical":
                self.factors.append(make_factor(name, column, n))
            elif any(piece.is_category and piece.label == name for piece in using):
                self.factors.append(make_factor(name, column, n))
                as_numbers.add(name)
            else:
                logged = any(word in p.code for p in using for word in ("log", "sqrt", "/ v"))
                logged = logged and not (pd.to_numeric(column, errors="coerce") <= 0).any()
                self.measures.append(make_measure(name, column, n, logged))
        self.used = [k for k, m in enumerate(self.measures) if m.name in own.names("animals")]
        self._find_groups(n, as_numbers)
        self._place_nodes(n)

    def _find_groups(self, n: int, as_numbers: set[str]) -> None:
        factors, self.levels = self.factors, dict[str, Any]()
        codes = np.array([factor.codes for factor in factors], dtype=int).reshape(-1, n).T
        known = sorted(set(map(tuple, codes[(codes >= 0).all(axis=1)].tolist())))
        combinations = np.array(known, dtype=int).reshape(len(known), len(factors))
        self._fits = ((codes[:, None] == combinations) | (codes[:, None] < 0)).all(axis=2)
        if len(known) > _MOST_GROUPS or not self._fits.any(axis=1).all():
            raise DataError(
                f"The columns {', '.join(f.name for f in factors)} make too many groups for the "
                "animals whose categories are all known. Merge some, or leave a column out."
            )
        self.group = np.where(self._fits.sum(axis=1) == 1, self._fits.argmax(axis=1), -1)
        labels = [[f.labels[k] for f, k in zip(factors, row, strict=True)] for row in known]
        self.groups = tuple(map(", ".join, labels)) if factors else ()
        for factor, column_codes in zip(factors, combinations.T, strict=True):
            self.levels[factor.name] = (
                np.array(factor.levels)[column_codes]
                if factor.name in as_numbers
                else pd.Categorical.from_codes(column_codes, pd.Index(factor.levels))
            )

    def _place_nodes(self, n: int) -> None:
        groups = len(self.groups) or 1
        self._values = np.array([m.values + m.centre for m in self.measures]).reshape(-1, n).T
        self._means, self._sds = np.zeros((groups, len(self.measures))), list[float]()
        for k, (measure, x) in enumerate(zip(self.measures, self._values.T, strict=True)):
            parts = [x[(self.group == g) & ~np.isnan(x)] for g in range(groups)]
            self._means[:, k] = [part.mean() if len(part) else measure.centre for part in parts]
            within = np.concatenate([part - self._means[g, k] for g, part in enumerate(parts)])
            self._sds.append(max(float(np.sqrt(np.mean(within**2))), 0.1 * measure.spread))

    def columns(self, animals: Animals) -> dict[str, Any]:
        """Return what a formula reads."""
        found = {name: levels[animals.group] for name, levels in self.levels.items()}
        for measure, values in zip(self.measures, animals.values.T, strict=True):
            found[measure.name] = np.exp(values) if measure.logged else values
        if self.classes > 1:
            found["h2"] = pd.Categorical.from_codes(animals.latent, pd.Index([1, 2]))
        return found

    def typical(self) -> Animals:
        """Return animals over which to centre a formula: those seen, if they were measured."""
        if not self.used:
            return self.average()
        group, values = self.group[self.group >= 0], self._values[self.group >= 0]
        values = np.where(np.isnan(values), self._means[group], values)
        rows, latent = np.indices((len(group), self.classes)).reshape(2, -1)
        return Animals(group[rows], latent, values[rows])

    def average(self) -> Animals:
        """Return an animal of average size for each class within each group."""
        group, latent = np.indices((len(self._means), self.classes)).reshape(2, -1)
        return Animals(group, latent, self._means[group])

    def check_complete(self) -> None:
        """Raise a DataError unless all is known that a conditional likelihood takes as given."""
        names = [self.measures[k].name for k in self.used if np.isnan(self._values[:, k]).any()]
        names += [factor.name for factor in self.factors] * bool((self.group < 0).any())
        if names:
            raise DataError(
                f"With a measurement in the model, the conditional likelihood needs "
                f'{" and ".join(names)} for every animal. Fill in the gaps, or use method="mle" '
                'or "bayes".'
            )

    def population(self) -> list[Kind]:
        """Return the kinds over which the unseen animals are summed."""
        return self._kinds(range(len(self._means)), (None,) * len(self.measures))

    def kinds_of(self, animals: range, conditioned: bool) -> list[list[Kind]]:
        """Return the kinds that each of some animals may be of."""
        values = self._values[animals].copy()
        if conditioned:
            values[:, np.setdiff1d(range(len(self.measures)), self.used).astype(int)] = np.nan
        made: dict[Any, list[Kind]] = {}
        keys = [
            (tuple(fits), tuple(x if x == x else None for x in row))
            for fits, row in zip(self._fits[animals].tolist(), values.tolist(), strict=True)
        ]
        for key in dict.fromkeys(keys):
            made[key] = self._kinds([g for g, fits in enumerate(key[0]) if fits], key[1])
        return [made[key] for key in keys]

    def _kinds(self, groups: Sequence[int], values: tuple[float | None, ...]) -> list[Kind]:
        pairs = product(groups, range(self.classes))
        k = next((k for k in self.used if values[k] is None), None)
        if k is None:
            return [(group, latent, values, False) for group, latent in pairs]
        return [
            (group, latent, (*values[:k], x, *values[k + 1 :]), True)
            for group, latent in pairs
            for x in (self._means[group, k] + self._sds[k] * _NODES).tolist()
        ]

    def log_step(self) -> float:
        """Return the log of the distance between nodes."""
        return math.log(self._sds[self.used[0]] * (_NODES[1] - _NODES[0]))

    def parameters(self, choices: PriorChoices, conditioned: bool) -> list[Parameter]:
        """List the class's share; then the groups' shares, and each measurement's means and SD."""
        found = []
        if self.classes > 1:
            found.append(choices.parameter(CLASS_SHARE, "probability", Uniform(0, 1), 0.5))
        if conditioned:
            return found
        for k, group in enumerate(self.groups[:-1]):
            rest = len(self.groups) - k - 1  # these make the shares uniform
            name = f"share[{group}]"
            found.append(choices.parameter(name, "probability", Beta(1, rest), 1 / (rest + 1)))
        for m, means, sd in zip(self.measures, self._means.T, self._sds, strict=True):
            prior = choices.default(Normal(m.centre, 2 * m.spread), Normal(m.centre, 10 * m.spread))
            also = f"mean[{m.label}]", "mean"
            for group, mean in zip(self.groups or [""], means, strict=True):
                name = f"mean[{', '.join(filter(None, [m.label, group]))}]"
                found.append(choices.parameter(name, "real", prior, mean, m.spread, also))
            found.append(
                choices.parameter(f"sd[{m.label}]", "positive", Uniform(0, 5 * m.spread), sd)
            )
        return found
