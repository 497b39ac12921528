"""The comment in which a written file keeps what its format has no place for."""

import json
import re
from typing import Any

from cmrwidgets.errors import DataError

PREFIX = "cmrwidgets {"
# Each entry's shape: a type, [shape] for a list, or {str: shape} for a table.
_SHAPES: dict[str, Any] = {
    "simulated": bool,
    "detector": str,
    "occasions": [int],
    "sessions": [str],
    "ids": [str],
    "groups": [str],
    "covariates": [str],
    "levels": {str: [str]},
    "occasion_covariates": {str: [str]},
    "unseen": {str: [str]},
    "dates": [str],
    "intervals": [int | float],
    "primary": [int],
    "session_dates": {str: [str]},
    "crs": str,
    "session": str,
    "spellings": {str: {str: str}},
    "withheld": {str: [str]},
    "R": str,
}


def written_plainly(content: bytes) -> bool:
    """Say whether a file is this package's CSV of histories, which needed no comment."""
    return bool(re.match(rb"(?:\xef\xbb\xbf)?id,y1(?:,[^\n]*)?\r\n", content))


def write_stamp(facts: dict[str, Any]) -> str:
    """Return the comment's text, free of anything that could end a comment or a cell."""
    text = json.dumps(facts)
    for character in "*;":
        text = text.replace(character, f"\\u{ord(character):04x}")
    return PREFIX[:-1] + text


def read_stamp(comment: str) -> dict[str, Any] | None:
    """Return the facts in a comment, or None if it is an ordinary comment."""
    comment = comment.strip().lstrip("# ")
    if not comment.startswith(PREFIX):
        return None
    try:
        facts = json.loads(comment[len(PREFIX) - 1 :])
        if all(_fits(value, _SHAPES[name]) for name, value in facts.items()):
            return facts
    except (ValueError, KeyError, RecursionError):
        pass
    raise DataError("The comment that starts with 'cmrwidgets' is damaged. Delete that line.")


def _fits(value: Any, shape: Any) -> bool:
    if isinstance(shape, list):
        return isinstance(value, list) and all(_fits(item, shape[0]) for item in value)
    if isinstance(shape, dict):
        return isinstance(value, dict) and all(_fits(item, shape[str]) for item in value.values())
    return isinstance(value, shape)
