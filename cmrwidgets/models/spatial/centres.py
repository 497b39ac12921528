"""Where the activity centres lie: for each animal, as a surface, and counted in a region."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError, check_choice, check_count, suggest
from cmrwidgets.models.capabilities import Replicable
from cmrwidgets.models.family import Fitted, Sample, derived, robust_sd
from cmrwidgets.models.spatial.grids import GriddedProblem
from cmrwidgets.surveys.geometry import as_region
from cmrwidgets.surveys.records import as_label
from cmrwidgets.surveys.state_space import StateSpace

_MAP_DRAWS = 32
_EXACT_ROWS = 32
_FEW_CELLS = 10_000


@dataclass(frozen=True)
class Located:
    """The distribution of activity centres at one θ, over the cells of all sessions.

    Attributes
    ----------
    seen : sparse matrix or linear operator (animals, cells)
    unseen : array (cells,)
        For one animal that was never seen.
    """

    seen: Any
    unseen: Floats


class SpatialProblem(GriddedProblem, Replicable):
    """The derived quantities of every spatial family."""

    costly = True
    groups: tuple[str, ...] = ()

    @abstractmethod
    def _locate(self, theta: Floats, group: int | None = None) -> Located:
        """Return where the centres lie; with a group, its part of each distribution."""

    @derived
    def state_space(self, fitted: Fitted, session: Any = None) -> StateSpace:
        """Return the state space that the fit used.

        Parameters
        ----------
        session : optional
            Needed only if the sessions have different state spaces.
        """
        return self.spaces[self._one_layout(session)[0]]

    @derived
    def centres(self, fitted: Fitted) -> pd.DataFrame:
        """Estimate the activity centre of each animal seen.

        Returns
        -------
        DataFrame
            A row for each of ``survey.ids``: its session, the posterior mean x and y, and their
            sd_x, sd_y and correlation. A likelihood fit conditions on its estimates.
        """
        fine = self._for_regions()
        xy = np.vstack([space._xy for space in fine.spaces])
        origin = xy.mean(axis=0)
        x, y = (xy - origin).T
        powers = np.column_stack([x, y, x * x, y * y, x * y])
        x, y, xx, yy, xy = np.mean(
            [fine._locate(t).seen @ powers for t in self._rows(fitted).theta], 0
        ).T
        sd_x, sd_y = np.sqrt(np.maximum([xx - x * x, yy - y * y], 1e-12))
        columns = {
            "session": self.survey.individuals.get("session", self.sessions[0]),
            "x": x + origin[0],
            "y": y + origin[1],
            "sd_x": sd_x,
            "sd_y": sd_y,
            "correlation": ((xy - x * y) / (sd_x * sd_y)).clip(-1, 1),
        }
        return pd.DataFrame(columns).set_axis(pd.Index(self.survey.ids, name=self._title("id")))

    @derived
    def centre_posterior(self, fitted: Fitted, animal: Any, *, split: int = 1) -> pd.DataFrame:
        """Return the probability that an animal's activity centre lies in each cell.

        Parameters
        ----------
        animal : str
            One of ``survey.ids``.
        split : int
            Cut each cell into split × split, for a smoother map.

        Returns
        -------
        DataFrame
            A row for each cell: x, y, probability.
        """
        ids, name = self.survey.ids, as_label(animal)
        if name not in ids:
            raise ValueError(
                f"No animal is called {name!r}.{suggest(name, ids)} Use one of survey.ids, such "
                f"as {ids[0]!r}."
            )
        fine, chosen = self._split(check_count("split", split, most=20)), np.zeros(self.n)
        chosen[ids.index(name)] = 1
        mass = np.mean(
            [fine._locate(theta).seen.T @ chosen for theta in self._rows(fitted).theta], 0
        )
        parts = fine._by_session(mass)
        session = int(np.argmax([part.sum() for part in parts]))
        return cell_table(fine.spaces[session], {"probability": parts[session]}, self._title(None))

    @derived
    def density_surface(
        self, fitted: Fitted, session: Any = None, *, split: int = 1
    ) -> pd.DataFrame:
        """Return the density of this population's activity centres, unseen animals included.

        Parameters
        ----------
        session : optional
            By default the mean over sessions, if they share a state space.
        split : int
            Cut each cell into split × split, for a smoother map.

        Returns
        -------
        DataFrame
            A row for each cell: x, y, area in hectares, and animals per hectare as ``D``, which
            is the sum of ``seen`` and ``unseen``.
        """
        sessions, rows = self._one_layout(session), self._rows(fitted)
        fine = self._split(check_count("split", split, most=20))
        missed = self._missed(rows) + 1e-9
        if fitted.bayesian:
            whole = fitted.spread if fitted.has_mean else fitted.best
            missed *= self._missed(whole).mean() / missed.mean()
        mass = np.zeros((2, sum(space.n_cells for space in fine.spaces)))
        for theta, count in zip(rows.theta, missed, strict=True):
            located = fine._locate(theta)
            mass += [located.seen.T @ np.ones(self.n), count * located.unseen]
        space, parts = fine.spaces[sessions[0]], fine._by_session(mass / len(missed))
        seen, unseen = np.mean([parts[s] for s in sessions], axis=0) / space._areas
        columns = {"area": space._areas, "D": seen + unseen, "seen": seen, "unseen": unseen}
        return cell_table(space, columns, self._title(None))

    @derived
    def abundance_in(
        self, fitted: Fitted, region: Any = None, *, session: Any = None, group: Any = None
    ) -> pd.DataFrame:
        """Estimate the number and density of activity centres in a region.

        Parameters
        ----------
        region : region, optional
            (xmin, ymin, xmax, ymax), a list of corners, a shapely polygon or GeoJSON. Only its
            part within the state space counts. The default is the whole state space.
        session : optional
            By default N is summed, and D averaged, over sessions.
        group : optional
            Count only this group.

        Returns
        -------
        DataFrame
            Rows N and D (per hectare); columns estimate, se, lower, upper. ``attrs["area"]`` is
            the hectares counted in, summed over sessions. A posterior has ``attrs["median"]`` too.
        """
        fine = self if region is None else self._for_regions()
        inside = fine._shares_of_cells(None if region is None else as_region(region), session)
        area = inside @ np.concatenate([space._areas for space in fine.spaces])
        if area <= 0:
            bounds = ", ".join(f"{edge:.10g}" for edge in self.spaces[0].bounds)
            raise DataError(f"The region lies outside the state space, which spans ({bounds}).")
        which = None if group is None else position("group", group, self.groups)
        spread, rng = fitted.spread, np.random.default_rng(0)  # asking twice gives one answer
        missed = self._missed(spread)
        if not fitted.bayesian:
            variance = self._missed_variance(fitted.best) + 1e-12
            mean = np.maximum(missed, 1e-9)
            missed = np.round(rng.gamma(mean**2 / variance, variance / mean).clip(0, 1e15))
        seen, unseen = fine._shares(spread.theta, inside, which)
        counts = draw_counts(seen, unseen, missed, rng)
        if not fitted.bayesian:
            seen, unseen = fine._shares(fitted.best.theta, inside, which)
            missed = self._missed(fitted.best)
        estimate = (seen.sum(axis=1) + missed * unseen).mean()
        row = np.array([estimate, counts.std(ddof=1), *np.quantile(counts, [0.025, 0.975])])
        median = float(np.median(counts))
        if not fitted.has_mean:
            row[:2] = median, robust_sd(counts)
        index = pd.Index(["N", "D"], name=self._title(None))
        table = pd.DataFrame([row, row / area], index, ["estimate", "se", "lower", "upper"])
        if fitted.bayesian:
            table.attrs["median"] = {"N": median, "D": median / area}
        table.attrs["area"] = float(area)
        return table

    def _rows(self, fitted: Fitted) -> Sample:
        """Return the estimates, or a few draws moved so as to have the posterior's mean."""
        if not fitted.bayesian:
            return fitted.best
        rows = fitted.spread.thinned(_MAP_DRAWS)
        free = self._logged(rows.theta)
        free += self._logged(fitted.spread.theta).mean(axis=0) - free.mean(axis=0)
        return replace(rows, theta=self._logged(free, np.exp))

    def _for_regions(self) -> Self:
        """Return the problem on cells fine enough to be cut by a boundary."""
        space = self.spaces[0]
        return self._split(2 if space._region is not None and space.n_cells < _FEW_CELLS else 1)

    def _shares_of_cells(self, region: Any, session: Any) -> Floats:
        chosen = self._session_numbers(session)
        shares = self._each_core(lambda s: self.spaces[s]._shares_in(region))
        return np.concatenate([share * (s in chosen) for s, share in enumerate(shares)])

    def _shares(
        self, theta: Floats, inside: Floats, group: int | None = None
    ) -> tuple[Floats, Floats]:
        """Return the chance that each seen animal, and an unseen one, has its centre inside.

        Both vary smoothly with θ, so for many rows a polynomial through a few is exact enough.
        """
        free = self._logged(theta)
        free -= free.mean(axis=0)
        degree = 3 if free.shape[1] <= 3 else 2 if free.shape[1] <= 6 else 1
        terms = combinations_with_replacement([np.ones(len(free)), *free.T], degree)
        features = np.column_stack([np.prod(term, axis=0) for term in terms])
        enough = max(_EXACT_ROWS, 2 * features.shape[1])
        rows = np.arange(len(theta))
        if len(theta) > enough:
            rows = np.unique([*rows[:: len(theta) // enough], *free.argmin(0), *free.argmax(0)])
        exact = []
        for row in rows:
            located = self._locate(theta[row], group)
            exact.append([*(located.seen @ inside), located.unseen @ inside])
        shares = np.clip(np.nan_to_num(exact), 0, 1)
        if len(rows) == len(theta):
            return shares[:, :-1], shares[:, -1]
        shares[:, -1] = logit(shares[:, -1].clip(1e-12, 1 - 1e-12))
        shares = features @ np.linalg.lstsq(features[rows], shares)[0]
        return shares[:, :-1].clip(0, 1), expit(shares[:, -1])

    def _missed(self, sample: Sample) -> Floats:
        """Return the number of animals never seen."""
        if self.abundance == "poisson" and self.method != "bayes":
            return -sample.expected * np.expm1(self.evaluate(sample.theta)[1])
        return sample.N - self.n

    def _missed_variance(self, best: Sample) -> float:
        """Return the variance of the number missed that a likelihood's curvature leaves out."""
        if self.method == "conditional":
            return float(self._missed(best)[0] * best.N[0] / self.n)
        return float(self._missed(best)[0]) if self.abundance == "poisson" else 0.0

    def _session_numbers(self, session: Any) -> list[int]:
        if session is None:
            return list(range(len(self.sessions)))
        return [position("session", session, self.sessions)]

    def _one_layout(self, session: Any) -> list[int]:
        chosen = self._session_numbers(session)
        if any(self.spaces[s] is not self.spaces[chosen[0]] for s in chosen):
            raise ValueError(
                f"The sessions have different state spaces. Name one: session={self.sessions[0]!r}."
            )
        return chosen

    def _by_session(self, values: Floats) -> list[Floats]:
        return np.split(values, np.cumsum([space.n_cells for space in self.spaces])[:-1], axis=-1)

    def _title(self, otherwise: str | None) -> str | None:
        return self.survey.title if self.survey.simulated else otherwise


def cell_table(
    space: StateSpace, columns: dict[str, Floats], title: str | None = None
) -> pd.DataFrame:
    """Return values by cell, with the cells' places and, in ``attrs``, their size."""
    table = pd.DataFrame({"x": space._xy[:, 0], "y": space._xy[:, 1], **columns})
    table.attrs.update(cell_width=space.cell_width, cell_height=space.cell_height)
    return table.rename_axis(title)


def draw_counts(seen: Floats, unseen: Floats, missed: Floats, rng: np.random.Generator) -> Floats:
    """Draw the number of centres in a region, given each animal's chance of being there."""
    return (rng.random(seen.shape) < seen).sum(axis=1) + rng.binomial(missed.astype(int), unseen)


def position(what: str, name: Any, names: tuple[str, ...]) -> int:
    """Return the place of a session or group among the names."""
    if not names:
        raise ValueError(f"This model has no {what}s.")
    check_choice(what, as_label(name), names)
    return names.index(as_label(name))
