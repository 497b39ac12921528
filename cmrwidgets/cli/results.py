"""``cmrwidgets results``: a table of a class's hand-ins."""

import sys
import warnings
from pathlib import Path

from cmrwidgets.course.hand_ins import class_results
from cmrwidgets.errors import DataError
from cmrwidgets.formats import safe_csv
from cmrwidgets.formats.writing.disk import save_files


def print_results(folder: Path, by: str, csv: Path | None) -> int:
    """Print the table, and save it if asked. Return 1 if either cannot be done."""
    if csv and csv.expanduser().exists():
        print(f"cmrwidgets: {csv} exists. Choose another name.", file=sys.stderr)
        return 1
    try:
        with warnings.catch_warnings(record=True, action="always") as left_out:
            table = class_results(folder, by)
    except DataError as error:
        print(f"cmrwidgets: {error}", file=sys.stderr)
        return 1
    print(table.to_string(max_colwidth=40))
    for warning in left_out:
        print(warning.message, file=sys.stderr)
    if csv:
        save_files({csv.expanduser(): safe_csv(table)}, overwrite=False)
    return 0
