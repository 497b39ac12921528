"""An open model laid over a survey: its rates, and the steps from each period to the next."""

import copy
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.models.open import representatives, slots
from cmrwidgets.models.open.blocks import Block
from cmrwidgets.models.open.cases import Cases
from cmrwidgets.models.open.fates import Rates
from cmrwidgets.models.open.packing import Algebra
from cmrwidgets.models.open.periods import Periods
from cmrwidgets.models.open.statement import OpenStatement, split_random
from cmrwidgets.models.open.suitability import suitable_periods
from cmrwidgets.models.parameters import Parameter, PriorChoices
from cmrwidgets.models.priors import Beta
from cmrwidgets.surveys.survey import Survey

# The kinds × periods from which representatives pay, in a sampler and in a search.
_MANY_STEPS = {True: 600, False: 20_000}


class OpenDesign:
    """The parameters of an open model, and the factors that each kind of animal meets.

    Attributes
    ----------
    blocks : dict of Block
    places : dict
        Each block's slice of θ.
    steps : array (kinds, periods, `slots.STEP_COLUMNS`)
    capture_cells : array (kinds, occasions, 2)
        The cell of p for an animal not just caught, and for one that was; -1 where there is none.
    earliest : array (kinds,)
        The first period in which each kind could be at large.
    representatives : Representatives or None
        Kinds that can stand for all, and so are at large as early as any that they stand for.
    shares : array (kinds,)
        The factor that is each kind's share of N.
    reference : float
        The interval that the parameters of survival describe.
    """

    def __init__(
        self, model: OpenStatement, survey: Survey, method: str, rivals: Sequence[OpenStatement]
    ) -> None:
        self.model, self.method, self.bayesian = model, method, method in ("bayes", "augmented")
        if not self.bayesian and any(split_random(text)[1] for text in model.formulas.values()):
            raise ValueError('A random effect needs method="bayes". By likelihood, use "~ time".')
        self.cases = cases = Cases(model, suitable_periods(model, survey), method, rivals)
        self.periods: Periods = cases.periods
        self._choices = PriorChoices(model.priors, model.fixed)
        self.algebra, self.blocks, self.places = Algebra(), dict[str, Block](), dict[str, slice]()
        kinds, count = len(cases.examples), self.periods.count
        self.steps = np.full((kinds, count, len(slots.STEP_COLUMNS)), slots.ZERO)
        self.earliest = np.full(kinds, 0 if model.counts else count)
        np.minimum.at(self.earliest, cases.kind, self.periods.first)
        self.representatives = None
        if cases.measures and kinds * count > _MANY_STEPS[self.bayesian]:
            alike, measurements = cases.measured()
            self.representatives = few = representatives.choose(alike, measurements)
            if few is not None:
                first = np.full(kinds, count)
                np.minimum.at(first, alike, self.earliest)
                self.earliest[few.kinds] = first[alike[few.kinds]]
        # The default priors must say the same in any unit of time; a user's are for one unit.
        stated = any(
            key.removeprefix("logit_").startswith("phi") for key in model.priors | model.fixed
        )
        own_unit = stated or not self.bayesian
        self.reference = 1.0 if own_unit else float(np.median(self.periods.gaps))
        survival, capture = self._guess()
        self._add_survival(survival)
        self._add_capture(capture)
        self._add_emigration()
        self.shares = np.full(kinds, slots.ONE)
        if model.counts:
            self._add_entry(survival)
            if kinds > 1 and method != "conditional":
                self.shares = self.algebra.add_shares(
                    self._sticks("share", kinds, min(1, 2 / kinds))
                )
        self._choices.check_all_used(model.name)

    def rates(self, theta: Floats, kinds: Ints | slice = slice(None)) -> Rates:
        """Return the chances that some kinds meet, for rows of θ; each kind's entries sum to 1."""
        factors = self.algebra.factors(theta)
        rates = Rates(*(factors.T.take(each, axis=0).T for each in self._by_period[..., kinds]))
        if not self.model.counts:
            return rates
        return rates._replace(enter=rates.enter / rates.enter.sum(axis=2, keepdims=True))

    def only(self, kinds: Ints) -> "OpenDesign":
        """Return the design with the steps and cells of some kinds alone, numbered anew."""
        part, capture = copy.copy(self), self.capture_cells[kinds]
        steps, shares = self.steps[kinds], self.shares[kinds]
        part.algebra, cells, factors = self.algebra.only(
            capture[capture >= 0], np.append(steps, shares)
        )
        part.steps, part.shares = factors.searchsorted(steps), factors.searchsorted(shares)
        part.capture_cells = np.where(capture >= 0, cells.searchsorted(capture), -1)
        part.earliest, part._by_period = self.earliest[kinds], np.ascontiguousarray(part.steps.T)
        return part

    @cached_property
    def _by_period(self) -> Ints:
        return np.ascontiguousarray(self.steps.T)

    def _guess(self) -> tuple[float, float]:
        """Return rough values of survival over an interval, and of p."""
        periods, (_, released, following) = self.periods, self.periods.releases
        again = following < periods.count
        p = (again.sum() + 1) / ((following - released)[again].sum() + 2)
        phi = again.mean() / (p + again.mean() * (1 - p))
        if self.model.nested:
            p = self.cases.caught.sum() / (periods.caught @ periods.lengths).sum()
        return float(np.clip(phi, 0.1, 0.9)), float(np.clip(p, 0.05, 0.9))

    def _intervals(self, first: int = 0) -> tuple[Ints, Ints, Bools]:
        """Return the kinds and intervals in which some animal could be at large."""
        kind, interval = np.nonzero(
            np.arange(self.periods.count - 1) >= self.earliest[:, None] + first
        )
        return kind, interval, np.zeros(len(kind), dtype=bool)

    def _add(self, block: Block, offsets: Floats | float = 0.0) -> Ints:
        """Take in a block, and return the number of its first cell."""
        first = len(self.algebra.parameters)
        self.blocks[block.name] = block
        self.places[block.name] = slice(first, first + len(block.parameters))
        cells = self.algebra.add_cells(block.parameters, block.matrix, offsets, block.sd_place)
        return cells + block.cell

    def _add_survival(self, guess: float) -> None:
        where, powers = self._intervals(), self.periods.gaps / self.reference
        start = float(np.clip(guess ** (1 / np.median(powers)), 1e-12, 1 - 1e-12))
        cells = self._add(Block("phi", self.cases, where, self._choices, start))
        factors = self.algebra.add_factors(2 * cells[:, None], powers[where[1], None])
        self.steps[where[0], where[1] + 1, slots.SURVIVE] = factors

    def _add_capture(self, guess: float) -> None:
        cases, periods = self.cases, self.periods
        words, period_of = cases.formulas["p"].words, cases.period_of
        after = period_of - self.earliest[:, None] + self.model.counts
        possible = np.stack([cases.looked & (after > 0)] * 2, axis=2)
        if "B" in words:  # on its first chance of recapture, every animal has just been caught
            possible[..., 0] &= after > 1
        else:
            possible[..., 1] &= "c" in words
            possible[:, periods.starts[: len(period_of)] * self.model.nested, 1] = False
        kind, occasion, recent = np.nonzero(possible)
        block = Block("p", cases, (kind, occasion, recent == 1), self._choices, guess)
        self.capture_cells = cells = np.full(possible.shape, -1)
        cells[possible] = self._add(block)
        cells[..., 1] = np.where(possible[..., 1], cells[..., 1], cells[..., 0])
        starts = periods.starts if self.model.nested else period_of
        place = np.arange(len(period_of)) - starts[period_of]
        for column, recently in ((slots.MISS, 0), (slots.MISS_AT_ONCE, 1))[: 1 + ("B" in words)]:
            missed = np.full((len(cells), periods.count, place.max() + 1), -1)
            missed[:, period_of, place] = cells[..., recently]
            missed = missed.reshape(-1, missed.shape[2])
            factors = self.algebra.add_factors(2 * missed + 1, missed >= 0)
            self.steps[..., column] = self.steps[..., slots.MISS_AT_ONCE] = factors.reshape(
                len(cells), -1
            )

    def _add_emigration(self) -> None:
        columns = {"leave": [slots.LEAVE, slots.STAY_AWAY], "stay_away": [slots.STAY_AWAY]}
        for first, name in enumerate(self.model.emigration_rates):
            where = self._intervals(first)  # nobody is away in the first period
            cells = self._add(Block(name, self.cases, where, self._choices, 0.2))
            factors = self.algebra.add_factors(2 * cells[:, None], np.ones((1, 1)))
            for column in columns[name]:
                self.steps[where[0], where[1] + 1, column] = factors

    def _add_entry(self, survival: float) -> None:
        """Give each interval odds of entry against the first period, in proportion to its length.

        So the level is the logit of the share that arrives later, however many intervals there are.
        """
        gaps, where = self.periods.gaps, self._intervals()
        if self._choices.textbook and self.bayesian and self._is_free_entry():
            self.steps[..., slots.ENTER] = self.algebra.add_shares(
                self._sticks("stick", len(gaps) + 1, 1)
            )
            return
        late = 1 - 1 / (1 + len(gaps) * (1 - survival))
        block = Block("entry", self.cases, where, self._choices, late, by_time=bool(np.ptp(gaps)))
        cells = self._add(block, np.log(gaps / gaps.sum())[where[1][block.examples]])
        odds = self.algebra.add_factors(2 * cells[:, None] + np.arange(2), np.array([[1.0, -1.0]]))
        self.steps[:, 0, slots.ENTER] = slots.ONE
        self.steps[where[0], where[1] + 1, slots.ENTER] = odds

    def _is_free_entry(self) -> bool:
        stated = any("entry" in key for key in self.model.priors | self.model.fixed)
        formula = self.cases.formulas["entry"]
        return formula.names == ["time"] and "time" in formula.words and not stated

    def _sticks(self, name: str, parts: int, shape: float) -> list[Parameter]:
        """Return the parameters that give some shares a symmetric Dirichlet prior."""
        shape = 1 if self._choices.textbook else shape
        return [
            Parameter(
                f"{name}[{parts - left}]", "probability", Beta(shape, shape * left), 1 / (left + 1)
            )
            for left in range(parts - 1, 0, -1)
        ]
