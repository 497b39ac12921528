"""The ticks and menus with which a closed-population model is put together."""

from collections.abc import Callable
from typing import Any

import ipywidgets
import pandas as pd

from cmrwidgets.models.closed.columns import usual_distribution
from cmrwidgets.models.closed.design import USUALLY_BY_GROUP
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.widgets.toolkit import controls, layout, markup
from cmrwidgets.widgets.toolkit.control_set import ControlSet, optional_choice
from cmrwidgets.widgets.toolkit.panel import named

_EFFECTS = {
    "t": ("Time", "Some occasions are better for catching than others."),
    "b": ("Behaviour", "Being caught makes an animal trap-happy or trap-shy."),
    "h": ("Heterogeneity", "Some animals are always easier to catch than others."),
}
_RESPONSES = {
    "usual response": "auto",
    "separate c": "separate",
    "additive": "additive",
    "multiplicative": "multiplicative",
}
_FORMS: dict[str, tuple[str, str, Any]] = {
    "time": ("t", "Form of time", ["fixed", "random"]),
    "behaviour": ("b", "Memory of a capture", ["permanent", "immediate"]),
    "response": ("b", "How recapture is tied to first capture", _RESPONSES),
    "classes": ("h", "Number of classes", {f"{k} classes": k for k in range(2, 6)}),
    "heterogeneity": ("h", "Form of heterogeneity", ["logit-normal", "mixture", "beta"]),
}
_MOST_LEVELS = 20


class ModelForm(ControlSet):
    """Cards of controls that write to a `ModelExplorer`'s settings. `show` reads them back."""

    def __init__(self, owner: Any, histories: Histories | None) -> None:
        super().__init__(owner)
        frame = pd.DataFrame() if histories is None else histories.covariates
        self._columns = {name: frame[name] for name in frame.columns if _distributions(frame[name])}
        self.effects = {
            letter: self._tick(f"{label} ({letter})", self._write_effects, hint)
            for letter, (label, hint) in _EFFECTS.items()
        }
        self.forms = {
            name: controls.dropdown(owner, name, label, options, hint=label)
            for name, (_, label, options) in _FORMS.items()
        }
        self.formula = ipywidgets.Text(
            description="Formula",
            placeholder="optional, such as ~ sex * weight",
            tooltip="Adds to the ticks above. It takes time, Time, b, B, mixture and covariates.",
            continuous_update=False,
        )
        named("p", self._wired(self.formula, self._write_formula, "cmr-field")).add_class(
            "cmr-typed"
        )
        self.covariates = {name: self._tick(name, self._write_covariates) for name in self._columns}
        self.distributions = {
            name: self._menu(f"Distribution of {name}", choices)
            for name, column in self._columns.items()
            if len(choices := _distributions(column)) > 1
        }
        self.occasions = {
            name: self._tick(_occasion_label(name), self._write_occasions)
            for name in ([] if histories is None else _occasion_columns(histories, owner))
        }
        self.by_group: dict[str, Any] = {}
        self._by_group_box = ipywidgets.HBox().add_class("cmr-ticks")
        self._listed = self._tick(
            "Use the list of the unseen",
            self._write_unseen,
            "Take the missed from the survey's list, not from a distribution.",
        )
        for setting, parts in {
            "effects": self.effects,
            "covariates": self.covariates,
            "occasion_covariates": self.occasions,
        }.items():
            for part in parts.values():
                named(setting, part)
        cards = self._cards(histories)
        self.cards = layout.columns(*cards, widths=[385, 220, 200][: len(cards)])

    def show(self, could_differ: dict[str, bool] | None = None) -> None:
        """Make the controls agree with the settings, and with what a fit has by group."""
        owner, idle = self._owner, self._owner._idle()
        with self._copying():
            self.formula.value = owner.p or ""
            for letter, tick in self.effects.items():
                tick.value = letter in owner.effects
            for name, menu in self.forms.items():
                menu.disabled = name in idle
            layout.set_visible(
                self.forms["classes"], owner.heterogeneity == "mixture" or "classes" not in idle
            )
            for name, tick in self.covariates.items():
                tick.value, tick.disabled = name in owner.covariates, "covariates" in idle
            kinds = owner.covariates if isinstance(owner.covariates, dict) else {}
            for name, menu in self.distributions.items():
                menu.disabled = name not in owner.covariates or "covariates" in idle
                kind = kinds.get(name, menu.options[0])
                menu.value = kind if kind in menu.options else menu.value
            for name, tick in self.occasions.items():
                tick.value, tick.disabled = name in owner.occasion_covariates, "covariates" in idle
            self._listed.value = owner.unseen == "listed"
            if could_differ is not None:
                self._show_by_group(could_differ)

    def _cards(self, histories: Histories | None) -> list[Any]:
        effects = [
            _option(tick, *(self.forms[name] for name in _FORMS if _FORMS[name][0] == letter))
            for letter, tick in self.effects.items()
        ]
        typed = [self.formula] * (histories is not None)
        cards = [layout.group("Capture varies with", _options(effects), *typed)]
        if histories is None:
            self.effects["t"].disabled = self.effects["b"].disabled = True
            why = "Frequencies do not say who was caught when. Time, behaviour and covariates "
            why += "need full histories."
            cards.append(layout.group("Covariates", ipywidgets.HTML(markup.caption(why))))
        else:
            rows = [
                _option(tick, *([self.distributions[name]] if name in self.distributions else []))
                for name, tick in self.covariates.items()
            ]
            rows.append(ipywidgets.HBox([*self.occasions.values()]).add_class("cmr-ticks"))
            rows += [self._listed] * bool(len(histories.unseen))
            cards.append(layout.group("Covariates", _options(rows)))
        groups = [
            k for k, column in self._columns.items() if "categorical" in _distributions(column)
        ]
        if groups:
            menu = optional_choice(
                self._owner, "groups", "Split N by", "none", {g: g for g in groups}
            )
            cards.append(layout.group("Groups", menu, self._by_group_box))
        return cards

    def _show_by_group(self, could_differ: dict[str, bool]) -> None:
        self._offered = list(could_differ)
        for name, differs in could_differ.items():
            if name not in self.by_group:
                hint = f"Give each group its own {name}."
                self.by_group[name] = self._tick(f"own {name}", self._write_by_group, hint)
                self._by_group_box.children += (self.by_group[name],)
            self.by_group[name].value = differs
        for name, tick in self.by_group.items():
            layout.set_visible(tick, name in could_differ)
            tick.value &= name in could_differ

    def _tick(self, label: str, write: Callable[[], None], hint: str = "") -> Any:
        tick = ipywidgets.Checkbox(description=label, indent=False, tooltip=hint or None)
        return self._wired(tick, write, "cmr-checkbox")

    def _menu(self, label: str, choices: list[str]) -> Any:
        menu = ipywidgets.Dropdown(description=label, options=choices, tooltip=label)
        return self._wired(menu, self._write_covariates)

    def _write_effects(self) -> None:
        self._owner.effects = "M" + ("".join(_ticked(self.effects)) or "0")

    def _write_formula(self) -> None:
        self._owner.p = self.formula.value.strip() or None

    def _write_covariates(self) -> None:
        usual = {name: usual_distribution(self._columns[name]) for name in _ticked(self.covariates)}
        kinds = usual | {k: menu.value for k, menu in self.distributions.items() if k in usual}
        self._owner.covariates = list(usual) if kinds == usual else kinds

    def _write_occasions(self) -> None:
        self._owner.occasion_covariates = _ticked(self.occasions)

    def _write_by_group(self) -> None:
        ticked = _ticked(self.by_group)
        usual = [name for name in self._offered if name in USUALLY_BY_GROUP]
        self._owner.by_group = None if set(ticked) == set(usual) else ticked

    def _write_unseen(self) -> None:
        self._owner.unseen = "listed" if self._listed.value else "modelled"


def _ticked(ticks: dict[str, Any]) -> list[str]:
    return [name for name, tick in ticks.items() if tick.value]


def _option(tick: Any, *menus: Any) -> Any:
    unlabelled = [menu.add_class("cmr-unlabelled") for menu in menus]
    return ipywidgets.HBox([tick, *unlabelled]).add_class("cmr-option")


def _options(rows: list[Any]) -> Any:
    return ipywidgets.VBox(rows).add_class("cmr-options")


def _distributions(column: pd.Series) -> list[str]:
    """Return the distributions that a column could have, the usual one first."""
    levels = column.nunique()
    if usual_distribution(column) == "categorical":
        return ["categorical"] * (2 <= levels <= _MOST_LEVELS)
    if levels < 2:
        return []
    return ["normal", *["log-normal"] * bool(column.min() > 0), *["categorical"] * (levels <= 6)]


def _occasion_columns(histories: Histories, owner: Any) -> list[str]:
    numeric = histories.occasion_covariates.select_dtypes("number")
    names = [str(name) for name in numeric if numeric[name].nunique() > 1]
    trends = ["occasion", "occasion^2"][: max(0, histories.n_occasions - 2)]
    return list(dict.fromkeys([*names, *trends, *owner.occasion_covariates]))


def _occasion_label(name: str) -> str:
    return name.replace("^2", "²")
