"""MkDocs hook: make a page of each lesson and notebook, with its stored outputs. None is run."""

import html
import json
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[2]
_SECTIONS = {"Lessons": "lessons", "Notebooks": "notebooks"}
_NOTE = (
    '<p class="stored" data-search-exclude>This page shows stored results. '
    "To use its widgets, run <code>cmrwidgets lab</code>.</p>"
)
_outputs: dict[str, list[str]] = {}  # by page; kept from Markdown, which would mangle them


def on_config(config: MkDocsConfig) -> None:
    """List the notebooks in the navigation."""
    for entry in next(tab["Teach"] for tab in config.nav if "Teach" in tab):
        for title, folder in _SECTIONS.items():
            if isinstance(entry, dict) and title in entry:
                entry[title] = [_page_name(path) for path in _notebooks(folder)]


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the pages."""
    for folder in _SECTIONS.values():
        for path in _notebooks(folder):
            files.append(File.generated(config, _page_name(path), content=_markdown(path)))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Point links to notebooks at their pages."""
    if "/" not in page.file.src_uri:
        markdown = re.sub(r"\]\((?:\.\./)?(?=(lessons|notebooks)/)", "](", markdown)
    return re.sub(r"(\]\([\w./-]+)\.ipynb", r"\1.md", markdown)


def on_page_content(content: str, page: Page, **_: object) -> str:
    """Put the outputs in their places."""
    stored = _outputs.get(page.file.src_uri, [])
    return re.sub(r"<!--output (\d+)-->", lambda place: stored[int(place[1])], content)


def _notebooks(folder: str) -> list[Path]:
    return sorted((ROOT / folder).glob("*.ipynb"))


def _page_name(path: Path) -> str:
    return f"{path.parent.name}/{path.stem}.md"


def _markdown(path: Path) -> str:
    stored = _outputs[_page_name(path)] = []
    parts = []
    for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
        text = "".join(cell["source"])
        if cell["cell_type"] == "markdown":
            for name, attachment in cell.get("attachments", {}).items():
                text = text.replace(f"attachment:{name}", _address(attachment))
            parts.append(text)
        elif text.strip():
            parts.append(f"```python\n{text}\n```")
            for output in cell.get("outputs", []):
                parts.append(f"<!--output {len(stored)}-->")
                stored.append(f'<div class="output" data-search-exclude>{_shown(output)}</div>')
    return "\n\n".join([parts[0], _NOTE, *parts[1:]])


def _shown(output: dict) -> str:
    data = output.get("data", {})
    if "text/html" in data:
        return "".join(data["text/html"])
    if "image/png" in data:
        return f'<img alt="Chart" src="{_address({"image/png": data["image/png"]})}">'
    text = "".join(data.get("text/plain") or output.get("text") or output.get("traceback", ""))
    return f"<pre>{html.escape(text)}</pre>"


def _address(picture: dict[str, str | list[str]]) -> str:
    ((kind, encoded),) = picture.items()
    return f"data:{kind};base64,{''.join(''.join(encoded).split())}"
