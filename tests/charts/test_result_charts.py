import re
import warnings

import numpy as np
import pandas as pd
import pytest

import cmrwidgets as cmr
from cmrwidgets.charts import kinds
from cmrwidgets.charts.display import to_spec, to_svg
from cmrwidgets.charts.intervals import interval_limits
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.judging.checks import check_quietly
from cmrwidgets.inference.judging.comparison import compare_quietly

MODEL = cmr.Closed("M0", covariates=["weight"], groups="sex")


@pytest.fixture(scope="module")
def mice():
    return cmr.datasets.load("deer_mice").labelled(simulated=True)


@pytest.fixture(scope="module")
def results(mice):
    posterior = fit_quietly(mice, MODEL, draws=150, seed=1)
    priors = [{"c": cmr.Beta(1, 1)}, {"c": cmr.Beta(1, 30)}]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cmr.FitWarning)
        return {
            "posterior": posterior,
            "likelihood": fit_quietly(mice, MODEL, method="conditional"),
            "comparison": compare_quietly(mice, ["M0", "Mb", "Mh"], "mle"),
            "sensitivity": cmr.sensitivity(mice, "Mb", priors=priors, draws=100, seed=1),
            "both": cmr.sensitivity(mice, ["M0", "Mb"], priors=priors, draws=100, seed=1, M=200),
            "check": check_quietly(posterior, draws=20, seed=1),
            "closure": cmr.closure_test(mice),
        }


def tables(chart, name):
    """Return every table of this name in a chart."""

    def walk(node):
        if isinstance(node, dict):
            if str(node.get("name")).startswith(f"{name}@") and "values" in node:
                yield node["name"], node["values"]
            node = list(node.values())
        if isinstance(node, list):
            for child in node:
                yield from walk(child)

    return [pd.DataFrame(values) for values in dict(walk(to_spec(chart))).values()]


@pytest.mark.parametrize(
    ("result", "kind", "words"),
    [
        ("posterior", "trace", "R-hat"),
        ("posterior", "priors", "Uniform(0, 1)"),
        ("posterior", "detection", "female"),
        ("posterior", "size_structure", "missed"),
        ("posterior", "groups", "female"),
        ("posterior", "ratio", "even"),
        ("likelihood", "estimates", "beta[weight]"),
        ("likelihood", "ratio", "N[male]/N[female]"),
        ("comparison", None, "model average"),
        ("comparison", "weights", "AICc weight"),
        ("sensitivity", None, "c ~ Beta(1, 30)"),
        ("both", None, "model average"),
        ("both", "weights", "Posterior probability"),
        ("check", None, "Times caught"),
        ("check", "discrepancies", "weight"),
        ("closure", None, "z = 0.76"),
    ],
)
def test_each_chart_renders_and_says_that_the_data_are_simulated(results, result, kind, words):
    few = {"parameters": ["N", "p", "beta"]} if kind in ("priors", "estimates") else {}
    svg = to_svg(results[result].plot(kind, **few))
    assert words in svg
    assert "deer mice (simulated)" in svg
    assert "NaN" not in svg
    assert "e+" not in svg


def test_the_trace_shows_the_draws_themselves(results):
    posterior = results["posterior"]
    (table,) = tables(posterior.plot("trace", parameters="N", points=50), "trace")
    np.testing.assert_array_equal(table["value"], posterior.draws["N"][:, ::3].ravel())
    assert len(tables(posterior.plot("trace", parameters=["p"]), "trace")) == 2


def test_a_comparison_is_drawn_with_its_own_figures_and_doubts(results):
    comparison = results["comparison"]
    (table,) = tables(comparison.plot(), "intervals")
    summary = comparison.summary()
    assert table["label"].tolist() == summary.index.tolist()
    np.testing.assert_allclose(table["estimate"], summary["estimate"])
    assert table.loc[table["doubtful"], "label"].tolist() == ["M0"]


def test_groups_are_split_into_seen_and_missed(results, mice):
    (table,) = tables(results["likelihood"].plot("groups"), "groups")
    assert (
        table.set_index("group")["seen"].to_dict()
        == mice.covariates["sex"].value_counts().to_dict()
    )
    assert table["estimate"].sum() == pytest.approx(
        results["likelihood"].summary().loc["N", "estimate"]
    )


def test_one_wild_interval_does_not_set_the_axis():
    table = pd.DataFrame({"lower": 40.0, "estimate": [45, 50, 900], "upper": [60, 70, np.inf]})
    low, high = interval_limits(table, [38])
    assert low < 38
    assert 70 < high < 80


def test_only_charts_that_can_be_drawn_are_offered(results, mice):
    assert not {"detection", "groups", "trace"} & {*kinds(fit_quietly(mice, method="mle"))}
    assert kinds(fit_quietly(cmr.Frequencies([9], 4), method="mle")) == ["N"]
    assert kinds(results["sensitivity"]) == ["estimates"]


@pytest.mark.parametrize(
    ("result", "kind", "options", "cure"),
    [
        ("posterior", "trace", {"parameters": ["n"]}, "Did you mean 'N'"),
        ("posterior", "trace", {"parameters": []}, "at least one"),
        ("posterior", "detection", {"groups": ["males"]}, "Did you mean 'male'"),
        ("posterior", "ratio", {"ratio": "sex"}, r"N\[male\]/N\[female\]"),
        ("check", "counts", {"check": "wieght"}, "Did you mean 'weight'"),
        ("both", "estimates", {"parameter": "p"}, "Use one of 'N'"),
    ],
)
def test_a_wrong_option_gets_the_choices(results, result, kind, options, cure):
    with pytest.raises(ValueError, match=cure):
        results[result].plot(kind, **options)


def test_axes_carry_units_and_a_bold_label_has_room_to_spare(mice):
    fit = cmr.fit(mice, cmr.Closed("M0", covariates=["weight"]), method="conditional")
    assert "weight (g)" in str(fit.plot("size_structure").to_dict())
    layers = cmr.compare(mice, ["M0", "Mb"], method="mle").plot().to_dict()["layer"]
    # In DejaVu Sans Bold, the widest of the usual fonts, "model average" takes 101 pixels.
    assert layers[-1]["encoding"]["x"]["value"] < -10 - 101


def test_true_rates_have_a_key_only_where_they_are_known():
    survey = cmr.simulate(cmr.CJS(), released=50, occasions=5, phi=0.7, p=0.5, seed=1)
    for data, known in ((survey, True), (cmr.Histories(survey.matrix), False)):
        svg = to_svg(cmr.fit(data, cmr.CJS(), method="mle").plot("rates"))
        assert ">phi<" in svg
        assert (">true<" in svg) == known


def test_an_axis_of_errors_stops_where_the_estimate_would_be_nothing():
    uneven = cmr.Scenario("Mt", N=200, occasions=4, p=[0.05, 0.7, 0.05, 0.1])
    study = cmr.run_study({"uneven": uneven}, ["M0"], replicates=20, seed=1)
    ticks = re.findall(r">([+−]\d+)%<", to_svg(study.plot()))
    errors = [int(tick.replace("−", "-")) for tick in ticks]
    assert max(errors) > 100 >= -min(errors)


def test_occasions_keep_their_labels_in_charts_side_by_side():
    survey = cmr.simulate(cmr.CJS(), released=30, occasions=7, phi=0.7, p=0.6, seed=1)
    chart = fit_quietly(survey, cmr.CJS(), method="mle").plot("rates")
    assert to_svg(chart | chart).count(">7</text>") == 2


def test_a_long_m_array_labels_some_periods_and_both_ends():
    survey = cmr.simulate(cmr.CJS(), released=10, occasions=35, phi=0.7, p=0.6, seed=1)
    svg = to_svg(fit_quietly(survey, cmr.CJS(), method="mle").plot("m_array"))
    shown = re.findall(r'<text(?![^>]*opacity="0")[^>]*>(\d+|all|never)</text>', svg)
    assert {"all", "never", "30"} <= set(shown)
    assert len(shown) < 20


def test_a_crowded_m_array_keeps_its_last_label():
    survey = cmr.simulate(cmr.CJS(), released=10, occasions=13, phi=0.7, p=0.6, seed=1)
    chart = fit_quietly(survey, cmr.CJS(), method="mle").plot("m_array").properties(width=340)
    assert re.search(r'<text(?![^>]*opacity="0")[^>]*>never</text>', to_svg(chart))
