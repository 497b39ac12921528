"""The palette and the look that all charts share."""

from typing import Any

# After Okabe and Ito's colour-blind-safe set, adjusted to show on both white and near-black,
# and with a crimson for their vermilion, which is too like the orange.
SEEN = "#2f80c9"
RECAUGHT = "#7cc0ee"
MISSED = "#e69f00"
AUGMENTED = "#9aa3ad"
TRUE = "#de2f4b"
ESTIMATE = "#1a9c87"
PRIOR = AUGMENTED
CATEGORIES = (SEEN, MISSED, ESTIMATE, "#cc79a7", RECAUGHT, TRUE, "#b5a928", AUGMENTED)

# Greys that can be read on any background. Where the theme is known, the stylesheet swaps
# these very values for the theme's own, so marks should use them for text and neutral lines.
INK = "#71767e"
MUTED = "#7f848c"
GRID = "#8a9099"

WIDTH, HEIGHT = 520, 220
FONT = "Helvetica, Arial, sans-serif"

_LABELS = {"labelColor": MUTED, "labelFontSize": 11, "titleColor": INK, "titleFontSize": 12}
CONFIG: dict[str, Any] = {
    "background": "white",  # for saved files: a PNG with none spoils translucent colours
    "font": FONT,
    "padding": 6,
    "view": {"stroke": None, "continuousWidth": WIDTH, "continuousHeight": HEIGHT},
    "axis": {
        **_LABELS,
        "titleFontWeight": "normal",
        "titlePadding": 7,
        "labelPadding": 3,
        "labelLimit": 240,
        "domainColor": GRID,
        "tickColor": GRID,
        "tickSize": 4,
        "gridColor": GRID,
        "gridOpacity": 0.18,
    },
    "axisX": {"grid": False, "labelAngle": 0, "labelOverlap": True, "labelSeparation": 6},
    "axisY": {"domain": False, "ticks": False, "labelPadding": 6},
    "legend": {
        **_LABELS,
        "labelColor": INK,
        "titleFontWeight": "normal",
        "orient": "top",
        "columnPadding": 8,
    },
    "header": {**_LABELS, "labelColor": INK, "labelFontSize": 12, "titleFontWeight": "normal"},
    "title": {
        "anchor": "start",
        "color": INK,
        "fontSize": 14,
        "offset": 10,
        "subtitleColor": MUTED,
        "subtitleFontSize": 12,
        "subtitlePadding": 5,
    },
    "mark": {"color": SEEN},
    "text": {"color": INK, "fontSize": 11},
    "rule": {"color": INK},
    "range": {"category": list(CATEGORIES)},
}


def styled(spec: dict[str, Any]) -> dict[str, Any]:
    """Return a Vega-Lite specification with the house style beneath its own settings."""
    config = dict(CONFIG)
    for key, own in spec.get("config", {}).items():
        house = config.get(key)
        config[key] = {**house, **own} if isinstance(house, dict) and isinstance(own, dict) else own
    return {**spec, "config": config}
