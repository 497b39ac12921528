"""The base of every hand-written front end, and the Vega bundle that draws charts offline."""

import re
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import anywidget
import platformdirs

from cmrwidgets.charts import style
from cmrwidgets.formats.writing.disk import save_files
from cmrwidgets.widgets.toolkit import still

_IMPORT = re.compile(r'^import \{[^}]*\} from "(.+)";$', re.MULTILINE)
_NAMED_EXPORT = re.compile(r"^export (?!default)", re.MULTILINE)
_COLOURS = ("seen", "recaught", "missed", "augmented", "true", "estimate")
_GREYS = {style.INK: "ink", style.MUTED: "muted", style.GRID: "grid"}
_EXPORT = "globalThis.cmrwidgetsEmbed = vegaEmbed;"


def script(beside: str, name: str) -> str:
    """Return the script of this name in the folder of `beside`, with all that it imports.

    A front end must be one ES module, so the files are joined: their top-level names must differ.
    """
    return _inlined(Path(beside).with_name(name), set())


def _inlined(path: Path, done: set[Path]) -> str:
    if path in done:
        return ""
    done.add(path)
    text = _NAMED_EXPORT.sub("", path.read_text(encoding="utf-8"))
    return _IMPORT.sub(lambda found: _inlined((path.parent / found[1]).resolve(), done), text)


def stylesheet(beside: str = __file__, *names: str) -> str:
    """Return the palette and the shared styles, and then these files in the folder of `beside`."""
    paths = [Path(__file__).with_name("theme.css"), *map(Path(beside).with_name, names)]
    sheets = "\n".join(path.read_text(encoding="utf-8") for path in paths)
    palette = "".join(f"--cmr-{name}:{getattr(style, name.upper())};" for name in _COLOURS)
    # Restyling Vega's SVG from here lets charts follow a theme switch without being redrawn.
    greys = "".join(
        f'.cmr-chart [{paint}="{grey}"]{{{paint}:var(--cmr-{name})}}'
        for grey, name in _GREYS.items()
        for paint in ("fill", "stroke")
    )
    return f":root{{{palette}}}{greys}\n{sheets}"


class View(still.Lasting, anywidget.AnyWidget):
    """A front end with the shared colours. Subclasses set `_esm` with `script`."""

    _css = stylesheet()

    def _picture(self) -> str:
        """Return a small HTML image of what is shown, or "" if there is none."""
        return ""

    def _still(self) -> str:
        return self._picture() + still.line()

    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"


@cache
def vega_bundle() -> bytes:
    """Return Vega, Vega-Lite and Vega-Embed as one script, built once and kept on disk."""
    folder = platformdirs.user_cache_path("cmrwidgets")
    path = folder / f"vega-{version('vl-convert-python')}.js"
    ending = b"\n// end of bundle\n"
    with suppress(OSError):
        if (stored := path.read_bytes()).endswith(ending):
            return stored
    import vl_convert

    bundle = vl_convert.javascript_bundle(_EXPORT).encode() + ending
    with suppress(OSError):  # with nowhere to write, each kernel builds its own
        folder.mkdir(parents=True, exist_ok=True)
        save_files({path: bundle}, overwrite=True)
    return bundle
