"""The true effects that a user hands to a simulator."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cmrwidgets.arrays import Floats


def true_effects(given: Any, labels: Sequence[str], option: str = "beta") -> Floats:
    """Return a value for each column, from a dict by label."""
    if not isinstance(given, Mapping) or set(given) != set(labels):
        raise ValueError(f"Give {option} as a dict with the keys {list(labels)}.")
    return np.array([given[label] for label in labels], dtype=float)
