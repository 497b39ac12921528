import io
from pathlib import Path

import openpyxl
import pytest

from cmrwidgets.formats import AmbiguityError, read, read_spatial


@pytest.fixture(scope="session")
def load():
    """Read text as a file would be read, with one text for histories and two for traps."""

    def load(text, traps=None, **options):
        if traps is None:
            return read(text.encode(), warn=False, **options)
        files = [t.encode() for t in traps] if isinstance(traps, list) else traps.encode()
        return read_spatial(text.encode(), files, warn=False, **options)

    return load


@pytest.fixture(scope="session")
def question(load):
    """Return the ambiguity that reading raises, having checked that it names its keyword."""

    def question(*texts, **options):
        with pytest.raises(AmbiguityError) as caught:
            load(*texts, **options)
        assert f"{caught.value.keyword}=" in str(caught.value)
        return caught.value

    return question


@pytest.fixture(scope="session")
def workbook():
    """Build an .xlsx file from rows by sheet. A cell may be (value, number format)."""

    def workbook(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for r, row in enumerate(rows, 1):
                for c, cell in enumerate(row, 1):
                    value, style = cell if isinstance(cell, tuple) else (cell, None)
                    made = sheet.cell(r, c, value)
                    if style:
                        made.number_format = style
        buffer = io.BytesIO()
        book.save(buffer)
        return buffer.getvalue()

    return workbook


@pytest.fixture(scope="session")
def samples():
    """The folder of files that other programs wrote from invented data."""
    return Path(__file__).parent / "samples"


@pytest.fixture(scope="session")
def counts():
    return lambda survey: (survey.n_individuals, survey.n_occasions, survey.n_detections)
