import warnings

import numpy as np
import pytest

import cmrwidgets as cmr
from cmrwidgets.course import storage
from cmrwidgets.course.editions import checksum
from cmrwidgets.course.fieldwork import Fieldwork
from cmrwidgets.course.project import REVEALED

TRUE_MODELS = {name: name for name in ("Mt", "Mb", "Mh")} | {
    "Weight": cmr.Closed("M0", covariates=["Weight"])
}


def read(records):
    options = {"day_first": True, "select": {"Grid": "Meadow"}, "covariates": ["Weight"]}
    voles = cmr.read(records, match_case=False, warn=False, **options)
    weight = voles.covariates["Weight"]
    return voles.with_covariates({"Weight": weight.where(weight < 100)})


def test_every_project_can_be_read_and_the_right_model_finds_its_truth():
    held, stories = [], set()
    for number in range(1, 41):
        fieldwork = Fieldwork(number)
        with pytest.raises(cmr.AmbiguityError):
            cmr.read(fieldwork.records().encode())
        voles = read(fieldwork.records().encode())
        assert fieldwork.misreading(voles) + fieldwork.wrong_weight(voles) == ""
        model = next(model for word, model in TRUE_MODELS.items() if word in fieldwork.story)
        with warnings.catch_warnings(action="ignore", category=cmr.FitWarning):
            size = cmr.fit(voles, model, method="mle").summary().loc["N"]
        held.append(size["lower"] <= fieldwork.N <= size["upper"])
        stories.add(fieldwork.story)
    assert len(stories) == 5
    assert np.sum(held) >= 34  # fewer has a chance of 0.3% at 95% coverage


def test_a_project_begun_before_an_upgrade_keeps_its_records_and_its_truth():
    fieldwork = Fieldwork(123_456)
    assert (fieldwork.N, checksum(fieldwork.records().encode())[:12]) == (291, "995226ebde67")


def test_a_student_keeps_one_project_and_their_corrections(course):
    project = cmr.final_project()
    assert "simulated" in project.file.read_text()
    project.file.write_text("corrected")
    assert cmr.final_project().file.read_text() == "corrected"
    (course / storage.FILE).unlink()
    assert cmr.final_project().number != project.number


def test_the_truth_is_told_only_for_an_estimate_from_the_right_data(mice):
    project = cmr.final_project()
    truth = str(Fieldwork(project.number).N)
    for early in (..., 200, cmr.fit(mice, "Mh", method="mle")):
        assert truth not in repr(project.reveal(early))
    fit = cmr.fit(read(project.file), "Mt", seed=1)
    told = repr(project.reveal(fit))
    assert f"There were {truth} voles" in told
    assert f"You reported {np.median(fit.draws['N']):.0f} " in told
    assert storage.load()[REVEALED].given.endswith(f"the truth is {truth}")
