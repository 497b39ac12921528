import pandas as pd
import pytest

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly


@pytest.fixture(scope="module")
def mice():
    return cmr.datasets.load("deer_mice")


@pytest.fixture(scope="module")
def fit(mice):
    model = cmr.Closed("Mb", covariates=["weight"], groups="sex")
    return fit_quietly(mice, model, method="conditional")


def test_the_cursor_reads_the_fit_s_own_curve_and_class(fit):
    widget = cmr.CovariateExplorer(fit, group="male", bins=6)
    spec = widget._detection._spec
    widget._sliders["weight"].value = 20
    assert (widget.error, widget.value) == ("", 20)
    assert widget._detection._spec is spec
    expected = fit.detection_curve(values=[20]).query("group == 'male'")["estimate"]
    assert [row["estimate"] for row in widget._detection.tables["at"]] == pytest.approx([*expected])
    (picked,) = widget._structure.tables["picked"]
    assert picked["start"] <= 20 < picked["end"]
    assert set(widget.curve["group"]) == {"male"}

    scope = {"result": fit}
    exec(widget.code, scope)
    pd.testing.assert_frame_equal(scope["structure"], widget.structure)


def test_a_new_covariate_moves_the_cursor_into_its_range():
    prinia = cmr.datasets.load("prinia")
    prinia = prinia.with_covariates({"mass": 500 + prinia.covariates["length"] ** 2})
    model = cmr.Closed(covariates={"length": "normal", "mass": "log-normal"})
    widget = cmr.CovariateExplorer(fit_quietly(prinia, model, method="conditional"))
    widget.covariate = "mass"
    assert widget.error == ""
    assert widget.value == pytest.approx(prinia.covariates["mass"].median())


def test_groups_alone_are_enough_and_any_ratio_can_be_chosen(mice):
    kinds = mice.with_covariates({"kind": ["a", "b", "c"] * 12 + [None, None]})
    fit = fit_quietly(kinds, cmr.Closed(groups="kind"), draws=50, seed=1)
    widget = cmr.CovariateExplorer(fit)
    widget.ratio = "N[c]/N[b]"
    assert (widget.error, widget.curve) == ("", None)
    assert f"<b>{fit.summary().loc['N[c]/N[b]', 'median']:.3g}</b>" in widget._ratio_figures.value
    assert widget.warnings == fit.warnings


def test_wrong_input_is_explained(mice, fit):
    with pytest.raises(TypeError, match="takes a fit"):
        cmr.CovariateExplorer(mice)
    with pytest.raises(ValueError, match="no continuous covariate and no groups"):
        cmr.CovariateExplorer(fit_quietly(mice, method="mle"))
    with pytest.raises(ValueError, match="Did you mean 'male'"):
        cmr.CovariateExplorer(fit, group="males")
    with pytest.raises(ValueError, match="runs from 5 to 24"):
        cmr.CovariateExplorer(fit, value=100)
