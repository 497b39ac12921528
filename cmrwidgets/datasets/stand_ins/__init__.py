"""Simulated stand-ins, a function for each name in the catalogue.

Each simulates a large pool of animals from the case study's estimates, then draws from it a sample
with the real survey's totals. Fits therefore land near those on the real data.
"""

from cmrwidgets.datasets.stand_ins.closed import balearic_lizards, birds, cottontails, pen_shells
from cmrwidgets.datasets.stand_ins.open import cutthroat, dippers, meadow_voles
from cmrwidgets.datasets.stand_ins.spatial import horned_lizards, skinks, slow_worms

__all__ = [
    "balearic_lizards",
    "birds",
    "cottontails",
    "cutthroat",
    "dippers",
    "horned_lizards",
    "meadow_voles",
    "pen_shells",
    "skinks",
    "slow_worms",
]
