import itertools
import os
import subprocess
import sys

import formulaic
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cmrwidgets as cmr
from cmrwidgets.models.formulas.coefficients import Coefficients
from cmrwidgets.models.formulas.design import Design
from cmrwidgets.models.formulas.grammar import check_formula, parse
from cmrwidgets.models.parameters import PriorChoices
from cmrwidgets.models.tied_density import tie_table
from cmrwidgets.models.ties import tied_names, weight_matrix

CELLS = pd.DataFrame(
    itertools.product("fm", "xyz", [0, 1], [11.0, 14, 15, 22]), columns=["sex", "site", "b", "w"]
).assign(year=lambda t: 2000.0 + np.arange(len(t)) % 7)
CELLS["body mass (g)"] = CELLS["w"]


def design(text, cells=CELLS, **options):
    return Design(parse(text), cells, switches=["b"], **options)


def log_density(ties, names, values):
    total = np.linalg.slogdet(weight_matrix(ties, tied_names(ties)))[1]
    for tie in ties:
        sums = weight_matrix([tie], names) @ values
        t = stats.multivariate_t(np.zeros(len(sums)), df=2)
        total += stats.logistic.logpdf(sums[0]) if tie.level else t.logpdf(sums.T)
    return total


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("~ b + sex * w", None),
        ("~ sex:w", None),
        ("~ sex:site", None),
        ("~ 0 + sex:site + b:w", None),
        ("~ site / w - 1", None),
        ("~ (sex + site + w)^2", None),
        ("~ sex * poly(year, 2)", None),
        ("~ I((w + year)^2)", "~ I((w + year)**2)"),
        ("~ log(`body mass (g)`) + factor(year)", "~ log(w) + C(year)"),
        ("~ scale(w) + I(w > 14) + I(site == 'y')", None),
    ],
)
def test_columns_span_what_formulaic_builds(ours, theirs):
    made, peer = design(ours), formulaic.model_matrix(theirs or ours, CELLS).to_numpy(float)
    assert made.matrix.shape == peer.shape
    assert np.allclose(made.matrix @ np.linalg.lstsq(made.matrix, peer)[0], peer, atol=1e-6)
    assert np.allclose(made.matrix_for(CELLS[5:8]), made.matrix[5:8])


def test_uncentred_coefficients_are_those_of_the_raw_columns():
    made, w, male = design("~ sex * w + I(w^2)"), CELLS["w"], CELLS["sex"] == "m"
    target = 1 + 2 * male + 3 * w + 4 * w**2 + 5 * male * w
    found = made.uncentred(np.linalg.lstsq(made.matrix, target)[0][None])
    assert list(found) == ["intercept", "sex=m", "w", "w^2", "sex=m:w"]
    assert np.allclose(np.ravel(list(found.values())), [1, 2, 3, 4, 5])


@pytest.mark.parametrize(
    "codings",
    [
        ["~ site", "~ 0 + site", "~ factor(site, ref='z')"],
        ["~ sex * site", "~ 0 + sex:site", "~ site / sex", "~ sex:site"],
        ["~ sex + site + b", "~ 0 + site + b + relevel(sex, 'm')"],
        ["~ sex * w", "~ 0 + sex + sex:w", "~ w * factor(sex, ref='m')"],
    ],
)
def test_default_prior_is_the_same_in_any_coding(codings):
    first, rng = design(codings[0]).matrix, np.random.default_rng(1)
    logits = first @ rng.normal(size=(first.shape[1], 4))
    densities = []
    for text, baselines in itertools.product(codings, [(), ("site", "sex")]):
        made = Coefficients(design(text, baselines=baselines), PriorChoices({}), "p")
        names, matrix = [p.name for p in made.parameters], made.design.matrix
        assert set(names) - set(tied_names(made.ties)) <= {"beta[b]"}
        densities.append(log_density(made.ties, names, np.linalg.lstsq(matrix, logits)[0]))
    assert np.allclose(densities, densities[0])


@pytest.mark.parametrize("stated", ["p", "p[x]", "beta[sex=m]", "beta[w]", "beta"])
def test_ties_stay_proper_beside_a_stated_prior(stated):
    prior = cmr.Beta(2, 2) if stated[0] == "p" else cmr.Normal(0, 1)
    made = design("~ site + sex * w", baselines=["site"])
    made = Coefficients(made, PriorChoices({stated: prior}), "p")
    names = [p.name for p in made.parameters]
    assert not {p.name for p in made.parameters if p.stated} & set(tied_names(made.ties))
    assert np.isfinite(tie_table(made.ties, names, np.ones(len(names)))).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("~ print(w)", "cannot use the function 'print'"),
        ("~ I(w.sum())", "cannot use the function"),
        ("~ I(w[0])", "not allowed"),
        ("~ I(lambda: w)", "cannot be read"),
        ("~ {w + 1}", "cannot have '{'"),
        ("~ w^2", r"write I\(w\^2\)"),
        ("~ w +", "cannot be read"),
        ("~ log(w", "never closed"),
        ("y ~ w", "cannot have '~'"),
        ("~ 0", "no terms"),
        (" ~ ", "empty"),
        ("~ poly(w)", "needs a degree"),
    ],
)
def test_only_the_grammar_is_read(text, message):
    with pytest.raises(ValueError, match=message):
        check_formula("p", text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("~ w + `body mass (g)`", r"'body mass \(g\)' is redundant.*collinear with 'w'"),
        ("~ factor(w) + w", "'w' is redundant"),
        ("~ log(w - 11)", "not a finite number where w is 11"),
        ("~ log(sex)", "holds text"),
        ("~ factor(sex, ref='u')", "no level 'u'"),
    ],
)
def test_unusable_columns_are_named(text, message):
    with pytest.raises(cmr.DataError, match=message):
        design(text)


def test_reserved_words_and_columns():
    words = {"t": "time", "time": "time", "T": "Time", "Time": "Time"}
    formula = parse("~ t + I(Time^2) + `T`").resolved(words, ["T"])
    assert (formula.names, formula.words) == (["time", "Time", "T"], {"time", "Time"})
    with pytest.raises(cmr.DataError, match="backquotes, and for the word write Time"):
        parse("~ T").resolved(words, ["T"])
    with pytest.raises(cmr.DataError, match=r"Did you mean 'sex'.*words t, time.*columns sex"):
        parse("~ Sex").resolved(words, ["sex"])


def test_keywords_do_not_import_formulaic():
    code = "import sys, cmrwidgets as c; c.Closed('Mt'); print('formulaic' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


def test_an_interactions_prior_is_the_same_to_the_last_bit_in_every_process():
    code = """
import cmrwidgets as cmr
from cmrwidgets.models.open.design import OpenDesign
model = cmr.RobustDesign(primary=[3] * 4, p="~ session * time")
survey = cmr.simulate(model, N=100, phi=0.7, p=0.4, seed=1)
print([tie.weights.tolist() for tie in OpenDesign(model, survey, "bayes", ()).blocks["p"].ties])
"""
    orders = (os.environ | {"PYTHONHASHSEED": str(order)} for order in range(1, 5))
    printed = {subprocess.check_output([sys.executable, "-c", code], env=env) for env in orders}
    assert len(printed) == 1
