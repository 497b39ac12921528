"""The guides that the lessons ask for by name."""

from cmrwidgets.course.steps import Guide
from cmrwidgets.errors import check_choice

GUIDES: dict[str, Guide] = {}


def find_guide(name: str) -> Guide:
    """Return the guide that a widget's ``lesson`` names."""
    check_choice("lesson", name, GUIDES)
    return GUIDES[name]
