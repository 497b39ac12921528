"""An open model bound to its survey: its rates, its m-array, and who may still be alive."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import expit, log_expit, logit

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import DataError
from cmrwidgets.models.capabilities import Cells, Confoundable, Predicting, Refinable, Tabulated
from cmrwidgets.models.family import Basis, Fitted, Sample, Scale, derived
from cmrwidgets.models.formulas.predictor import Predictor
from cmrwidgets.models.open import fates, suitability
from cmrwidgets.models.open.confounding import Ridges, moves, plainly_separable, products
from cmrwidgets.models.open.design import OpenDesign
from cmrwidgets.models.open.kernel import open_kernel
from cmrwidgets.models.open.numbering import numbered
from cmrwidgets.models.open.representatives import Representatives
from cmrwidgets.models.open.runs import Runs
from cmrwidgets.surveys.histories import Histories

M_ARRAY = "m-array"
_AT_ONCE = 1_000_000  # rows of θ × kinds × periods
_AVERAGED_DRAWS = 400
_COSTLY_STEPS = 3000
# How far representatives may be out in log L.
_IN_A_SEARCH, _IN_A_POSTERIOR = 1e-5, 0.02
_SURELY_SOME = 7  # a catch with this mean is empty once in 1,000 times


@dataclass(frozen=True, kw_only=True)
class _Rate(Predictor):
    """A rate for one unit of time, from parameters that describe `reference` units.

    What changes along the `ridges`, which are rows of coefficients, has no estimate.
    """

    reference: float
    ridges: Floats

    def values(self, matrix: Floats, sample: Sample) -> Floats:
        values = super().values(matrix, sample)
        if self.reference != 1:
            values = logit(np.exp(log_expit(values) / self.reference))
        return np.where(moves(self.ridges @ matrix.T), np.nan, values)

    def uncentred(self, sample: Sample) -> dict[str, Floats]:
        drifts, found = self.design.uncentred(self.ridges), super().uncentred(sample)
        return {name: np.where(moves(drifts[name]), np.nan, v) for name, v in found.items()}


class OpenProblem(Tabulated, Confoundable, Predicting, Refinable):
    """All that is needed for survival alone; `SizeProblem` adds the unmarked animals."""

    kernel = gradient_kernel = staticmethod(open_kernel)
    _twin: "OpenProblem | None" = None  # the same problem, of the representatives

    def __init__(self, design: OpenDesign) -> None:
        self.design, periods, model = design, design.periods, design.model
        self.n, self.parameters = len(periods.first), design.algebra.parameters
        self.ties = [tie for block in design.blocks.values() for tie in block.ties]
        self._runs = runs = Runs(design)
        self.tables, self.costly = runs.tables(), _is_costly(design)
        self.basis = Basis((model.family, *periods.lengths), sample_size=len(periods.releases[0]))
        self.cautions, self.notes = suitability.cautions(model, periods), self._notes()
        self._products: dict[str, dict[str, float]] = {}
        self._ridges = np.empty((0, len(self.parameters)))
        self._unsure: list[str] = []
        if not plainly_separable(design, runs, self._separable_in):
            self._find_confounding()
        self._exact = self.tables
        if design.representatives is not None:
            self._twin = twin = self._of(design.representatives)
            self.tables, self.costly = twin.tables, twin.costly

    def refined(self, best: Floats) -> Self | None:
        """Return the problem of every animal, if the representatives are not close enough."""
        if self._twin is None:
            return None
        exact, design, steeper = copy.copy(self), self.design, best.copy()
        exact._twin, exact.tables, exact.costly = None, self._exact, _is_costly(design)
        recaptures = design.periods.caught.sum() - self.n
        for name, block in design.blocks.items() if design.bayesian else ():
            for k, share in block.slopes().items():  # by about four standard errors
                place, reach = design.places[name].start + k, 12 / np.sqrt(share * recaptures)
                steeper[place] += np.copysign(reach * self.parameters[place].unit, best[place])
        theta = np.array([best, steeper])
        log_l, log_p_star = np.subtract(self.evaluate(theta), exact.evaluate(theta))
        error = abs(log_l - self.n * log_p_star).max()
        return None if error < (_IN_A_POSTERIOR if design.bayesian else _IN_A_SEARCH) else exact

    def report(self, sample: Sample) -> dict[str, Floats]:
        """Return the rates and effects, and the products that stand in for inseparable ones."""
        rows = self._rows(sample)
        for name, powers in self._products.items():
            rows[name] = np.prod([rows[part] ** power for part, power in powers.items()], axis=0)
        if self.design.bayesian:  # a likelihood fit leaves them blank
            return {k: v for k, v in rows.items() if k not in self.inseparable or self._kept(k)}
        return rows

    def scale(self, name: str) -> Scale:
        """Return the scale of a summary row's interval."""
        if name.startswith("beta_"):
            return "identity"
        return "log" if name.startswith(("N", "sd[", "recruits", "growth")) else "logit"

    def review(self, fitted: Fitted) -> list[str]:
        """Return a warning if nothing was caught on an occasion when p is said to be ordinary."""
        design = self.design
        catches, cells = design.cases.caught.sum(axis=0), design.capture_cells[..., 0]
        if catches.all():
            return []
        chances = expit(design.algebra.logits(fitted.best.theta)[0])[cells] * (cells >= 0)
        p = chances.sum(axis=0) / (cells >= 0).sum(axis=0).clip(1)
        usual = np.median(catches[catches > 0])
        odd = (catches == 0) & (usual * p > _SURELY_SOME * p.max())
        if not odd.any():
            return []
        return [
            f"Nothing was caught on occasion {listed([str(j + 1) for j in odd.nonzero()[0]])}, "
            f"though the usual catch is {usual:,.0f}, and that distorts the estimates. If nobody "
            'looked, record it as not surveyed ("." in a file, NaN in a matrix). Otherwise let p '
            "vary with time."
        ]

    def predictors(self) -> list[Predictor]:
        """Return each rate as a function of its covariates. Entry is a share, and has none."""
        found, design = list[Predictor](), self.design
        for name, block in design.blocks.items():
            words = design.cases.words(design.model, name)
            plain = Predictor.of(block.coefficients, self.parameters, aliases=words)
            if name != "entry":
                reference = design.reference if name == "phi" else 1.0
                ridges = plain.coefficients(Sample(self._ridges, *np.zeros((2, self.redundant))))
                found.append(_Rate(**vars(plain), reference=reference, ridges=ridges))
        return found

    def cells(self, theta: Floats, rng: np.random.Generator) -> dict[str, Cells]:
        """Return the m-array, given the numbers released."""
        count, runs = self.design.periods.count, self._runs
        marked = runs.start >= 0
        chances, released = runs.next_capture(theta[None])[0, marked], runs.counts[marked].sum(1)
        by_start = runs.start[marked] == np.arange(count - 1)[:, None]
        again = rng.multinomial(released.astype(int), chances)
        start, following = np.triu_indices(count - 1, 1, count + 1)
        tables = (runs.counts[marked], released[:, None] * chances, 1.0 * again)
        pooled = ((by_start @ table)[start, following] for table in tables)
        return {M_ARRAY: Cells(np.where(following < count, following - start, 0), *pooled)}

    def cure(self, check: str) -> str:
        """Say what to try if a check fails."""
        return "Let phi or p vary with time, or find the cause with cmr.goodness_of_fit."

    @derived
    def m_array(self, fitted: Fitted, *, expected: bool = False) -> pd.DataFrame:
        """Return each period's releases by when they were next caught, or the model's version."""
        periods, runs = self.design.periods, self._runs
        if not expected:
            return periods.m_table(periods.m_array()).astype("Int64")
        parts = [
            runs.next_capture(theta).sum(axis=0) for theta in self._averaged(fitted, len(runs.kind))
        ]
        chances = np.sum(parts, axis=0)
        chances *= (runs.counts.sum(axis=1) / chances.sum(axis=1))[:, None]
        return periods.m_table((runs.start == np.arange(periods.count - 1)[:, None]) @ chances)

    @derived
    def still_alive(self, fitted: Fitted) -> pd.DataFrame:
        """Return each animal's chance of being alive in each period, from its first capture on.

        An animal that has left for good counts as dead.
        """
        design, periods = self.design, self.design.periods
        alike, examples = numbered([design.cases.kind, periods.last], self.n)
        kinds, last = design.cases.kind[examples], periods.last[examples]
        total, rows = np.zeros((len(examples), periods.count)), 0
        for theta in self._averaged(fitted, len(examples)):
            total += fates.alive_after(design.rates(theta, kinds), last).sum(axis=0)
            rows += len(theta)
        columns = np.arange(periods.count)
        unknown = np.nan if any(row.startswith("phi") for row in self.inseparable) else 1.0
        later = total[alike] / rows * (1.0 if fitted.bayesian else unknown)
        chances = np.where(columns <= periods.last[:, None], 1.0, later)
        chances[(columns > periods.last[:, None]) & periods.lost[:, None]] = 0.0
        chances[columns < periods.first[:, None]] = np.nan
        survey = periods.survey
        labels = pd.Index(columns + 1, name=survey.title if survey.simulated else None)
        return pd.DataFrame(chances, pd.Index(survey.ids, name="id"), labels)

    def _rows(self, sample: Sample) -> dict[str, Floats]:
        design, rows, effects = self.design, dict[str, Floats](), dict[str, Floats]()
        coefficients = design.algebra.coefficients(sample.theta)
        for name, block in design.blocks.items():
            own = coefficients[:, design.places[name]]
            if name != "entry":
                values = expit(block.row_matrix @ own.T)
                values **= 1 / design.reference if name == "phi" else 1
                rows |= dict(zip((row.name for row in block.rows), values, strict=True))
            effects |= {block.parameters[k].name: own[:, k] for k in block.effects}
        return rows | effects

    def _of(self, few: Representatives) -> Self:
        """Return as much of the problem as the kernel and `report` need, for these kinds."""
        twin = copy.copy(self)
        twin.design = self.design.only(few.kinds)
        twin.tables, twin.costly = Runs(twin.design, few).tables(), _is_costly(twin.design)
        return twin

    def _at(self, theta: Floats) -> Sample:
        """Return the sample that goes with some rows of θ in a likelihood fit."""
        return Sample(theta, *np.full((2, len(theta)), np.nan))

    def _kept(self, name: str) -> bool:
        """Say whether a posterior shows a row that only the priors pin down."""
        return False

    def _notes(self) -> list[str]:
        design = self.design
        notes = suitability.notes(design.model, design.periods)
        if design.reference != 1 and design.blocks["phi"].effects:
            notes.append(f"The effects on phi are for the usual interval, {design.reference:.3g}.")
        for name, block in design.blocks.items():
            notes += block.coefficients.design.notes()
            at = " and ".join(f"{key} = {value:.4g}" for key, value in block.typical.items())
            notes += [f"{name} is shown at {at}. For other values, use .predict()."] * bool(at)
        return notes

    def _separable_in(self, some: Histories) -> bool:
        """Say whether some of the animals tell all of these parameters apart."""
        try:
            part = type(self)(OpenDesign(self.design.model, some, self.design.method, ()))
        except DataError:
            return False
        alike = [p.name for p in part.parameters] == [p.name for p in self.parameters]
        return alike and not part.redundant and not part._runs.never_caught()

    def _find_confounding(self) -> None:
        design, ridges = self.design, Ridges(self, self._runs)
        self.redundant, self.entangled = len(ridges.directions), ridges.entangled
        self._ridges = ridges.directions
        drifts = ridges.drifts(lambda theta: self._rows(self._at(theta)))
        if not drifts:
            return
        self.inseparable, self._unsure = frozenset(drifts), list(filter(self._kept, drifts))
        powers = {
            row.name: design.periods.gaps[block.where[1][row.case]] if name == "phi" else 1.0
            for name, block in design.blocks.items()
            if name in ("phi", "p")
            for row in block.rows
        }
        for pair in products(drifts, powers):
            label = "*".join(n if powers[n] == 1 else f"{n}^{powers[n]:.3g}" for n in pair)
            self._products[label] = {name: powers[name] for name in pair}
        if rates := [name for name in drifts if not self._kept(name)]:
            given = f" Only {listed([*self._products])} can be." if self._products else ""
            text = f"{listed(rates)} cannot be estimated separately from these data.{given}"
            if self._products:
                self.notes = [*self.notes, text]
            else:
                self.cautions = [*self.cautions, f"{text} Fit a simpler model, or fix a value."]

    def _averaged(self, fitted: Fitted, kinds: int) -> Iterator[Floats]:
        """Yield the rows of θ that a derived table is averaged over, a few at a time."""
        theta = (fitted.spread.thinned(_AVERAGED_DRAWS) if fitted.bayesian else fitted.best).theta
        return (theta[rows] for rows in self._batches(len(theta), kinds))

    def _batches(self, rows: int, kinds: int) -> list[slice]:
        size = max(_AT_ONCE // (kinds * self.design.periods.count), 1)
        return [slice(first, first + size) for first in range(0, rows, size)]


def _is_costly(design: OpenDesign) -> bool:
    return design.algebra.cells + design.steps[..., 0].size > _COSTLY_STEPS


def listed(names: list[str], most: int = 6) -> str:
    """Return some names as a phrase."""
    names = names if len(names) <= most + 1 else [*names[:most], f"{len(names) - most} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
