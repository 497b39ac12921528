import pytest

import cmrwidgets as cmr


def run_code(widget, **names):
    *setup, last = widget.code.replace("seed=1", "seed=1, progress=False, workers=1").splitlines()
    names["cmr"] = cmr
    exec("\n".join(setup), names)
    return eval(last, names)


def test_it_opens_on_geckos_against_their_reference():
    widget = cmr.EstimatorComparison()
    drawn = widget._views["one"].chart.tables
    assert drawn["true"][0]["text"] == "reference 194"
    assert len(drawn["estimates"]) == widget.result["estimate"].count() == 10
    assert run_code(widget).equals(widget.result)


def test_pooling_is_shown_in_code_and_forgotten_with_the_survey():
    survey = cmr.simulate("M0", N=80, occasions=4, p=0.4, seed=1)
    widget = cmr.EstimatorComparison(survey, pool="1-2", drop="4")
    assert "simulated" in widget._heading.value
    assert "pool=[[1, 2]], drop=[4]" in widget.code
    good = widget.result
    assert run_code(widget, survey=survey).equals(good)
    widget.pool = "first two"
    assert "such as 1-2" in widget.error
    assert widget.result is good
    widget.survey = cmr.Removals([124, 61, 35, 14])
    assert (widget.error, widget.pool, widget.result.loc["zippin", "estimate"]) == ("", "", 249)


def test_hopeless_data_give_the_reason_once():
    widget = cmr.EstimatorComparison(cmr.Frequencies([9], occasions=3))
    assert (widget.error, widget.warnings) == ("", ("Not estimable: no animal was recaptured.",))


@pytest.mark.parametrize("view", ["many", "occasions"])
def test_simulations_equal_their_code(view):
    widget = cmr.EstimatorComparison(view=view, response=-0.5, replicates=4)
    widget.wait()
    assert (widget.error, widget.scenario.model.name) == ("", "Mbh")
    assert run_code(widget).equals(widget.result)


def test_a_new_target_reuses_the_simulations():
    widget = cmr.EstimatorComparison(
        view="occasions", estimators=["chao"], replicates=4, margin=0.05
    )
    widget.wait()
    strict, study = widget.result["enough"].sum(), widget._views["occasions"]._study
    widget.margin = 0.5
    assert widget._views["occasions"]._study is study
    assert widget.result["enough"].sum() > strict


def test_a_scenario_sets_the_sliders_or_else_stays_fixed():
    widget = cmr.EstimatorComparison(cmr.Scenario("M0", N=50, occasions=3, p=0.4), replicates=2)
    assert (widget.view, widget.N, widget.sd) == ("many", 50, 0)
    removal = cmr.Scenario(cmr.Removal(), N=200, occasions=3, p=0.5)
    widget = cmr.EstimatorComparison(removal, replicates=2)
    widget.wait()
    assert run_code(widget).equals(widget.result)
    with pytest.raises(ValueError, match="fixed"):
        widget.N = 30


def test_failures_are_shown():
    widget = cmr.EstimatorComparison(N=10, p=0.05, occasions=2, replicates=10)
    widget.wait()
    assert widget.error == ""
    assert widget._views["many"].chart.tables["labels"][0]["Failed"] != "0"
    assert "left out" in widget.warnings[0]
