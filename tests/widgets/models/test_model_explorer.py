import re
import warnings

import numpy as np
import pytest

import cmrwidgets as cmr
from cmrwidgets.charts.display import to_svg
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.widgets.models.formula import formula


@pytest.fixture(scope="module")
def mice():
    return cmr.datasets.load("deer_mice")


def text(html):
    return re.sub("<[^>]+>", "", html)


def test_ticks_build_the_model_and_the_history_grows_without_repeats(mice):
    widget = cmr.ModelExplorer(mice)
    ticks = widget._form.effects
    ticks["b"].value = True
    ticks["t"].value = True
    ticks["t"].value = False
    assert (widget.error, widget.model) == ("", cmr.Closed("Mb"))
    history = widget.history
    assert history.index.tolist() == [(m, k) for m in ("M0", "Mb", "Mtb") for k in ("bayes", "mle")]
    direct = fit_quietly(mice, "Mb", method="mle").summary().loc["N", "estimate"]
    assert history.loc[("Mb", "mle"), "estimate"] == pytest.approx(direct)
    drawn = [row["estimate"] for row in widget._across.tables["intervals"]]
    np.testing.assert_allclose(np.array(drawn, dtype=float), history["estimate"])
    assert "Mtb" in to_svg({**widget._across._spec, "datasets": widget._across.tables})

    scope = {"data": mice}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cmr.FitWarning)
        exec(widget.code, scope)
    np.testing.assert_array_equal(scope["result"].draws["N"], widget.result.draws["N"])

    widget.likelihood = None
    widget.clear()
    assert widget.history.index.tolist() == [("Mb", "bayes")]


def test_an_edited_prior_is_used_and_remembered(mice):
    widget = cmr.ModelExplorer(mice, "Mh", parameter="sd", likelihood=None)
    editor = widget._editor
    editor.family.value = "Uniform"
    editor.numbers[1].value = 0.5
    assert widget.priors == {"sd": cmr.Uniform(0, 0.5)}
    assert widget.result.draws["sd"].max() <= 0.5
    editor.numbers[0].value = 2
    assert "lower limit first" in widget.error
    widget.effects = "M0"
    assert (widget.error, widget.model) == ("", cmr.Closed("M0"))
    editor.family.value = "Normal on logit"
    widget.effects = "Mh"
    assert widget.model.priors == {"sd": cmr.Uniform(0, 0.5), "logit_p": cmr.Normal(0, 1.5)}
    editor.reset.click()
    assert widget.model == cmr.Closed("Mh")


def test_a_prior_can_be_for_every_occasion_or_for_one(mice):
    widget = cmr.ModelExplorer(mice, "Mt", parameter="p[2]", likelihood=None)
    editor = widget._editor
    editor.together.value = False
    editor.family.value = "Beta"
    assert widget.priors == {"p[2]": cmr.Beta(2, 2)}
    editor.together.value = True
    assert widget.priors == {"p": cmr.Beta(2, 2)}


def test_groups_and_covariates_give_way_to_each_other(mice):
    widget = cmr.ModelExplorer(mice, covariates=["sex", "age"], likelihood=None)
    widget.groups = "sex"
    assert widget.model == cmr.Closed(covariates=["age"], groups="sex")
    widget._form.by_group["beta"].value = True
    assert widget.model.by_group == ("p", "beta")
    widget._form.covariates["age"].value = False
    assert (widget.error, widget.model.by_group) == ("", ("p",))
    widget._form.covariates["sex"].value = True
    assert widget.model == cmr.Closed(covariates=["sex"])


def test_a_model_that_fails_is_explained_and_the_last_one_stays(mice):
    widget = cmr.ModelExplorer(mice, occasion_covariates=["occasion"])
    widget.effects = "Mt"
    assert "collinear" in widget.error
    assert widget.model.effects == "M0"
    assert "cmr-outdated" in widget._panes[0]._dom_classes
    widget.time = "random"
    assert (widget.error, widget.likelihood_fit) == ("", None)
    assert "cmr-outdated" not in widget._panes[0]._dom_classes
    assert any('need method="bayes"' in doubt for doubt in widget.warnings)
    assert widget._across.tables["intervals"][-1]["interval"] == "not available"


def test_frequencies_offer_only_heterogeneity():
    widget = cmr.ModelExplorer(cmr.datasets.load("geckos"), "Mt")
    assert "needs full histories" in widget.error
    assert (widget.result, len(widget.history)) == (None, 0)
    assert [letter for letter, tick in widget._form.effects.items() if not tick.disabled] == ["h"]
    widget.model = "M0"
    assert (widget.error, len(widget.history)) == ("", 2)


def test_a_likelihood_without_a_peak_gets_no_number():
    widget = cmr.ModelExplorer(cmr.Frequencies([12], 4))
    assert widget.error == ""
    assert widget._across.tables["intervals"][1]["interval"] == "not estimable"
    assert any("no recaptures" in doubt for doubt in widget.warnings)


@pytest.mark.parametrize(
    ("settings", "cure"),
    [
        ({"efects": "Mt"}, "Did you mean 'effects'"),
        ({"effects": "Mx"}, "Use one of 'M0'"),
        ({"covariates": ["wieght"]}, "Did you mean 'weight'"),
        ({"priors": {"sd": cmr.Uniform(0, 1)}}, "no parameter 'sd'"),
        ({"parameter": "q"}, "Use one of 'N', 'p'"),
    ],
)
def test_a_wrong_setting_raises(mice, settings, cure):
    with pytest.raises((TypeError, ValueError), match=cure):
        cmr.ModelExplorer(mice, **settings)


@pytest.mark.parametrize(
    ("model", "parts"),
    [
        (cmr.Closed("Mtbh"), ["=αj", "+γ bij", "εi ~ Normal(0, σ²)", "caught before"]),
        (cmr.Closed("Mb", behaviour="immediate"), ["α (1 − bij)", "caught last time"]),
        (cmr.Closed("Mb", response="multiplicative", groups="sex"), ["τ αg (1 − bij)", "αg bij"]),
        (cmr.Closed("Mt", groups="sex", covariates=["age"]), ["αjg", "β1 [agei = young]"]),
        (cmr.Closed(covariates={"weight": "log-normal"}), ["log weighti ~ Normal(μ, s²)"]),
    ],
)
def test_the_formula_follows_the_model(mice, model, parts):
    written = text(formula(fit_quietly(mice, model, method="mle")))
    assert [part for part in parts if part not in written] == []


def test_a_column_name_is_shown_as_text(mice):
    renamed = mice.with_covariates({"<b>size": mice.covariates["weight"]})
    html = formula(fit_quietly(renamed, cmr.Closed(covariates=["<b>size"]), method="mle"))
    assert "&lt;b&gt;size" in html
    assert "<b>" not in html


def test_a_typed_formula_is_fitted_and_a_slip_stays_to_be_corrected(mice):
    widget = cmr.ModelExplorer(mice, covariates=["age"], likelihood=None)
    box = widget._form.formula
    box.value = "b + sex * weight"
    assert (widget.error, widget.model) == ("", cmr.Closed(p="~ b + sex * weight"))
    assert "sex × weightbeta[sex=male:weight]" in text(widget._formula.value)
    assert widget._form.covariates["age"].disabled
    for slip, message in [("~ wieght", "Did you mean 'weight'"), ("~ print(1)", "cannot use")]:
        box.value = slip
        assert message in widget.error
        assert (box.value, widget.model.p) == (slip, "~ b + sex * weight")
    box.value = ""
    assert (widget.error, widget.model) == ("", cmr.Closed(covariates=["age"]))


def test_a_priors_box_has_its_value_before_it_appears():
    widget = cmr.ModelExplorer(cmr.datasets.load("deer_mice"), "Mh", parameter="sd")
    box, seen = widget._editor.numbers[1], []
    box.layout.observe(lambda _: seen.append((box.description, box.value)), "display")
    widget.priors = {"sd": cmr.Uniform(0, 3)}
    assert seen == [("upper", 3)]  # or a late value would overwrite what was being typed
