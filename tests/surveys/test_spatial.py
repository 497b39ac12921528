import json

import numpy as np
import pandas as pd
import pytest
import shapely

import cmrwidgets as cmr

TRAPS = pd.DataFrame({"trap": ["A", "B", "C"], "x": [0, 20, 40], "y": [0, 0, 10]})
CAPTURES = pd.DataFrame(
    {"individual": ["07", "07", "x"], "occasion": [1, 3, 2], "trap": ["A", "B", "B"]}
)
FOUND = pd.DataFrame({"individual": [1, 1, 2], "occasion": [1, 2, 2], "x": [5, 9, 50], "y": 5})


def test_sessions_keep_their_own_traps_occasions_and_animals():
    captures = pd.concat([CAPTURES.assign(session=10), CAPTURES[:2].assign(session=9)])
    traps = pd.concat(
        [TRAPS.assign(session=10), TRAPS[:2].assign(session=9), TRAPS.assign(session=11)]
    )
    sexes = {"individual": ["x", "07"], "sex": ["f", "m"]}
    survey = cmr.TrapSurvey(captures, traps, occasions={9: 3, 10: 4, 11: 2}, covariates=sexes)
    assert survey.occasions == {"9": 3, "10": 4, "11": 2}
    assert survey.ids == ("9:07", "10:07", "10:x")
    assert list(survey.covariates.sex) == ["m", "m", "f"]
    assert (survey.n_individuals, survey.n_occasions, survey.n_detections) == (3, 4, 5)
    parts = {"usage": survey.usage, "covariates": survey.individuals}
    assert cmr.TrapSurvey(survey.captures, survey.traps, **parts) == survey
    assert survey.session(10).ids == ("07", "x")
    assert survey.with_covariates({"mass": [1, 2, 3]}) != survey


def test_idle_occasions_and_removals_are_not_surveyed_in_the_histories():
    usage = np.ones((3, 5))
    usage[:, 3] = 0
    survey = cmr.TrapSurvey(CAPTURES.assign(removed=[0, 0, 1]), TRAPS, usage=usage)
    expected = [[1, 0, 1, np.nan, 0], [0, 1, np.nan, np.nan, np.nan]]
    np.testing.assert_array_equal(survey.to_histories().matrix, expected)


def test_repeats_are_counted_or_merged_with_a_note():
    twice = pd.concat([CAPTURES, CAPTURES[:1]])
    assert cmr.TrapSurvey(twice, TRAPS, detector="count").n_detections == 4
    merged = cmr.TrapSurvey(twice, TRAPS)
    assert merged.n_detections == 3
    assert "count as one capture" in merged.notes[0]


def test_a_survey_cannot_be_changed_from_outside():
    traps = TRAPS.copy()
    survey = cmr.TrapSurvey(CAPTURES, traps)
    for frame in (traps, survey.traps, survey.captures):
        frame.loc[:, "x"] = 1
    assert survey == cmr.TrapSurvey(CAPTURES, TRAPS)
    with pytest.raises(ValueError, match="read-only"):
        survey.usage["1"][0, 0] = 0


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"traps": TRAPS.assign(x=8.3 + TRAPS.x / 1e5, y=46.9 + TRAPS.y / 1e5)}, "degrees"),
        ({"traps": TRAPS.assign(x=[-134, -133.9, -133.8], y=57)}, "degrees"),
        ({"traps": TRAPS[:1]}, "trap 'B' on occasion 3, but that trap is unknown"),
        ({"traps": TRAPS.assign(trap="A")}, "Two traps are called 'A'"),
        ({"traps": TRAPS.assign(x=[0, None, 1])}, "Row 2 of the traps has no value for x"),
        ({"usage": [[0, 1, 1], [1, 1, 1], [1, 1, 1]]}, "'A' on occasion 1.*not in use"),
        ({"usage": np.ones((2, 3))}, "shape"),
        ({"usage": -np.ones((3, 3))}, "usage of trap 'A'"),
        ({"occasions": 2}, "capture on occasion 3"),
        ({"captures": CAPTURES.assign(occasion=[0, 1, 2])}, "occasion 0"),
        ({"captures": CAPTURES.assign(occasion=1), "detector": "multi"}, "another trap"),
        ({"captures": CAPTURES.assign(removed=[1, 0, 0])}, "after it was removed"),
        ({"captures": CAPTURES.rename(columns={"trap": "Trap"})}, "no column 'trap'.*'Trap'"),
        ({"captures": CAPTURES[:0]}, "empty"),
        ({"covariates": {"individual": ["x", "x"], "sex": ["f", "m"]}}, "two different rows"),
        ({"covariates": {"individual": [7], "sex": ["f"]}}, "same names"),
    ],
)
def test_bad_trap_data_name_the_cause(changes, cause):
    with pytest.raises(cmr.DataError, match=cause):
        cmr.TrapSurvey(**{"captures": CAPTURES, "traps": TRAPS, **changes})


@pytest.mark.parametrize(
    ("captures", "plot", "cause"),
    [
        (FOUND, (0, 0, 40, 40), "Animal '2'.* 10 m outside the plot"),
        (FOUND, shapely.box(0, 0, 60, 60) - shapely.box(4, 4, 6, 6), "outside the plot"),
        (FOUND, (-114.503, 32.4, -114.5, 32.403), "degrees"),
        (FOUND.assign(x=-114.5, y=32.4), (0, 0, 60, 60), "degrees"),
        (FOUND.assign(occasion=1), (0, 0, 60, 60), "second location"),
        (FOUND, [(0, 0), (60, 60), (60, 0), (0, 60)], "cross itself"),
        (FOUND, (60, 0, 0, 60), "not a polygon"),
        (FOUND, "no such file.geojson", "cannot be read"),
    ],
)
def test_bad_search_data_name_the_cause(captures, plot, cause):
    with pytest.raises(cmr.DataError, match=cause):
        cmr.AreaSurvey(captures, plot)


def test_every_form_of_a_plot_gives_the_same_survey(tmp_path):
    box = shapely.box(0, 0, 50, 60)  # one capture is on its edge
    feature = {"type": "Feature", "geometry": box.__geo_interface__, "properties": {}}
    file = tmp_path / "plot.geojson"
    file.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}), "utf-8")
    corners = [(0, 0), (50, 0), (50, 60), (0, 60)]
    for form in (box.bounds, corners, pd.DataFrame(corners, columns=["X", "Y"]), feature, file):
        assert cmr.AreaSurvey(FOUND, form) == cmr.AreaSurvey(FOUND, box)


def test_cells_add_up_to_the_area_of_a_polygon_with_a_hole():
    land = shapely.Point(5e5, 6e6).buffer(300) - shapely.Point(5e5 + 60, 6e6).buffer(90)
    space = cmr.StateSpace.from_region(land, cell_size=37)
    for each in (space, space._split(3)):
        assert each.area == pytest.approx(land.area / 1e4, rel=1e-6)
    rebuilt = cmr.StateSpace(space.cells)
    assert rebuilt == space
    assert len(rebuilt.outline.interiors) == 1


def test_an_absurdly_fine_grid_is_refused(trapped):
    with pytest.raises(cmr.DataError, match=r"too fine: cells of 0\.001 m"):
        cmr.fit(trapped, cmr.SCR(cell_size=0.001))
