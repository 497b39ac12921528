"""Run notebooks offline, on the simulated stand-ins, and store their outputs as if never run.

python scripts/refresh_notebooks.py [notebook ...]    (default: lessons/ and notebooks/)
"""

import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from html import escape
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parent.parent
LESSONS = sorted(ROOT.glob("lessons/*.ipynb"))
NOTEBOOKS = [*LESSONS, *sorted(ROOT.glob("notebooks/*.ipynb"))]
PERSONAL = "personal"  # tags a cell whose output differs between students, and is not stored
NO_SPOILER = "gives-nothing-away"  # tags a cell whose output may show before a prediction is made
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"

_METADATA = {
    "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
    "language_info": {"name": "python"},
}
_WARNING_PLACE = re.compile(r"^.*\.py:\d+: (\w*Warning: .*\n)(?:  .*\n)?", re.MULTILINE)
_STILL_STYLE = re.compile(r"<style data-for=.*?</style>")
_PROGRESS_BAR = re.compile(r"\d+%\|.*\||\[\d\d:\d\d[<,\]]")
_PREDICTION = re.compile(r'cmr\.prediction\("[\w-]+"\)(\.outcome\(\))?')
# It keeps its height when shut, or the lesson's explanation would be on the screen too.
_FOLD = (
    '<details style="min-height:300px;max-width:730px;padding:10px 14px;border-radius:8px;'
    'border:1px dashed #8a9099"><summary>Make your prediction, and then run this cell. '
    "Or click here for a picture of it.</summary>{}</details>"
)


def execute(path: Path, data_folder: Path | None = None, last_cell: str = "") -> NotebookNode:
    """Run a notebook offline in a copy of its folder. Real data come only from `data_folder`."""
    notebook = nbformat.read(path, as_version=4)
    notebook.cells += [nbformat.v4.new_code_cell(last_cell)] if last_cell else []
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        folder = shutil.copytree(path.parent, Path(scratch, "work"))
        env = os.environ | {
            "CMRWIDGETS_OFFLINE": "1",
            "CMRWIDGETS_CACHE": scratch,
            "CMRWIDGETS_DATA": str(data_folder or ""),
        }
        client = NotebookClient(
            notebook, kernel_name="python3", store_widget_state=False, record_timing=False
        )
        return client.execute(cwd=str(folder), env=env)


def clean_outputs(outputs: list[NotebookNode]) -> list[NotebookNode]:
    """Drop what belongs to one run: progress bars, widget ids, paths in warnings and errors."""
    kept: list[NotebookNode] = []
    for output in map(nbformat.from_dict, outputs):
        if output.output_type == "stream":
            lines = output.text.splitlines(keepends=True)
            output.text = "".join(line for line in lines if not _PROGRESS_BAR.search(line))
            output.text = _WARNING_PLACE.sub(r"\1", re.sub(r" *\r(?!\n)", "", output.text))
            if kept and kept[-1].get("name") == output.name:
                kept[-1].text += output.text
                continue
            if output.name == "stderr" and not output.text.strip():
                continue
        elif output.output_type == "error":
            output.traceback = [f"{output.ename}: {output.evalue}"]
        elif not output.data or _PROGRESS_BAR.search(output.data.get("text/plain", "")):
            continue
        elif output.data.pop(WIDGET_VIEW, None):
            if output.data.get("text/html") == "<span></span>":  # its still is the next output
                continue
            output.data.setdefault("text/html", "<p><i>Run this cell to use the widget.</i></p>")
        elif "text/html" in output.data:
            output.data["text/html"] = _STILL_STYLE.sub("", output.data["text/html"])
        kept.append(output)
    return kept


def spoilers(cells: list[NotebookNode]) -> Iterator[NotebookNode]:
    """Yield the cells, between a prediction and its outcome, that could give it away."""
    waiting = False
    for cell in (cell for cell in cells if cell.cell_type == "code"):
        if asked := _PREDICTION.search(cell.source):
            waiting = not asked[1]
        elif waiting and NO_SPOILER not in cell.metadata.get("tags", ()):
            yield cell


def _folded(outputs: list[NotebookNode]) -> NotebookNode:
    texts = [output.get("text") or output.data["text/plain"] for output in outputs]
    pages = [
        output.get("data", {}).get("text/html") or f"<pre>{escape(text)}</pre>"
        for output, text in zip(outputs, texts, strict=True)
    ]
    data = {"text/plain": "\n".join(texts), "text/html": _FOLD.format("".join(pages))}
    return nbformat.v4.new_output("display_data", data)


def refresh(path: Path) -> None:
    """Replace a notebook's stored outputs. If a cell fails, the file is left as it was."""
    notebook = execute(path)
    notebook.metadata = nbformat.from_dict(_METADATA)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            personal = PERSONAL in cell.metadata.get("tags", ())
            cell.outputs = [] if personal else clean_outputs(cell.outputs)
            # A count would make the import look as if it had been run.
            for counted in (cell, *(each for each in cell.outputs if "execution_count" in each)):
                counted.execution_count = None
    for cell in spoilers(notebook.cells):
        cell.outputs = [_folded(cell.outputs)] if cell.outputs else []
    path.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    for path in [Path(name).resolve() for name in sys.argv[1:]] or NOTEBOOKS:
        start = time.perf_counter()
        refresh(path)
        print(f"{path.name}: {time.perf_counter() - start:.0f} s, {path.stat().st_size // 1000} kB")
