import base64
import zlib

import numpy as np
import pandas as pd
import pytest

import cmrwidgets as cmr
from cmrwidgets.charts import map_tables
from cmrwidgets.charts.rasters import Raster, rasterise


def tables(chart):
    spec = chart.to_dict()
    found = {}
    for layer in spec["layer"]:
        data = layer.get("data", spec.get("data"))
        found[data["name"].partition("@")[0]] = pd.DataFrame(data["values"])
    return found


@pytest.mark.parametrize("kind", ["captures", "density", "centres"])
@pytest.mark.parametrize("fit", ["trapped_fit", "searched_fit", "two_sessions_fit"])
def test_maps_have_equal_axes_and_say_simulated(kind, fit, request):
    spec = request.getfixturevalue(fit).plot(kind).to_dict()
    axes = spec["layer"][-1]["encoding"]
    across, up = (np.ptp(axes[axis]["scale"]["domain"]) for axis in "xy")
    assert across / spec["width"] == pytest.approx(up / spec["height"])
    assert "simulated" in spec["title"]["subtitle"]


def test_default_kinds(trapped_fit):
    assert cmr.charts.kinds(trapped_fit.survey)[0] == "captures"
    assert cmr.charts.kinds(trapped_fit)[0] == "density"
    closed = cmr.fit(trapped_fit.survey.to_histories(), "M0", method="mle")
    assert "density" not in cmr.charts.kinds(closed)


def test_a_density_map_is_small_in_a_notebook(trapped_fit):
    html = trapped_fit.plot()._repr_mimebundle_()["text/html"]
    assert "image/png" in html
    assert len(html) < 40_000


def test_captures_are_spread_but_stay_nearest_their_trap(trapped_fit):
    drawn = map_tables.capture_table(trapped_fit.survey, None)
    traps = trapped_fit.survey.traps.set_index("trap").loc[drawn["trap"], ["x", "y"]]
    assert len(drawn) == trapped_fit.survey.n_detections
    assert not drawn.duplicated(["x", "y"]).any()
    assert np.hypot(*(drawn[["x", "y"]].to_numpy() - traps.to_numpy()).T).max() < 15
    assert drawn.groupby("animal")["occasion"].is_monotonic_increasing.all()


def test_centres_map_shows_every_true_and_estimated_centre(trapped_fit):
    counts = tables(trapped_fit.plot("centres"))["symbols"]["kind"].value_counts()
    seen = trapped_fit.survey.n_individuals
    assert counts["estimated centre"] == counts["true centre"] == seen
    assert counts["never seen"] == trapped_fit.survey.truth["N"] - seen


def test_an_animal_brings_its_own_session(two_sessions_fit):
    chart = two_sessions_fit.plot("centres", animal="autumn:1")
    assert "session autumn" in chart.to_dict()["title"]["subtitle"]
    assert tables(chart)["symbols"]["x"].min() > 516_000


def test_detection_chart_draws_the_fitted_curve(trapped_fit):
    drawn = tables(trapped_fit.plot("detection"))["curves"]
    p0, sigma = trapped_fit.summary().loc[["p0", "sigma"], "estimate"]
    expected = p0 * np.exp(-0.5 * (drawn["distance"] / sigma) ** 2)
    np.testing.assert_allclose(drawn["estimate"], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("kind", "options"),
    [("density", {"surface": "sean"}), ("captures", {"session": 9}), ("centres", {"animal": "Z"})],
)
def test_bad_options_are_named(trapped_fit, kind, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        trapped_fit.plot(kind, **options)


def block(columns, rows, corner=(0, 0)):
    y, x = np.indices((rows, columns)).reshape(2, -1)
    return pd.DataFrame(
        {"x": corner[0] + 10 * x + 5, "y": corner[1] + 10 * y + 5, "v": x + 100 * y}
    )


def test_a_raster_keeps_values_in_place_and_holes_empty():
    (grid,) = rasterise(block(3, 2).drop(index=1), "v", (10, 10), 100)
    np.testing.assert_array_equal(grid.values, [[0, np.nan, 2], [100, 101, 102]])
    assert grid.bounds == (0, 0, 30, 20)
    grown = grid.grown()
    assert grown.bounds == (-10, -10, 40, 30)
    assert grown.values[1, 1:4].tolist() == [0, 61, 2]


def test_far_flung_cells_keep_their_detail_and_crowded_ones_are_averaged():
    apart = pd.concat([block(4, 4), block(4, 4, (1e6, 0)), block(4, 4, (0, 1e6))])
    assert [grid.values.shape for grid in rasterise(apart, "v", (10, 10), 100)] == [(4, 4)] * 3
    (coarse,) = rasterise(block(4, 4), "v", (10, 10), 4)
    assert coarse.values.tolist() == [[50.5, 52.5], [250.5, 252.5]]


def test_an_image_has_north_at_the_top():
    grid = Raster(np.array([[0, np.nan], [1, 5]]), (0, 0, 2, 2))
    png = base64.b64decode(grid.to_image(["#ffffff", "#000000"], top=1).partition(",")[2])
    lines = zlib.decompressobj().decompress(png.partition(b"IDAT")[2])
    assert list(lines) == [0, 128, 128, 0, 1, 0]
