"""The result of a Bayesian fit."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats, frozen
from cmrwidgets.inference.result import Fit, Request
from cmrwidgets.inference.sampling.diagnostics import Convergence, size_warnings
from cmrwidgets.models.family import Fitted, Problem, Sample


def named_draws(
    problem: Problem, sample: Sample, psi: Floats | None, chains: int
) -> dict[str, Floats]:
    """Return the draws of every summary row, as arrays (chains, draws)."""
    named = problem.report(sample) | ({} if psi is None else {"psi": psi})
    return {name: frozen(np.reshape(values, (chains, -1))) for name, values in named.items()}


class Posterior(Fit):
    """Draws from a posterior distribution.

    Attributes
    ----------
    M : int
        The size of the augmented data set, which is the largest N that the prior allows.
    seed : int
        Pass it to `fit` to get the same draws again.
    """

    def __init__(
        self,
        request: Request,
        problem: Problem,
        sample: Sample,
        draws: dict[str, Floats],
        convergence: Convergence,
        M: int,
        automatic_M: bool,
        log_weights: Floats | None = None,
    ) -> None:
        self.M, self.seed = M, request.seed
        self._draws, self._convergence, self._log_weights = draws, convergence, log_weights
        warnings = convergence.warnings()
        if problem.abundance == "listed":
            sample = Sample(sample.theta, draws["N"].ravel(), draws["N"].ravel(), sample.rng)
        else:
            warnings = size_warnings(sample.N, problem.n, M, automatic_M) + warnings
        fitted = Fitted(sample.median, sample, bayesian=True)
        super().__init__(request, problem, fitted, warnings + problem.review(fitted))

    @property
    def draws(self) -> Mapping[str, Floats]:
        """The draws of each row of the summary, as read-only arrays (chains, draws)."""
        return MappingProxyType(self._draws)

    def summary(self) -> pd.DataFrame:
        """Summarise the posterior.

        Returns
        -------
        DataFrame
            A row for each parameter: its mean (estimate), SD (se), central 95% interval (lower,
            upper), median, rank-normalised R-hat and bulk effective sample size (ess).
        """
        values = np.array([draws.ravel() for draws in self._draws.values()], dtype=float)
        lower, median, upper = np.quantile(np.sort(values), [0.025, 0.5, 0.975], axis=1)
        columns = {
            "estimate": values.mean(axis=1),
            "se": values.std(axis=1, ddof=1),
            "lower": lower,
            "upper": upper,
            "median": median,
            "rhat": list(self._convergence.rhat.values()),
            "ess": list(self._convergence.ess.values()),
        }
        return self._table(columns, self._draws)

    def to_dataframe(self) -> pd.DataFrame:
        """Return the draws: a row for each chain and draw, and a column for each parameter."""
        index = pd.MultiIndex.from_product(
            [range(size) for size in self._draws["N"].shape], names=["chain", "draw"]
        )
        table = pd.DataFrame({name: draws.ravel() for name, draws in self._draws.items()}, index)
        return table.rename_axis(columns=self.survey.title if self.survey.simulated else None)

    def to_arviz(self) -> Any:
        """Return the draws as the DataTree that ArviZ works with."""
        try:
            from arviz_base import from_dict
        except ImportError as error:
            raise ImportError("to_arviz needs ArviZ: pip install arviz-base") from error
        # A slash would start a new branch of the tree.
        tree = from_dict({"posterior": {k.replace("/", ":"): v for k, v in self._draws.items()}})
        tree.attrs.update(model=repr(self.model), data=self.survey.title, seed=self.seed)
        return tree

    def _heading(self) -> str:
        chains, draws = self._draws["N"].shape
        return f"{self._subject()}: posterior, {chains} × {draws:,} draws, M = {self.M:,}"
