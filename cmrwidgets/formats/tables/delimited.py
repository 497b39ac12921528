"""Text to rows of cells: commas, semicolons, tabs, bars or white space."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass

from cmrwidgets.errors import DataError
from cmrwidgets.formats.limits import check_size

SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "white space"}
_DECIMAL_COMMA = re.compile(r"(?<![^\s;|])-?[\d.]+,\d+(?:[eE][-+]?\d+)?(?![^\s;|])")
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(#.*)|(\S+)')


@dataclass
class Grid:
    """Rows of text cells as a file holds them, each with its row number."""

    rows: list[list[str]]
    lines: list[int]
    separator: str = ""


def split_text(text: str, separator: str | None = None) -> Grid:
    """Split text into cells, working out the separator unless it is given."""
    if declared := re.match(r'(?i)"?sep=(.)"?[,;\t]*\n', text):
        separator = separator or declared[1]
        text = text[declared.end() - 1 :]
    separator = separator or _find_separator(text)
    check_size(text.count(separator) if separator != " " else 0, "cells")
    if separator == " ":
        return _split_words(text)
    try:
        return _split_fields(text, separator)
    except DataError:
        # A space after a closing quote is harmless, but is not valid CSV.
        return _split_fields(re.sub(f'" +(?={re.escape(separator)}|\n|$)', '"', text), separator)


def _find_separator(text: str) -> str:
    opening = re.sub(r'(?m)^[ \t]*(?:#(?: .*)?|"# .*|#[^\d,;\t\n].*)$', "", text[:300_000])
    opening = re.sub(r'"[^"]{0,2000}"', "q", opening)
    lines = [line for line in opening.split("\n") if line.strip()][:200]
    body = lines[len(lines) // 2 :]  # clear of any titles
    scores = {}
    for separator in "\t;,|":
        if 2 * sum(separator in line for line in body) > len(body):
            counts = Counter(line.count(separator) for line in lines if separator in line)
            scores[separator] = max(counts.values())
    named_by_commas = bool(re.fullmatch(r"[^\s;|]+,[^\s;|]+", lines[0] if lines else ""))
    if (
        "," in scores
        and not named_by_commas
        and 2 * sum(map(_commas_are_decimal, body)) > len(body)
    ):
        del scores[","]
    if not scores:
        return " "
    best = max(scores, key=lambda separator: scores[separator])
    return " " if best == "\t" and _tabs_only_align(body) else best


def _commas_are_decimal(line: str) -> bool:
    return bool(re.search(r"\S[\s;|]+\S", line)) and "," not in _DECIMAL_COMMA.sub("", line)


def _tabs_only_align(lines: list[str]) -> bool:
    """Say whether tabs and spaces were typed alike, to line columns up."""
    if len({len(line.split()) for line in lines}) > 1:
        return False
    uneven = len({line.rstrip().count("\t") for line in lines}) > 1
    if uneven and len({line.count("\t") for line in lines}) > 1:
        return True
    return all(re.search(r"(?:^|\t)[-\d./]+ +[-\d./ ]+(?:\t|$)", line) for line in lines)


def _split_words(text: str) -> Grid:
    grid = Grid([], [], " ")
    cells = 0
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("#"):
            row = [line.strip()]
        elif '"' in line or "#" in line:
            words = [word for word in _WORD.finditer(line) if not word[2] or word[2].strip() == "#"]
            row = [word[0] if word[1] is None else word[1].replace('""', '"') for word in words]
        else:
            row = line.split()
        if row:
            cells += len(row)
            check_size(cells, "cells")
            grid.rows.append(row)
            grid.lines.append(number)
    return grid


def _split_fields(text: str, separator: str) -> Grid:
    grid = Grid([], [], separator)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            # Two ditto marks make one quoted cell that swallows the rows between them.
            if reader.line_num > line and any(_holds_rows(cell, separator, row) for cell in row):
                raise csv.Error
            if "".join(row).strip():
                grid.rows.append(row)
                grid.lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(
            f"Row {line} has a quotation mark that is not closed where its cell ends, or a cell "
            "of enormous length. Correct that cell."
        ) from None
    return grid


def _holds_rows(cell: str, separator: str, row: list[str]) -> bool:
    ditto = cell[:1] in ("\n", separator) or cell.endswith(separator)
    return ditto and "\n" in cell and cell.count(separator) >= len(row) - 1 > 0
