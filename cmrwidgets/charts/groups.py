"""Charts of groups: the size of each, and their ratio."""

import altair as alt
import numpy as np
from altair.typing import ChartType

from cmrwidgets.charts import style
from cmrwidgets.charts.intervals import interval_tables, intervals_chart
from cmrwidgets.charts.labels import fit_heading
from cmrwidgets.charts.parts import colours, named, round_up
from cmrwidgets.charts.posterior import density_chart, density_tables
from cmrwidgets.charts.registry import plots
from cmrwidgets.errors import check_choice
from cmrwidgets.inference.headline import figure, headline, in_words, span_in_words
from cmrwidgets.inference.judging.breakdown import (
    counted,
    group_labels,
    group_sizes,
    has_estimates,
    seen_ratios,
)
from cmrwidgets.inference.result import Fit
from cmrwidgets.inference.sampling.posterior import Posterior


def _has_groups(fit: Fit) -> bool:
    return has_estimates(fit) and bool(group_labels(fit))


def group_colours(fit: Fit) -> dict[str, str]:
    """Return the colours of the two parts of a group's bar, by their labels."""
    unknown = fit._problem.n > sum(counted(fit, f"N[{g}]") for g in group_labels(fit))
    return {"seen": style.SEEN, "missed, or group unknown" if unknown else "missed": style.MISSED}


@plots("groups", Fit, when=_has_groups, rank=3)
def groups_chart(fit: Fit, *, legend: bool = True) -> ChartType:
    """Draw each group's N, as the animals seen and those missed, with its 95% interval."""
    sizes, palette = group_sizes(fit), group_colours(fit)
    solid = sizes["estimate"].fillna(sizes["lower"])
    end = round_up(min(sizes["upper"].max(), 4 * solid.max()))
    table = sizes.assign(
        group=sizes.index,
        zero=0,
        N=sizes["estimate"].map(figure),
        interval=[span_in_words(*limits) for limits in sizes[["lower", "upper"]].to_numpy()],
        estimate=solid,
        upper=sizes["upper"].clip(upper=end),
    )
    x = alt.X("zero:Q", title="Animals").scale(domain=[0, end], nice=False, clamp=True)
    x = x.axis(tickCount=alt.ExprRef("max(3, width / 70)"), tickMinStep=1, format=",d")
    y = alt.Y("group:N", sort=None, title=None).axis(labelColor=style.INK, labelFontSize=12)
    base = named("groups", table).encode(y=y, tooltip=["group:N", "seen:Q", "N:N", "interval:N"])
    bars = base.encode(color=colours("kind", palette, legend=legend))
    seen, missed = (bars.transform_calculate(kind=repr(k)).mark_bar(size=22) for k in palette)
    return alt.layer(
        seen.encode(x=x, x2="seen:Q"),
        missed.encode(x="seen:Q", x2="estimate:Q"),
        base.mark_rule(color=style.INK, size=1.2).encode(x="lower:Q", x2="upper:Q"),
        base.mark_text(x="width", align="right", dx=44, fontSize=12, fontWeight="bold").encode(
            text="N:N"
        ),
        base.mark_text(x="width", align="left", dx=53, color=style.MUTED).encode(text="interval:N"),
    ).properties(
        title=fit_heading("N in each group", fit, "95% intervals"),
        width=style.WIDTH - 120,
        height=max(36 * len(table), 96),
    )


@plots("ratio", Fit, when=_has_groups, rank=2)
def ratio_chart(fit: Fit, *, ratio: str | None = None, height: int = 170) -> ChartType:
    """Draw the ratio of two groups in the population, with their ratio among the animals seen."""
    ratios = seen_ratios(fit)
    ratio = next(iter(ratios)) if ratio is None else ratio
    check_choice("ratio", ratio, ratios)
    row = headline(fit).loc[[ratio]]
    marks = {"seen": ratios[ratio], "true": fit.survey.truth.get(ratio)}
    if isinstance(fit, Posterior):
        draws = fit.draws[ratio]
        low, high = np.quantile(draws, [0.001, 0.99])
        low, high = min(low, 1, ratios[ratio]), max(high, 1, ratios[ratio])
        margin = 0.08 * (high - low) or 0.1
        tables = density_tables(draws, marks, limits=(max(0, low - margin), high + margin))
        even = {"x": 1, "label": "even", "colour": style.INK}
        lines = sorted([*tables["marks"], even], key=lambda line: line["x"])
        tables["marks"] = [line | {"top": 15 * level} for level, line in enumerate(lines)]
        chart = density_chart(tables, ratio, height=height)
    else:
        known = {name: value for name, value in marks.items() if value is not None}
        chart = intervals_chart(
            interval_tables(row.assign(label="ratio"), known | {"even": 1.0}), ratio
        )
    text = f"{ratio}: {in_words(*row.iloc[0])}"
    return chart.properties(title=fit_heading(text, fit))
