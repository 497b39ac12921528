import numpy as np
import pytest
import traitlets

import cmrwidgets as cmr


@pytest.mark.filterwarnings("ignore::cmrwidgets.FitWarning")
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"generating": "Mtbh", "model": "Mb", "behaviour": "immediate", "seed": 4},
        {"mark_loss": 0.2, "deaths": 0.1, "arrivals": 0.1, "occasion": 3},
        {"model": cmr.Closed("Mh", priors={"sd": cmr.Uniform(0, 2)})},
    ],
)
def test_the_code_reproduces_the_screen(settings):
    widget, names = cmr.PopulationSimulator(**settings), {}
    exec(widget.code, names)
    assert widget.error == ""
    assert names["data"] == widget.data and widget.data.simulated
    assert np.array_equal(names["result"].draws["N"], widget.result.draws["N"])


def test_sliders_keep_the_random_numbers_and_the_button_draws_new_ones():
    widget = cmr.PopulationSimulator(p=0.2)
    missed, axis = widget._dots.states == 3, widget._chart.tables["corners"]
    widget.p = 0.3
    still_missed = widget._dots.states == 3
    assert still_missed.sum() < missed.sum() and missed[still_missed].all()
    assert still_missed.sum() == widget.N - widget.data.n_individuals
    assert widget._chart.tables["corners"] == axis
    before = widget.data
    widget._reseed()
    assert widget.data != before


def test_the_generating_model_and_its_sliders_follow_each_other():
    widget = cmr.PopulationSimulator(sd=1.5)
    assert (widget.generating, widget.model) == ("Mh", "M0")
    widget.generating = "Mbh"
    assert widget.sd == 1.5 and widget.response != 0 and widget.sd_time == 0
    widget.sd = 0
    assert widget.generating == "Mb"
    widget.generating = "M0"
    assert widget.data == cmr.simulate("M0", N=100, occasions=5, p=0.3, seed=1)
    with pytest.raises(ValueError, match="contradicts"):
        cmr.PopulationSimulator(generating="M0", sd=1)


def test_stepping_shows_the_same_survey_so_far():
    widget = cmr.PopulationSimulator(generating="Mtb")
    whole = widget.data
    for occasion in (1, 3):
        widget.occasion = occasion
        so_far = whole.matrix[:, :occasion]
        assert np.array_equal(widget.data.matrix, so_far[so_far.any(axis=1)])
        counts = np.bincount(widget._dots.states, minlength=2)[:2]
        assert list(counts) == list(whole.by_occasion().loc[occasion, ["new", "recaught"]])
        assert (widget.result is None) == (occasion == 1)
    widget.play()
    widget.wait()
    assert widget.data == whole
    for occasions in (8, 3):
        widget.occasions = occasions
        assert widget.occasion == widget.data.n_occasions == occasions
    with pytest.raises(traitlets.TraitError, match="from 1 to 3"):
        widget.occasion = 4


def test_too_little_data_gives_a_reason_or_a_warning():
    widget = cmr.PopulationSimulator(N=1, p=0.001)
    assert (widget.data, widget.result, widget.error) == (None, None, "")
    assert "No animal" in widget._chart.tables["beyond"][0]["label"]
    sparse = cmr.PopulationSimulator(N=200, p=0.01, occasions=2)
    assert sparse.data.n_detections == sparse.data.n_individuals and sparse.warnings


def test_an_unknown_model_or_keyword_raises():
    with pytest.raises(ValueError, match="Unknown model 'Mx'"):
        cmr.PopulationSimulator(model="Mx")
    with pytest.raises(TypeError, match="Did you mean 'occasions'"):
        cmr.PopulationSimulator(ocasions=4)
