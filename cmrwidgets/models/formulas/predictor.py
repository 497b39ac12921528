"""One parameter of a fitted model, as a function of its covariates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats
from cmrwidgets.models.family import Sample
from cmrwidgets.models.formulas.coefficients import Coefficients, Link
from cmrwidgets.models.formulas.design import Design
from cmrwidgets.models.parameters import Parameter


@dataclass(frozen=True)
class Predictor:
    """What `predict` and `coefficients` need to know about one parameter.

    Attributes
    ----------
    name : str
    link : {"logit", "log", "identity"}
    design : Design
    coefficients : function
        From a sample to the coefficients of the design's columns: (rows, columns), link scale.
    level : function, optional
        For a design without a constant, what a sample adds to every cell: (rows,), link scale.
    aliases : dict
        Other spellings of reserved words, which a user's table may have.
    """

    name: str
    link: Link
    design: Design
    coefficients: Callable[[Sample], Floats]
    level: Callable[[Sample], Floats] | None = None
    aliases: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        made: Coefficients,
        parameters: Sequence[Parameter],
        level: Callable[[Sample], Floats] | None = None,
        aliases: Mapping[str, str] | None = None,
    ) -> "Predictor":
        """Make one for coefficients that are among a problem's parameters."""
        names = [parameter.name for parameter in parameters]
        places = [names.index(parameter.name) for parameter in made.parameters]

        def coefficients(sample: Sample) -> Floats:
            return made.on_link_scale(sample.theta[:, places])

        return cls(made.name, made.link, made.design, coefficients, level, aliases or {})

    def cases(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a user's table with every column that the formula needs."""
        names = self.design.formula.names
        spelt = {a: w for a, w in self.aliases.items() if a not in names and w not in table}
        return self.design.completed(table.rename(columns=spelt))

    def matrix(self, cases: pd.DataFrame) -> Floats:
        """Return the columns for some cases."""
        return self.design.matrix_for(cases)

    def values(self, matrix: Floats, sample: Sample) -> Floats:
        """Return the parameter on the link scale, (rows of the sample, cases)."""
        return self.coefficients(sample) @ matrix.T + np.reshape(self._level(sample), (-1, 1))

    def uncentred(self, sample: Sample) -> dict[str, Floats]:
        """Return the coefficients that R would give."""
        return self.design.uncentred(self.coefficients(sample), self._level(sample))

    def _level(self, sample: Sample) -> Floats | float:
        return 0.0 if self.level is None else self.level(sample)
