"""Invented surveys, under the names of the files in which release 9c8644d wrote them."""

import numpy as np

import cmrwidgets as cmr

_VOLES = cmr.Histories(
    [[1, 0, 1], [0, 1, np.nan], [1, 1, 0]],
    ids=["0201", "0202", "Zoë"],
    covariates={"mass": [21.5, 18, 25], "sex": ["f", "m", "f"]},
)
_CODES = ["1100", "1010", "0110", "1001", "0101", "1110", *["1000", "0100", "0010", "0001"] * 2]
_PRACTICE = cmr.Histories([list(map(int, code)) for code in _CODES]).labelled(simulated=True)
_CAPTURES = {"individual": ["a", "a", "b"], "occasion": [1, 3, 2]}
_TRAPPED = cmr.TrapSurvey(
    _CAPTURES | {"trap": ["A1", "A2", "A2"]},
    {"trap": ["A1", "A2"], "x": [0, 25], "y": [0, 0], "cover": [0.2, 0.7]},
    detector="multi",
    usage=[[1, 0, 1, 1], [1, 1, 1, 1]],
)
_SEARCHED = cmr.AreaSurvey(_CAPTURES | {"x": [5, 9.5, 30], "y": [12, 14, 3]}, (0, 0, 40, 20))

SURVEYS = {
    "voles.csv": _VOLES,
    "voles.inp": _VOLES,
    "simulated.csv": _PRACTICE,
    "frequencies.csv": cmr.Frequencies([12, 5, 2], occasions=6),
    "grid.csv": _TRAPPED,
    "grid.txt": _TRAPPED,
    "plot.csv": _SEARCHED,
    "plot.txt": _SEARCHED,
}
