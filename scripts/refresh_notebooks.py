"""Run notebooks offline, on the simulated stand-ins, and store their outputs cleanly.

python scripts/refresh_notebooks.py [notebook ...]    (default: lessons/ and notebooks/)
"""

import os
import re
import shutil
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOKS = sorted([*ROOT.glob("lessons/*.ipynb"), *ROOT.glob("notebooks/*.ipynb")])
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"

_METADATA = {
    "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
    "language_info": {"name": "python"},
}
_WARNING_PLACE = re.compile(r"^.*\.py:\d+: (\w*Warning: .*\n)(?:  .*\n)?", re.MULTILINE)
_STILL_STYLE = re.compile(r"<style data-for=.*?</style>")
_PROGRESS_BAR = re.compile(r"\d+%\|.*\||\[\d\d:\d\d[<,\]]")


def execute(path: Path, data_folder: Path | None = None) -> NotebookNode:
    """Run a notebook offline in a copy of its folder. Real data come only from `data_folder`."""
    notebook = nbformat.read(path, as_version=4)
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


def refresh(path: Path) -> None:
    """Replace a notebook's stored outputs. If a cell fails, the file is left as it was."""
    notebook = execute(path)
    notebook.metadata = nbformat.from_dict(_METADATA)
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = clean_outputs(cell.outputs)
    path.write_text(nbformat.writes(notebook) + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    for path in [Path(name).resolve() for name in sys.argv[1:]] or NOTEBOOKS:
        start = time.perf_counter()
        refresh(path)
        print(f"{path.name}: {time.perf_counter() - start:.0f} s, {path.stat().st_size // 1000} kB")
