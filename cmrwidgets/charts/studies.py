"""Charts of studies: sampling distributions with their scores, and precision by occasions."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from altair.typing import ChartType

from cmrwidgets.charts import style
from cmrwidgets.charts.estimators import ASSUMPTIONS, assumption_of, title_of
from cmrwidgets.charts.parts import colours, named, round_up
from cmrwidgets.charts.registry import plots
from cmrwidgets.errors import check_choice
from cmrwidgets.studies.scores import score
from cmrwidgets.studies.study import Study

_BINS = 61
_ROW_HEIGHT = 48
_COLUMNS = {"Bias": 56, "Spread": 112, "Coverage": 180, "Failed": 228}  # pixels right of the plot
_DASHES = ([1, 0], [6, 3], [2, 2])


@plots("errors", Study)
def study_chart(study: Study, *, parameter: str | None = None) -> ChartType:
    """Draw a panel of sampling distributions for each scenario."""
    parameter = parameter or study._protocol.parameters[0]
    check_choice("parameter", parameter, study._protocol.parameters)
    results = study.to_dataframe().query("parameter == @parameter")
    signed = results["estimate"] / results["truth"] - 1
    errors = signed.abs().replace(np.inf, np.nan)
    if errors.isna().all():
        raise ValueError(f"No estimate of {parameter!r} has a true value to be compared with.")
    limit = 2.4 * round_up(min(max(float(errors.quantile(0.98)) / 2.4, 0.01), 1.0))
    least = -np.inf if signed.min() < -1 else -1.0  # a count cannot be over 100% too low
    panels = [
        distributions_chart(
            distribution_tables(part, limit), limit, f"_{number}", least
        ).properties(title=alt.TitleParams(str(name), fontSize=12))
        for number, (name, part) in enumerate(results.groupby("scenario", sort=False))
    ]
    title = alt.TitleParams(f"Estimates of {parameter}", subtitle=study.title, offset=18)
    return alt.vconcat(*panels, spacing=28, title=title).resolve_scale(y="independent")


def distribution_tables(results: pd.DataFrame, limit: float, filled: float = 1.0) -> dict[str, Any]:
    """Return a histogram of relative errors, and the scores, for each analysis of one scenario.

    Errors beyond the limit pile up in the end bars. `filled` scales the bars of an unfinished run.
    """
    edges = np.linspace(-limit, limit, _BINS + 1)
    errors = (results["estimate"] / results["truth"] - 1).clip(-limit, limit).to_numpy(float)
    bars, labels = [], []
    scored: Any = score(results).reset_index().itertuples()
    for row, scores in enumerate(scored, start=1):
        own = errors[results["analysis"] == scores.analysis]
        counts = np.histogram(own[~np.isnan(own)], edges)[0]
        tops = row - 0.82 * np.sqrt(filled) * counts / max(counts.max(), 1)
        shared = {"row": row, "assumes": assumption_of(scores.analysis)}
        bars += [
            {
                **shared,
                "from": edges[k].round(5),
                "to": edges[k + 1].round(5),
                "top": tops[k].round(3),
            }
            for k in np.flatnonzero(counts)
        ]
        labels.append(
            {
                **shared,
                "middle": row - 0.3,
                "estimator": title_of(scores.analysis),
                "mean": None
                if np.isnan(scores.bias)
                else float(np.clip(scores.bias, -limit, limit)),
                "Bias": _percent(scores.bias, "+"),
                "Spread": _percent(np.sqrt(scores.precision)),
                "Coverage": _percent(scores.coverage),
                "Failed": f"{scores.failed:,}",
                # Marked only when Monte Carlo error cannot explain it.
                "poor Bias": bool(abs(scores.bias) - 2 * scores.bias_mcse > 0.05),
                "poor Coverage": bool(scores.coverage + 2 * scores.coverage_mcse < 0.9),
                "poor Failed": bool(scores.failed),
                "bias, Monte Carlo error": _percent(scores.bias_mcse, decimals=1),
                "coverage, Monte Carlo error": _percent(scores.coverage_mcse, decimals=1),
                "with a warning": int(scores.warned),
            }
        )
    return {"bars": bars, "labels": labels}


def distributions_chart(
    tables: dict[str, Any], limit: float, suffix: str = "", least: float = -1.0
) -> ChartType:
    """Draw `distribution_tables`: a row for each analysis, with its scores on the right."""
    count = len(tables["labels"])
    least = max(least, -limit)
    errors = alt.Scale(domain=[least, limit], nice=False, clamp=True)
    down = alt.Scale(domain=[0, count + 0.2], nice=False, reverse=True)
    axis = alt.Axis(
        format="+.0%",
        values=[tick for k in range(-2, 3) if (tick := k * limit / 2.4) >= least - 1e-9],
        labelFlush=False,
        labelExpr="datum.value ? datum.label : '0'",
    )

    def x(field: str) -> alt.X:
        return alt.X(f"{field}:Q", title="Error of the estimate", scale=errors, axis=axis)

    def y(field: str) -> alt.Y:
        return alt.Y(f"{field}:Q", scale=down, axis=None)

    tips = ["estimator:N", "bias, Monte Carlo error:N", "coverage, Monte Carlo error:N"]
    labels = named(f"labels{suffix}", tables["labels"]).encode(tooltip=[*tips, "with a warning:Q"])
    texts = labels.encode(y=y("middle"))
    once = named("once", {"zero": [0]})
    above, right = alt.value(-8), alt.value("width")
    layers = [
        labels.mark_rule(color=style.GRID, opacity=0.3).encode(y=y("row")),
        named(f"bars{suffix}", tables["bars"])
        .mark_rect(opacity=0.85)
        .encode(
            x=x("from"),
            x2="to:Q",
            y=y("top"),
            y2="row:Q",
            color=colours("assumes", ASSUMPTIONS, legend=False),
        ),
        once.mark_rule(color=style.TRUE, strokeWidth=1.5).encode(x=x("zero")),
        once.mark_text(text="truth", color=style.TRUE, fontSize=12).encode(x=x("zero"), y=above),
        labels.mark_point(
            shape="triangle-up", filled=True, size=45, color=style.INK, opacity=1, yOffset=4
        ).encode(x=x("mean"), y=y("row")),
        texts.mark_text(align="right", dx=-10, fontSize=12).encode(
            x=alt.value(0), text="estimator:N"
        ),
    ]
    for column, offset in _COLUMNS.items():
        place: Any = {"align": "right", "dx": offset, "fontSize": 12}
        poor = alt.condition(f"datum['poor {column}']", alt.value(style.TRUE), alt.value(style.INK))
        layers += [
            once.mark_text(text=column, color=style.MUTED, **place).encode(x=right, y=above),
            texts.mark_text(**place).encode(x=right, text=f"{column}:N", color=poor),
        ]
    return alt.layer(*layers).properties(width=360, height=round(_ROW_HEIGHT * (count + 0.2)))


def margin_tables(plan: pd.DataFrame, margin: float, limit: float) -> dict[str, Any]:
    """Return the curves of a `plan_occasions` table, and the target."""
    plan = plan.reset_index()
    curves = {
        "estimator": [title_of(name) for name in plan["analysis"]],
        "occasions": plan["occasions"],
        "height": plan["margin"].clip(upper=3 * limit),
        "margin": [
            f"±{value:.0%}" if np.isfinite(value) else "too many fail" for value in plan["margin"]
        ],
        "bias": [_percent(value, "+") for value in plan["bias"]],
        "failed": plan["failed"],
    }
    return {"curves": curves, "target": {"height": [margin], "text": [f"target ±{margin:.0%}"]}}


def margin_colours(names: Sequence[str]) -> dict[str, str]:
    """Return the colour of each analysis's curve, by its title."""
    palette = [colour for colour in style.CATEGORIES if colour != style.TRUE]
    return {title_of(name): palette[k % len(palette)] for k, name in enumerate(names)}


def margins_chart(
    tables: dict[str, Any], names: Sequence[str], occasions: Sequence[int], limit: float
) -> ChartType:
    """Draw `margin_tables`: the error that 19 surveys in 20 stay within, by occasions."""
    axis = alt.Axis(labelExpr="'±' + format(datum.value, '.0%')", tickCount=6)
    y = alt.Y("height:Q", title="Error in 19 surveys of 20", axis=axis).scale(domain=[0, limit])
    span = alt.Scale(domain=[min(occasions) - 0.5, max(occasions) + 0.5], nice=False, zero=False)
    palette = margin_colours(names)
    curves = named("curves", tables["curves"]).encode(
        x=alt.X(
            "occasions:Q",
            title="Occasions",
            scale=span,
            axis=alt.Axis(values=list(occasions), format="d"),
        ),
        y=y,
        color=colours("estimator", palette, legend=False),
    )
    # Dashes tell curves apart once the colours have run out.
    dashes = [_DASHES[k // len(set(palette.values())) % 3] for k in range(len(palette))]
    dashed = alt.StrokeDash("estimator:N", legend=None).scale(domain=list(palette), range=dashes)
    target = named("target", tables["target"]).encode(y=y)
    return alt.layer(
        target.mark_rect(color=style.ESTIMATE, opacity=0.07).encode(y2=alt.datum(0)),
        target.mark_rule(color=style.TRUE, strokeWidth=1.5),
        curves.mark_line(clip=True, strokeWidth=2).encode(strokeDash=dashed),
        curves.mark_circle(clip=True, size=34, opacity=1).encode(
            tooltip=["estimator:N", "occasions:Q", "margin:N", "bias:N", "failed:Q"]
        ),
        target.mark_text(align="left", dx=6, dy=10, color=style.TRUE, fontSize=12).encode(
            x=alt.value(0), text="text:N"
        ),
    ).properties(width=style.WIDTH, height=270)


def _percent(value: float, sign: str = "", decimals: int = 0) -> str:
    if np.isnan(value):
        return "–"
    if abs(value) >= 10:
        return ">999%"
    text = f"{value:{sign}.{decimals}%}".replace("-", "−")
    return "0%" if text[1:] == "0%" and sign else text
