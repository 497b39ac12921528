import numpy as np
import pandas as pd
import pytest
import shapely

import cmrwidgets as cmr


def edit(widget, **change):
    widget._map._hear(None, {**change, "gesture": 1, "ticket": "t"}, [])


def surface_total(widget):
    """Integrate the picture that the page is sent, without its rim."""
    (patch,) = widget._map.surface["patches"]
    values = np.frombuffer(patch["values"], "<f4").reshape(patch["rows"], patch["columns"])
    return values[1:-1, 1:-1].sum() * shapely.box(*patch["bounds"]).area / values.size / 1e4


def test_it_shows_the_fit_on_its_own_state_space(trapped_fit):
    w = cmr.ActivityCentreMap(trapped_fit)
    assert (w.error, w.result, w.buffer) == ("", trapped_fit, 70)
    assert shapely.Polygon(w._map.outline[0]).bounds == trapped_fit.state_space().bounds
    drawn = [animal["centre"] for animal in w._map.animals]
    np.testing.assert_allclose(drawn, trapped_fit.centres()[["x", "y"]], rtol=0, atol=1e-3)
    assert "simulated" in w._heading.value
    assert repr(w) == "<ActivityCentreMap>"


def test_the_surfaces_add_up_to_the_animals(trapped_fit):
    w, N = cmr.ActivityCentreMap(trapped_fit), trapped_fit.summary().loc["N", "estimate"]
    seen = trapped_fit.survey.n_individuals
    for w.surface, expected in {"all": N, "seen": seen, "unseen": N - seen}.items():
        assert surface_total(w) == pytest.approx(expected, rel=1e-4)


def test_a_wider_buffer_raises_N_but_not_D(trapped_fit):
    w = cmr.ActivityCentreMap(trapped_fit)
    w.buffer = 140
    N, D = (w.buffer_table.query(f"parameter == '{name}'")["estimate"].tolist() for name in "ND")
    assert N[1] > 2 * N[0]
    assert D[1] == pytest.approx(D[0], rel=0.01)
    assert w.result.state_space().buffer == 140
    w.buffer = None
    assert w.result is trapped_fit


def test_a_sweep_comes_back_to_where_it_began(trapped_fit):
    w = cmr.ActivityCentreMap(trapped_fit)
    w.sweep()
    w.wait()
    assert (w.error, w.buffer, w.result) == ("", 70, trapped_fit)
    assert w.buffer_table["buffer"].nunique() >= 6
    drawn = w._buffer_charts[0].tables["buffers"]
    assert [row["buffer"] for row in drawn if row["current"]] == [70]
    assert len(drawn) == w.buffer_table["buffer"].nunique()


def test_a_narrow_buffer_brings_its_warning(trapped_fit):
    assert "buffer" in " ".join(cmr.ActivityCentreMap(trapped_fit, buffer=15).warnings)


def test_a_region_is_counted_even_if_its_line_crosses_itself(searched_fit):
    w = cmr.ActivityCentreMap(searched_fit, region=(0, 0, 80, 80))
    pd.testing.assert_frame_equal(w.abundance, searched_fit.abundance_in((0, 0, 80, 80)))
    edit(w, region=[[[0, 0], [100, 100], [100, 0], [0, 100]]])
    assert w.abundance.attrs["area"] == pytest.approx(0.5)
    w.region = (1000, 1000, 1100, 1100)
    assert (w.abundance, w.error) == (None, "")
    assert "outside" in w._region_card._figures.value
    edit(w, region=[[[0, 0], [5, 5], [10, 10]]])
    assert (w.region, w.error) == (None, "")


def test_an_animal_shows_its_history_and_its_own_posterior(trapped_fit):
    w = cmr.ActivityCentreMap(trapped_fit, animal=2)
    caught = trapped_fit.survey.captures.query("individual == '2'")["occasion"].nunique()
    assert w._animal_card._about.value.count("cmr-caught") == caught
    assert w._map.selected == w.animal == "2"
    assert "centre" in w._map.surface["label"]


def test_sessions_and_animals_follow_each_other(two_sessions_fit):
    w = cmr.ActivityCentreMap(two_sessions_fit, animal="autumn:1")
    assert (w.error, w.session) == ("", "autumn")
    assert min(w._map.traps)[0] == 517_000
    assert w._map.frame[0] > 516_000
    w.session = "spring"
    assert (w.error, w.animal) == ("", None)
    assert {animal["name"].partition(":")[0] for animal in w._map.animals} == {"spring"}
    assert w._map.frame[2] < 513_000


def test_a_survey_can_be_shown_and_then_fitted(trapped_fit):
    w = cmr.ActivityCentreMap(trapped_fit.survey, animal=1)
    assert (w.error, w.result, w.buffer_table, w._map.surface) == ("", None, None, None)
    with pytest.raises(ValueError, match="fit"):
        w.buffer = 50
    w.fit(trapped_fit.model)
    assert (w.error, w.buffer) == ("", 70)
    pd.testing.assert_frame_equal(w.result.summary(), trapped_fit.summary())


def test_a_given_state_space_keeps_its_hole_and_has_no_buffer(trapped_fit):
    outer = trapped_fit.state_space().outline
    lake = shapely.Point(outer.bounds[:2]).buffer(10)
    habitat = outer.difference(shapely.transform(lake, lambda xy: xy + 25))
    w = cmr.ActivityCentreMap(
        cmr.fit(trapped_fit.survey, cmr.SCR(state_space=habitat), method="mle")
    )
    assert (w.error, w.buffer, len(w._map.outline)) == ("", None, 2)
    with pytest.raises(ValueError, match="no buffer"):
        w.sweep()


@pytest.mark.parametrize("fit", ["searched_fit", "two_sessions_fit"])
def test_the_code_reproduces_the_figures(fit, request):
    result = request.getfixturevalue(fit)
    x, y = result.centres().iloc[0][["x", "y"]].round()
    w = cmr.ActivityCentreMap(result, buffer=60, region=[(x, y), (x + 50, y), (x, y + 50)])
    names = {"result": result}
    exec(w.code, names)
    pd.testing.assert_frame_equal(names["abundance"], w.abundance)


@pytest.mark.parametrize(
    "setting",
    [{"animal": "Z"}, {"session": 7}, {"buffer": -1}, {"region": (1, 2)}, {"hide": ["trap"]}],
)
def test_bad_settings_are_refused(trapped_fit, setting):
    with pytest.raises(ValueError, match=next(iter(setting)).replace("hide", "layer")):
        cmr.ActivityCentreMap(trapped_fit, **setting)


def test_it_needs_locations_and_true_keywords(trapped_fit):
    with pytest.raises(cmr.DataError, match="locations"):
        cmr.ActivityCentreMap(trapped_fit.survey.to_histories())
    with pytest.raises(TypeError, match="buffer"):
        cmr.ActivityCentreMap(trapped_fit, bufer=10)
