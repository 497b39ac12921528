"""How the chance of capture falls with distance from an animal's centre."""

from itertools import cycle
from typing import Any

import altair as alt
import pandas as pd
from altair.typing import ChartType

from cmrwidgets.charts import style
from cmrwidgets.charts.map_tables import choose_session, is_spatial
from cmrwidgets.charts.parts import colours, heading, named
from cmrwidgets.charts.registry import plots
from cmrwidgets.inference.result import Fit
from cmrwidgets.surveys.traps import TrapSurvey


@plots("detection", Fit, when=lambda fit: is_spatial(fit) and isinstance(fit.survey, TrapSurvey))
def detection_function_chart(
    result: Any, *, session: object = None, height: int = style.HEIGHT
) -> ChartType:
    """Draw the fitted detection function and its 95% interval, for each group if it has them."""
    session = choose_session(result.survey, session)
    groups = result._problem.groups
    curves = pd.concat(
        result.detection_function(session=session, group=group).assign(group=group)
        for group in groups or [None]
    )
    palette = dict(zip(groups, cycle(style.CATEGORIES)))
    base = named("curves", curves).encode(
        x=alt.X("distance:Q", title="Distance from the activity centre (m)").scale(nice=False),
        color=colours("group", palette).legend(title=None, symbolOpacity=1)
        if groups
        else alt.value(style.ESTIMATE),
    )
    title = "Expected count" if result.survey.detector == "count" else "Chance of capture"
    band = base.mark_area(opacity=0.2).encode(
        y=alt.Y("lower:Q", title=title, axis=alt.Axis(tickCount=5)), y2="upper:Q"
    )
    line = base.mark_line().encode(y=alt.Y("estimate:Q", title=title))
    details = "" if session is None else f"session {session}", "at one trap on one occasion"
    return alt.layer(band, line).properties(
        title=heading("Detection function", result.survey, *details),
        width=style.WIDTH,
        height=height,
    )
