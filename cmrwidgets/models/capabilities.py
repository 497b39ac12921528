"""What a family may offer beyond a likelihood. A problem inherits those that it has."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, Protocol

import numpy as np
from scipy.special import expit

from cmrwidgets.arrays import Bools, Floats, Ints
from cmrwidgets.compiled.tables import Tables
from cmrwidgets.models.family import Catch, Problem, Sample
from cmrwidgets.models.formulas.predictor import Predictor

Abundance = Literal["binomial", "poisson", "listed"]


class Counting(Problem):
    """A problem with a population size, which `report` gives as the row "N".

    Attributes
    ----------
    abundance : {"binomial", "poisson", "listed"}
        N is a fixed number, or Poisson with a free mean. For "listed" the kernel's L is already
        the whole likelihood of `list_length` candidates, and `report` works out N.
    uniform_parts : int
        The groups that a stated uniform prior on N makes uniform one by one.
    """

    abundance: Abundance = "binomial"
    list_length: int = 0
    uniform_parts: int = 1

    def identified(self, name: str) -> bool:
        """Say whether a likelihood of such data can give a row; if not, say why in `cautions`."""
        return True

    def counted(self, name: str) -> float:
        """Return how much of a summary row was seen: the floor of its interval."""
        return self.n if name == "N" and self.abundance != "poisson" else 0.0

    def least(self, name: str) -> float | None:
        """Return what was seen of a row that is an expected count, where its interval stops."""
        return None

    def latent_variance(self, best: Sample) -> dict[str, float]:
        """Return, for summary rows that are latent counts, their variance given θ and N."""
        return {}

    def detection(self, theta: Floats) -> Floats:
        """Return the seen animals' chances of being seen, (rows of θ, n), for Horvitz-Thompson."""
        return np.broadcast_to(
            np.exp(self.evaluate(theta)[1].clip(max=0))[:, None], (len(theta), self.n)
        )


class Replicable(Problem):
    """A problem whose capture frequencies `cmr.check` can test.

    Attributes
    ----------
    modelled_covariates : sequence of str
        Continuous covariates whose distribution is part of L, and is tested too.
    """

    modelled_covariates: Sequence[str] = ()

    @abstractmethod
    def replicate(self, theta: Floats, N: int, rng: np.random.Generator) -> Catch:
        """Simulate the same survey of N animals at one θ."""


class Predicting(Problem):
    """A problem whose parameters follow formulas, for `predict` and `coefficients`."""

    @abstractmethod
    def predictors(self) -> list[Predictor]:
        """Return each parameter as a function of its covariates."""


class Cells(NamedTuple):
    """A table of counts, cell by cell: in the data, on average at one θ, and simulated there.

    A chart adds up the cells that share a `value`, and leaves out those whose value is 0.
    """

    value: Ints
    observed: Floats
    expected: Floats
    replicated: Floats


class Tabulated(Problem):
    """A problem that gives `cmr.check` tables of its own, such as the m-array."""

    @abstractmethod
    def cells(self, theta: Floats, rng: np.random.Generator) -> dict[str, Cells]:
        """Return each table, by the name of its check."""

    @abstractmethod
    def cure(self, check: str) -> str:
        """Say what to try if a check fails."""


class Confoundable(Problem):
    """A problem that finds which of its parameters no likelihood could tell apart.

    Attributes
    ----------
    redundant : int
        The directions in θ along which the likelihood is level. AIC does not count them.
    entangled : set of str
        The parameters that move along them.
    inseparable : set of str
        The summary rows that do too, and so have no estimate. Say so in `notes` or `cautions`.
    """

    redundant: int = 0
    entangled: frozenset[str] = frozenset()
    inseparable: frozenset[str] = frozenset()


class LiteralChain(Protocol):
    """One chain of a sampler that keeps every row's z."""

    @property
    def z(self) -> Bools:
        """Which rows are now in the population."""

    def advance(self, draws: int, sweeps: int = 1, rate: float = 0.0) -> Floats:
        """Return N, ψ and θ after every `sweeps` sweeps. A positive `rate` tunes the steps."""


class Augmentable(Counting):
    """A problem with a literal data-augmentation sampler."""

    @abstractmethod
    def augmented(self, M: int, shape: int, rng: np.random.Generator) -> LiteralChain:
        """Return one chain, with M rows and ψ ~ Beta(shape, 1)."""


class Refinable(Problem):
    """A problem that chose its integration grid from a rough guess, and can choose again."""

    @abstractmethod
    def refined(self, best: Floats) -> Problem | None:
        """Return a better problem to fit, given this one's best θ, or None to keep this one."""


class Steerable(Problem):
    """A problem with a quicker, rougher gradient. Hamiltonian moves stay exact with any."""

    @abstractmethod
    def steering_tables(self) -> Tables:
        """Return the tables that `gradient_kernel` reads on the way to a proposal."""


class Block(NamedTuple):
    """A part of the population whose likelihood depends on few parameters, such as a session.

    Attributes
    ----------
    places : array
        The entries of θ that its likelihood and `log_weight` depend on.
    n : int
    tables : Tables
        With which the problem's kernel gives the part's own log L and log p*.
    offsets : array (parameters,)
    log_weight : function
        Of rows of θ. The part's share of the population goes with exp(offsets @ θ + log_weight).
    """

    places: Ints
    n: int
    tables: Tables
    offsets: Floats
    log_weight: Callable[[Floats], Floats]


class Interpolable(Problem):
    """A problem with a costly, smooth kernel, for which the sampler may stand in a polynomial."""

    def blocks(self) -> list[Block]:
        """Return the parts that make up L and p*; by default the whole."""
        d = len(self.parameters)
        return [Block(np.arange(d), self.n, self.tables, np.zeros(d), lambda x: np.zeros(len(x)))]

    @property
    def widest_block(self) -> int:
        """The most parameters that one part depends on. A step in others costs it nothing."""
        return len(self.parameters)


class SeveralPeaks(Problem):
    """A problem whose likelihood may have more than one peak."""

    @abstractmethod
    def other_starts(self) -> list[dict[str, float]]:
        """Return more starting values, by name."""


class ExpectedInformation(Problem):
    """A problem whose standard errors follow the field in using the expected information."""

    @abstractmethod
    def in_expectation(self, theta: Floats) -> Problem | None:
        """Return the problem with its data replaced by their means at θ; None if that is alike."""


def abundance(problem: Problem) -> Abundance | None:
    """Return how N is distributed, or None if the model has no N."""
    return problem.abundance if isinstance(problem, Counting) else None


def starting_changes(problem: Problem) -> list[dict[str, float]]:
    """Return the changes to the parameters' own starting values, for each search to make."""
    return [{}, *(problem.other_starts() if isinstance(problem, SeveralPeaks) else ())]


def refine(problem: Problem, best: Floats) -> Problem | None:
    """Return a better problem to fit, if the family can offer one."""
    return problem.refined(best) if isinstance(problem, Refinable) else None


def restart(problem: Problem, best: Floats) -> list[dict[str, float]]:
    """Return the start for a costly problem's search once it is refined; for others, none."""
    if not problem.costly or not (abs(best) < np.inf).all():
        return []
    values = zip(problem.parameters, best.tolist(), expit(best.clip(-30, 30)).tolist(), strict=True)
    return [{p.name: chance if p.support == "probability" else x for p, x, chance in values}]
