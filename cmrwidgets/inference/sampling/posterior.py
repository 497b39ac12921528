"""The result of a Bayesian fit."""

from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats, frozen
from cmrwidgets.errors import check_level
from cmrwidgets.inference.abundance import SizePrior
from cmrwidgets.inference.headline import open_ended
from cmrwidgets.inference.result import Fit, Request
from cmrwidgets.inference.sampling import tails
from cmrwidgets.inference.sampling.diagnostics import Convergence
from cmrwidgets.inference.sampling.prior_pull import prior_pull
from cmrwidgets.models.capabilities import Counting
from cmrwidgets.models.family import ONE_SD, Fitted, Problem, Sample, robust_sd

ROUGH = "This is a rough answer, from a fit that had not finished."


class Draws(NamedTuple):
    """What a sampler made. `log_weights` give the marginal likelihood; see `evidence`."""

    sample: Sample
    named: dict[str, Floats]
    convergence: Convergence
    log_weights: Floats | None = None


def nominal_M(N: Floats) -> int:
    """Return a number of rows that holds every draw, for a prior that has no ceiling."""
    return tails.round_up(1.2 * N.max() + 5)


def draw_psi(N: Floats, M: int, rng: np.random.Generator) -> Floats:
    """Draw ψ given N, under the 1/N prior."""
    return rng.beta(N, M - N + 1)


def named_draws(
    problem: Problem, sample: Sample, psi: Floats | None, chains: int
) -> dict[str, Floats]:
    """Return the draws of every summary row, as arrays (chains, draws)."""
    named = problem.report(sample) | ({} if psi is None else {"psi": psi})
    return {name: frozen(np.reshape(values, (chains, -1))) for name, values in named.items()}


def _quantiles(ordered: Floats, chances: list[float]) -> Floats:
    """Do as `np.quantile` along rows that are sorted already, without partitioning them again."""
    places = np.multiply(chances, ordered.shape[1] - 1)
    below, above = ordered.T[places.astype(int)], ordered.T[np.ceil(places).astype(int)]
    return below + (above - below) * (places % 1)[:, None]


class Posterior(Fit):
    """Draws from a posterior distribution.

    Attributes
    ----------
    M : int
        The size of the augmented data set, which is the largest N that a uniform prior allows.
        The default 1/N prior has no such limit, and M is then only large enough for every draw.
    seed : int
        Pass it to `fit` to get the same draws again.
    """

    def __init__(
        self,
        request: Request,
        problem: Problem,
        made: Draws,
        size: SizePrior | None,
        automatic_M: bool,
        rough: bool = False,
    ) -> None:
        sample, self._draws, self._convergence, self._log_weights = made
        self.M, self.seed, self._size = 0, request.seed, size
        unbounded, self._meanless = False, list[str]()
        self._summaries: dict[tuple[float, ...], pd.DataFrame] = {}
        warnings, notes = list[str](), list[str]()
        if size is not None:
            self.M = size.ceiling or nominal_M(sample.N)
            about_N = sample.N, problem.n, size.ceiling, automatic_M
            unbounded = tails.is_unbounded(*about_N)
            warnings = tails.size_warnings(*about_N)
        elif isinstance(problem, Counting):
            self.M, N = problem.list_length, self._draws["N"].ravel()
            sample = Sample(sample.theta, N, N, sample.rng)
        fitted = Fitted(sample.median, sample, bayesian=True)
        fitted.is_bounded = not unbounded
        cut_off = size and size.ceiling and tails.is_cut_off(sample.N, problem.n, size.M)
        sized = isinstance(problem, Counting) and problem.identified("N")
        if sized and not (unbounded or cut_off or rough):
            pulled, notes = prior_pull(problem, fitted, own=bool(request.model.priors))
            warnings += pulled
        # These say that N is vague, which an average over models judges for itself.
        self._vagueness = [] if size and size.ceiling else list(warnings)
        warnings += [ROUGH] if rough else [*self._convergence.warnings(), *problem.review(fitted)]
        super().__init__(request, problem, fitted, warnings)
        self.notes += (*notes, *self._find_meanless())
        fitted.has_mean = "N" not in self._meanless

    def _find_meanless(self) -> list[str]:
        """Find the rows whose mean would change from run to run, and return a note on them."""
        if self._size is None or self._size.ceiling is not None:
            return []
        heavy = [
            name
            for name, draws in self._draws.items()
            if name.startswith(("N", "D")) and tails.is_heavy(draws)
        ]
        if "N" in heavy:
            heavy += [name for name in ("D", "psi") if name in self._draws]
        self._meanless = list(dict.fromkeys(heavy))
        listed = ", ".join(name for name in self._meanless[:5] if name != "psi")
        return [
            f"The upper tail of {listed} is too long for a stable mean. In .summary(), estimate "
            "is the median there, and se is half the width of the central 68%."
        ] * bool(heavy)

    def _share_M(self, M: int) -> None:
        """Take a comparison's M, which with no ceiling changes nothing but the scale of ψ."""
        if M != self.M and "psi" in self._draws:
            rng = np.random.default_rng(self.seed)
            self._draws["psi"] = frozen(draw_psi(self._draws["N"], M, rng))
            self._summaries.clear()
        self.M = M

    def _unbounded_rows(self) -> list[str]:
        return [] if self._fitted.is_bounded else open_ended(self.summary())

    @property
    def _shape(self) -> tuple[int, ...]:
        return next(iter(self._draws.values())).shape

    @property
    def draws(self) -> Mapping[str, Floats]:
        """The draws of each row of the summary, as read-only arrays (chains, draws)."""
        return MappingProxyType(self._draws)

    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """Summarise the posterior.

        Parameters
        ----------
        level : float
            The probability within each interval.

        Returns
        -------
        DataFrame
            A row for each parameter: its mean (estimate), SD (se), central interval (lower,
            upper), median, rank-normalised R-hat and bulk effective sample size (ess). Where a
            tail is too long for a stable mean, estimate is the median, and a note says so.
        """
        if (ends := tuple(check_level(level))) not in self._summaries:
            self._summaries[ends] = self._summarised(ends)
        return self._summaries[ends].copy()

    def _summarised(self, ends: tuple[float, ...]) -> pd.DataFrame:
        values = np.array([draws.ravel() for draws in self._draws.values()], dtype=float)
        values.sort()
        lower, upper, median, below, above = _quantiles(values, [*ends, 0.5, *ONE_SD])
        meanless = [name in self._meanless for name in self._draws]
        columns = {
            "estimate": np.where(meanless, median, values.mean(axis=1)),
            "se": np.where(meanless, (above - below) / 2, values.std(axis=1, ddof=1)),
            "lower": lower,
            "upper": upper,
            "median": median,
            "rhat": list(self._convergence.rhat.values()),
            "ess": list(self._convergence.ess.values()),
        }
        return self._table(columns, self._draws)

    def _estimated(
        self, level: float, linear: Callable[[Sample], Floats], inverse: Callable[[Floats], Floats]
    ) -> Floats:
        values = inverse(linear(self._fitted.spread.thinned(20_000)))
        median, lower, upper = np.quantile(values, [0.5, *check_level(level)], axis=0)
        error = values.std(axis=0, ddof=1) if self._fitted.has_mean else robust_sd(values)
        return np.array([median, error, lower, upper])

    def to_dataframe(self) -> pd.DataFrame:
        """Return the draws: a row for each chain and draw, and a column for each parameter."""
        index = pd.MultiIndex.from_product(
            [range(size) for size in self._shape], names=["chain", "draw"]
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
        (chains, draws), limited = self._shape, self._size is None or self._size.ceiling
        M = f", M = {self.M:,}" if limited and self.M else ""
        return f"{self._subject()}: posterior, {chains} × {draws:,} draws{M}"
