"""The cards beside the activity-centre map: totals, the region and the chosen animal."""

from typing import Any

import pandas as pd
from ipywidgets import HTML, VBox

from cmrwidgets.charts import map_tables
from cmrwidgets.errors import DataError
from cmrwidgets.inference.headline import headline
from cmrwidgets.widgets.toolkit import controls, layout, markup
from cmrwidgets.widgets.toolkit.control_set import optional_choice
from cmrwidgets.widgets.toolkit.map.readings import history, readings, with_interval
from cmrwidgets.widgets.toolkit.panel import named


def totals_html(survey: Any, result: Any, session: str | None) -> str:
    """Return what was caught in a session and, if there is a fit, what it estimates."""
    captures = map_tables.capture_table(survey, session)
    seen = captures["animal"].nunique()
    if result is None:
        caught = int(captures["count"].sum()) if "count" in captures else len(captures)
        occasions = survey.n_occasions if session is None else survey.occasions[session]
        counts = {"Animals": seen, "Captures": caught, "Occasions": occasions}
        return markup.heading("Survey") + markup.stats(counts)
    summary = headline(result)
    totals = summary if session is None else result.abundance_in(session=session)
    figures = {"N": with_interval(totals.loc["N"]), "D per ha": with_interval(totals.loc["D"])}
    sigmas = [name for name in summary.index if name.partition("[")[0] == "sigma"]
    own = [name for name in sigmas if session in name[len("sigma[") : -1].split(", ")]
    for name in own or sigmas:
        figures[name.replace("sigma", "σ") + " (m)"] = with_interval(summary.loc[name])
    area = markup.number(result.state_space(session).area)
    return markup.heading("State space", f"{area} ha · {seen:,} seen") + readings(figures)


class RegionCard(VBox):
    """N and D in the region drawn. `table` is the estimate on show, if there is one."""

    def __init__(self, owner: Any) -> None:
        self.table: pd.DataFrame | None = None
        self._figures = HTML()
        self._clear = controls.button(owner, "Clear", lambda: setattr(owner, "region", None))
        super().__init__([self._figures, named("region", self._clear).add_class("cmr-corner")])
        self.add_class("cmr-group").add_class("cmr-card")

    def draw(self, result: Any, session: str | None, region: Any) -> None:
        """Count the centres in a region, which may be None."""
        self.table, body = None, markup.caption("Draw one with Box or Lasso.")
        if result is not None and region is not None:
            try:
                self.table = table = result.abundance_in(region, session=session)
            except DataError:
                body = markup.caption("It lies outside the state space.")
            else:
                figures = {"N": table.loc["N"], "D per ha": table.loc["D"]}
                area = {"Area (ha)": (table.attrs["area"], "")}
                body = readings({k: with_interval(row) for k, row in figures.items()} | area)
        self._figures.value = markup.heading("Region") + body
        layout.set_visible(self._clear, region is not None)
        layout.set_visible(self, result is not None)


class AnimalCard(VBox):
    """A menu of the session's animals, and the history and centre of the one chosen."""

    def __init__(self, owner: Any) -> None:
        self._survey = survey = owner.data
        self._histories = survey.to_histories().matrix
        self._about = HTML()
        menu = optional_choice(
            owner, "animal", "Animal", "none", {name: name for name in survey.ids}
        )
        super().__init__([menu, self._about])
        self.add_class("cmr-group").add_class("cmr-card").add_class("cmr-animal")

    def draw(self, session: str | None, animal: str | None, centres: pd.DataFrame | None) -> None:
        """Describe an animal, which may be None."""
        if animal is None:
            self._about.value = markup.caption("Click one on the map.")
            return
        survey, row = self._survey, self._survey.ids.index(animal)
        occasions = survey.n_occasions if session is None else survey.occasions[session]
        lines = []
        if centres is not None:
            x, y, sd_x, sd_y = centres.loc[animal, ["x", "y", "sd_x", "sd_y"]]
            lines.append(f"Centre: x {x:.1f} ± {sd_x:.1f}, y {y:.1f} ± {sd_y:.1f} m")
        if covariates := survey.covariates.iloc[row].dropna().to_dict():
            lines.append(" · ".join(f"{k} {markup.number(v)}" for k, v in covariates.items()))
        strip = history(self._histories[row, :occasions])
        self._about.value = strip + "".join(map(markup.caption, lines))
