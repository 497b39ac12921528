"""Charts that a notebook shows as pictures: no internet, script, kernel or trust is needed."""

import base64
import html
import re
from importlib import import_module
from typing import Any, cast
from urllib.parse import quote

import altair as alt
from altair.typing import ChartType

from cmrwidgets.charts.style import INK, MUTED, styled

_LARGEST_BEFORE_PNG = {2: 60_000, 1: 200_000}  # characters stored, by the scale to try next
# Mild enough to stay legible where a browser reports the system's theme, not the notebook's.
_THEMES = (
    f"<style>[fill='{INK}']{{fill:#565b63}}[fill='{MUTED}']{{fill:#6b7078}}"
    "@media(prefers-color-scheme:dark)"
    f"{{[fill='{INK}']{{fill:#a4a9b1}}[fill='{MUTED}']{{fill:#959aa2}}}}</style>"
)


class _Portable:
    """Adds the house style and offline display to a chart, leaving Altair's settings alone."""

    def to_dict(self, *args: Any, **options: Any) -> dict[str, Any]:
        spec = super().to_dict(*args, **options)  # type: ignore[misc]
        if "$schema" not in spec or "marks" in spec:  # part of a larger chart, or compiled Vega
            return spec
        view = spec.get("config", {}).get("view", {})
        for size in ("continuousWidth", "continuousHeight"):
            if view.get(size) == 300:  # from Altair's default theme
                spec = {**spec, "config": {**spec["config"], "view": (view := dict(view))}}
                del view[size]
        return styled(spec)

    def _repr_mimebundle_(self, *args: Any, **options: Any) -> dict[str, str]:
        return {"text/html": to_image_tag(cast(ChartType, self)), "text/plain": "<Chart>"}

    def __or__(self, other: ChartType) -> ChartType:
        return _apart(super().__or__(other))  # type: ignore[misc]

    def __and__(self, other: ChartType) -> ChartType:
        return _apart(super().__and__(other))  # type: ignore[misc]

    def __add__(self, other: ChartType) -> ChartType:
        return portable(super().__add__(other))  # type: ignore[misc]


_PLAIN = (alt.Chart, alt.LayerChart, alt.HConcatChart, alt.VConcatChart, alt.ConcatChart)
_TWINS = {
    plain: type(plain.__name__, (_Portable, plain), {"__module__": __name__})
    for plain in (*_PLAIN, alt.FacetChart, alt.RepeatChart)
}
globals().update({twin.__name__: twin for twin in _TWINS.values()})  # so that pickle finds them


def portable(chart: ChartType) -> ChartType:
    """Return a copy of any Altair chart that has the house style and shows offline."""
    if isinstance(chart, _Portable):
        return chart
    twin = chart.copy(deep=False)
    object.__setattr__(twin, "__class__", _TWINS[type(chart)])
    return twin


def to_spec(chart: ChartType | dict[str, Any]) -> dict[str, Any]:
    """Return the styled Vega-Lite specification of a chart, skipping Altair's slow validation."""
    return styled(chart) if isinstance(chart, dict) else portable(chart).to_dict(validate=False)


def to_svg(chart: ChartType | dict[str, Any]) -> str:
    """Return a chart as compact SVG with a transparent background."""
    svg = _converted("svg", {"background": "transparent", **to_spec(chart)})
    return re.sub(r"<[^>]+>", lambda tag: _shortened(tag[0]), svg)


def to_png(chart: ChartType | dict[str, Any], *, scale: float = 2) -> bytes:
    """Return a chart as PNG with a white background."""
    return _converted("png", to_spec(chart), scale=scale)


def to_image_tag(chart: ChartType | dict[str, Any]) -> str:
    """Return a self-contained HTML image of a chart, which JupyterLab shows even if untrusted."""
    spec = to_spec(chart)
    svg = to_svg(spec)
    width = re.findall(r'<svg[^>]* width="([\d.]+)"', svg)[0]
    svg = re.sub(r"<[^>]+>", lambda tag: tag[0].replace("'", "&apos;").replace('"', "'"), svg)
    source = "svg+xml," + quote(svg.replace(">", ">" + _THEMES, 1), safe=" '=:/;,()<>[]{}@")
    for scale, largest in _LARGEST_BEFORE_PNG.items():
        if len(source) > largest:
            png = base64.b64encode(to_png(spec, scale=scale)).decode()
            source = min(source, f"png;base64,{png}", key=len)
    title = spec.get("title", "Chart")
    text = html.escape(str(title.get("text", "Chart") if isinstance(title, dict) else title))
    return f'<img alt="{text}" width="{width}" style="max-width:100%" src="data:image/{source}">'


def _converted(format: str, spec: dict[str, Any], **options: float) -> Any:
    """Draw a chart with either major version of vl-convert, which may fetch nothing for it."""
    library: Any = import_module("vl_convert")
    convert = getattr(library, f"vegalite_to_{format}")
    if not hasattr(library, "configure"):
        return convert(spec, allowed_base_urls=[], **options)
    # Version 2 has one setting for the process, the user's own charts included, and a change
    # restarts its engine. Vega-Lite fetches only what it is given as a "url".
    if "'url':" not in repr(spec):
        return convert(spec, **options)
    allowed = library.get_config()["allowed_base_urls"]
    library.configure(allowed_base_urls=[])
    try:
        return convert(spec, **options)
    finally:
        library.configure(allowed_base_urls=allowed)


def _apart(charts: ChartType) -> ChartType:
    # Otherwise Vega-Lite would merge the charts' palettes, and change what the colours mean.
    return portable(charts).resolve_scale(color="independent")


def _shortened(tag: str) -> str:
    if 'd=""' in tag.split() or ('class="background"' in tag and not re.search("fill|stroke", tag)):
        return "" if tag.endswith("/>") else tag
    tag = re.sub(r' (?:class|role|aria-[a-z]+|pointer-events)="[^"]*"| opacity="1"', "", tag)
    return re.sub(r"(\.\d{3})\d+(?![\de])", r"\1", tag)
