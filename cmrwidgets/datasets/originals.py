"""Reading the downloaded files, a function for each name in the catalogue."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cmrwidgets.datasets.entries import DIPPER_YEARS
from cmrwidgets.formats.histories.reading import read
from cmrwidgets.formats.spatial.reading import read_spatial
from cmrwidgets.formats.tables.rfiles import load_objects
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.searches import AreaSurvey
from cmrwidgets.surveys.survey import Survey
from cmrwidgets.surveys.traps import TrapSurvey


def birds(path: Path) -> Histories:
    """Read the counts of every species on the national list, as seen or not seen."""
    table = pd.read_csv(path, sep="\t", encoding="utf-8").rename(columns={"bm": "mass"})
    detected = table.filter(like="count") > 0
    seen = detected.any(axis=1)
    return Histories(
        detected[seen],
        table.loc[seen, ["mass"]],
        ids=table.loc[seen, "species"],
        unseen=table.loc[~seen, ["mass"]],
    ).labelled(notes=["Each row is a species. Counts above 1 were recoded as 1."])


def pen_shells(path: Path) -> Histories:
    """Read what each dive team found."""
    table = pd.read_csv(path, sep="\t", encoding="utf-8")
    return Histories(table[["d1", "d2"]], table[["width"]])


def cottontails(path: Path) -> Survey:
    """Read the MARK file, whose heading gives the true N."""
    return read(path, warn=False).labelled(truth={"N": 135}, notes=())


def dippers(path: Path) -> Histories:
    """Read the MARK file, whose groups are the males and the females."""
    survey: Any = read(path, warn=False)
    sex = survey.covariates["group"].map({"group1": "male", "group2": "female"})
    return Histories(survey.matrix, {"sex": sex.astype(str)}, occasion_covariates=DIPPER_YEARS)


def meadow_voles(path: Path) -> Histories:
    """Read Rcapture's matrix of animals by nights."""
    return Histories(load_objects(path.read_bytes())["mvole"].array(), primary=[5] * 6)


def cutthroat(path: Path) -> Histories:
    """Read the table of fish by years."""
    table = pd.read_csv(path, index_col="id", encoding="utf-8")
    return Histories(table, occasion_covariates={"year": range(1998, 2007)})


def horned_lizards(path: Path) -> AreaSurvey:
    """Read the lizards' locations, measured from the plot's south-west corner."""
    survey: Any = read_spatial(path, warn=False)
    west, south, east, north = survey.plot.bounds
    captures = survey.captures
    captures[["x", "y"]] -= np.array([west, south])
    return AreaSurvey(captures, (0, 0, east - west, north - south), occasions=survey.n_occasions)


def slow_worms(path: Path) -> TrapSurvey:
    """Read oSCR's array of animals by traps by days."""
    frame = load_objects(path.read_bytes())["scrFrame"]
    parts = dict(zip(frame["names"].items(), frame.items(), strict=True))
    caught = parts["caphist"].items()[0].array()
    captures = pd.DataFrame(np.argwhere(caught) + 1, columns=["individual", "trap", "occasion"])
    traps = parts["traps"].items()[0].frame().to_numpy()
    return TrapSurvey(captures, traps, detector="proximity", occasions=caught.shape[2])


def skinks(path: Path, species: str, period: str) -> TrapSurvey:
    """Read one species in one month of 1995, with snout-vent length."""
    name = {"infrapunctatum": "infraCH", "lineoocellatum": "lineoCH"}[species]
    both: Any = read_spatial(path, object=name, warn=False)
    survey = both.session({"October": 6, "November": 7}[period])
    return TrapSurvey(
        survey.captures.drop(columns="session"),
        survey.traps[["trap", "x", "y"]],
        detector=survey.detector,
        occasions=survey.n_occasions,
        covariates={"individual": survey.ids, "length": survey.covariates["SVL"]},
    )
