"""``report``: an analysis as one file, of the kind that its name asks for."""

import io
import os
import re
import zipfile
from collections.abc import Mapping
from pathlib import Path

from cmrwidgets.errors import DataError
from cmrwidgets.export.findings import Findings, is_spatial
from cmrwidgets.export.notebook import notebook_bytes
from cmrwidgets.export.page import page_bytes
from cmrwidgets.export.pictures import chart_makers, picture_bytes
from cmrwidgets.export.tables import table_files
from cmrwidgets.formats.writing.disk import check_targets, save_files
from cmrwidgets.formats.writing.surveys import to_files
from cmrwidgets.inference.judging.comparison import Comparison
from cmrwidgets.inference.result import Fit
from cmrwidgets.surveys.survey import Survey

_ENDINGS = (".html", ".ipynb", ".csv", ".svg", ".png", ".zip")
_LONGEST_STEM = 60


def report(
    result: Fit | Comparison, path: str | os.PathLike[str], *, overwrite: bool = False
) -> Path:
    """Save an analysis as a report, a notebook, a table, a chart, or all of them.

    Parameters
    ----------
    result : Posterior, LikelihoodFit or Comparison
        From `fit` or `compare`.
    path : path
        Its ending says what to write:

        - ``.html``: a report that opens offline, with the estimates, warnings, checks, data,
          priors, seed and references;
        - ``.ipynb``: a notebook that holds the data and repeats the analysis;
        - ``.csv``: the summary table, with each model's warnings;
        - ``.svg`` or ``.png``: the main chart;
        - ``.zip``: the report, the notebook, every table and chart, and the survey.
    overwrite : bool
        Whether to replace a file that exists.

    Returns
    -------
    Path

    Raises
    ------
    FileExistsError
        If the file exists and `overwrite` is false.
    """
    return save(Findings(result), path, overwrite=overwrite)


def save(
    findings: Findings, path: str | os.PathLike[str], *, overwrite: bool, origin: str = ""
) -> Path:
    """Do as `report`, with checks that may have been made already."""
    path = Path(path).expanduser()
    if path.suffix.lower() not in _ENDINGS:
        raise ValueError(f"End the file's name with one of {', '.join(_ENDINGS)}.")
    check_targets([path], overwrite=overwrite)
    save_files({path: content(findings, path.suffix.lower(), origin)}, overwrite=overwrite)
    return path


def content(findings: Findings, ending: str, origin: str = "") -> bytes:
    """Return the file that `report` writes for this ending."""
    if ending == ".html":
        return page_bytes(findings, origin)
    if ending == ".ipynb":
        return notebook_bytes(findings, origin)
    if ending == ".csv":
        return next(iter(table_files(findings).values()))
    if ending == ".zip":
        return zipped(_everything(findings, origin))
    return picture_bytes(next(iter(chart_makers(findings).values()))(), ending[1:])


def chart_files(findings: Findings, *formats: str) -> dict[str, bytes]:
    """Return every chart in each format, by file name."""
    drawn = {"-".join(key): make() for key, make in chart_makers(findings).items()}
    return {f"{n}.{f}": picture_bytes(chart, f) for n, chart in drawn.items() for f in formats}


def survey_formats(survey: Survey) -> tuple[str, ...]:
    """Return the formats that this kind of survey can be written in."""
    if is_spatial(survey):
        return "csv", "secr"
    return {"Histories": ("csv", "inp"), "Frequencies": ("csv",), "SummaryCounts": ("csv",)}.get(
        type(survey).__name__, ()
    )


def stem_for(survey: Survey) -> str:
    """Return the start of a file's name, which is safe anywhere and says if data are simulated."""
    name = re.sub(r"[\W_]+", "-", survey.name)[:_LONGEST_STEM].strip("-") or "survey"
    return name + "-simulated" * survey.simulated


def zipped(files: Mapping[str, bytes]) -> bytes:
    """Return these files as one archive."""
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def _everything(findings: Findings, origin: str) -> dict[str, bytes]:
    files = {
        "report.html": page_bytes(findings, origin),
        "analysis.ipynb": notebook_bytes(findings, origin),
        **{f"tables/{name}.csv": data for name, data in table_files(findings).items()},
        **{f"charts/{name}": data for name, data in chart_files(findings, "svg", "png").items()},
    }
    for format in survey_formats(findings.survey):
        try:
            written = to_files(findings.survey, format)
        except DataError as error:  # the notebook still holds the data
            written = {f"no-{format}-file.txt": str(error).encode("utf-8")}
        files |= {f"data/{name}": data for name, data in written.items()}
    return files
