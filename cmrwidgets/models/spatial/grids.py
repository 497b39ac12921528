"""Choosing the buffer and the cell size from the data, and checking both after the fit."""

import copy
import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import shapely
from scipy.spatial import KDTree

from cmrwidgets.arrays import Bools, Floats
from cmrwidgets.errors import DataError
from cmrwidgets.models.capabilities import Counting, Interpolable, Refinable
from cmrwidgets.models.family import Fitted
from cmrwidgets.models.spatial.model import SpatialModel, two_figures
from cmrwidgets.models.spatial.movements import Movements
from cmrwidgets.models.spatial.probe import Probe
from cmrwidgets.models.spatial.sharing import far_apart, own_parts
from cmrwidgets.surveys.geometry import is_rectangle
from cmrwidgets.surveys.lattice import MOST_CELLS
from cmrwidgets.surveys.state_space import StateSpace

_TOLERANCE = 0.01  # on D
_SPARE = 1.15  # in a chosen buffer, so that a slightly larger sigma needs no second fit


class GriddedProblem(Counting, Refinable, Interpolable):
    """A problem that integrates over activity centres on a grid.

    Attributes
    ----------
    cores : list of shapely geometries
        Each session's traps, or the plot.
    spaces : list of StateSpace
        One for each session.
    """

    model: SpatialModel
    survey: Any
    method: str
    movements: Movements
    cores: list[Any]
    spaces: list[StateSpace]
    sessions: tuple[str, ...] = ("1",)
    _rough_sigma: float
    _habitats: Sequence[Any] = ()  # each session's given state space, or None
    _counted_twice = False

    @abstractmethod
    def _needs(self, theta: Floats) -> tuple[float, float]:
        """Return the buffer and the cell size that would suffice if θ were known."""

    @abstractmethod
    def _bind(self) -> None:
        """Make the tables for `spaces`."""

    def _log_total_weight(self, theta: Floats) -> Floats:
        """Return the log of the area, with each cell weighted by its relative density."""
        return np.full(len(theta), math.log(self.area))

    @property
    def area(self) -> float:
        """Hectares, summed over sessions."""
        return sum(space.area for space in self.spaces)

    def counted(self, name: str) -> float:
        """Return the floor of a row's interval. The mean of a Poisson N has none."""
        return super().counted("N") / self.area if name == "D" else super().counted(name)

    def _begin(self, movements: Movements) -> None:
        """Take in the model's general settings, and refuse data that say nothing of sigma."""
        self.movements, self.abundance = movements, self.model.abundance  # type: ignore[assignment]
        self.cautions = movements.cautions(self._prior_sigma() is not None)
        if self.model.state_space is not None:
            self.notes = ["No activity centre can lie outside the state space that was given."]

    def _prior_sigma(self) -> float | None:
        """Return a fixed sigma, or its prior's median if there is nothing else to go on."""
        if "sigma" in self.model.fixed:
            return self.model.fixed["sigma"]
        prior = self.model.priors.get("sigma")
        if self.movements.moves or prior is None or self.method != "bayes":
            return None
        return float(prior.quantile(0.5))

    def _widest_sigma(self, rough: float) -> float:
        """Return the upper limit of sigma's flat prior, far beyond what the data could show."""
        spans = [np.ptp(np.reshape(core.bounds, (2, 2)), axis=0).max() for core in self.cores]
        return two_figures(max(10 * rough, *spans))

    def _session_needs(self, theta: Floats) -> tuple[Floats, Floats]:
        """Do as `_needs`, for each session."""
        buffer, cell_size = self._needs(theta)
        return np.full(len(self.cores), buffer), np.full(len(self.cores), cell_size)

    def _layout_needs(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return each session's needs, once those that share a state space have pooled theirs."""
        (buffers, cell_sizes), first = self._session_needs(theta), np.array(self._each_core(int))
        alike = first[:, None] == first
        return (buffers * alike).max(axis=1), np.where(alike, cell_sizes, np.inf).min(axis=1)

    def _choose_spaces(
        self, buffer: float | Floats, cell_size: float | Floats, keep: Sequence[int] = ()
    ) -> list[StateSpace]:
        """Return state spaces for these needs, with room for the error in sigma."""
        buffers, cell_sizes = (
            [two_figures(each) for each in np.broadcast_to(lengths, len(self.cores))]
            for lengths in (_SPARE * self._doubt * buffer, cell_size)
        )
        cell_sizes = [self._chosen_cells[s] if s in keep else x for s, x in enumerate(cell_sizes)]
        self._chosen_cells: Floats = np.array(cell_sizes)
        self._habitats = self._habitats or self._find_habitats(max(buffers))
        spaces = self._each_core(
            lambda s: (
                self.spaces[s]
                if s in keep
                else self._model_of(s)._space_round(self.cores[s], buffers[s], cell_sizes[s])
            )
        )
        for core, space, reach in zip(self.cores, spaces, buffers, strict=True):
            gap = core.distance(shapely.box(*space.bounds))
            if gap > reach:
                raise DataError(
                    f"The state space is {gap:,.0f} m from the survey. Check that both use the "
                    "same coordinates, in metres."
                )
        return spaces

    def _find_habitats(self, reach: float) -> list[Any]:
        """Return what was given as each session's state space, in the survey's coordinates."""
        model, crs = self.model, getattr(self.survey, "crs", None)
        if isinstance(model.state_space, dict):
            pairs = zip(self.sessions, self.cores, strict=True)
            found = [model._habitat(name, core, crs) for name, core in pairs]
        else:
            found = [model._habitat("", shapely.union_all(self.cores), crs)] * len(self.cores)
        habitats, projections = zip(*found, strict=True)
        if target := max(projections):
            self.notes = [*self.notes, f"The state space was projected to {target}."]
        if isinstance(model.state_space, dict | None) or model.buffer is not None:
            return list(habitats)
        if pieces := own_parts(habitats[0], self.cores, reach):
            self.notes = [*self.notes, "Each session was given its own pieces of the state space."]
        self._counted_twice = not pieces and far_apart(self.cores, reach)
        return pieces or list(habitats)

    def _model_of(self, session: int) -> SpatialModel:
        return self.model._with_space(self._habitats[session])

    @property
    def _doubt(self) -> float:
        return math.exp(0.5 / math.sqrt(max(self.movements.moves, 1)))

    def _each_core(self, make: Callable[[int], Any]) -> list[Any]:
        """Call make(session) once for each different layout."""
        made: dict[tuple[bytes, int], Any] = {}
        layouts = [(c.wkb, id(h)) for c, h in zip(self.cores, self._habitats, strict=True)]
        for session, layout in enumerate(layouts):
            if layout not in made:
                made[layout] = make(session)
        return [made[layout] for layout in layouts]

    def _on(self, spaces: Sequence[StateSpace]) -> Self:
        """Return the same problem on other cells."""
        twin = copy.copy(self)
        twin.spaces = list(spaces)
        twin._bind()
        return twin

    def _split(self, parts: int) -> Self:
        """Return the same problem with each cell cut into parts × parts."""
        if parts == 1:
            return self
        return self._on(self._each_core(lambda session: self.spaces[session]._split(parts)))

    def refined(self, best: Floats) -> Self | None:
        """Choose again if the fitted sigma shows that a chosen size was wrong."""
        model, chosen = self.model, self._chosen_cells
        choosing_buffer = model.buffer is None and model.state_space is None
        cut = all(isinstance(habitat, StateSpace) for habitat in self._habitats)
        choosing_cells = model.cell_size is None and not cut
        buffers, cell_sizes = self._layout_needs(best)
        used = np.array([space.buffer or np.inf for space in self.spaces])
        # With scarce data sigma can run away, and one leap after it would overshoot.
        buffers, cell_sizes = np.minimum(buffers, 2.5 * used), np.minimum(cell_sizes, 2.5 * chosen)
        if choosing_cells and model.state_space is not None and self._can_split():
            # An edge of the habitat near the traps may need finer cells than sigma does.
            own, finer = self._scores(best[None])[0], self._split(2)._scores(best[None])[0]
            error = abs(finer - own)[0] + 1e-12  # it falls as the square of the cell size
            cell_sizes = np.minimum(cell_sizes, chosen * max(math.sqrt(0.002 / error), 0.5))
        # Cells finer than needed are worth replacing only ahead of a long run.
        finest = 0.85 if self.method == "bayes" else 0.5
        good = np.ones(len(used), dtype=bool)
        if choosing_buffer:
            good &= _within(used / (buffers * self._doubt), 1, 2)
        if choosing_cells:
            good &= _within(chosen / cell_sizes, finest, 1.2)
        if good.all():
            return None
        twin = copy.copy(self)
        return twin._on(twin._choose_spaces(buffers, cell_sizes, np.flatnonzero(good).tolist()))

    def _can_split(self) -> bool:
        return 4 * max(space.n_cells for space in self.spaces) <= MOST_CELLS

    def review(self, fitted: Fitted) -> list[str]:
        """Warn if a wider buffer or finer cells would move D by over 1%."""
        buffers, cell_sizes = self._layout_needs(fitted.best.theta[0])
        space, doubts = self.spaces[0], self._stray_captures()
        if self._counted_twice:
            doubts.append(
                "The sessions' traps are far apart, but each session was given the whole state "
                "space, so N counts all of it once for each. D is not affected. If they are "
                "different places, use state_space={session: region}."
            )
        used = np.array([each.buffer or 0.0 for each in self.spaces])
        sizes = np.array([max(each.cell_width, each.cell_height) for each in self.spaces])
        ample = (used >= self._doubt * buffers).all() and (sizes <= 1.2 * cell_sizes).all()
        if (
            ample
            and self._is_well_behaved()
            and not fitted.bayesian
            and self.model.state_space is None
        ):
            return doubts
        probe = Probe(self, fitted)
        widths = [
            two_figures(each) for each in np.maximum(_SPARE * self._doubt * buffers, 1.5 * used)
        ]
        spaces, wider = self._widened(widths, buffers, cell_sizes), max(widths)
        change = probe.change_in_density(self._on(spaces)) if spaces else 0.0
        if abs(change) > _TOLERANCE:
            fault, cure = (
                ("The state space is tight", "Enlarge it, unless its edge is that of the habitat")
                if space.buffer is None
                else (f"The buffer of {space.buffer:g} m is too small", f"Use buffer={wider:g}")
            )
            doubts.append(
                f"{fault}: a buffer of {wider:g} m would change D by about {change:+.1%}. {cure}."
            )
        size, cell_size = max(zip(sizes, cell_sizes, strict=True), key=lambda two: two[0] / two[1])
        if size > cell_size / 2 and self._can_split():
            change = probe.change_in_density(self._split(2))
            if abs(change) > _TOLERANCE:
                finer = two_figures(min(cell_size, size / 2))
                doubts.append(
                    f"The cells of {size:.3g} m are too coarse: halving the cell size would change "
                    f"D by about {change:+.1%}. Use cells of {finer:g} m or less."
                )
        return doubts

    def _is_well_behaved(self) -> bool:
        """Say whether `grid_needs` can be trusted without a trial."""
        return False

    def _capture_places(self) -> Floats:
        return self.survey.captures[["x", "y"]].to_numpy(dtype=float)

    def _stray_captures(self) -> list[str]:
        """Warn of captures so far from the given habitat that they must have stretched sigma."""
        if self.model.state_space is None:
            return []
        places = np.vstack([space._xy for space in {id(s): s for s in self.spaces}.values()])
        cells = KDTree(places, leafsize=256, balanced_tree=False, compact_nodes=False)
        gaps = np.asarray(cells.query(self._capture_places())[0])
        far = gaps > max(3 * self._rough_sigma, self.spaces[0].cell_width)
        if not far.any():
            return []
        return [
            f"{far.sum()} of the captures are up to {gaps.max():,.0f} m outside the state space, "
            "which inflates sigma. Extend the state space over the whole survey."
        ]

    def _widened(self, wider: list[float], enough: Floats, cell_sizes: Floats) -> list[StateSpace]:
        """Return the state spaces with a wider buffer; none if their edge is the habitat's."""
        unbuffered = self.spaces[0].buffer is None
        for given, core, space, reach in zip(
            self._habitats, self.cores, self.spaces, enough, strict=True
        ):
            if unbuffered and (isinstance(given, StateSpace) or not is_rectangle(given)):
                # Where some of the edge is far off, the near part must have been meant.
                some = shapely.points(space._xy[:: 1 + space.n_cells // 500])
                if shapely.distance(core, some).max() > reach or self._needs_cell_table():
                    return []

        def widen(session: int) -> StateSpace:
            space, core, model = self.spaces[session], self.cores[session], self._model_of(session)
            if unbuffered:
                model = replace(model, state_space=None, shape="rectangle")
            try:  # on the same lattice, so that only the buffer differs
                return model._cut(core, wider[session], space.cell_width, space._lattice)
            except DataError:
                return replace(model, cell_size=None)._cut(
                    core, wider[session], cell_sizes[session]
                )

        return self._each_core(widen)

    def _needs_cell_table(self) -> bool:
        """Say whether the model uses covariates that exist only in the cells given."""
        return False

    def _logged(self, theta: Floats, change: Any = np.log) -> Floats:
        """Return rows of θ with the positive parameters logged, or changed back with exp."""
        positive = np.array([parameter.support == "positive" for parameter in self.parameters])
        changed = theta.copy()
        changed[:, positive] = change(theta[:, positive])
        return changed

    def _scores(self, theta: Floats) -> tuple[Floats, Floats]:
        """Return log density, up to a constant, and the conditional log-likelihood."""
        log_l, log_p_star = self.evaluate(theta)
        return -log_p_star - self._log_total_weight(theta), log_l - self.n * log_p_star


def _within(values: Floats, lower: float, upper: float) -> Bools:
    return (lower <= values) & (values <= upper)


def grid_needs(
    sigma: float, exposure: float, most_captures: float, exponential: bool = False
) -> tuple[float, float]:
    """Return a buffer that loses about 0.1% of the animals seen, and a fine enough cell.

    `exposure` is roughly the number of captures of an animal that lives at a trap. The midpoint
    rule is almost exact for a normal curve once cells are under 1.6 SD, and an animal caught y
    times has an SD of sigma/√y.
    """
    reach = 6.0 + math.log(min(max(exposure, 1.0), 1e6))
    cell = min(max(1.6 / math.sqrt(most_captures), 0.25), 0.6)
    if exponential:
        return (reach + 2.5) * sigma, 1.2 * cell * sigma
    return math.sqrt(2 * reach) * sigma, cell * sigma
