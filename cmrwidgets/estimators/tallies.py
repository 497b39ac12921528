"""The counts that the estimators work from, for a survey or for many resamples of it at once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cmrwidgets.arrays import Bools, Floats
from cmrwidgets.estimators.row import NotEstimable, Row, log_normal
from cmrwidgets.surveys.frequencies import Frequencies
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.summary_counts import SummaryCounts


@dataclass(frozen=True)
class Tallies:
    """Counts with a row for each data set and a column for each occasion or frequency.

    Attributes
    ----------
    weights : array (data sets, kinds)
        The number of animals of each kind.
    captures : array (kinds,)
        How often an animal of each kind was caught.
    histories : array (kinds, occasions) or None
        None if only the frequencies are known.
    """

    weights: Floats
    captures: Floats
    histories: Bools | None
    occasions: int

    @classmethod
    def of(cls, survey: Histories | Frequencies) -> "Tallies":
        """Tally a survey. Occasions on which nothing was surveyed do not count."""
        if isinstance(survey, Frequencies):
            f = survey.frequencies.astype(float)
            times = np.flatnonzero(f)
            return cls(f[None, times], times.astype(float) + 1, None, survey.n_occasions)
        caught = survey.matrix[:, ~np.isnan(survey.matrix).all(axis=0)] == 1
        packed = np.ascontiguousarray(np.packbits(caught, axis=1))
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        _, first, counts = np.unique(keys, return_index=True, return_counts=True)
        kinds = caught[first]
        return cls(
            counts[None].astype(float), kinds.sum(axis=1, dtype=float), kinds, caught.shape[1]
        )

    @cached_property
    def seen(self) -> Floats:
        """Different animals caught."""
        return self.weights.sum(axis=1)

    @cached_property
    def total(self) -> Floats:
        """Captures."""
        return self.weights @ self.captures

    @cached_property
    def frequencies(self) -> Floats:
        """Animals caught exactly 1, 2, ... times."""
        return self.weights @ (self.captures[:, None] == np.arange(1, self.occasions + 1))

    @cached_property
    def caught(self) -> Floats:
        """Animals caught on each occasion."""
        return self.weights @ self._histories

    @cached_property
    def seen_so_far(self) -> Floats:
        """Animals caught up to and including each occasion."""
        return self.weights @ (self._so_far > 0)

    @cached_property
    def once_so_far(self) -> Floats:
        """Animals caught exactly once up to and including each occasion."""
        return self.weights @ (self._so_far == 1)

    @cached_property
    def seen_later(self) -> Floats:
        """Animals caught after each occasion."""
        return self.weights @ (self._so_far < self.captures[:, None])

    @cached_property
    def new(self) -> Floats:
        """Animals first caught on each occasion."""
        return np.diff(self.seen_so_far, prepend=0.0)

    @property
    def marked(self) -> Floats:
        """Animals marked before each occasion."""
        return self.seen_so_far - self.new

    @property
    def recaught(self) -> Floats:
        """Marked animals caught on each occasion."""
        return self.caught - self.new

    @property
    def _histories(self) -> Bools:
        if self.histories is None:
            raise NotEstimable("it needs the histories, not only the frequencies.")
        return self.histories

    @cached_property
    def _so_far(self) -> Floats:
        return self._histories.cumsum(axis=1)

    def resampled(self, N: float, size: int, rng: np.random.Generator) -> "Tallies":
        """Draw surveys of N animals: those seen, and as many empty histories as N implies."""
        animals = max(round(N), int(self.seen[0]))
        shares = np.append(self.weights[0], animals - self.seen[0]) / animals
        return replace(self, weights=rng.multinomial(animals, shares, size)[:, :-1].astype(float))


@dataclass(frozen=True)
class Stages:
    """Each occasion's catch, the marked animals at large, and those of them in the catch."""

    caught: Floats
    marked: Floats
    recaught: Floats

    @classmethod
    def of(cls, data: Tallies | SummaryCounts) -> "Stages":
        """Return the counts of a survey, or of the first data set among some tallies."""
        if isinstance(data, Tallies):
            return cls(data.caught[0], data.marked[0], data.recaught[0])
        return cls(*np.array([data.caught, data.marked, data.recaptured], dtype=float))

    @property
    def seen(self) -> float:
        """The most animals known to be present at one time."""
        return float((self.marked + self.caught - self.recaught).max())


def bootstrapped(
    formula: Callable[[Tallies], Floats],
    data: Tallies,
    size: int,
    seed: int,
    failure: str,
    *,
    heavy_tailed: bool = False,
) -> Row:
    """Apply a formula, with a log-normal interval from its bootstrap standard error.

    The formula gives NaN for a data set without an estimate; `failure` says why that happens.
    A `heavy_tailed` formula has no variance, so half the range of the middle 68% stands in.
    """
    seen = data.seen[0]
    with np.errstate(all="ignore"):
        raw = formula(data)[0]
        if not np.isfinite(raw) or raw <= 0:
            raise NotEstimable(failure)
        N = max(raw, seen)
        row = Row(N)
        if size:
            resamples = data.resampled(N, size, np.random.default_rng(seed))
            values = np.maximum(formula(resamples), resamples.seen)
            values = values[np.isfinite(values)]
            if len(values) > 1:
                middle = np.ptp(np.quantile(values, [0.1587, 0.8413])) / 2
                row = log_normal(N, middle if heavy_tailed else values.std(ddof=1), seen)
            if len(values) < 0.95 * size:
                row = row.warned(
                    f"The interval is unreliable: {1 - len(values) / size:.0%} of the bootstrap "
                    "samples gave no estimate."
                )
    if raw < seen - 0.05:
        row = row.warned(f"Raised to the number seen; the formula gives {raw:.1f}.")
    return row
