"""The area-search model bound to a survey."""

import numpy as np
from scipy.sparse.linalg import LinearOperator
from scipy.special import expit

from cmrwidgets.arrays import Floats
from cmrwidgets.compiled.tables import Scratch
from cmrwidgets.errors import DataError
from cmrwidgets.models.area_search.grid import SearchGrid
from cmrwidgets.models.area_search.kernel import search_kernel
from cmrwidgets.models.area_search.simulator import search
from cmrwidgets.models.area_search.slots import LAYOUT
from cmrwidgets.models.area_search.statement import SearchStatement
from cmrwidgets.models.family import Basis, Catch, Sample, Scale
from cmrwidgets.models.parameters import PriorChoices
from cmrwidgets.models.priors import HalfNormal, Uniform
from cmrwidgets.models.spatial.centres import Located, SpatialProblem, draw_counts
from cmrwidgets.models.spatial.grids import grid_needs
from cmrwidgets.models.spatial.movements import Movements
from cmrwidgets.models.spatial.population import scatter_centres
from cmrwidgets.models.ties import tie_level
from cmrwidgets.surveys.searches import AreaSurvey


class SearchProblem(SpatialProblem):
    """Royle and Young's model, with the centres and the unseen locations integrated out."""

    kernel = staticmethod(search_kernel)
    model: SearchStatement

    def __init__(self, model: SearchStatement, survey: AreaSurvey, method: str) -> None:
        self.model, self.survey, self.method = model, survey, method
        self.n, self.cores = survey.n_individuals, [survey.plot]
        self._begin(Movements.of(survey.captures))
        sigma = self._rough_sigma = self._prior_sigma() or 1.05 * self.movements.spread
        p = min(0.8, 1.5 * (1 + self.movements.recaptures) / (self.n * survey.n_occasions))
        choices, prior = PriorChoices(model.priors), Uniform(0, self._widest_sigma(sigma))
        self.parameters = [
            choices.parameter("p", "probability", Uniform(0, 1), p),
            *(choices.parameter(name, "positive", prior, sigma) for name in model._sigma_names),
        ]
        choices.check_all_used(model.name)
        axes = {name: (name,) for name in model._sigma_names}
        self.ties = tie_level(self.parameters, axes, HalfNormal(prior.upper))
        self.basis = Basis(("area search", model.abundance))

        animal, xy = survey._animal, survey._xy - survey.plot.bounds[:2]
        captures = np.bincount(animal)
        means = np.column_stack([np.bincount(animal, z) / captures for z in xy.T])
        squares = [np.bincount(animal, z**2) for z in (xy - means[animal]).T]
        self._animals = np.column_stack([captures, means, *squares])
        self.spaces = self._choose_spaces(*self._needs(np.array([0.0, sigma])))
        self._bind()
        if not self.spaces[0]._shares_in(survey.plot).any():
            raise DataError("The plot lies outside the state space. Check their coordinates.")

    def _needs(self, theta: Floats) -> tuple[float, float]:
        sigmas = theta[1:].clip(self._rough_sigma / 4, self._rough_sigma * 20)
        others = self.survey.n_occasions / 10, self.movements.most
        return grid_needs(sigmas.max(), *others)[0], grid_needs(sigmas.min(), *others)[1]

    def _bind(self) -> None:
        grid = self._grid = SearchGrid(self.spaces[0], self.survey.plot)
        (rows, columns), (strips, bands) = grid.weights.shape, grid.cover.shape
        self.tables = LAYOUT.fill(
            occasions=np.array([self.survey.n_occasions]),
            animals=self._animals[self._animals[:, 0].argsort()[::-1]],
            xs=grid.xs,
            ys=grid.ys,
            weights=grid.weights,
            edges_x=grid.edges_x,
            edges_y=grid.edges_y,
            cover=grid.cover,
            bands=Scratch(bands, columns),
            strips=Scratch(strips, columns),
            found=Scratch(rows, columns),
            log_miss=Scratch(rows, columns),
            powers=Scratch(rows, columns),
            curves=Scratch(2, max(rows, columns)),
        )
        self._plot_cells: tuple[SearchProblem, Floats] | None = None

    def _locate(self, theta: Floats, group: int | None = None) -> Located:
        grid, (captures, x, y) = self._grid, self._animals.T[:3]
        found = expit(theta[0]) * grid.chance_in_plot(theta[1], theta[-1])
        log_miss, occasions = np.log1p(-np.minimum(found, 1 - 1e-16)), self.survey.n_occasions
        across = _curves(grid.xs, x, captures / theta[1] ** 2)
        along = _curves(grid.ys, y, captures / theta[-1] ** 2)
        classes = [
            (captures == count, grid.weights * np.exp((occasions - count) * log_miss))
            for count in np.unique(captures)
        ]

        def integrate(values: Floats) -> Floats:
            totals = np.empty(self.n)
            for members, weights in classes:
                totals[members] = ((along[members] @ (weights * values)) * across[members]).sum(1)
            return totals

        totals = np.maximum(integrate(np.ones(1)), 1e-300)

        def mix(shares: Floats) -> Floats:
            scaled = along.T * (shares.ravel() / totals)
            mixture = sum(weights * (scaled[:, own] @ across[own]) for own, weights in classes)
            return np.ravel(mixture)[grid.place]

        seen = LinearOperator(
            (self.n, len(grid.place)),
            matvec=lambda values: integrate(grid.spread(values.ravel())) / totals,
            rmatvec=mix,
            dtype=float,
        )
        unseen = (grid.weights * np.exp(occasions * log_miss)).ravel()[grid.place]
        return Located(seen, unseen / max(unseen.sum(), 1e-300))

    def _in_plot(self, theta: Floats) -> tuple[Floats, Floats, float]:
        """Return the chances of a centre in the plot, and the hectares of habitat there."""
        if self._plot_cells is None:
            fine = self._for_regions()
            self._plot_cells = fine, fine.spaces[0]._shares_in(self.survey.plot)
        fine, inside = self._plot_cells
        return *fine._shares(theta, inside), float(inside @ fine.spaces[0]._areas)

    def report(self, sample: Sample) -> dict[str, Floats]:
        """Return N and D for the state space and for the plot, then p and sigma."""
        (seen, unseen, area), missed = self._in_plot(sample.theta), self._missed(sample)
        if sample.rng is None:
            count = seen.sum(axis=1) + missed * unseen
        else:
            count = draw_counts(seen, unseen, missed, sample.rng)
        return {
            "N": sample.N,
            "D": sample.expected / self.area,
            "N_plot": count,
            "D_plot": count / area,
            "p": expit(sample.theta[:, 0]),
            **dict(zip(self.model._sigma_names, sample.theta.T[1:], strict=True)),
        }

    def latent_variance(self, best: Sample) -> dict[str, float]:
        """Return the variance from not knowing on which side of the plot's edge centres lie."""
        seen, (unseen,), area = self._in_plot(best.theta)
        variance = (seen * (1 - seen)).sum() + self._missed(best)[0] * unseen * (1 - unseen)
        variance += unseen**2 * self._missed_variance(best)
        return {"N_plot": variance, "D_plot": variance / area**2}

    def scale(self, name: str) -> Scale:
        """Return the scale of a row's interval."""
        return "logit" if name == "p" else "log"

    def replicate(self, theta: Floats, N: int, rng: np.random.Generator) -> Catch:
        """Simulate the same searches."""
        plot, occasions = self.survey.plot, self.survey.n_occasions
        centres = scatter_centres(self.spaces[0], 1.0, N, rng)
        return Catch.of_captures(
            *search(centres, plot, occasions, expit(theta[0]), theta[1:], rng)[:2]
        )


def _curves(places: Floats, means: Floats, precisions: Floats) -> Floats:
    exponents = -0.5 * precisions[:, None] * (places - means[:, None]) ** 2
    # The floor keeps products clear of subnormal numbers, which are very slow.
    return np.exp(np.maximum(exponents - exponents.max(axis=1, keepdims=True), -250))
