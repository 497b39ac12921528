"""Summary counts: how many were caught and recaptured, where marks do not tell animals apart."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cmrwidgets.arrays import Ints, frozen
from cmrwidgets.errors import DataError
from cmrwidgets.surveys.frequencies import MOST_ANIMALS
from cmrwidgets.surveys.removals import number_list
from cmrwidgets.surveys.survey import Survey


class SummaryCounts(Survey):
    """Numbers caught, recaptured and released on each occasion, with no individual marks.

    Parameters
    ----------
    caught : sequence of int
        All animals caught on each occasion, marked or not.
    recaptured : sequence of int
        Those among them that were marked already. The first is 0.
    released : sequence of int, optional
        Those that went back with a mark, old or new; by default all. The others are taken to
        have left the population.

    Examples
    --------
    >>> SummaryCounts(caught=[109, 177], recaptured=[0, 57]).marked.tolist()
    [0, 109]
    """

    def __init__(
        self, caught: ArrayLike, recaptured: ArrayLike, released: ArrayLike | None = None
    ) -> None:
        n = _counts(caught, "caught", None)
        m = _counts(recaptured, "recaptured", len(n))
        R = n if released is None else _counts(released, "released", len(n))
        if not n.any():
            raise DataError("The counts are empty: no animal was caught.")
        M = np.append(0, np.cumsum(R - m)[:-1])
        for part, verb, whole, limit in (
            (m, "recaptured", n, "caught"),
            (R, "released", n, "caught"),
            (m, "recaptured", M, "marked and at large"),
        ):
            if (part > whole).any():
                j = int((part > whole).argmax())
                raise DataError(
                    f"On occasion {j + 1}, {part[j]:,} animals were {verb}, but only {whole[j]:,} "
                    f"were {limit}. Correct the counts, which start with the first marking."
                )
        self._caught, self._recaptured, self._released, self._marked = map(frozen, (n, m, R, M))

    @property
    def caught(self) -> Ints:
        """Animals caught on each occasion."""
        return self._caught

    @property
    def recaptured(self) -> Ints:
        """Marked animals caught on each occasion."""
        return self._recaptured

    @property
    def released(self) -> Ints:
        """Animals released with a mark after each occasion."""
        return self._released

    @property
    def marked(self) -> Ints:
        """Marked animals at large before each occasion."""
        return self._marked

    @property
    def n_individuals(self) -> int:
        """Number of different animals seen, which is the unmarked animals caught."""
        return int((self._caught - self._recaptured).sum())

    @property
    def n_occasions(self) -> int:
        """Number of sampling occasions."""
        return len(self._caught)

    @property
    def n_detections(self) -> int:
        """Number of captures, first captures included."""
        return int(self._caught.sum())

    def by_occasion(self) -> pd.DataFrame:
        """Count the animals caught, new, recaught and marked before, for each occasion."""
        n, m = self._caught, self._recaptured
        counts = {"caught": n, "new": n - m, "recaught": m, "marked": self._marked}
        return pd.DataFrame(counts, index=self.to_dataframe().index).rename_axis(
            columns=self.title if self.simulated else None
        )

    def to_dataframe(self) -> pd.DataFrame:
        """Return the numbers caught, recaptured and released on each occasion."""
        counts = {name: getattr(self, name) for name in ("caught", "recaptured", "released")}
        return pd.DataFrame(counts, index=pd.RangeIndex(1, self.n_occasions + 1, name="occasion"))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SummaryCounts) and self.to_dataframe().equals(other.to_dataframe())


def _counts(values: ArrayLike, name: str, occasions: int | None) -> Ints:
    counts = number_list(values, name, "[0, 4, 9]" if name == "recaptured" else "[30, 41, 18]")
    if occasions not in (None, len(counts)):
        raise DataError(f"{name} has {len(counts)} numbers, but caught has {occasions}.")
    bad = ~((counts >= 0) & (counts <= MOST_ANIMALS) & (counts == np.round(counts)))
    if bad.any():
        raise DataError(
            f"The number {name} on occasion {bad.argmax() + 1} is {counts[bad][0]:g}, but must be "
            "a whole number of animals. Correct it."
        )
    return counts.astype(np.int64)
