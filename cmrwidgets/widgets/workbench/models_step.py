"""Step 4: choose the models and the method."""

from typing import Any

import ipywidgets
import traitlets

from cmrwidgets.export.findings import METHODS, is_spatial
from cmrwidgets.models.closed.model import Closed
from cmrwidgets.models.parameters import is_textbook
from cmrwidgets.widgets.toolkit import controls, layout, markup
from cmrwidgets.widgets.workbench import menu, open_menu
from cmrwidgets.widgets.workbench.formula_box import FormulaBox
from cmrwidgets.widgets.workbench.picker import Item, Picker, toggled
from cmrwidgets.widgets.workbench.step import Step, field, labelled, relabel

_AUTOMATIC = "Automatic"


class ModelsStep(Step):
    """A card for each model, over the options that they share."""

    def build(self) -> list[ipywidgets.Widget]:
        """Return the parts."""
        bench = self.bench
        self.cards = Picker(bench, "cards", self._tick)
        self.populations = Picker(bench, "chips", lambda name: setattr(bench, "population", name))
        self._question = ipywidgets.HTML()
        self.formula = FormulaBox(bench)
        self.covariates = Picker(bench, "chips", self._tick_covariate)
        self.groups = Picker(bench, "chips", lambda name: setattr(bench, "groups", name))
        self.methods = Picker(bench, "chips", lambda name: setattr(bench, "method", name))
        self._covariates = labelled("", self.covariates)
        self._groups = labelled("Estimate separately by", self.groups)
        self._spatial = controls.checkbox(
            bench, "spatial", "Use the locations", hint="Without them, N has no known area"
        )
        self.entries = {
            "buffer": self._entry(
                "buffer", "Buffer, m", "How far beyond the traps animals may live"
            ),
            "M": self._entry("M", "M (largest N)", "The size of the augmented data set"),
            "draws": self._entry("draws", "Draws a chain", "More draws cure poor convergence"),
            "seed": self._entry("seed", "Seed", "The same seed gives the same estimate"),
        }
        buffer, *sampling = self.entries.values()
        self.size_priors = Picker(bench, "chips", self._set_size_prior)
        prior = self._size_prior = labelled("Prior on N", self.size_priors)
        self._sampling = ipywidgets.Box([prior, *sampling]).add_class("cmr-sampling")
        self._animals = layout.group("Animals", self._covariates, self._groups)
        self._space = layout.group("Space", self._spatial, buffer)
        method = layout.group("Method", self.methods, self._sampling)
        cards = layout.scrolling(self.cards, 205).add_class("cmr-model-cards")
        return [
            layout.stack(layout.row(self._question, self.populations), cards, self.formula.control),
            layout.columns(self._space, self._animals, method, widths=[140, 260, 390]),
        ]

    def show(self) -> None:
        """Offer what suits the survey."""
        bench, survey = self.bench, self.bench._analysed()
        population, families = bench._population(), open_menu.families(survey)
        items, ticked = menu.on_offer(survey, population), bench._ticked()
        self.populations.offer(families, [population])
        question = "What might affect capture?" if population == "closed" else "What might vary?"
        self._question.value = markup.heading(question, "Tick several to compare them")
        listed = [item.value for item in items]
        own = [
            Item(m, m.name, "Your own model")
            for m in bench._own_models
            if m not in listed and open_menu.family_of([m]) == population
        ]
        self.cards.offer(items + own, ticked)
        covariates, groups = menu.usable_covariates(survey)
        covariates = [n for n in covariates if n != bench.groups] * isinstance(listed[0], Closed)
        rate = "Capture"
        if population != "closed":
            usable = menu.usable_covariates(survey)[0]
            rate, covariates = "Survival", open_menu.usable_covariates(survey, population, usable)
        relabel(self._covariates, f"{rate} may depend on (fitted with and without)")
        groups *= hasattr(listed[0], "groups")
        self.covariates.offer((Item(name, name) for name in covariates), bench.covariates)
        self.groups.offer([Item(None, "Nothing"), *(Item(n, n) for n in groups)], [bench.groups])
        methods = (Item(name, METHODS[name]) for name in ("bayes", "mle", "conditional"))
        self.methods.offer(methods, [bench._method()])
        priors = [Item("1/N", "1/N"), Item("uniform", "Flat")]
        self.size_priors.offer(priors, [bench.priors.get("N", self._usual_size_prior())])
        for name, entry in self.entries.items():
            value = getattr(bench, name)
            entry.value = "" if value is None else f"{value:.12g}"
        located = is_spatial(bench.data)
        shown = {
            self.formula.control: self.formula.offer(listed[0], menu.usable_covariates(survey)[0]),
            self._covariates: covariates,
            self.populations: families,
            self._size_prior: population != "survival",
            self.entries["M"]: population != "survival",
            self._groups: groups,
            self._animals: covariates or groups,
            self._space: located,
            self._spatial: len(getattr(bench.data, "sessions", ())) < 2,
            self.entries["buffer"]: is_spatial(survey),
            self._sampling: bench._method() == "bayes",
        }
        for part, visible in shown.items():
            layout.set_visible(part, bool(visible))

    def remark(self) -> str:
        """List what will be fitted."""
        names = [model.name for model in self.bench._candidates()]
        more = f" and {len(names) - 6} more" if len(names) > 6 else ""
        return f"To fit: {', '.join(names[:6])}{more}" if names else "Tick at least one model."

    def _tick(self, model: Any) -> None:
        self.bench.models = toggled(self.bench._ticked(), model)

    def _tick_covariate(self, name: str) -> None:
        self.bench.covariates = toggled(self.bench.covariates, name)

    def _set_size_prior(self, prior: str) -> None:
        others = {name: each for name, each in self.bench.priors.items() if name != "N"}
        self.bench.priors = others if prior == self._usual_size_prior() else {**others, "N": prior}

    def _usual_size_prior(self) -> str:
        return "uniform" if self.bench.M or is_textbook(self.bench.priors) else "1/N"

    def _entry(self, name: str, label: str, hint: str) -> Any:
        """Return a box for a number, which is left empty for the default."""
        trait: Any = self.bench.traits()[name]
        box = field(ipywidgets.Text, label, hint, placeholder=_AUTOMATIC, continuous_update=False)
        whole = isinstance(trait, traitlets.Int)

        def changed(change: Any) -> None:
            text = change["new"].strip()
            with self.bench._guard():
                try:
                    value = (int if whole else float)(text) if text else trait.default_value
                    setattr(self.bench, name, value)
                except (ValueError, traitlets.TraitError):
                    box.value = change["old"]
                    kind = "whole number" if whole else "number"
                    raise ValueError(
                        f"{label} takes a {kind} from {trait.min:g} up, not {text!r}."
                    ) from None

        box.observe(changed, "value")
        return box
