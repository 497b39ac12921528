"""A box in which a model is typed as formulas, for any family that takes them."""

from dataclasses import fields, replace
from typing import Any

import ipywidgets

from cmrwidgets.errors import check_choice
from cmrwidgets.models.formulas.grammar import quote
from cmrwidgets.widgets.toolkit.panel import named
from cmrwidgets.widgets.workbench.state import State
from cmrwidgets.widgets.workbench.step import field

# Each parameter that may take a formula, with a term that needs no covariate.
_EXAMPLES = {"N": "1", "D": "1", "phi": "Time", "p0": "bk", "p": "time", "sigma": "h2"}
_PARAMETERS = (*_EXAMPLES, "entry", "leave", "stay_away")


def formula_parameters(model: Any) -> list[str]:
    """Return the parameters of a model's family that take formulas."""
    options = {option.name for option in fields(model)}
    return [name for name in _PARAMETERS if name in options]


def typed_model(simplest: Any, text: str) -> Any:
    """Return a family's model with formulas such as "p0 ~ bk; sigma ~ h2"."""
    names, formulas = formula_parameters(simplest), {}
    for part in filter(str.strip, text.split(";")):
        name, _, terms = part.partition("~") if "~" in part else ("", "", part)
        if not name.strip() and len(names) > 1:
            raise ValueError(f"Say which parameter it is for, as in {_example(names, '')}.")
        name = name.strip() or names[0]
        check_choice("parameter", name, names)
        if name in formulas:
            raise ValueError(f"There are two formulas for {name}. Join their terms with +.")
        formulas[name] = f"~ {terms}"
    return replace(simplest, **formulas)


class FormulaBox:
    """Adds what is typed to the ticked models. Text that is refused stays, to be corrected."""

    def __init__(self, bench: State) -> None:
        self._bench = bench
        self._simplest: Any = None
        hint = "Press Enter to add the model. Put ; between the formulas of several parameters."
        self.control = field(ipywidgets.Text, "Or type a formula", hint, continuous_update=False)
        named("formula", self.control).add_class("cmr-formula-box").observe(self._add, "value")

    def offer(self, simplest: Any, covariates: list[str]) -> bool:
        """Suit the box to a family, and say whether that takes formulas."""
        self._simplest, names = simplest, formula_parameters(simplest)
        self.control.placeholder = _example(names, " * ".join(map(quote, covariates[:2])))
        return bool(names)

    def _add(self, change: Any) -> None:
        if not change["new"].strip():
            return
        bench = self._bench
        with bench._guard():
            model = typed_model(self._simplest, change["new"])
            refusal = self._refusal(model, bench._method())
            # A model that only needs another method is worth keeping.
            if refusal is None or self._refusal(model, "conditional") is None:
                bench.models = [*(each for each in bench._ticked() if each != model), model]
                self.control.value = ""
            if refusal is not None:
                raise refusal

    def _refusal(self, model: Any, method: str) -> ValueError | None:
        try:
            model._formulate(self._bench._analysed(), method)
        except ValueError as error:
            return error
        return None


def _example(names: list[str], covariates: str) -> str:
    if names == ["p"] and covariates:
        return f"p ~ b + {covariates}"
    return "; ".join(f"{name} ~ {_EXAMPLES[name]}" for name in names if name in _EXAMPLES)
