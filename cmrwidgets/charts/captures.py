"""Charts of what was caught: capture frequencies, new animals and the histories themselves."""

from typing import Any

import altair as alt
import numpy as np
from altair.typing import ChartType

from cmrwidgets.charts import style
from cmrwidgets.charts.parts import colours, heading, named
from cmrwidgets.charts.registry import plots
from cmrwidgets.surveys.frequencies import Frequencies
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.summary_counts import SummaryCounts

_MOST_CAPTURES_DRAWN = 20_000


@plots("frequencies", (Histories, Frequencies), rank=10)
def frequencies_chart(survey: Histories | Frequencies, *, height: int = style.HEIGHT) -> ChartType:
    """Draw how many animals were caught once, twice, and so on."""
    return (
        named("frequencies", frequency_table(survey))
        .mark_bar(color=style.SEEN, cornerRadiusEnd=2)
        .encode(
            x=_numbered("captures", "Times caught"),
            y=_animals("animals"),
            tooltip=[alt.Tooltip("captures:Q", title="times caught"), "animals:Q"],
        )
        .properties(title=heading("Capture frequencies", survey), width=style.WIDTH, height=height)
    )


def frequency_table(survey: Histories | Frequencies) -> dict[str, Any]:
    """Return the frequencies, without a long tail of zeros."""
    counts = survey.frequencies
    counts = counts[: max(12, len(np.trim_zeros(counts, "b")) + 1)]
    return {"captures": np.arange(1, len(counts) + 1), "animals": counts}


@plots("new_animals", (Histories, SummaryCounts), rank=5)
def new_animals_chart(
    survey: Histories | SummaryCounts, *, height: int = style.HEIGHT
) -> ChartType:
    """Draw each occasion's catch, and the running total of different animals seen."""
    base = named("occasions", occasion_table(survey)).encode(
        x=_numbered("occasion", "Occasion"),
        tooltip=["occasion:Q", "new:Q", "recaught:Q", "seen so far:Q"],
    )
    palette = {"new": style.SEEN, "recaught": style.RECAUGHT, "seen so far": style.INK}
    bars = (
        base.transform_fold(["new", "recaught"], as_=["kind", "animals"])
        .mark_bar()
        .encode(y=_animals("animals"), color=colours("kind", palette), order="kind:O")
    )
    dots = alt.OverlayMarkDef(color=style.INK, size=28 * (survey.n_occasions <= 25))
    curve = base.mark_line(color=style.INK, point=dots).encode(y=_animals("seen so far"))
    return alt.layer(bars, curve).properties(
        title=heading("New animals by occasion", survey), width=style.WIDTH, height=height
    )


def occasion_table(survey: Histories | SummaryCounts) -> dict[str, Any]:
    """Return the new and recaught animals on each occasion, and the total seen so far."""
    table = survey.by_occasion()
    return {
        "occasion": table.index,
        "new": table["new"],
        "recaught": table["recaught"],
        "seen so far": table["new"].cumsum(),
    }


@plots("histories", Histories)
def histories_chart(survey: Histories) -> ChartType:
    """Draw the grid of animals by occasions, in order of first capture."""
    if survey.n_detections > _MOST_CAPTURES_DRAWN:
        raise ValueError(
            f"{survey.n_detections:,} captures are too many for one picture. "
            "Use cmr.EncounterHistories, which scrolls."
        )
    caught = survey.matrix == 1
    first = caught.argmax(axis=1)
    order = np.argsort(first, kind="stable")
    row, column = np.nonzero(caught[order])
    table = {
        "animal": np.array(survey.ids)[order][row],
        "row": row,
        "occasion": column + 1,
        "capture": np.where(column == first[order][row], "first capture", "recapture"),
    }
    rows = alt.Scale(domain=[0, survey.n_individuals], nice=False, reverse=True)
    return (
        named("captures", table)
        .transform_calculate(end="datum.row + 0.85")
        .mark_bar()
        .encode(
            x=_numbered("occasion", "Occasion").scale(domain=[*range(1, survey.n_occasions + 1)]),
            y=alt.Y("row:Q", title="Animal", scale=rows, axis=alt.Axis(grid=False, format="d")),
            y2="end:Q",
            color=colours("capture", {"first capture": style.SEEN, "recapture": style.RECAUGHT}),
            tooltip=["animal:N", "occasion:Q"],
        )
        .properties(
            title=heading("Encounter histories", survey),
            width=min(style.WIDTH, max(200, 30 * survey.n_occasions)),
            height=min(420, max(80, 9 * survey.n_individuals)),
        )
    )


def _numbered(field: str, title: str) -> alt.X:
    return alt.X(f"{field}:O", title=title, axis=alt.Axis(ticks=False, labelPadding=6))


def _animals(field: str) -> alt.Y:
    axis = alt.Axis(tickMinStep=1, tickCount=4, format=",d", minExtent=26)
    return alt.Y(f"{field}:Q", title="Animals", axis=axis)
