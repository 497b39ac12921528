"""Charts of several fits: models compared, and one analysis under several priors."""

import altair as alt
import pandas as pd
from altair.typing import ChartType

from cmrwidgets.charts import style
from cmrwidgets.charts.intervals import interval_tables, intervals_chart, size_marks
from cmrwidgets.charts.parts import colours, heading, named
from cmrwidgets.charts.posterior import SIZE_TITLE
from cmrwidgets.charts.registry import plots
from cmrwidgets.errors import check_choice
from cmrwidgets.inference.headline import headline
from cmrwidgets.inference.judging.comparison import AVERAGE, Comparison
from cmrwidgets.inference.judging.prior_sensitivity import Sensitivity

HOLLOW = "hollow: has a warning"


@plots("N", Comparison, when=lambda comparison: len(comparison.average) > 0, rank=10)
def comparison_chart(comparison: Comparison) -> ChartType:
    """Draw each model's N with its 95% interval and weight, best first, and the average."""
    table, column = headline(comparison), _weight_name(comparison).split()[-1]
    table = table.assign(
        label=table.index,
        doubtful=[bool(comparison.fits.get(k, comparison).warnings) for k in table.index],
        strong=table.index == AVERAGE,
        **{column: [*(f"{weight:.2f}" for weight in comparison.weights), ""]},
    )
    chart = intervals_chart(
        interval_tables(table, size_marks(comparison.survey)), SIZE_TITLE, extra=column
    )
    details = ["95% intervals", HOLLOW if table["doubtful"].any() else ""]
    return chart.properties(title=heading("N under each model", comparison.survey, *details))


@plots("weights", Comparison)
def weights_chart(comparison: Comparison) -> ChartType:
    """Draw the models' posterior probabilities, or their AICc weights."""
    title = heading("Support for each model", comparison.survey, _doubt(comparison))
    return _weight_bars({"": comparison}).properties(title=title)


def _has_estimate(sensitivity: Sensitivity) -> bool:
    return all(len(getattr(result, "average", "N")) for result in sensitivity.results.values())


@plots("estimates", Sensitivity, when=_has_estimate, rank=10)
def sensitivity_chart(sensitivity: Sensitivity, *, parameter: str | None = None) -> ChartType:
    """Draw one estimate under each set of priors. For comparisons it is the averaged N."""
    results, averaged = sensitivity.results, _of_comparisons(sensitivity)
    summaries = [headline(result) for result in results.values()]
    parameter = parameter or (
        "N" if averaged or "N" in summaries[0].index else summaries[0].index[0]
    )
    check_choice("parameter", parameter, ["N"] if averaged else summaries[0].index)
    row = AVERAGE if averaged else parameter
    table = pd.DataFrame([each.reindex([row]).iloc[0] for each in summaries]).assign(
        label=list(map(str, results)),
        doubtful=[bool(result.warnings) for result in results.values()],
        absent="not in the model",
    )
    size = parameter == "N"
    marks = size_marks(sensitivity.survey) if size else {}
    chart = intervals_chart(interval_tables(table, marks), SIZE_TITLE if size else parameter)
    subject = AVERAGE if averaged else next(iter(results.values())).model.name
    details = [subject, "95% intervals", HOLLOW if table["doubtful"].any() else ""]
    title = heading(f"{parameter} under each set of priors", sensitivity.survey, *details)
    return chart.properties(title=title)


def _of_comparisons(sensitivity: Sensitivity) -> bool:
    return all(isinstance(result, Comparison) for result in sensitivity.results.values())


@plots("weights", Sensitivity, when=_of_comparisons)
def shifting_weights_chart(sensitivity: Sensitivity) -> ChartType:
    """Draw the models' posterior probabilities under each set of priors."""
    text = "Support for each model under each set of priors"
    title = heading(text, sensitivity.survey, _doubt(sensitivity))
    return _weight_bars(sensitivity.results).properties(title=title)


def _weight_bars(comparisons: dict[str, Comparison]) -> ChartType:
    records = [
        {"model": str(model), "priors": str(label), "weight": float(weight)}
        for label, comparison in comparisons.items()
        for model, weight in comparison.weights.items()
    ]
    several, first = len(comparisons) > 1, next(iter(comparisons.values()))
    shades = [style.ESTIMATE, *(c for c in style.CATEGORIES if c != style.ESTIMATE)]
    palette = {str(label): shades[k % len(shades)] for k, label in enumerate(comparisons)}
    colour = colours("priors", palette, legend=several)
    if several:
        colour = colour.legend(title=None, orient="bottom", columns=1, labelLimit=480)
    base = named("weights", records).encode(
        x=alt.X("weight:Q", title=_weight_name(first)).scale(domain=[0, 1]).axis(tickCount=5),
        y=alt.Y("model:N", sort=None, title=None)
        .scale(paddingInner=0.25)
        .axis(labelColor=style.INK, labelFontSize=12),
        yOffset=alt.YOffset("priors:N", sort=None),
    )
    return alt.layer(
        base.mark_bar(cornerRadiusEnd=2).encode(color=colour),
        base.mark_text(align="left", dx=5).encode(text=alt.Text("weight:Q", format=".2f")),
    ).properties(width=420, height=len(first.weights) * (9 + 16 * len(comparisons)))


def _weight_name(comparison: Comparison) -> str:
    return (
        "Posterior probability"
        if comparison.method == "bayes"
        else f"{comparison._criterion} weight"
    )


def _doubt(result: Comparison | Sensitivity) -> str:
    return "doubtful: see the warnings" if result.warnings else ""
