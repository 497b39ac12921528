"""What a fit says about a covariate and about groups: who is easy to catch, and who was missed."""

import math
from functools import lru_cache
from typing import Any, Unpack

import ipywidgets
import numpy as np
import pandas as pd
import traitlets

from cmrwidgets.charts import covariates as drawn
from cmrwidgets.charts import style
from cmrwidgets.charts.groups import group_colours, groups_chart, ratio_chart
from cmrwidgets.charts.labels import unit_of
from cmrwidgets.errors import check_choice
from cmrwidgets.inference.headline import figure, headline
from cmrwidgets.inference.judging import breakdown
from cmrwidgets.inference.result import Fit
from cmrwidgets.widgets.toolkit import controls, layout, markup
from cmrwidgets.widgets.toolkit.chart_view import ChartView
from cmrwidgets.widgets.toolkit.control_set import optional_choice
from cmrwidgets.widgets.toolkit.dashboard import Dashboard
from cmrwidgets.widgets.toolkit.panel import named
from cmrwidgets.widgets.toolkit.posterior_view import size_interval
from cmrwidgets.widgets.toolkit.signature import Teaching

_HEIGHT = 150
_VIEWS = {"Covariate": "covariate", "Groups": "groups"}


class _Settings(Teaching, total=False):
    covariate: str | None
    value: float | None
    group: str | None
    bins: int
    ratio: str | None
    view: str


class CovariateExplorer(Dashboard):
    """See capture against a covariate, the animals missed, and the sizes of groups.

    Parameters
    ----------
    fit : Posterior or LikelihoodFit
        Of a `Closed` model with a continuous covariate, groups or both.
    covariate : str, optional
        By default the model's first.
    value : float, optional
        Where to read the curves, in the covariate's own units; by default the median.
    group : str, optional
        The one group whose curves are drawn; by default all.
    bins : int
        The number of classes of the covariate.
    ratio : str, optional
        A row of the summary, such as "N[male]/N[female]"; by default the first.
    view : {"covariate", "groups"}
        Which is shown, if the model has both.
    controls, steps, lesson : optional
        Show only some controls, and a list of `Step` to try; or take both from the course.
    """

    covariate = traitlets.Unicode(None, allow_none=True)
    value = traitlets.Float(None, allow_none=True)
    group = traitlets.Unicode(None, allow_none=True)
    bins = traitlets.Int(15, min=2, max=100)
    ratio = traitlets.Unicode(None, allow_none=True)
    view = traitlets.Enum(list(_VIEWS.values()), "covariate")

    _title = "Covariate explorer"

    def __init__(self, fit: Fit, **settings: Unpack[_Settings]) -> None:
        _check_fit(fit)
        self._result: Any = fit
        self._subtitle = " · ".join(filter(None, [fit.survey.title, fit.model.name]))
        self._values = {k: breakdown.measured_values(fit, k) for k in breakdown.measures(fit)}
        self._choices = {
            "covariate": list(self._values),
            "group": breakdown.group_labels(fit),
            "ratio": list(breakdown.seen_ratios(fit)),
        }
        self._curve = lru_cache(lambda name: self._result.detection_curve(name))
        self._classes = lru_cache(lambda name, bins: self._result.size_structure(name, bins=bins))
        super().__init__(**settings)

    @property
    def result(self) -> Fit:
        """The fit."""
        return self._result

    @property
    def curve(self) -> pd.DataFrame | None:
        """The rows of ``detection_curve`` on screen; None without a continuous covariate."""
        return self._of_group(self._curve(self.covariate)).copy() if self._values else None

    @property
    def structure(self) -> pd.DataFrame | None:
        """The ``size_structure`` on screen; None without a continuous covariate."""
        return self._classes(self.covariate, self.bins).copy() if self._values else None

    @traitlets.validate("covariate", "group", "ratio")
    def _check_choice(self, proposal: Any) -> str | None:
        if (value := proposal["value"]) is not None:
            name = proposal["trait"].name
            if not self._choices[name]:
                raise ValueError(
                    f"{self._result.model.name} has no {name} to choose. Leave it out."
                )
            check_choice(name, value, self._choices[name])
        return value

    @traitlets.validate("value")
    def _check_value(self, proposal: Any) -> float | None:
        if (value := proposal["value"]) is not None and self._values:
            name = self.covariate or next(iter(self._values))
            low, high = _range(self._values[name])
            if not low <= value <= high:
                raise ValueError(
                    f"The {name} of those seen runs from {low:g} to {high:g}, not {value:g}."
                )
        return value

    def _reconcile(self, changed: set[str]) -> None:
        for name in ("covariate", "ratio"):
            if getattr(self, name) is None and self._choices[name]:
                setattr(self, name, self._choices[name][0])
        moved = "covariate" in changed and "value" not in changed
        if self._values and (moved or self.value is None):
            self.value = float(f"{np.median(self._values[str(self.covariate)]):.10g}")

    def _build(self) -> list[ipywidgets.Widget]:
        self._reconcile(set())
        N, n = headline(self._result).loc["N"], self._result.survey.n_individuals
        form = ",.1f" if N["estimate"] < 100 and N["estimate"] % 1 else ",.0f"
        missed, estimate = format(N["estimate"] - n, form), format(N["estimate"], form)
        if N["upper"] == np.inf:
            missed, estimate = (f"at least {N['lower'] - seen:,.0f}" for seen in (n, 0))
        totals = {"Seen": n, "Missed": missed, "Estimate of N": estimate}
        figures = totals | {"95% interval": size_interval(N)}
        dots = dict(zip(totals, (style.SEEN, style.MISSED, style.ESTIMATE), strict=True))
        self._pages = {}
        if self._values:
            self._pages["covariate"] = layout.stack(*self._build_covariate())
        if self._choices["group"]:
            self._pages["groups"] = layout.stack(*self._build_groups())
        top: list[ipywidgets.Widget] = [ipywidgets.HTML(markup.stats(figures, dots))]
        if len(self._pages) > 1:
            views = controls.choice(self, "view", "Show", _VIEWS).add_class("cmr-unlabelled")
            top.append(layout.buttons(views))
        return [layout.row(*top), self._messages, *self._pages.values()]

    def _build_covariate(self) -> list[ipywidgets.Widget]:
        self._sliders = {name: self._slider(name) for name in self._values}
        self._chances, self._counts, self._key = (ipywidgets.HTML() for _ in range(3))
        self._detection, self._structure = ChartView(), ChartView()
        parts = [
            *self._sliders.values(),
            controls.slider(self, "bins", "Classes", 4, 40, live=False),
        ]
        if len(self._values) > 1:
            parts.insert(0, controls.dropdown(self, "covariate", "Covariate", self._values.keys()))
        if groups := self._choices["group"]:
            options, few = {group: group for group in groups}, len(groups) < 4
            parts.append(optional_choice(self, "group", "Curves of", "all", options, buttons=few))
        key = ipywidgets.HTML(markup.key(drawn.SEEN_AND_MISSED))
        return [
            layout.group("", layout.row(*parts)),
            layout.columns(
                layout.pane(
                    "Chance of capture",
                    self._key,
                    self._detection,
                    self._chances,
                    detail="on one occasion, with 95% bands",
                ),
                layout.pane(
                    "Who was missed",
                    key,
                    self._structure,
                    self._counts,
                    detail="with 95% intervals of the total",
                ),
                widths=340,
            ),
        ]

    def _build_groups(self) -> list[ipywidgets.Widget]:
        self._ratio, self._ratio_figures = ChartView(), ipywidgets.HTML()
        sizes = ChartView(groups_chart(self._result, legend=False), title=False)
        key = ipywidgets.HTML(markup.key(group_colours(self._result)))
        parts = [self._ratio_figures]
        if len(ratios := self._choices["ratio"]) > 1:
            parts.append(layout.buttons(controls.dropdown(self, "ratio", "Ratio", ratios)))
        return [
            layout.columns(
                layout.pane("N in each group", key, sizes, detail="with 95% intervals"),
                layout.pane("Their ratio", layout.row(*parts), self._ratio),
                widths=340,
            )
        ]

    def _slider(self, name: str) -> Any:
        low, high = _range(self._values[name])
        step = 10.0 ** math.floor(math.log10((high - low) / 50))
        if breakdown.measures(self._result)[name].logged:
            ends = {"min": math.log10(low), "max": math.log10(high)}
            slider = ipywidgets.FloatLogSlider(**ends, step=math.log10(high / low) / 200)
        else:
            slider = ipywidgets.FloatSlider(min=low, max=high, step=step)
        slider.description, slider.readout_format = f"Read at {name}", ",.3r"

        def moved(change: Any) -> None:
            if not self._working and name == self.covariate:
                self.value = min(max(change["new"], low), high)

        slider.observe(moved, "value")
        return named("value", slider).add_class("cmr-control").add_class("cmr-slider")

    def _refresh(self, changed: set[str]) -> None:
        self._warn(self._result.warnings)
        for name, page in self._pages.items():
            layout.set_visible(page, name == self.view or len(self._pages) == 1)
        if self._values:
            self._draw_covariate(changed)
        if "ratio" in changed and self.ratio:
            self._ratio.show(ratio_chart(self._result, ratio=self.ratio, height=100), title=False)
            middle, lower, upper = headline(self._result).loc[self.ratio].to_numpy(float)
            interval = f"{figure(lower)}–{figure(upper)}"
            figures = {"Estimate": figure(middle), "95% interval": interval}
            self._ratio_figures.value = markup.stats(figures, {"Estimate": style.ESTIMATE})

    def _draw_covariate(self, changed: set[str]) -> None:
        fit, name, value = self._result, str(self.covariate), float(self.value or 0)
        curve, classes = self._curve(name), self._classes(name, self.bins)
        here = self._of_group(fit.detection_curve(name, values=[value]))
        span = classes.iloc[[np.searchsorted(classes["end"].iloc[:-1], value, side="right")]]
        if changed & {"covariate", "group"}:
            shown = self._of_group(curve)
            chart = drawn.curves_chart(fit, name, shown, top=drawn.chance_limit(curve), at=here)
            self._detection.show(chart.properties(height=_HEIGHT))
            self._key.value = _curve_key(fit, shown)
        if changed & {"covariate", "bins"}:
            chart = drawn.classes_chart(fit, name, classes, picked=span)
            self._structure.show(chart.properties(height=_HEIGHT))
        self._detection.swap(at=drawn.worded(here))
        self._structure.swap(picked=span)
        for each, slider in self._sliders.items():
            layout.set_visible(slider, each == name)
        self._sliders[name].value = value
        self._chances.value = markup.table(
            _chances(here, f"{name} {figure(value)} {unit_of(name, fit)}".strip())
        )
        self._counts.value = markup.table(_counts(span.iloc[0], name))

    def _of_group(self, curve: pd.DataFrame) -> pd.DataFrame:
        return curve if self.group is None else curve[curve["group"] == self.group]

    def _code(self) -> str:
        lines = ["# result is the fit given to the widget"]
        charts = []
        if name := self.covariate:
            groups = "" if self.group is None else f", groups=[{self.group!r}]"
            lines += [
                f"chances = result.detection_curve({name!r}, values=[{self.value:.6g}])",
                f"structure = result.size_structure({name!r}, bins={self.bins})",
                f'curves = result.plot("detection", covariate={name!r}{groups})',
                f'missed = result.plot("size_structure", covariate={name!r}, bins={self.bins})',
            ]
            charts += ["curves", "missed"]
        if self.ratio:
            lines.append(f'ratio = result.plot("ratio", ratio={self.ratio!r})')
            charts += ['result.plot("groups")', "ratio"]
        return "\n".join([*lines, " & ".join(charts)])


def _check_fit(fit: Any) -> None:
    example = 'cmr.fit(data, cmr.Closed("M0", covariates=["weight"], groups="sex"))'
    if not isinstance(fit, Fit):
        raise TypeError(f"CovariateExplorer takes a fit, such as {example}.")
    if not (breakdown.measures(fit) or breakdown.group_labels(fit)):
        raise ValueError(
            f"{fit.model.name} has no continuous covariate and no groups. Give a fit such as "
            f"{example}."
        )
    if not breakdown.has_estimates(fit):
        raise ValueError(
            f"N is not estimable under {fit.model.name}, so there is nothing to explore. Fit a "
            'simpler model, or use method="bayes".'
        )


def _range(values: Any) -> tuple[float, float]:
    # Centring and taking logs leave rounding errors in the last digits.
    return float(f"{values.min():.10g}"), float(f"{values.max():.10g}")


def _curve_key(fit: Fit, curve: pd.DataFrame) -> str:
    dashes = breakdown.group_labels(fit) and curve["capture"].nunique() > 1
    lines = {"── first capture": "", "╌╌ recapture": ""} if dashes else {}
    return markup.key(drawn.curve_colours(fit, curve) | lines)


def _chances(here: pd.DataFrame, place: str) -> pd.DataFrame:
    """Return a row for each group, and a column for each kind of capture."""
    cells = [f"{r.estimate:.2f} ({r.lower:.2f}–{r.upper:.2f})" for r in here.itertuples()]
    table = drawn.worded(here).assign(cell=cells)
    table = table.pivot_table("cell", "group", "capture", aggfunc="first", sort=False)
    return table.rename(index={"all": "all animals"}).rename_axis(f"At {place}")


def _counts(row: pd.Series, covariate: str) -> pd.DataFrame:
    share = f"{row['seen'] / row['estimate']:.0%}" if row["estimate"] else "–"
    cells = {"seen": f"{row['seen']:,.0f}", "missed": f"{row['missed']:,.1f}", "share seen": share}
    index = pd.Index(
        [f"{figure(row['start'])} to {figure(row['end'])}"], name=f"Class of {covariate}"
    )
    return pd.DataFrame(cells, index)
