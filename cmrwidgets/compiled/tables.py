"""A kernel's data: a layout of named, typed slots, and the arrays that fill it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cmrwidgets.arrays import Floats, Ints
from cmrwidgets.compiled.slots import ADDRESS, FIELDS, SIZE, Slot, Use

_LINE = 8  # floats in a cache line


@dataclass(frozen=True)
class Scratch:
    """The shape of a scratch slot. Each thread gets its own array, filled with zeros."""

    rows: int
    columns: int | None = None


Content = NDArray[Any] | Scratch


class Layout:
    """The slots that a family's kernels open with `view`."""

    def __init__(self) -> None:
        self.slots: dict[str, Slot] = {}

    def ints(self, name: str, ndim: int) -> Slot:
        """Add a slot of whole numbers that kernels read."""
        return self._add(name, np.int64, ndim, "input")

    def floats(self, name: str, ndim: int) -> Slot:
        """Add a slot of floats that kernels read."""
        return self._add(name, np.float64, ndim, "input")

    def scratch(self, name: str, ndim: int) -> Slot:
        """Add a slot of floats that kernels work in, to be filled with a `Scratch`."""
        return self._add(name, np.float64, ndim, "scratch")

    def output(self, name: str, ndim: int) -> Slot:
        """Add a slot of floats that a kernel writes for its caller. Threads must not share it."""
        return self._add(name, np.float64, ndim, "output")

    def _add(
        self, name: str, element: type[np.float64] | type[np.int64], ndim: int, use: Use
    ) -> Slot:
        if name in self.slots or ndim not in (1, 2):
            raise ValueError(f"Slot {name!r} needs a name of its own, and 1 or 2 dimensions.")
        self.slots[name] = Slot(name, len(self.slots), element, ndim, use)
        return self.slots[name]

    def fill(self, **contents: Content) -> "Tables":
        """Return tables with every slot filled by name, or raise TypeError."""
        return Tables(self, contents)


class Tables:
    """A layout's slots, filled and checked."""

    def __init__(self, layout: Layout, contents: Mapping[str, Content]) -> None:
        if contents.keys() != layout.slots.keys():
            missing, unknown = layout.slots.keys() - contents, contents.keys() - layout.slots
            raise TypeError(f"Slots not filled: {sorted(missing)}. Unknown: {sorted(unknown)}.")
        self._layout = layout
        # These keep alive the memory that `_data` points to.
        self._contents = {k: _checked(slot, contents[k]) for k, slot in layout.slots.items()}
        self._is_scratch = np.array([slot.use == "scratch" for slot in layout.slots.values()])
        fields = [_fields(content) for content in self._contents.values()]
        self._data: Ints = np.array(fields, dtype=np.int64).reshape(-1, len(FIELDS))

    def __getitem__(self, slot: Slot) -> Content:
        return self._contents[slot.name]

    def changed(self, **contents: Content) -> "Tables":
        """Return the same tables but for these slots."""
        return Tables(self._layout, self._contents | contents)

    def size(self, slot: Slot) -> int:
        """Return the number of entries in a slot."""
        return int(self._data[slot.number, SIZE])

    def for_thread(self) -> tuple[Ints, Floats]:
        """Return the table that a kernel takes, and its scratch, which must be kept alive."""
        # Each slot starts a cache line, so that lanes never straddle two, nor threads share one.
        lengths = -(-self._data[:, SIZE] // _LINE) * _LINE * self._is_scratch
        scratch, data = np.zeros(lengths.sum() + 2 * _LINE), self._data.copy()
        first = (scratch.ctypes.data // 8 // _LINE + 1) * _LINE
        data[:, ADDRESS] += 8 * (first + lengths.cumsum() - lengths) * self._is_scratch
        return data, scratch

    def __reduce__(self) -> tuple[type["Tables"], tuple[Layout, dict[str, Content]]]:
        return Tables, (self._layout, self._contents)  # addresses mean nothing in another process


def _checked(slot: Slot, content: Content) -> Content:
    """Return what a slot is to hold, laid out as a kernel reads it."""
    if isinstance(content, Scratch):
        if slot.use == "scratch" and slot.ndim == (1 if content.columns is None else 2):
            return content
        given = repr(content)
    else:
        kinds = "f" if slot.element is np.float64 else "iub"
        if slot.use != "scratch" and content.ndim == slot.ndim and content.dtype.kind in kinds:
            if slot.use == "output" and not (
                content.dtype == slot.element and content.flags.carray
            ):
                raise TypeError(f"Slot {slot.name!r} needs an array that can be written in place.")
            return np.ascontiguousarray(content, dtype=slot.element)
        given = f"{content.ndim}-D {content.dtype}"
    wanted = "Scratch" if slot.use == "scratch" else slot.element.__name__
    raise TypeError(f"Slot {slot.name!r} holds {slot.ndim}-D {wanted}, not {given}.")


def _fields(content: Content) -> tuple[int, int, int, int]:
    if isinstance(content, Scratch):
        columns = 1 if content.columns is None else content.columns
        return 0, content.rows * columns, content.rows, columns
    return content.ctypes.data, content.size, len(content), content.shape[-1]
