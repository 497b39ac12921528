"""The layout of θ, its default priors, and how it sets detection and relative density."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.models.family import Sample
from cmrwidgets.models.formulas.coefficients import Coefficients
from cmrwidgets.models.formulas.design import Design as Columns
from cmrwidgets.models.formulas.grammar import Formula
from cmrwidgets.models.formulas.predictor import Predictor
from cmrwidgets.models.parameters import Parameter, PriorChoices
from cmrwidgets.models.priors import Beta, Gamma, HalfNormal, LogNormal, Normal, Uniform
from cmrwidgets.models.scr.density import Density
from cmrwidgets.models.scr.detection import Effects, Setting
from cmrwidgets.models.scr.statement import TrapStatement
from cmrwidgets.models.scr.terms import RESPONSES, WORDS, Terms, TrapPredictor
from cmrwidgets.models.scr.traits import Animals, Traits
from cmrwidgets.models.ties import LevelPrior
from cmrwidgets.surveys.state_space import StateSpace

_SIGMA_SPREAD = 0.25  # of differences in log sigma
_SIGMA_EFFECT = 0.5  # the prior SD of the change in log sigma for one SD of a number
USUAL_Z = 5.0


@dataclass(frozen=True)
class Rough:
    """Guesses at p0 and sigma, and the limit of sigma's default prior."""

    p0: float = 0.1
    sigma: float = 1.0
    widest: float = 1.0


class Design:
    """θ: the coefficients of p0 and of sigma; z; those of `Traits`; the coefficients of D.

    Attributes
    ----------
    conditioned : bool
        Whether each animal's session, group and measurements are taken as given.
    places : dict
        The slice of θ for "p0", "sigma", "z", "traits" and "D".
    logged : array of bool
        The entries of θ whose logarithm is the coefficient.
    """

    def __init__(
        self,
        model: TrapStatement,
        terms: Terms,
        setting: Setting,
        traits: Traits,
        spaces: Sequence[StateSpace],
        detector: str,
        choices: PriorChoices,
        rough: Rough,
        conditioned: bool = False,
        animal_columns: Sequence[str] = (),
    ) -> None:
        self.model, self.terms, self.setting, self.traits = model, terms, setting, traits
        self.sessions, self.detector, self.conditioned = setting.sessions, detector, conditioned
        self.counted, self.held = detector == "count", detector in ("multi", "single")
        self.responses = terms.responses()
        self._typical: dict[int, tuple[Floats, Floats]] = {}
        self._alike: dict[int, dict[tuple[int, int], tuple[Floats, Ints]]] = {}
        self.p0 = Effects(terms.p0, terms, setting, traits)
        self.sigma = Effects(terms.sigma, terms, setting, traits)
        self.density = Density(model, setting, spaces, animal_columns, conditioned)

        # One difference between a mixture's classes is kept positive, to tell them apart.
        mixed = [name for name in ("sigma", "p0") if self.class_columns(name)]
        self.ordered_by = mixed[0] if mixed else None
        self._made = {"p0": self._rates(choices, rough), "sigma": self._sigmas(choices, rough)}
        if model.detection == "hazard-rate":
            constant, prior = Columns(Formula(), {"": [0]}), LogNormal(math.log(USUAL_Z), 0.6)
            self._made["z"] = Coefficients(constant, choices, "z", "log", USUAL_Z, prior=prior)
        blocks = {name: made.parameters for name, made in self._made.items()}
        blocks |= {"z": blocks.get("z", []), "traits": traits.parameters(choices, conditioned)}
        blocks["D"] = self._density_slopes(choices, {p.name for p in blocks["p0"]})
        self.parameters = [
            replace(p, of_occasion=True) if p.name.startswith("beta[occasion ") else p
            for block in blocks.values()
            for p in block
        ]
        self.ties = [tie for made in self._made.values() for tie in made.ties]
        ends = np.cumsum([0, *map(len, blocks.values())]).tolist()
        self.places = dict(zip(blocks, map(slice, ends, ends[1:]), strict=True))
        self.logged = np.zeros(ends[-1], dtype=bool)
        for name, made in self._made.items():
            self.logged[self.places[name]] = made.logged

    def check_integrable(self) -> None:
        """Raise a DataError unless the formulas can be averaged over the unseen animals."""
        names = [self.traits.measures[k].name for k in self.traits.used]
        cure = 'method="conditional" takes any covariate of the animals'
        if len(names) > 1:
            raise DataError(
                f"This method can average over one measurement of the unseen animals, not over "
                f"{' and '.join(names)}. Keep one, or change method: {cure}."
            )
        for effects in (self.p0, self.sigma):
            for piece in effects.design.variables.levels:
                if names and names[0] in piece.names:
                    raise DataError(
                        f"This method cannot average {piece.label} over the unseen animals. Make "
                        f"it a column of its own, or change method: {cure}."
                    )

    def _own(self, name: str, choices: PriorChoices) -> dict[str, Parameter]:
        """Return the parameters that have names or priors of their own, by column."""
        own, of_sigma = {}, name == "sigma"
        effect = Normal(0, _SIGMA_EFFECT) if of_sigma else Normal(0, 2)
        for k, label in enumerate(self.class_columns(name)):
            if name == self.ordered_by and not k:
                prior = Gamma(2, 3 if of_sigma else 1), Uniform(0, 3 if of_sigma else 10)
                start = 0.6 if of_sigma else 1.5
                own[label] = choices.parameter("gap", "positive", choices.default(*prior), start)
            elif label == "h2":
                own[label] = choices.parameter("beta[h2]", "real", effect, 0.0)
        responses = [word for word in self.terms.names("word", self.terms.p0) if word in RESPONSES]
        if len(responses) == 1 and not of_sigma and responses[0] in self.p0.design.labels:
            own[responses[0]] = choices.parameter("response", "real", choices.effect(), 0.0)
        return own

    def _rates(self, choices: PriorChoices, rough: Rough) -> Coefficients:
        flat = HalfNormal(10.0 ** math.ceil(math.log10(max(10 * rough.p0, 10))))
        level = self._rate_prior(rough.p0)
        return Coefficients(
            self.p0.design,
            choices,
            "lambda0" if self.counted else "p0",
            "log" if self.counted else "logit",
            rough.p0,
            prior=choices.default(level, flat if self.counted else Uniform(0, 1)),
            level=level,
            own=self._own("p0", choices),
            occasions="time",
        )

    def _rate_prior(self, rough: float) -> LevelPrior:
        """Return a prior that is flat for a trap's usual effort, whatever its unit."""
        effort = float(np.concatenate([s.usage[s.usage > 0] for s in self.sessions]).mean())
        if self.counted:
            return HalfNormal(10 * max(rough, 1 / effort))
        return Uniform(0, 1) if effort == 1 else Beta(1, effort)

    def _sigmas(self, choices: PriorChoices, rough: Rough) -> Coefficients:
        return Coefficients(
            *(self.sigma.design, choices, "sigma", "log"),
            rough.sigma * (0.7 if self.ordered_by == "sigma" else 1.0),
            prior=Uniform(0, rough.widest),
            level=HalfNormal(rough.widest),
            effect="beta_sigma[{}]",
            effect_sd=_SIGMA_EFFECT,
            spread=_SIGMA_SPREAD,
            own=self._own("sigma", choices),
        )

    def _density_slopes(self, choices: PriorChoices, taken: set[str]) -> list[Parameter]:
        design, found = self.density.design, []
        clash = any(f"beta[{label}]" in taken for label in design.labels)
        for column in design.columns:
            name, size = f"beta{'_D' * clash}[{column.label}]", design.spread(column)
            if column.label == "Session" and self.setting.times:
                name, size = "trend", np.ptp(self.setting.times.values) / (len(self.sessions) - 1)
            found.append(choices.parameter(name, "real", Normal(0, 10 / size), 0.0, 1 / size))
        return found

    def predictors(self, log_density: Callable[[Sample], Floats]) -> list[Predictor]:
        """Return D, given its level, and then each parameter of detection."""
        columns, centres = self.density.design, self.density.centres
        found: list[Predictor] = [
            TrapPredictor("D", "log", columns, partial(self._part, "D"), log_density, {}, centres)
        ]
        for name, made in self._made.items():
            parts = made.name, made.link, made.design, partial(self._part, name)
            found.append(TrapPredictor(*parts, None, WORDS, self.setting.centres))
        return found

    def _part(self, name: str, sample: Sample) -> Floats:
        return self.coefficients(name, sample.theta)

    def coefficients(self, name: str, theta: Floats) -> Floats:
        """Return one block of θ, or of its rows, on the link scale."""
        values = theta[..., self.places[name]]
        return self._made[name].on_link_scale(values) if name in self._made else values

    def natural(self, name: str, matrix: Floats, theta: Floats) -> Floats:
        """Return p0 (or lambda0) or sigma for some rows of its columns; last, by row of θ."""
        linear = matrix @ self.coefficients(name, theta).T
        return expit(linear) if name == "p0" and not self.counted else np.exp(linear)

    def curves(self, session: int, animals: Animals, theta: Floats) -> tuple[Floats, Floats]:
        """Return some animals' p0 and sigma, by animal and slot."""
        p0, sigma = self.p0.matrix(session, animals), self.sigma.matrix(session, animals)
        return self.natural("p0", p0, theta), self.natural("sigma", sigma, theta)

    def typical_curves(self, session: int, theta: Floats) -> tuple[Floats, Floats]:
        """Do as `curves`, for each class within each group."""
        if session not in self._typical:
            animals = self.traits.average()
            self._typical[session] = (
                self.p0.matrix(session, animals),
                self.sigma.matrix(session, animals),
            )
        p0, sigma = self._typical[session]
        return self.natural("p0", p0, theta), self.natural("sigma", sigma, theta)

    def alike_occasions(self, session: int) -> dict[tuple[int, int], tuple[Floats, Ints]]:
        """Return, by the occasion's slots of sigma and p0, the rows of effort and their repeats."""
        if session not in self._alike:
            kinds = [effects.slots[session].of_occasion for effects in (self.sigma, self.p0)]
            usage = self.sessions[session].usage.T
            self._alike[session] = {
                (a, b): np.unique(
                    usage[(kinds[0] == a) & (kinds[1] == b)], axis=0, return_counts=True
                )
                for a, b in sorted(set(zip(*kinds, strict=True)))
            }
        return self._alike[session]

    def z(self, theta: Floats) -> Floats:
        """Return the hazard-rate curve's power, for θ or its rows; 1 for the other curves."""
        return theta[..., self.places["z"]].prod(axis=-1)

    def class_share(self, theta: Floats) -> Floats:
        """Return class 1's share of the population, in a mixture."""
        return expit(theta[..., self.places["traits"].start])

    @property
    def first_share(self) -> int:
        """The place in θ of the groups' stick-breaking logits."""
        return self.places["traits"].start + self.traits.classes - 1

    def shares(self, theta: Floats) -> Floats:
        """Return each group's share of the population, for rows of θ."""
        taken = expit(theta[:, self.first_share :][:, : max(len(self.traits.groups) - 1, 0)])
        ones = np.ones((len(theta), 1))
        return np.cumprod(np.hstack([ones, 1 - taken]), axis=1) * np.hstack([taken, ones])

    def measure_places(self, measure: int) -> tuple[int, int]:
        """Return the places in θ of a measurement's first mean and of its SD."""
        groups = len(self.traits.groups) or 1
        first = self.first_share + groups - 1 + measure * (groups + 1)
        return first, first + groups

    def class_columns(self, name: str) -> list[str]:
        """Return the labels of the columns of p0 or sigma in which a mixture's classes differ."""
        columns = getattr(self, name).design.columns if self.traits.classes > 1 else []
        found = [c for c in columns if any(piece.names == ("h2",) for piece, _ in c.levels)]
        if any(column.is_baseline for column in found):
            raise DataError("A formula with h2 needs its intercept. Leave out the 0 or the -1.")
        return [column.label for column in found]
