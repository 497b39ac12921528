"""The posterior of N as the widgets show it: key figures above a chart whose axis holds still."""

import re
from typing import Any

import ipywidgets
import numpy as np
import traitlets

from cmrwidgets.charts import style
from cmrwidgets.charts.parts import Rows
from cmrwidgets.charts.posterior import density_chart
from cmrwidgets.inference.headline import headline
from cmrwidgets.models.closed.statement import OTIS_MODELS
from cmrwidgets.models.family import Model
from cmrwidgets.models.parameters import check_priors
from cmrwidgets.models.simulation import as_model
from cmrwidgets.widgets.toolkit import markup
from cmrwidgets.widgets.toolkit.chart_view import ChartView

MODEL_HINT = "Capture varies by t: time, b: behaviour, h: individual. In M0 it never varies."
FIT_SEED = 1  # so that a picture changes only when a setting does


class ModelSetting(traitlets.TraitType):
    """A setting that takes a model, or the name of a closed-population one."""

    default_value = OTIS_MODELS[0]

    def validate(self, obj: Any, value: Any) -> Model | str:
        """Refuse anything that `fit` would."""
        as_model(value)
        return value


class PriorsSetting(traitlets.Dict):
    """A setting that takes priors as a model does."""

    def validate(self, obj: Any, value: Any) -> Any:
        """Spell "textbook" out as a dict."""
        return super().validate(obj, check_priors(value) if value == "textbook" else value)


class DensityView(ChartView):
    """A chart of one distribution, built once and then given new tables."""

    def __init__(self, axis: str, height: int) -> None:
        super().__init__()
        self._axis, self._height = axis, height

    def draw(self, tables: dict[str, Rows]) -> None:
        """Show the tables of `charts.posterior.density_tables`."""
        if self.tables:
            self.swap(**tables)
        else:
            self.show(density_chart(tables, self._axis, height=self._height))


class SizeFigures(ipywidgets.HTML):
    """The number seen, the estimate of N, its interval and any true value."""

    def draw(
        self, posterior: Any, seen: int, truth: int | None = None, *, closed: bool = True
    ) -> None:
        """Show a posterior's figures, or dashes if it is None."""
        estimate = interval = None
        if posterior is not None:
            N = headline(posterior).loc["N"]
            bounded, interval = N["upper"] < np.inf, size_interval(N)
            estimate = f"{N['estimate']:,.0f}" if bounded else f"at least {N['lower']:,.0f}"
        figures = {"Seen": seen, "Estimate": estimate, "95% interval": interval}
        true = "True N" if closed else "N at the start"
        colours = {"Seen": style.SEEN, "Estimate": style.ESTIMATE, true: style.TRUE}
        self.value = markup.stats(figures | ({} if truth is None else {true: truth}), colours)


def size_interval(row: Any) -> str:
    """Return the interval in N's row of `headline`."""
    return f"{row['lower']:,.0f}–{row['upper']:,.0f}" if row["upper"] < np.inf else "no upper limit"


def model_code(model: Model | str) -> str:
    """Return the Python expression for a model, in a script that has imported `cmr`."""
    if isinstance(model, str):
        return f'"{model}"'
    # Qualify each class, the priors' too, but leave quoted text alone.
    return re.sub(
        r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*"|\b([A-Z]\w*\()""",
        lambda match: f"cmr.{match[1]}" if match[1] else match[0],
        repr(model),
    )
