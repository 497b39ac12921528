"""What the recaptures say about movement, before any model is fitted."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.errors import DataError
from cmrwidgets.surveys.trap_sessions import TrapSession

_FEW_MOVEMENTS = 5


@dataclass(frozen=True)
class Movements:
    """Totals for the recaptures.

    Attributes
    ----------
    recaptures : int
    moves : int
        Places at which animals were found, beyond each one's first.
    spread : float
        The pooled SD of an animal's locations along one axis, in metres.
    most : int
        The most captures of one animal.
    """

    recaptures: int
    moves: int
    spread: float
    most: int

    @classmethod
    def of(cls, captures: pd.DataFrame) -> "Movements":
        """Summarise the ``captures`` of an area search."""
        xy = np.column_stack([captures["x"], captures["y"]])
        return cls._from(animal_numbers(captures), np.ones(len(xy)), xy)

    @classmethod
    def at_traps(cls, sessions: Sequence[TrapSession]) -> "Movements":
        """Summarise the sessions of a trap survey."""
        firsts = np.cumsum([0, *(len(session.ids) for session in sessions[:-1])])
        parts = [
            (s.animal + k, s.count, s.xy[s.trap]) for s, k in zip(sessions, firsts, strict=True)
        ]
        return cls._from(*map(np.concatenate, zip(*parts, strict=True)))

    @classmethod
    def _from(cls, animal: Ints, counts: Floats, xy: Floats) -> "Movements":
        xy = xy - xy.min(axis=0)
        totals = np.bincount(animal, counts)
        means = np.column_stack([np.bincount(animal, counts * z) / totals for z in xy.T])
        squares = counts @ ((xy - means[animal]) ** 2).sum(axis=1)
        recaptures = int(totals.sum()) - len(totals)
        moves = len(set(zip(animal.tolist(), *xy.T.tolist(), strict=True))) - len(totals)
        spread = float(np.sqrt(squares / max(2 * recaptures, 1))) if moves else 0.0
        return cls(recaptures, moves, spread, int(totals.max()))

    def cautions(self, sigma_has_prior: bool) -> list[str]:
        """Return warnings about scarce movements; raise if nothing says how large sigma is."""
        if self.moves >= _FEW_MOVEMENTS:
            return []
        if self.moves:
            return [
                f"There {'is' if self.moves == 1 else 'are'} only {self.moves} spatial "
                f"recapture{'s' * (self.moves > 1)}, so sigma and density are poorly determined. "
                "Add occasions, or pool sessions."
            ]
        cause = "no animal was found in two places" if self.recaptures else "no animal was recaught"
        if sigma_has_prior:
            return [f"There are no spatial recaptures ({cause}), so density rests on the priors."]
        raise DataError(
            f"There are no spatial recaptures: {cause}, so sigma and density cannot be estimated. "
            "Set traps closer together or add occasions; fit a non-spatial model to "
            "survey.to_histories(); or, for a Bayesian fit, give sigma a prior from another study."
        )


def animal_numbers(captures: pd.DataFrame) -> np.ndarray:
    """Return each capture's animal, numbered from 0 in order of first appearance."""
    keys = [key for key in ("session", "individual") if key in captures]
    return captures.groupby(keys, sort=False).ngroup().to_numpy()
