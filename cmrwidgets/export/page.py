"""The report: one HTML file with no script, which asks nothing of the network."""

import re
from collections.abc import Mapping
from datetime import date
from html import escape
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from cmrwidgets import __version__
from cmrwidgets.charts import style
from cmrwidgets.charts.display import to_image_tag
from cmrwidgets.export import blocks
from cmrwidgets.export.findings import METHODS, Findings, is_spatial, totals
from cmrwidgets.export.pictures import MAPS, REPEATS, chart_makers
from cmrwidgets.export.references import references
from cmrwidgets.export.tables import table_html
from cmrwidgets.inference.display import number
from cmrwidgets.inference.headline import for_reading
from cmrwidgets.inference.sampling.posterior import Posterior
from cmrwidgets.models.ties import describe_tied

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_PRIOR_SCALES = {"natural": "", "logit": " on the logit scale", "precision": " on 1/SD²"}
_MOST_LEVELS = 6
# Charts that say again what a table or another chart on the page says.
_LEFT_OUT = {*REPEATS, ("fit", "estimates"), ("closure", "z"), ("data", "histories")}


def page_bytes(findings: Findings, origin: str = "") -> bytes:
    """Return the report. `origin` is the expression with which the data were read."""
    survey = findings.survey
    title = escape(survey.title or "Capture-recapture report")
    figures: dict[str, str] = dict.fromkeys(("models", "fit", "check", "data"), "")
    # Maps are tall, so they go first and share a row.
    makers = sorted(chart_makers(findings).items(), key=lambda item: item[0][1] not in MAPS)
    for (about, kind), make in makers:
        if (about, kind) not in _LEFT_OUT:
            figures["check" if kind in ("trace", "priors") else about] += _figure(make())
    estimates = table_html(for_reading(findings.best), "Parameter")
    sections = {
        "Models compared": findings.compared
        and blocks.models_table(findings) + _remarks(findings.result) + _grid(figures["models"]),
        f"Estimates from {findings.best_label}": estimates
        + _remarks(findings)
        + _grid(figures["fit"]),
        "Checks and diagnostics": _checks(findings) + _grid(figures["check"]),
        "Data": _data(survey) + _grid(figures["data"]),
        "How the data were read": blocks.notes(survey.notes)
        + _listing(origin and f"data = {origin}"),
        "Method": _method(findings),
        "References": _terms(references(findings)),
    }
    body = "\n".join(f"<h2>{escape(name)}</h2>\n{html}" for name, html in sections.items() if html)
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "numba"))
    page = f"""<!doctype html>
<html lang="en-GB">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{_styles()}</style>
</head>
<body>
<header><p>Capture-recapture report · {date.today():%d %B %Y}</p><h1>{title}</h1>
<p>{escape(survey.credit)}</p></header>
<div class="opening">{blocks.headlines(findings)}{blocks.verdicts(findings.verdicts())}</div>
{blocks.warnings(findings.other_warnings)}
{body}
<footer>Made with cmrwidgets {__version__} ({libraries}).</footer>
</body>
</html>
"""
    return page.encode("utf-8", "replace")


def _styles() -> str:
    names = ("estimate", "missed", "augmented")
    palette = "".join(f"--cmr-{name}:{getattr(style, name.upper())};" for name in names)
    own = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
    return f":root{{{palette}}}\n{blocks.STYLES}{own}"


def _figure(chart: Any) -> str:
    """Return a chart that may shrink a little to share a row, but not until it is hard to read."""
    image = to_image_tag(chart)
    width = float(re.findall(r'" width="([\d.]+)"', image)[0])
    return (
        f'<figure style="flex-basis:{0.7 * width:.0f}px;max-width:{width:.0f}px">{image}</figure>'
    )


def _grid(figures: str) -> str:
    return f'<div class="figures">{figures}</div>' if figures else ""


def _listing(code: str) -> str:
    return f"<pre>{escape(code)}</pre>" if code else ""


def _terms(terms: Mapping[str, Any]) -> str:
    pairs = "".join(f"<dt>{escape(k)}</dt><dd>{escape(str(v))}</dd>" for k, v in terms.items())
    return f"<dl>{pairs}</dl>"


def _remarks(result: Any) -> str:
    return "".join(f'<p class="quiet">{escape(note)}</p>' for note in result.notes)


def _checks(findings: Findings) -> str:
    made: list[tuple[Any, str]] = [(findings.check, "Freeman-Tukey check of")]
    made += [(findings.closure, "Test"), (findings.goodness, "Test")]
    return "".join(
        table_html(c.summary(), first) + _remarks(c) for c, first in made if c is not None
    )


def _data(survey: Any) -> str:
    tiles = "".join(f"<div><span>{k}</span><b>{v:,}</b></div>" for k, v in totals(survey).items())
    covariates = getattr(survey, "covariates", pd.DataFrame())
    described = {str(name): _described(column) for name, column in covariates.items()}
    listing = f"<h3>Covariates</h3>{_terms(described)}" if described else ""
    return f'<div class="totals">{tiles}</div>{listing}'


def _described(column: pd.Series) -> str:
    known = column.dropna()
    missing = f"; {len(column) - len(known)} missing" if len(known) < len(column) else ""
    if known.dtype.kind in "iuf" and known.nunique() > 2:
        mean, low, high = (number(float(v)) for v in (known.mean(), known.min(), known.max()))
        return f"mean {mean}, from {low} to {high}{missing}"
    counts = known.value_counts()
    levels = ", ".join(f"{level} ({n})" for level, n in counts.head(_MOST_LEVELS).items())
    more = f" and {len(counts) - _MOST_LEVELS} more" if len(counts) > _MOST_LEVELS else ""
    return (levels or "no values") + more + missing


def _method(findings: Findings) -> str:
    best, facts = findings.best, {"Method": METHODS[findings.result.method]}
    if is_spatial(findings.survey) and hasattr(best, "state_space"):
        space = best.state_space(*getattr(findings.survey, "sessions", ())[:1])
        buffer = "" if space.buffer is None else f", buffer {space.buffer:g} m"
        facts["State space"] = f"{space.area:,.5g} ha in {space.n_cells:,} cells{buffer}"
    listing = _listing(f"result = {findings.code}")
    if not isinstance(best, Posterior):
        facts["Log likelihood"] = f"{best.log_likelihood:.3f} ({findings.best_label})"
        facts["AIC"] = f"{best.aic:.2f}, with {best.n_parameters} parameters"
        facts["Priors and seed"] = "None: a likelihood fit uses neither."
        return _terms(facts) + listing
    seed = (findings.result._asked or {}).get("seed") if findings.compared else best.seed
    facts["Draws"] = "{} chains of {:,}".format(*best._shape)
    facts["Seed"] = "See the code below." if seed is None else str(seed)
    facts["Estimates"] = "Posterior medians, with central 95% intervals."
    priors = {label: _priors(fit) for label, fit in findings.fits.items()}
    return f"{_terms(facts)}{listing}<h3>Priors</h3>{_terms(priors)}"


def _priors(fit: Any) -> str:
    """Describe every prior, naming together the parameters that share one."""
    shared: dict[str, list[str]] = {}
    for each in fit._problem.parameters:
        own = f"{each.prior!r}{_PRIOR_SCALES[each.prior_scale]}"
        own = own if each.fixed is None else f"fixed at {each.fixed:g}"
        shared.setdefault(describe_tied(fit._problem.ties, each.name) or own, []).append(each.name)
    parts = [f"{_abridged(names)} ~ {prior}" for prior, names in shared.items()]
    if fit._size is not None:
        parts.append(f"N {fit._size.describe().replace('1/N', 'proportional to 1/N')}")
    return "; ".join(parts)


def _abridged(names: list[str]) -> str:
    stems = [name.partition("[")[0] for name in names]
    short = (f"each {s}[…]" if stems.count(s) > 3 else n for s, n in zip(stems, names, strict=True))
    return ", ".join(dict.fromkeys(short))
