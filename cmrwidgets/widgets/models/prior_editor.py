"""Controls for one parameter's prior, above a chart of it and the posterior."""

import math
from typing import Any

import ipywidgets

from cmrwidgets.charts.diagnostics import DISTRIBUTIONS, overlay_chart, overlay_tables
from cmrwidgets.inference.judging.prior_overlap import overlay, with_prior
from cmrwidgets.inference.sampling.posterior import Posterior
from cmrwidgets.models.parameters import Parameter, is_textbook
from cmrwidgets.models.priors import Beta, Gamma, HalfNormal, LogNormal, Normal, Prior, Uniform
from cmrwidgets.widgets.toolkit import controls, layout, markup
from cmrwidgets.widgets.toolkit.chart_view import ChartView
from cmrwidgets.widgets.toolkit.control_set import ControlSet
from cmrwidgets.widgets.toolkit.panel import named

_SIZE_PRIORS = ("1/N", "uniform")


class PriorEditor(ControlSet):
    """Writes to a `ModelExplorer`'s ``parameter`` and ``priors``. `show` reads them back."""

    def __init__(self, owner: Any) -> None:
        super().__init__(owner)
        self._parameter: Parameter | None = None
        self._kin: list[str] = []
        self._charted = ""
        self.which = self._wired(ipywidgets.Dropdown(description="Prior for"), self._choose)
        self.family = self._wired(ipywidgets.Dropdown(description="Distribution"), self._change)
        self.numbers = [
            self._wired(ipywidgets.FloatText(continuous_update=False), self._edit) for _ in range(2)
        ]
        self.together = self._wired(ipywidgets.Checkbox(indent=False), self._share, "cmr-checkbox")
        self.reset = controls.button(owner, "Default priors", lambda: setattr(owner, "priors", {}))
        for control in (self.family, *self.numbers, self.together, self.reset):
            named("priors", control)
        named("parameter", self.which)._options_vary = self.family._options_vary = True
        self.chart, self._key = ChartView(), ipywidgets.HTML()
        self.panel = layout.stack(
            layout.row(self.which, self.family, *self.numbers).add_class("cmr-editor"),
            self.chart,
            layout.row(self._key, self.together, layout.buttons(self.reset)),
        )

    def show(self, posterior: Posterior, name: str) -> None:
        """Draw one parameter, and fill the controls with its prior."""
        parameters, densities = with_prior(posterior), overlay(posterior, name)
        self._parameter, stem = parameters[name], _stem(name)
        self._kin = [each for each in parameters if stem in ("p", "c") and _stem(each) == stem]
        tables = overlay_tables(densities)
        if name == self._charted:
            self.chart.swap(**tables)
        else:
            self.chart.show(overlay_chart(tables, name).properties(height=150))
            self._charted = name
        prior, seen = DISTRIBUTIONS.values()
        labels = {"prior": prior, f"posterior ({densities.overlap:.0%} overlap)": seen}
        self._key.value = markup.key(labels)
        with self._copying():
            _offer(self.which, list(parameters), name)
            self._fill(posterior)
            self.together.description = f"every {stem}"
            self.together.value = not any(key in self._owner.priors for key in _keys(name))
            layout.set_visible(self.together, len(self._kin) > 1)
            self.reset.disabled = not self._owner.priors

    def _fill(self, posterior: Posterior) -> None:
        parameter, values = self._parameter, {}
        if parameter is None:
            uniform = posterior._size is None or posterior._size.shape > 0
            _offer(self.family, list(_SIZE_PRIORS), _SIZE_PRIORS[uniform])
        else:
            family, values = _family(parameter.prior, parameter.prior_scale), vars(parameter.prior)
            _offer(self.family, list(dict.fromkeys([*_families(parameter), family])), family)
        self.family.disabled = parameter is None and posterior._size is None
        for box, (label, value) in zip(self.numbers, values.items(), strict=False):
            with box.hold_sync():
                box.description, box.value = label, float(f"{value:.4g}")
        for k, box in enumerate(self.numbers):
            layout.set_visible(box, k < len(values))

    def _choose(self) -> None:
        self._owner.parameter = self.which.value

    def _change(self) -> None:
        if self._parameter is None:
            usual = _SIZE_PRIORS[is_textbook(self._owner.priors)]
            self._replace(["N"], {} if self.family.value == usual else {"N": self.family.value})
        else:
            self._store(*_families(self._parameter)[self.family.value])

    def _edit(self) -> None:
        assert self._parameter is not None
        old = self._parameter.prior
        numbers = [box.value for box in self.numbers[: len(vars(old))]]
        self._store(type(old)(*numbers), self._parameter.prior_scale)

    def _share(self) -> None:
        own = [key for name in self._kin for key in _keys(name) if key in self._owner.priors]
        if own and self.together.value:
            self._edit()

    def _store(self, prior: Prior, scale: str) -> None:
        name = self.which.value
        shared = self.together.value and len(self._kin) > 1
        names = [_stem(name), *self._kin] if shared else [name]
        key = _keys(names[0])[("natural", "logit", "precision").index(scale)]
        self._replace([key for each in names for key in _keys(each)], {key: prior})

    def _replace(self, old: list[str], new: dict[str, Any]) -> None:
        self._owner.priors = {k: v for k, v in self._owner.priors.items() if k not in old} | new


def _offer(menu: Any, options: list[str], value: str) -> None:
    if list(menu.options) != options:
        menu.options = options
    menu.value = value


def _stem(name: str) -> str:
    return name.partition("[")[0]


def _keys(name: str) -> list[str]:
    """Return the keys of ``priors`` for a parameter's own value, its logit and its precision."""
    return [name, f"logit_{name}", name.replace("sd", "precision", 1)]


def _family(prior: Prior, scale: str) -> str:
    return type(prior).__name__ + ("" if scale == "natural" else f" on {scale}")


def _families(parameter: Parameter) -> dict[str, tuple[Prior, str]]:
    """Return a first prior of each family that suits a parameter, with the scale that it is on."""
    size, unit = _rounded(parameter.start), _rounded(parameter.unit)
    priors: list[tuple[Prior, str]]
    if parameter.support == "probability":
        priors = [(Uniform(0, 1), "natural"), (Beta(2, 2), "natural"), (Normal(0, 1.5), "logit")]
    elif parameter.support == "real":
        centre = float(f"{parameter.start:.3g}")
        wide = Uniform(centre - 5 * unit, centre + 5 * unit)
        priors = [(Normal(centre, unit), "natural"), (wide, "natural")]
    else:
        positive = Uniform(0, 5 * size), HalfNormal(2 * size), Gamma(2, _rounded(1 / size))
        priors = [(each, "natural") for each in (*positive, LogNormal(round(math.log(size), 1), 1))]
        priors += [(Gamma(1, _rounded(size**2)), "precision")] * (_stem(parameter.name) == "sd")
    return {_family(prior, scale): (prior, scale) for prior, scale in priors}


def _rounded(value: float) -> float:
    return float(f"{value:.1g}")
