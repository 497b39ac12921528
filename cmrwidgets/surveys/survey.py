"""What every kind of survey has: its totals, and where it came from."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any, Self


@dataclass(frozen=True)
class _Labels:
    name: str = ""
    credit: str = ""
    simulated: bool = False
    truth: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    units: dict[str, str] = field(default_factory=dict)


class Survey(ABC):
    """An immutable record of what was observed. Surveys are equal when their data are."""

    _labels = _Labels()

    @property
    @abstractmethod
    def n_individuals(self) -> int:
        """Number of different animals seen."""

    @property
    @abstractmethod
    def n_occasions(self) -> int:
        """Number of sampling occasions."""

    @property
    @abstractmethod
    def n_detections(self) -> int:
        """Number of captures, first captures included."""

    @property
    def name(self) -> str:
        """Name of the data set or file; may be empty."""
        return self._labels.name

    @property
    def credit(self) -> str:
        """Who collected the data; may be empty."""
        return self._labels.credit

    @property
    def simulated(self) -> bool:
        """Whether the data were simulated."""
        return self._labels.simulated

    @property
    def truth(self) -> Mapping[str, Any]:
        """True values by parameter name, where they are known."""
        return MappingProxyType(self._labels.truth)

    @property
    def notes(self) -> tuple[str, ...]:
        """How the data were read, and anything that was recoded or left out."""
        return self._labels.notes

    @property
    def units(self) -> Mapping[str, str]:
        """The units of covariates by name, for the axes of charts."""
        return MappingProxyType(self._labels.units)

    @property
    def title(self) -> str:
        """The name for tables and charts, which says so if the data are simulated."""
        if not self.simulated:
            return self.name
        return f"{self.name} (simulated)" if self.name else "simulated data"

    def labelled(
        self,
        *,
        name: str | None = None,
        credit: str | None = None,
        simulated: bool | None = None,
        truth: Mapping[str, Any] | None = None,
        notes: Iterable[str] | None = None,
        units: Mapping[str, str] | None = None,
    ) -> Self:
        """Return a copy with other labels and the same data.

        Parameters
        ----------
        name, credit, simulated, truth, notes, units : optional
            New values for the properties of those names. The others are kept.
        """
        changes: dict[str, Any] = {
            "name": name,
            "credit": credit,
            "simulated": simulated,
            "truth": None if truth is None else dict(truth),
            "notes": None if notes is None else tuple(notes),
            "units": None if units is None else dict(units),
        }
        twin = copy.copy(self)
        twin._labels = replace(self._labels, **{k: v for k, v in changes.items() if v is not None})
        return twin

    def _labelled_like(self, source: "Survey") -> Self:
        """Take over the labels of the survey that this new one was made from."""
        self._labels = source._labels
        return self

    def __repr__(self) -> str:
        title = f" {self.title}" if self.title else ""
        return (
            f"<{type(self).__name__}{title}: {self.n_individuals} animals, "
            f"{self.n_occasions} occasions, {self.n_detections} captures>"
        )
