"""Parts of a population that have detection of their own, and too few recaptures to show it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cmrwidgets.arrays import Floats, Ints

_FEW_RECAPTURES = 3


@dataclass(frozen=True)
class SparsePart:
    """One group, category or session. `cure` says how to let it share the others' detection."""

    column: str
    label: str
    recaptures: int
    cure: str

    def caution(self, method: str) -> str:
        """Return the warning."""
        count = f"only {self.recaptures}" if self.recaptures else "no"
        if method in ("bayes", "augmented"):
            effect = "its size, and with it the total, leans on the priors"
        else:
            doubt = "are unreliable" if self.recaptures else "cannot be estimated"
            effect = f"its size and the total {doubt}"
        found = "is only 1 recapture" if self.recaptures == 1 else f"are {count} recaptures"
        return (
            f"Where {self.column} is {self.label!r} there {found}, so {effect}. Merge it with "
            f"another, or {self.cure}."
        )

    def spoils(self, name: str) -> bool:
        """Say whether a likelihood has nothing to give for a summary row."""
        stem, _, inside = name.partition("[")
        if self.recaptures:
            return False
        if not inside:
            return stem in ("N", "D")
        labels = {part for side in name.split("]/") for part in _labels_in(side)}
        own = {self.label, f"{self.column}={self.label}", f"{self.column} {self.label}"}
        return stem == "share" or not own.isdisjoint(labels)


def _labels_in(name: str) -> list[str]:
    return name.partition("[")[2].removesuffix("]").split(", ")


def sparse_parts(
    column: str, labels: Sequence[str], codes: Ints, captures: Floats | Ints, cure: str
) -> list[SparsePart]:
    """Return the sparse levels of a column, given each animal's level (or -1) and captures."""
    recaptures = np.bincount(codes + 1, captures - 1, len(labels) + 1)[1:]
    return [
        SparsePart(column, label, int(count), cure)
        for label, count in zip(labels, recaptures, strict=True)
        if count < _FEW_RECAPTURES
    ]
