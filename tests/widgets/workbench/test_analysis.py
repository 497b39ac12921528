import io
import zipfile

import pandas as pd
import pytest

import cmrwidgets as cmr
from cmrwidgets.widgets.workbench import menu
from tests.export.awkward import awkward_survey, run_notebook

pytestmark = pytest.mark.filterwarnings("ignore::cmrwidgets.errors.FitWarning")
MICE = cmr.datasets.load("deer_mice")


def assert_same(result, other):
    pd.testing.assert_frame_equal(result.summary(), other.summary(), check_exact=True)


def result_of(code, **variables):
    exec(code, variables)
    return variables["result"]


def test_two_clicks_give_what_a_script_gives(user):
    user.press(user.steps["data"].cards, "Deer mice")
    user.go("Results")
    bench = user.bench
    assert bench.error == ""
    assert_same(bench.result, cmr.compare(MICE, ["M0", "Mt", "Mb", "Mh"], seed=1))
    assert_same(bench.result, result_of(bench.code))
    assert f"<b>{bench.result.average['median']:.0f}</b>" in user.steps["results"].answer.value
    for tab in user.steps["results"].tabs.items:
        user.press(user.steps["results"].tabs, tab["label"])
        assert bench.error == "" and user.steps["results"].chart.tables


def test_choices_make_the_models_and_a_stale_result_is_never_given(user):
    user.load(MICE)
    user.go("Models")
    bench, step = user.bench, user.steps["models"]
    for picker, label in (
        (step.cards, "Mt"),
        (step.cards, "Mh"),
        (step.covariates, "weight"),
        (step.groups, "sex"),
        (step.methods, "Conditional likelihood"),
    ):
        user.press(picker, label)
    first = bench.fit()
    assert first.method == "conditional"
    assert list(first.fits) == [f"{m}{x} by sex" for m in ("M0", "Mb") for x in ("", " + weight")]
    user.go("Models")
    user.go("Download")
    assert bench.result is first
    user.go("Models")
    user.press(step.groups, "Nothing")
    assert bench.result is None


def test_warnings_are_on_the_page_and_their_cures_are_at_hand(user):
    user.load(MICE)
    bench, step = user.bench, user.steps["models"]
    bench.models, bench.step = ["Mh"], "models"
    step.entries["M"].value = "many"
    assert "whole number" in bench.error and bench.M is None
    step.entries["M"].value = "45"
    user.press(step.size_priors, "1/N")
    result = bench.fit()
    assert (result.M, result.model.priors) == (45, {"N": "1/N"})
    assert result.warnings and set(result.warnings) <= set(bench.warnings)
    assert "cmr-warning" in user.steps["results"].doubts.value


def test_failed_fit_is_explained_and_can_be_put_right(user):
    user.load(MICE)
    bench = user.bench
    for settings, said in (({"models": []}, "tick"), ({"models": "M0", "M": 5}, "M = 5")):
        for name, value in settings.items():
            setattr(bench, name, value)
        user.go("Results")
        assert said in bench.error and bench.result is None
        assert user.steps["results"]._page.layout.display == "none"
        user.go("Models")
    bench.M = None
    user.go("Results")
    assert bench.error == "" and bench.result.model.name == "M0"


def test_edits_reach_every_download_and_outlive_another_reading(user):
    user.load(MICE)
    bench, step = user.bench, user.steps["download"]
    bench.models = ["Mb"]
    user.go("Histories")
    user.steps["captures"].editor().add_animal(2)
    edited = bench.data
    assert edited.n_individuals == 39
    user.go("Download")
    again = run_notebook(user.press(step.analysis, "Notebook")[1])
    assert again["data"] == edited
    assert_same(again["result"], bench.result)
    assert_same(result_of(bench.code), bench.result)
    for label in ("Spreadsheet", "For MARK"):
        name, content = user.press(step.survey, label)
        assert name != "mice.csv" and cmr.read(content, name=name, warn=False) == edited
    user.go("Reading")
    bench.reading = {"select": {"sex": "male"}}
    user.go("Histories")
    assert bench.data.n_individuals < 38 and "Your edits" in bench.warnings[0]
    bench.reading = {}
    assert bench.data == edited and not any("Your edits" in text for text in bench.warnings)


def test_spatial_survey_goes_through_every_step(user, grid_survey):
    bench = user.bench
    bench.load(grid_survey)
    for label in ("Map", "Models", "Results", "Download"):
        user.go(label)
        assert bench.error == ""
    assert_same(bench.result, cmr.fit(grid_survey, cmr.SCR(), method="mle"))
    density = bench.result.summary().loc["D", "estimate"]
    assert f"{density:.3g}" in user.steps["results"].answer.value
    name, content = user.press(user.steps["download"].survey, "For secr")
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        assert cmr.read_spatial(*map(archive.read, archive.namelist()), warn=False) == grid_survey
    assert "simulated" in name
    assert b"State space" in user.press(user.steps["download"].analysis, "Report")[1]
    bench.step, bench.models, bench.buffer = "models", [cmr.SCR()], 70
    assert bench.fit().state_space().buffer == 70
    bench.step, bench.spatial, bench.method = "models", False, "mle"
    assert_same(bench.fit(), result_of(bench.code, data=grid_survey))
    assert bench.result.survey == grid_survey.to_histories()


@pytest.mark.parametrize("name", ["deer_mice", "geckos", "horned_lizards", None])
def test_every_model_on_offer_suits_its_survey(name, grid_survey):
    survey = cmr.datasets.load(name, fallback="simulated") if name else grid_survey
    for item in menu.on_offer(survey):
        assert item.value._formulate(survey, "bayes").n == survey.n_individuals


def test_saving_beside_the_notebook_never_overwrites(user, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    survey = cmr.Frequencies([20, 9, 2], 4).labelled(name="../" + awkward_survey().name)
    user.bench.load(survey)
    user.bench.models, user.bench.method = "M0", "mle"
    user.go("Download")
    for _ in range(2):
        user.steps["download"].keep.click()
    assert user.bench.error == ""
    assert [zipfile.is_zipfile(path) for path in tmp_path.iterdir()] == [True, True]


def test_settings_can_be_given_at_the_start_and_mistakes_raise():
    model = cmr.Closed("Mb", priors={"c": cmr.Beta(2, 2)})
    bench = cmr.Workbench(MICE, models=[model], seed=3, step="results")
    bench.wait()
    assert_same(bench.result, cmr.fit(MICE, model, seed=3))
    bench.close()
    with pytest.raises(TypeError, match="models"):
        cmr.Workbench(MICE, model="M0")
    with pytest.raises(ValueError, match="Mz"):
        cmr.Workbench(MICE, models=["Mz"])
    with pytest.raises(cmr.DataError, match="no data"):
        cmr.Workbench().fit()
