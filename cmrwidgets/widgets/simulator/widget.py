"""Simulate a population whose size is known, and see how well a model recovers it."""

from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np
import traitlets
from ipywidgets import Widget

from cmrwidgets.arrays import Ints
from cmrwidgets.charts.parts import round_up
from cmrwidgets.charts.posterior import SIZE_TITLE, empty_tables, size_tables
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.sampling.posterior import Posterior
from cmrwidgets.models.closed.model import Closed
from cmrwidgets.models.closed.population import Population, simulate_population
from cmrwidgets.models.closed.statement import OTIS_MODELS
from cmrwidgets.models.family import Model
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.widgets.toolkit import controls, layout
from cmrwidgets.widgets.toolkit.dashboard import Dashboard
from cmrwidgets.widgets.toolkit.dots import Dots
from cmrwidgets.widgets.toolkit.posterior_view import (
    FIT_SEED,
    MODEL_HINT,
    DensityView,
    ModelSetting,
    SizeFigures,
    model_code,
)
from cmrwidgets.widgets.toolkit.signature import Teaching

# Each letter's setting, and the value that it takes when the letter is switched on.
_EFFECTS = {"t": ("sd_time", 0.8), "b": ("response", 1.5), "h": ("sd", 1.0)}
_BROKEN = ("mark_loss", "deaths", "arrivals")
_KINDS = {
    "new": ("seen", "halo"),
    "recaught": ("recaught", "halo"),
    "seen earlier": ("seen", "dot"),
    "missed": ("missed", "ring"),
    "lost its mark": ("seen", "half"),
    "dead": ("augmented", "cross"),
}


class _Settings(Teaching, total=False):
    N: int
    occasions: int
    p: float
    generating: str
    sd_time: float
    response: float
    sd: float
    behaviour: str
    mark_loss: float
    deaths: float
    arrivals: float
    model: Model | str
    occasion: int | None
    seed: int


class PopulationSimulator(Dashboard):
    """Simulate a survey, and watch the posterior of N follow the sliders.

    Moving a slider keeps the same random numbers, so that every change is due to the slider.

    Parameters
    ----------
    N, occasions : int
        Animals at the start, and sampling occasions.
    p : float
        A typical animal's chance of first capture on a typical occasion.
    generating : str
        The model that makes the data, "M0" to "Mtbh". It and the next three follow each other.
    sd_time, response, sd : float
        The effects of time, behaviour and heterogeneity, on the logit scale.
    behaviour : {"permanent", "immediate"}
        How long the response lasts. A fitted model given by name assumes the same.
    mark_loss, deaths, arrivals : float
        Rates between one occasion and the next.
    model : Model or str
        The model that is fitted.
    occasion : int
        The survey is shown, and fitted, up to this occasion; by default the last.
    seed : int
    controls, steps, lesson : optional
        Show only some controls, and a list of `Step` to try; or take both from the course.
    """

    N = traitlets.Int(100, min=1, max=2000)
    occasions = traitlets.Int(5, min=2, max=60)
    p = traitlets.Float(0.3, min=0.001, max=0.999)
    generating = traitlets.Enum(OTIS_MODELS, "M0")
    sd_time = traitlets.Float(0, min=0, max=5)
    response = traitlets.Float(0, min=-10, max=10)
    sd = traitlets.Float(0, min=0, max=5)
    behaviour = traitlets.Enum(("permanent", "immediate"), "permanent")
    mark_loss = traitlets.Float(0, min=0, max=1)
    deaths = traitlets.Float(0, min=0, max=1)
    arrivals = traitlets.Float(0, min=0, max=1)
    model = ModelSetting()
    occasion = traitlets.Int(5, min=1)
    seed = traitlets.Int(1, min=0)

    _title = "Population simulator"
    _subtitle = "simulated data"
    _automatic = ("occasion",)

    def __init__(self, **settings: Unpack[_Settings]) -> None:
        self._data: Histories | None = None
        self._result: Posterior | None = None
        self._upper = 0.0
        given: dict[str, Any] = dict(settings)
        if "generating" in settings:
            for letter, (name, usual) in _EFFECTS.items():
                wanted = letter in str(settings["generating"])
                if bool(given.setdefault(name, usual * wanted)) != wanted:
                    raise ValueError(
                        f"{name}={given[name]!r} contradicts generating="
                        f"{settings['generating']!r}. Leave one of them out."
                    )
        if given.get("occasion") is None:
            given["occasion"] = settings.get("occasions", 5)
        super().__init__(**given)

    @property
    def data(self) -> Histories | None:
        """The survey on screen, or None if no animal has been caught."""
        return self._data

    @property
    def result(self) -> Posterior | None:
        """The posterior on screen, or None if there is too little to fit."""
        return self._result

    def play(self) -> None:
        """Step through the occasions from the first."""

        def steps() -> Iterator[None]:
            for occasion in range(1, self.occasions + 1):
                self.occasion = occasion
                yield

        self._run(steps(), pause=0.9, survives={"occasion"})

    @traitlets.validate("occasion")
    def _check_occasion(self, proposal: Any) -> int:
        if proposal["value"] > self.occasions:
            raise traitlets.TraitError(f"occasion must be from 1 to {self.occasions}.")
        return proposal["value"]

    def _build(self) -> list[Widget]:
        def slider(name: str, label: str, low: float, high: float, step: float, hint: str) -> Any:
            shown = ".0%" if name in _BROKEN else None
            return controls.slider(self, name, label, low, high, step, format=shown, hint=hint)

        survey = layout.group(
            "Survey",
            slider("N", "Animals, N", 10, 500, 5, "The true size of the population"),
            slider("occasions", "Occasions", 2, 20, 1, "How many times the traps are set"),
            slider("p", "Capture probability, p", 0.02, 0.95, 0.01, "On one occasion"),
        )
        effects = layout.group(
            "Capture varies by",
            slider("sd_time", "Time (SD)", 0, 2, 0.1, "Good and bad days, on the logit scale"),
            slider("response", "Behaviour (shy ↔ happy)", -3, 3, 0.1, "Change once caught"),
            slider("sd", "Individual (SD)", 0, 3, 0.1, "Larger dots are easier to catch"),
        )
        broken = layout.group(
            "Broken assumptions",
            slider("mark_loss", "Marks lost", 0, 0.5, 0.01, "Between two occasions"),
            slider("deaths", "Deaths", 0, 0.5, 0.01, "Between two occasions"),
            slider("arrivals", "Arrivals", 0, 0.5, 0.01, "Between two occasions, as a share of N"),
        )
        self._dots = Dots(_KINDS, noun="animal", scatter=True, height=170)
        self._stepper = slider("occasion", "Up to occasion", 1, self.occasions, 1, "")
        self._figures, self._chart = SizeFigures(), DensityView(SIZE_TITLE, height=170)
        population = layout.stack(
            controls.choice(self, "generating", "Generating model", OTIS_MODELS, hint=MODEL_HINT),
            self._dots,
            layout.row(
                controls.button(
                    self, "Play", self.play, icon="play", hint="One occasion at a time"
                ),
                self._stepper,
                controls.button(self, "New sample", self._reseed, icon="random"),
            ),
        )
        estimate = layout.stack(
            controls.choice(self, "model", "Fitted model", OTIS_MODELS, hint=MODEL_HINT),
            self._figures,
            self._chart,
        )
        return [
            layout.columns(survey, effects, broken, widths=170),
            layout.columns(population, estimate, widths=330),
        ]

    def _reseed(self) -> None:
        self.seed += 1

    def _reconcile(self, changed: set[str]) -> None:
        moved = {name for name, _ in _EFFECTS.values()} & changed
        if "generating" in changed and self._drawn:
            for letter, (name, usual) in _EFFECTS.items():
                if name not in moved:
                    setattr(
                        self, name, (getattr(self, name) or usual) * (letter in self.generating)
                    )
        letters = "".join(letter for letter, (name, _) in _EFFECTS.items() if getattr(self, name))
        self.generating = f"M{letters or 0}"
        if "occasions" in changed and "occasion" not in changed:
            self.occasion = self.occasions
        self.occasion = min(self.occasion, self.occasions)
        self._stepper.max = self.occasions

    def _refresh(self, changed: set[str]) -> None:
        rng = np.random.default_rng(self.seed)
        rng.integers(2**63)  # as `simulate` does, so that the code on show gives these very data
        truth = self._truth()
        population = simulate_population(rng, behaviour=self.behaviour, **truth)
        data = population.survey() if population.caught.any() else None
        result = None
        if data is not None and self.occasion > 1:
            result = self._compute(
                fit_quietly, data, self._named(self.model), seed=FIT_SEED, rough=True
            )
        self._data, self._result = data, result

        # The axis ignores the posterior, so that a slider moves the posterior and not the scale.
        seen = data.n_individuals if data else 0
        size = max(self.N, seen, 5)
        if not 1.3 * size <= self._upper <= 4 * size:
            self._upper = round_up(2 * size)
        limits = (0, self._upper)
        if result is None:
            reason = "One occasion gives no recaptures" if data else "No animal has been caught"
            self._chart.draw(empty_tables({"seen": seen, "true": self.N}, limits, reason))
        else:
            self._chart.draw(size_tables(result, limits=limits))
        self._figures.draw(result, seen, self.N, closed=not (self.deaths or self.arrivals))
        self._draw_population(population)
        self._warn(result.warnings if result else ())

    def _draw_population(self, population: Population) -> None:
        first = population.probability[:, 0]
        # Sizes show how animals differ; ranks keep them apart when p is near 0 or 1.
        ranks = (first.argsort().argsort() + 0.5) / len(first) - 0.5
        marks = np.where(population.caught, "●", np.where(population.present, "○", "·"))
        self._dots.draw(
            _states(population),
            1 + min(0.55 * self.sd, 0.9) * ranks,
            history=["".join(row) for row in marks.tolist()],
            **{"p on occasion 1": [f"{chance:.2f}" for chance in first]},
        )

    def _truth(self) -> dict[str, Any]:
        chosen = (*(name for name, _ in _EFFECTS.values()), *_BROKEN)
        extras = {name: getattr(self, name) for name in chosen if getattr(self, name)}
        return {"N": self.N, "occasions": self.occasion, "p": self.p, **extras}

    def _named(self, model: Any) -> Any:
        if isinstance(model, str) and "b" in model and self.behaviour != "permanent":
            return Closed(model, behaviour=self.behaviour)
        return model

    def _code(self) -> str:
        truth = ", ".join(f"{name}={value:.12g}" for name, value in self._truth().items())
        generating, fitted = (model_code(self._named(m)) for m in (self.generating, self.model))
        return (
            "import cmrwidgets as cmr\n\n"
            f"data = cmr.simulate({generating}, {truth}, seed={self.seed})\n"
            f"result = cmr.fit(data, {fitted}, seed={FIT_SEED})\n"
            "result.plot()"
        )


def _states(population: Population) -> Ints:
    """Return each animal's place in _KINDS just after the last occasion."""
    caught = population.caught
    marked = np.zeros(len(caught), dtype=bool)
    for occasion in range(caught.shape[1]):
        wore_mark = marked & ~population.mark_lost[:, occasion]
        marked = wore_mark | caught[:, occasion]
    now, ever = caught[:, -1], caught.any(axis=1)
    tests = [~population.present[:, -1], now & wore_mark, now, marked, ever]
    labels = ["dead", "recaught", "new", "seen earlier", "lost its mark", "missed"]
    *places, otherwise = map(list(_KINDS).index, labels)
    return np.select(tests, places, otherwise)
