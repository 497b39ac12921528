"""A live chart: the specification goes to the page once, and then only its data."""

from typing import Any

import traitlets

from cmrwidgets.charts.display import to_image_tag, to_spec
from cmrwidgets.charts.parts import Rows, rows
from cmrwidgets.widgets.toolkit.frontend import View, script, vega_bundle

_PICTURE_WIDTH = 420


class ChartView(View):
    """Show an Altair chart with tooltips, offline, in the notebook's theme.

    A single or layered chart takes the width of its container.

    Parameters
    ----------
    chart : Altair chart, optional
    title : bool
        Whether to keep the chart's title.
    """

    _esm = script(__file__, "chart_view.js")
    _spec = traitlets.Dict().tag(sync=True)
    _tables = traitlets.Dict().tag(sync=True)

    def __init__(self, chart: Any = None, *, title: bool = True) -> None:
        super().__init__()
        self.on_msg(_answer)
        if chart is not None:
            self.show(chart, title=title)

    @property
    def tables(self) -> dict[str, Rows]:
        """The data on screen, by name."""
        return self._tables

    def show(self, chart: Any, *, title: bool = True) -> None:
        """Show a chart, or nothing if it is None. If only its data differ, only they are sent."""
        spec = {} if chart is None else to_spec(chart)
        if not title:
            spec.pop("title", None)
        tables: dict[str, Rows] = {}
        spec = _without_data(spec, spec.pop("datasets", {}), tables, {})
        with self.hold_sync():
            self._spec, self._tables = spec, tables

    def swap(self, **tables: Any) -> None:
        """Replace tables of a chart made with `charts.parts.named`, without building it again."""
        if unknown := tables.keys() - self._tables.keys():
            raise KeyError(f"The chart has tables {list(self._tables)}, not {sorted(unknown)}.")
        self._tables = {**self._tables, **{name: rows(table) for name, table in tables.items()}}

    def _picture(self) -> str:
        if not self._spec:
            return ""
        spec = {**self._spec, "datasets": self._tables}
        if "mark" in spec or "layer" in spec:
            spec |= {"width": _PICTURE_WIDTH, "autosize": {"type": "fit-x", "contains": "padding"}}
        try:
            return to_image_tag(spec)
        except (ImportError, ValueError):  # the live chart says what is wrong
            return ""


def _answer(view: ChartView, message: Any, _buffers: Any) -> None:
    if message == {"need": "vega"}:
        try:
            view.send({"vega": True}, [vega_bundle()])
        except Exception as error:
            view.send({"vega": False, "error": str(error)})


def _without_data(node: Any, datasets: dict, tables: dict, aliases: dict[str, str]) -> Any:
    """Move inline data into `tables`, under names that do not depend on the values."""
    if isinstance(node, list):
        return [_without_data(item, datasets, tables, aliases) for item in node]
    if not isinstance(node, dict):
        return node
    bare = {}
    for key, value in node.items():
        if key == "data" and isinstance(value, dict):
            name = value.get("name")
            values = value.get("values", datasets.get(name))
            if isinstance(values, list):
                stem = str(name).partition("@")[0]
                if name is None or name in datasets or stem in tables:
                    stem = f"table{len(aliases)}"
                name = aliases.setdefault(name or str(id(value)), stem)
                tables[name] = values
                value = {**{k: v for k, v in value.items() if k != "values"}, "name": name}
            bare[key] = value
        else:
            bare[key] = _without_data(value, datasets, tables, aliases)
    return bare
