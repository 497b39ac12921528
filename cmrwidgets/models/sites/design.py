"""The columns that set each site's abundance, and its chances of capture."""

from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Bools, Floats
from cmrwidgets.errors import DataError, suggest
from cmrwidgets.models.formulas.by_occasion import numbered_columns, values_by_occasion
from cmrwidgets.models.formulas.design import Design
from cmrwidgets.models.formulas.grammar import Formula, parse
from cmrwidgets.models.sites.statement import SitesStatement

WORDS = {"time": "time", "t": "time", "Time": "Time", "T": "Time", "b": "b", "c": "b", "B": "B"}


def abundance_design(model: SitesStatement, sites: pd.DataFrame, centred: bool = False) -> Design:
    """Return the columns of log abundance, but for the intercept."""
    if model.N:
        formula = parse(model.N).resolved({}, list(sites.columns), "N")
    else:
        _check_columns(sites, model.covariates)
        formula = Formula.of(
            *sorted(model.covariates, key=lambda n: sites[n].dtype.kind not in "fiub")
        )
    _check_columns(sites, formula.names)
    cells = {"": sites.index, **{name: sites[name].values for name in formula.names}}
    return Design(formula, cells, "sites", constant=False, centred=centred)


def log_areas(model: SitesStatement, sites: pd.DataFrame) -> Floats:
    """Return the logarithms of the sites' areas."""
    if not model.area:
        return np.zeros(len(sites))
    _check_columns(sites, [model.area])
    area = np.asarray(pd.to_numeric(sites[model.area], errors="coerce"), dtype=float)
    if not np.all(area > 0):
        raise DataError(f"Every site's {model.area!r} must be a number above 0. Correct it.")
    return np.log(area)


class Detection:
    """The columns of logit p, for each site, occasion and state: not caught before, or caught.

    Attributes
    ----------
    formula : Formula
    matrix : array (sites or 1, occasions, states, columns)
    """

    def __init__(self, model: SitesStatement, sites: pd.DataFrame, occasions: int) -> None:
        self._model, self._sites, self._occasions = model, sites, occasions
        word = {"Mt": "time", "Mb": "b"}.get(model.detection)
        stated = Formula.of(*[word] if word else [])
        if model.p:
            columns = [*sites.columns, *numbered_columns(list(sites.columns))]
            self.formula = (stated + parse(model.p)).resolved(WORDS, columns, "p")
        else:
            self.formula = stated.resolved(WORDS, [])
        self.responses = sorted(self.formula.words & {"b", "B"})
        if len(self.responses) + (model.detection == "removal") > 1:
            raise ValueError("Use one of b (a lasting response), B (a brief one) and removal.")
        own = len(self.formula.names) > len(self.formula.words)
        self._shape = len(sites) if own else 1, occasions, 1 + len(self.responses)
        if model.p:
            self.matrix = self.design.matrix.reshape(*self._shape, -1)
        else:  # a probability for each occasion or state
            _, occasion, state = np.indices(self._shape)
            self.matrix = np.eye(len(self.keyword_names))[occasion if word == "time" else state]

    @property
    def keyword_names(self) -> list[str]:
        """The probabilities of a model that has no formula for p."""
        if self._model.detection == "Mt":
            return [f"p[{j + 1}]" for j in range(self._occasions)]
        return ["p", "c"] if self._model.detection == "Mb" else ["p"]

    @cached_property
    def design(self) -> Design:
        """The formula's columns."""
        site, occasion, state = np.indices(self._shape).reshape(3, -1)
        words = {"time": pd.Categorical(occasion + 1), "Time": occasion}
        words |= dict.fromkeys(self.responses, state * (occasion > 0))
        cells: dict[str, Any] = {"": site}
        for name in self.formula.names:
            if name in self.formula.words:
                cells[name] = words[name]
            elif name in self._sites:
                _check_columns(self._sites, [name])
                cells[name] = self._sites[name].values[site]
            else:
                cells[name] = values_by_occasion(self._sites, name, range(self._occasions))[
                    site, occasion
                ]
        time = self.formula.words & {"time"}
        return Design(
            self.formula, cells, "sites and occasions", baselines=time, switches=self.responses
        )

    def remembers(self, caught: Bools) -> Bools:
        """Say on which occasions the response applies to each animal, or it has been removed."""
        if self.responses == ["B"]:
            return np.pad(caught[:, :-1], [(0, 0), (1, 0)])
        return caught.cumsum(axis=1) > caught


def _check_columns(sites: pd.DataFrame, names: Collection[str]) -> None:
    for name in names:
        if name not in sites:
            raise DataError(
                f"The sites have no column {name!r}.{suggest(name, sites)} "
                f"They have {', '.join(sites.columns) or 'none'}."
            )
        if sites[name].isna().any():
            site = sites[name].isna().idxmax()
            raise DataError(f"{name!r} is missing for site {site!r}. Fill it in, or drop the site.")
