"""Step 1: upload files, or choose a data set."""

import ipywidgets

from cmrwidgets.datasets.entries import ENTRIES
from cmrwidgets.widgets.toolkit import layout
from cmrwidgets.widgets.workbench.dropzone import DropZone
from cmrwidgets.widgets.workbench.picker import Item, Picker
from cmrwidgets.widgets.workbench.sources import read_data_set
from cmrwidgets.widgets.workbench.step import Step

_FORMATS = (
    "Histories, captures or counts: CSV, Excel, text, R, MARK, secr or camera-trap files.\n"
    "For spatial data, give the captures and the traps together."
)
_BADGES = {"downloaded": "online", "simulated": "simulated"}
_OFFLINE = " Downloaded on first use; with no internet, a simulated stand-in is used."
_SHOWS = {
    "deer_mice": "Histories, weight, sex and age",
    "prinia": "Histories and wing length",
    "geckos": "Frequencies; N is known",
    "horned_lizard_frequencies": "Frequencies",
    "slow_worm_frequencies": "Frequencies",
    "birds": "Species seen in five counts",
    "pen_shells": "Two dive teams; shell width",
    "cottontails": "Histories; N is known",
    "horned_lizards": "Spatial: a searched plot",
    "slow_worms": "Spatial: cover objects",
    "skinks": "Spatial: 462 traps",
    "dippers": "Seven years; an open population",
    "meadow_voles": "A robust design",
    "cutthroat": "Nine years; an open population",
    "balearic_lizards": "Histories, sex and length",
}


class DataStep(Step):
    """A place to drop files, over a card for each data set."""

    def build(self) -> list[ipywidgets.Widget]:
        """Return the parts."""
        self.zone = DropZone(
            self.bench,
            "Drop your file here, or click to choose it",
            _FORMATS,
            self.bench._take_files,
        )
        self.cards = Picker(self.bench, "cards", self._load)
        self.cards.offer(
            Item(
                name,
                name.replace("_", " ").capitalize().replace(" frequencies", " counts"),
                _SHOWS.get(name, entry.description),
                _BADGES.get(entry.kind, ""),
                f"{entry.description} ({entry.credit})." + _OFFLINE * (entry.kind == "downloaded"),
            )
            for name, entry in ENTRIES.items()
        )
        return [self.zone, layout.pane("Or try a data set", self.cards)]

    def _load(self, name: str) -> None:
        self.bench._take(read_data_set(name, {}))
