"""Charts for judging a posterior: its chains, and how far it has moved from the prior."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import altair as alt
import numpy as np
import pandas as pd
from altair.typing import ChartType

from cmrwidgets.charts import style
from cmrwidgets.charts.labels import TICKS, chosen, fit_heading, solid_key
from cmrwidgets.charts.parts import named
from cmrwidgets.charts.registry import plots
from cmrwidgets.errors import check_count
from cmrwidgets.inference.judging.prior_overlap import Overlay, describe_prior, overlay, with_prior
from cmrwidgets.inference.sampling.posterior import Posterior

DISTRIBUTIONS = {"prior": style.PRIOR, "posterior": style.ESTIMATE}
_CHAINS = [colour for colour in style.CATEGORIES if colour != style.RECAUGHT]


@plots("trace", Posterior)
def trace_chart(
    posterior: Posterior, *, parameters: Sequence[str] | str | None = None, points: int = 200
) -> ChartType:
    """Draw each chain's path, thinned to at most `points`. Good chains overlap without a trend."""
    usual = _one_of_each([name for name in posterior.draws if name != "psi"], 4)
    names = usual if parameters is None else chosen(parameters, posterior.draws)
    chains, length = posterior._shape
    kept = np.arange(0, length, every := math.ceil(length / check_count("points", points, least=2)))
    summary = posterior.summary()
    palette = {f"chain {k + 1}": _CHAINS[k % len(_CHAINS)] for k in range(chains)}
    colour = solid_key("chain", palette, legend=1 < chains <= len(_CHAINS))
    panels = []
    for name in names:
        table = {
            "chain": np.repeat(list(palette), len(kept)),
            "draw": np.tile(kept + 1, chains),
            "value": posterior.draws[name][:, kept].ravel(),
        }
        rhat, ess = summary[["rhat", "ess"]].loc[name].to_numpy(float)
        verdict = "never varies" if np.isnan(ess) else f"R-hat {rhat:.3f} · {ess:,.0f} effective"
        last = name == names[-1]
        x = alt.X("draw:Q", title="Draw" if last else None).scale(domain=[0, length], nice=False)
        y = alt.Y("value:Q", title=None).scale(zero=False).axis(tickCount=3, minExtent=34)
        panels.append(
            named("trace", table)
            .mark_line(size=0.8, opacity=0.75, strokeJoin="round")
            .encode(x=x.axis(labels=last, tickCount=5), y=y, color=colour)
            .properties(title=_panel_title(f"{name}  ·  {verdict}"), width=style.WIDTH, height=64)
        )
    thinning = f"one draw in {every}" if every > 1 else ""
    title = fit_heading("Trace of the chains", posterior, thinning)
    return alt.vconcat(*panels, spacing=8).properties(title=title)


@plots("priors", Posterior)
def priors_chart(
    posterior: Posterior, *, parameters: Sequence[str] | str | None = None
) -> ChartType:
    """Draw each posterior over its prior. The more they overlap, the less the data have said."""
    available = with_prior(posterior)
    names = _one_of_each(available, 6) if parameters is None else chosen(parameters, available)
    columns = 2 if len(names) in (2, 4) else min(len(names), 3)
    panels = []
    for name in names:
        densities = overlay(posterior, name)
        title = _panel_title(
            f"{name}  ·  overlap {densities.overlap:.0%}", describe_prior(posterior, name)
        )
        chart = overlay_chart(overlay_tables(densities), None, legend=True)
        width, height = {1: (style.WIDTH, 180), 2: (260, 110), 3: (185, 95)}[columns]
        panels.append(chart.properties(title=title, width=width, height=height))
    title = fit_heading("Prior and posterior", posterior)
    return alt.concat(*panels, columns=columns, spacing=22).properties(title=title)


def overlay_tables(densities: Overlay) -> dict[str, Any]:
    """Return the tables of `overlay_chart`, with heights as shares of the axis."""
    peak = densities.posterior.max() or 1.0
    # A prior may have a spike that would flatten everything else.
    top = max(peak, min(densities.prior.max(), 1.6 * peak))
    edges = densities.edges
    prior = np.minimum(densities.prior / top, 1).round(4)
    return {
        "prior": pd.DataFrame({"x": np.r_[edges[0], densities.x, edges[-1]]}).assign(
            y=np.pad(prior, 1, "edge"), kind="prior"
        ),
        "posterior": pd.DataFrame({"x": np.repeat(edges, 2)[1:-1]}).assign(
            y=np.repeat(densities.posterior / top, 2).round(3), kind="posterior"
        ),
    }


def overlay_chart(tables: dict[str, Any], axis: str | None, *, legend: bool = False) -> ChartType:
    """Draw `overlay_tables`."""
    x = alt.X("x:Q", title=axis).scale(zero=False, nice=False)
    x = x.axis(tickCount=alt.ExprRef("max(3, width / 70)"), labelFlush=True, format=TICKS)
    y = alt.Y("y:Q", axis=None, stack=None).scale(domain=[0, 1.03], nice=False)
    colour = solid_key("kind", DISTRIBUTIONS, legend=legend)
    prior, posterior = (named(k, tables[k]).encode(x=x, y=y, color=colour) for k in DISTRIBUTIONS)
    return alt.layer(
        prior.mark_area(opacity=0.3),
        posterior.mark_area(opacity=0.7),
        prior.mark_line(size=2),
    )


def _one_of_each(names: Iterable[str], most: int) -> list[str]:
    """Return all of a few names, or else the first of each kind, such as p[1] for every p."""
    names = list(names)
    firsts: dict[str, str] = {}
    for name in names:
        firsts.setdefault(name.partition("[")[0], name)
    return names if len(names) <= most else list(firsts.values())[:most]


def _panel_title(text: str, detail: str = "") -> alt.TitleParams:
    below: dict[str, Any] = {"subtitle": detail, "subtitleFontSize": 11} if detail else {}
    return alt.TitleParams(text, fontSize=12, offset=4, subtitlePadding=2, frame="group", **below)
