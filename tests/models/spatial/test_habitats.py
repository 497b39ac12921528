import json

import numpy as np
import pandas as pd
import pytest
import shapely

import cmrwidgets as cmr
from cmrwidgets.export.literals import literal

EAST, NORTH = 500_000, 5_700_000  # in UTM zone 31N
CORNERS = {"hill": EAST, "vale": EAST + 30_000}
FENCES = {name: shapely.box(x, NORTH, x + 400, NORTH + 400) for name, x in CORNERS.items()}
pytestmark = pytest.mark.filterwarnings("ignore::cmrwidgets.FitWarning")


@pytest.fixture(scope="module")
def reserves():
    steps = 50 + 100 * np.indices((4, 4)).reshape(2, -1).T
    traps = pd.concat(
        pd.DataFrame({"session": name, "x": x + steps[:, 0], "y": NORTH + steps[:, 1]})
        for name, x in CORNERS.items()
    )
    model = cmr.SCR(state_space=FENCES)
    return cmr.simulate(model, traps=traps, occasions=8, N=24, p0=0.5, sigma=60, seed=1)


def fit(survey, space):
    return cmr.fit(survey, cmr.SCR(state_space=space, cell_size=40), method="mle")


def test_each_session_has_its_own_state_space(reserves):
    own = fit(reserves, FENCES)
    assert [own.state_space(name).area for name in FENCES] == pytest.approx([16, 16])
    assert own.summary().loc["N", "estimate"] == pytest.approx(24, abs=1)
    pieces = fit(reserves, shapely.MultiPolygon(list(FENCES.values())))
    assert pieces.log_likelihood == pytest.approx(own.log_likelihood)
    with pytest.raises(cmr.DataError, match="no entry for session 'vale'"):
        fit(reserves, {"hill": FENCES["hill"]})


def test_one_region_for_distant_sessions_warns(reserves):
    both = fit(reserves, shapely.MultiPolygon(list(FENCES.values())).envelope)
    assert any("once for each" in warning for warning in both.warnings)


def test_masks_and_outlines_as_text(tmp_path):
    def space(text):
        (tmp_path / "habitat.txt").write_text(text)
        return cmr.SCR(state_space=tmp_path / "habitat.txt").state_space

    mask = space("x y forest\n25 25 1\n75 25 0\n25 75 1\n75 75 1\n")
    assert (mask.area, mask.cells["forest"].tolist()) == (1, [1, 0, 1, 1])
    assert space("".join(f"{x}0 {y}0\n" for x in range(1, 5) for y in range(1, 6))).n_cells == 20
    assert space("0 0\n100 0\n100 100\n0 100\n").equals(shapely.box(0, 0, 100, 100))


@pytest.mark.parametrize("name", ["fence.geojson", "fence.shp", "fence.gpkg"])
def test_boundaries_are_projected_to_the_traps(reserves, tmp_path, name):
    pyproj, pyogrio = pytest.importorskip("pyproj"), pytest.importorskip("pyogrio")
    path, crs = tmp_path / name, "EPSG:4326" if "json" in name else "EPSG:3035"
    move = pyproj.Transformer.from_crs(32631, crs, always_xy=True).transform
    fence = shapely.transform(FENCES["hill"], move, interleaved=False)
    if "json" in name:
        path.write_text(json.dumps(fence.__geo_interface__))
    else:
        pyogrio.raw.write(path, shapely.to_wkb([fence]), [], [], geometry_type="Polygon", crs=crs)
    result = fit(reserves.session("hill"), path)
    assert result.state_space().bounds == pytest.approx(FENCES["hill"].bounds, abs=0.01)
    assert any("projected to EPSG:32631" in note for note in result.notes)
    assert eval(literal(result.model), {"cmr": cmr}) == result.model
