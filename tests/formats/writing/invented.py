"""Surveys that release 9c8644d wrote to ../samples/release, under these names."""

import numpy as np

import cmrwidgets as cmr

HISTORIES = cmr.Histories(
    [[1, np.nan, np.nan], [1, 0, 1], [0, 1, 1], [np.nan, 1, 0]],
    {"sex": ["F", "U", "unknown", None], "mass": [20.5, -999, None, 18], "fate": ["dead"] * 4},
    ids=["0", "-1", "untagged", "summer"],
)
SESSIONS = ["west", "summer", "East plot"]
GRID = cmr.TrapSurvey(
    {
        "session": ["west", "west", "summer", "East plot", "East plot"],
        "individual": ["0", "0", "unknown", "b 2", "b 2"],
        "occasion": [1, 2, 1, 1, 1],
        "trap": ["A", "B", "A", "A", "B"],
        "removed": [0, 1, 0, 0, 0],
    },
    {
        "session": np.repeat(SESSIONS, 2),
        "trap": ["A", "B"] * 3,
        "x": [0, 30, 1000, 1030, 2000, 2030],
        "y": 0,
        "cover": ["tall grass", "wet/dry"] * 3,
    },
    usage={"west": [[1, 1, 1], [0, 1, 1]], "summer": [[2, 1], [1, 1]], "East plot": [[1], [1]]},
    covariates={"individual": ["0", "unknown", "b 2"], "sex": ["U", "F", None]},
)
SURVEYS = {
    "plain.csv": HISTORIES,
    "commented.csv": HISTORIES.with_covariates(occasions={"rain": [0, 2.5, 1]}),
    "mark.inp": HISTORIES,
    "frequencies.csv": cmr.Frequencies([5, 0, 2], 6),
    "grid.txt": GRID,
    "grid.csv": GRID,
    "plot.txt": cmr.AreaSurvey(
        {"individual": ["a"], "occasion": [2], "x": [1.5], "y": [2]}, (0, 0, 9, 9), occasions=4
    ),
}
