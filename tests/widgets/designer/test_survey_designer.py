import numpy as np
import pandas as pd
import pytest
import traitlets

import cmrwidgets as cmr
from cmrwidgets.surveys.geometry import typical_spacing
from cmrwidgets.widgets.designer.trap_layouts import LAYOUTS

SQUARE = ((0, 0), (40, 0), (0, 40), (40, 40))


def edit(widget, gesture, **change):
    widget._map._hear(None, {**change, "gesture": gesture, "ticket": "t"}, [])


def test_the_preview_follows_the_settings_and_the_map_holds_still():
    w = cmr.SurveyDesigner()
    animals, frame = w.preview.animals, w._map.frame
    w.D *= 2
    assert w.preview.animals == pytest.approx(2 * animals)
    w.sigma -= 2
    assert w.preview.animals < 2 * animals
    assert (w.error, w.data, w._map.frame) == ("", None, frame)


@pytest.mark.parametrize("detector", ["proximity", "count", "multi", "single", "search"])
def test_the_code_reproduces_a_trial(detector):
    w = cmr.SurveyDesigner(detector=detector, p0=0.3)
    w.simulate()
    assert w.error == ""
    names = {}
    exec(w.code, names)
    assert names["data"] == w.data
    assert names["preview"].animals == w.preview.animals
    expected = [*names["naive"]["estimate"], names["result"].summary().loc["D", "estimate"]]
    assert w.comparison["estimate"].tolist() == expected
    assert all(animal["centre"] and animal["truth"] for animal in w._map.animals)
    assert len(w._map.animals) + len(w._map.missed) == w.data.truth["N"]


def test_each_trial_is_new_and_a_change_clears_it():
    w = cmr.SurveyDesigner()
    w.simulate()
    first = w.data
    w.simulate()
    assert (w.seed, w.data == first) == (2, False)
    w.occasions = 6
    assert (w.data, w.result, w.comparison, w._map.animals) == (None, None, None, [])


def test_spacing_stretches_the_layout_and_is_measured_from_it():
    w = cmr.SurveyDesigner(traps=SQUARE)
    assert w.spacing == 40
    w.spacing = 7
    w.spacing = 60
    assert w.traps == ((-10, -10), (50, -10), (-10, 50), (50, 50))
    w.undo()
    assert (w.traps, w.spacing) == (SQUARE, 40)
    assert typical_spacing(np.array(cmr.SurveyDesigner(spacing=50).traps)) == 50


def test_layouts_keep_the_spacing():
    w = cmr.SurveyDesigner(spacing=25)
    for name, layout in LAYOUTS.items():
        w._layouts.value = name
        assert (w.error, len(w.traps), w.spacing) == ("", len(layout), 25)


def test_one_drag_is_one_undo():
    w = cmr.SurveyDesigner(traps=SQUARE)
    for gesture, x in [(1, -5), (1, -10), (2, -20), (2, -30)]:
        edit(w, gesture, traps=[[x, 0], *SQUARE[1:]])
    w.undo()
    assert w.traps[0] == (-10, 0)
    w.undo()
    w.undo()
    assert (w.traps, w._undo.disabled) == (SQUARE, True)


def test_a_plot_means_a_search_and_the_traps_are_kept():
    assert cmr.SurveyDesigner(plot=(0, 0, 90, 60)).detector == "search"
    w = cmr.SurveyDesigner(traps=SQUARE)
    w.plot = (0, 0, 90, 60)
    assert (w.error, w.detector, w._map.traps) == ("", "search", [])
    w.detector = "multi"
    assert w._map.traps == list(SQUARE)


def test_hopeless_designs_are_explained():
    w = cmr.SurveyDesigner(traps=[])
    assert (w.error, w.preview) == ("", None)
    w.simulate()
    assert "no traps" in w.error
    w.traps = [(0, 0)]
    assert w.error == ""
    w.traps, w.D, w.p0 = [(0, 0), (500, 0)], 30, 0.5
    w.simulate()
    assert "recapture" in " ".join([w.error, *w.warnings])
    assert len(w._map.animals) == w.data.n_individuals


def test_far_coordinates_and_large_animals():
    near = cmr.SurveyDesigner(spacing=3000, sigma=2000, D=0.0012)
    table = pd.DataFrame(np.add(near.traps, (512_000, 7_654_000)), columns=["x", "y"])
    far = cmr.SurveyDesigner(traps=table, sigma=2000, D=0.0012)
    assert far.preview.animals == pytest.approx(near.preview.animals)
    assert far.preview.animals == pytest.approx(cmr.SurveyDesigner().preview.animals, rel=1e-3)
    assert far._spacing.max > far.spacing == 3000


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ({"plot": [(0, 0), (90, 0), (0, 90)]}, "rectangle"),
        ({"traps": [(0, 0), (np.nan, 1)]}, "traps"),
        ({"traps": np.indices((40, 40)).reshape(2, -1).T}, "1,000"),
        ({"traps": [(5.101, 52.1), (5.102, 52.1), (5.101, 52.101)]}, "degrees"),
        ({"p0": 1.5}, "p0"),
        ({"sigm": 10}, "sigma"),
    ],
)
def test_bad_settings_are_refused(setting, cause):
    with pytest.raises((cmr.DataError, traitlets.TraitError, TypeError), match=cause):
        cmr.SurveyDesigner(**setting)
