"""Simulating a week of vole trapping, and typing it up as people do.

It draws only on `random.random`, whose stream Python keeps the same, so that a project begun
before an upgrade still has the same truth after it.
"""

import math
from collections import Counter
from random import Random
from statistics import NormalDist
from typing import NamedTuple

from cmrwidgets.surveys.histories import Histories

NIGHTS = 7
_FIRST_DAY = 3  # of June, so that every date could be read month first
_HEAVIEST = 60  # grams; far above any true weight, and far below a slipped decimal point


class _Cause(NamedTuple):
    """Why capture varies: effects on the logit of p, and how they are told at the end."""

    story: str
    p: float
    weather: float = 0.0
    response: float = 0.0
    weight: float = 0.0
    boldness: float = 0.0


_CAUSES = (
    _Cause("Some nights were much better than others: model Mt.", 0.17, weather=1.1),
    _Cause("The voles grew trap-happy: model Mb.", 0.27, response=1.2),
    _Cause("The voles grew trap-shy: model Mb.", 0.3, response=-1.2),
    _Cause("Heavy voles were easier to catch: M0 with `Weight` as a covariate.", 0.22, weight=0.8),
    _Cause("Some voles were bolder, whatever their weight: model Mh.", 0.27, boldness=1.0),
)


class Fieldwork:
    """The meadow's voles and their captures. The number decides everything.

    Attributes
    ----------
    N : int
    story : str
        What made capture vary.
    histories : list of tuple
        Those of the voles caught.
    """

    def __init__(self, number: int) -> None:
        self._number, self._luck = number, Random(number).random
        cause = _CAUSES[int(self._luck() * len(_CAUSES))]
        self.N, self.story = 180 + int(140 * self._luck()), cause.story
        self.histories, self._weights = self._trap(self.N, cause)
        self._rows = self._write_up("Meadow", "M", self.histories, self._weights)
        self._rows += self._write_up("Wood", "W", *self._trap(45, cause))

    def records(self) -> str:
        """Return the CSV file."""
        lines = [
            "Field vole trapping (simulated data)",
            f"Project {self._number}",
            "",
            "Date,Grid,Tag,Weight,Notes",
            *(line for _, line in sorted(self._rows)),
        ]
        return "\r\n".join(lines) + "\r\n"

    def misreading(self, survey: object) -> str:
        """Say how a survey's histories differ from the meadow's, or return ""."""
        if not isinstance(survey, Histories):
            return "Give the survey that `cmr.read` returns."
        rows = Counter(map(tuple, survey.matrix.tolist()))
        if rows == Counter(self.histories):
            return ""
        if survey.n_occasions != NIGHTS:
            return f"There were {NIGHTS} nights, but you have {survey.n_occasions} occasions."
        if any(tag.upper().startswith("W") for tag in survey.ids):
            return "The wood's voles are in it. Keep only the meadow's rows, with `select=`."
        if len({tag.upper() for tag in survey.ids}) < survey.n_individuals:
            return "Tags such as M012 and m012 are one vole, typed by two people. See `match_case`."
        side = "many" if survey.n_individuals > len(self.histories) else "few"
        if survey.n_individuals != len(self.histories):
            return f"You have too {side} voles. Read the `notes` of your survey."
        return "The voles are right, but not the nights on which they were caught."

    def wrong_weight(self, survey: Histories) -> str:
        """Say what is wrong with a survey's weights, or return ""."""
        if "Weight" not in survey.covariates:
            return "Keep the column `Weight` as a covariate."
        weights = survey.covariates["Weight"]
        if weights.dtype.kind != "f" or weights.isna().mean() > 0.2:
            return "`Weight` should be a number, and known for nearly every vole."
        if weights.max() > _HEAVIEST:
            return f"One vole weighs {weights.max():g} g, as much as a rat. Mend it, or blank it."
        if abs(weights.mean() / (sum(self._weights) / len(self._weights)) - 1) > 0.05:
            return "You have changed the other weights too. Only one was wrong."
        return ""

    def _normal(self) -> float:
        return NormalDist().inv_cdf(0.001 + 0.998 * self._luck())

    def _trap(self, voles: int, cause: _Cause) -> tuple[list[tuple[int, ...]], list[float]]:
        spread = sorted(range(NIGHTS), key=lambda _: self._luck())
        nights = [cause.weather * (rank - NIGHTS // 2) / 3 for rank in spread]
        caught = []
        for _ in range(voles):
            size = self._normal()
            own = math.log(cause.p / (1 - cause.p))
            own += cause.weight * size + cause.boldness * self._normal()
            history: list[int] = []
            for night in nights:
                logit = own + night + cause.response * any(history)
                history.append(int(self._luck() < 1 / (1 + math.exp(-logit))))
            if any(history):
                caught.append((tuple(history), round(30 + 5 * size, 1)))
        caught.sort(key=lambda vole: vole[0].index(1))  # tags are handed out in order
        return [history for history, _ in caught], [weight for _, weight in caught]

    def _write_up(
        self, grid: str, letter: str, histories: list[tuple[int, ...]], weights: list[float]
    ) -> list[tuple[tuple[int, float], str]]:
        """Return a line for each capture, with its place in the file."""
        rows = []
        slipped = int(self._luck() * len(weights))
        for k, (history, weight) in enumerate(zip(histories, weights, strict=True)):
            for night in (night for night, caught in enumerate(history) if caught):
                tag, typed, note = f"{letter}{k + 1:03}", "", "recapture"
                if night == history.index(1):
                    typed, note = f"{weight:.1f}", ""
                    if k == slipped:
                        typed = typed.replace(".", "")
                    elif self._luck() < 0.03:
                        typed, note = "", "escaped before weighing"
                if night == 4:  # typed up by someone else
                    tag = f"{tag.lower()} "
                line = f"{_FIRST_DAY + night:02}/06/2025,{grid},{tag},{typed},{note}"
                rows += [((night, self._luck()), line)] * (2 if self._luck() < 0.01 else 1)
        return rows
