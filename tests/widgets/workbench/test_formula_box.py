import json

import pytest

import cmrwidgets as cmr
from cmrwidgets.widgets.workbench.formula_box import typed_model


def test_a_typed_model_is_fitted_and_exported(user, mice, tmp_path):
    bench, box = user.bench, user.steps["models"].formula.control
    bench.load(mice)
    bench.step, bench.models, bench.covariates = "models", [], ["age"]
    box.value = "p ~ b + wieght"
    assert "Did you mean 'weight'" in bench.error
    assert (box.value, bench.models) == ("p ~ b + wieght", [])
    box.value = "b + weight + I(weight^2)"
    assert 'Use method="conditional"' in bench.error
    bench.method = "conditional"
    assert bench.error == ""
    assert bench.fit().summary().loc["N", "estimate"] == pytest.approx(46.2702, abs=1e-3)
    cells = json.loads(bench.save(tmp_path / "mice.ipynb").read_text(encoding="utf-8"))["cells"]
    assert any('p="~ b + weight + I(weight^2)"' in "".join(cell["source"]) for cell in cells)


def test_several_parameters_are_named():
    assert typed_model(cmr.SCR(), "p0 ~ bk; sigma ~ h2") == cmr.SCR(p0="~ bk", sigma="~ h2")
    assert typed_model(cmr.CJS(), "phi~Time;") == cmr.CJS(phi="~ Time")
    with pytest.raises(ValueError, match="Say which parameter"):
        typed_model(cmr.MultiSite(), "~ shrubs")
    with pytest.raises(ValueError, match="Unknown parameter 'g0'"):
        typed_model(cmr.SCR(), "g0 ~ bk")
