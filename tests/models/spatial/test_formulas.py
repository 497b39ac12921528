"""Trap-array models stated by formula: against plain likelihoods, secr and the keywords."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial.distance import cdist
from scipy.special import expit, logit, logsumexp

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly
from tests.models.spatial import plain
from tests.models.spatial.test_kernels import awkward_survey, habitat, some_theta

GRID = [(25 * i, 25 * j) for i in range(5) for j in range(5)]
COARSE = {"buffer": 50, "cell_size": 20}


def named_theta(problem):
    theta = some_theta(problem, 22)
    names = [parameter.name for parameter in problem.parameters]
    for k, name in enumerate(names):
        theta[k] *= 0.25 if name.startswith("beta_sigma") else 8 if name == "z" else 1
    return theta, dict(zip(names, theta, strict=True))


def by_cell(survey, problem, session, y, at_risk, curve):
    cells = problem.spaces[survey.sessions.index(session)].cells
    with np.errstate(divide="ignore", invalid="ignore"):
        chance = plain.chance_of(survey, session, cells, y, at_risk, curve)
    return logsumexp(chance, b=cells.area / problem.area)


@pytest.mark.parametrize("detector", ["proximity", "count", "multi"])
@pytest.mark.parametrize("detection", ["half-normal", "hazard-rate"])
def test_every_kind_of_term_matches_the_plain_likelihood(detector, detection):
    survey = awkward_survey(detector)
    formulas = {"p0": "~ Bk + bk + B + h2", "sigma": "~ T + b + bait + h2"}
    problem = cmr.SCR(**formulas, detection=detection, **COARSE)._formulate(survey, "mle")
    theta, v = named_theta(problem)

    def chance(session, y, at_risk):
        bait = survey.traps.query("session == @session").bait.to_numpy() - survey.traps.bait.mean()
        parts = []
        for second in (0, 1):

            def curve(k, past, distance, second=second):
                eta = v["beta[Bk]"] * past[-1:].any(0) + v["beta[bk]"] * past.any(0)
                eta = eta + v["beta[B]"] * past[-1:].any() + v["beta[h2]"] * second
                p0 = v["lambda0"] * np.exp(eta) if detector == "count" else expit(v["p0"] + eta)
                eta = v["beta_sigma[T]"] * (k - 1.5) + v["beta_sigma[b]"] * past.any()
                eta = eta + v["beta_sigma[bait]"] * bait + v["gap"] * second
                scaled = distance / (v["sigma"] * np.exp(eta))
                return p0 * (
                    -np.expm1(-(scaled ** -v["z"])) if "z" in v else np.exp(-(scaled**2) / 2)
                )

            parts.append(by_cell(survey, problem, session, y, at_risk, curve))
        return logsumexp(parts, b=expit(np.array([1, -1]) * v["share[class 1]"]))

    seen, unseen = [], []
    for session in survey.sessions:
        for _, y, at_risk in plain.histories(survey, session):
            seen.append(chance(session, y, at_risk))
        unseen.append(chance(session, 0 * y, len(y)))
    expected = sum(seen), np.log(-np.expm1(logsumexp(unseen)))
    assert np.ravel(problem.evaluate(theta)) == pytest.approx(expected, abs=1e-6)


@pytest.fixture(scope="module")
def weighed():
    model = cmr.SCR(p0="~ weight + sex", sigma="~ weight", **COARSE)
    truth = {"p0": {"f": 0.2, "m": 0.3}, "sigma": 20, "share": {"f": 0.5, "m": 0.5}}
    effects = {"beta": {"weight": 0.2}, "beta_sigma": {"weight": 0.04}}
    sizes = {"mean": {"weight": 20}, "spread": {"weight": 3}}
    return model, cmr.simulate(
        model, traps=GRID, occasions=4, N=30, seed=1, **truth, **effects, **sizes
    )


@pytest.mark.parametrize("method", ["mle", "conditional"])
def test_a_measurement_is_averaged_over_or_taken_as_given(weighed, method):
    model, survey = weighed
    if method == "mle":
        gaps = survey.covariates.copy()
        gaps.loc[gaps.index[0], "weight"], gaps.loc[gaps.index[1], "sex"] = np.nan, None
        survey = cmr.TrapSurvey(
            survey.captures,
            survey.traps,
            covariates=survey.individuals.assign(**{k: gaps[k].to_numpy() for k in gaps}),
        )
    problem = model._formulate(survey, method)
    v = {"p0[f]": -1.2, "p0[m]": -0.8, "beta[weight]": 0.25, "sigma": 21, "share[f]": 0.3}
    v |= {"beta_sigma[weight]": 0.05, "mean[weight, f]": 19, "mean[weight, m]": 20, "sd[weight]": 3}
    theta = np.array([v[parameter.name] for parameter in problem.parameters])
    known = survey.covariates.dropna(subset="sex")
    centre = known.weight.fillna(known.groupby("sex").weight.transform("mean")).mean()
    nodes, weights = np.polynomial.hermite_e.hermegauss(14)

    def given(y, sex, weight):
        p0 = expit(v[f"p0[{sex}]"] + v["beta[weight]"] * (weight - centre))
        sigma = v["sigma"] * np.exp(v["beta_sigma[weight]"] * (weight - centre))
        return np.exp(
            by_cell(
                survey,
                problem,
                "1",
                y,
                4,
                lambda _k, _past, d: p0 * np.exp(-((d / sigma) ** 2) / 2),
            )
        )

    def averaged(y, sexes, weight):
        total = 0.0
        for sex in sexes:
            share, mean = (
                expit(v["share[f]"] * (1 if sex == "f" else -1)),
                v[f"mean[weight, {sex}]"],
            )
            if np.isnan(weight):
                values = [given(y, sex, mean + 3 * node) for node in nodes]
                total += share * np.average(values, weights=weights)
            else:
                total += share * stats.norm.pdf(weight, mean, 3) * given(y, sex, weight)
        return total

    animals = [(y, *rows.iloc[0][["sex", "weight"]]) for rows, y, _ in plain.histories(survey, "1")]
    log_l, log_p_star = np.ravel(problem.evaluate(theta))
    if method == "mle":
        seen = [averaged(y, "fm" if pd.isna(sex) else sex, weight) for y, sex, weight in animals]
        assert log_l == pytest.approx(np.log(seen).sum(), abs=1e-4)
        assert np.exp(log_p_star) == pytest.approx(
            1 - averaged(0 * animals[0][0], "fm", np.nan), rel=1e-6
        )
        return
    seen = np.array([given(*animal) for animal in animals])
    chances = np.array([1 - given(0 * y, sex, weight) for y, sex, weight in animals])
    assert log_l - problem.n * log_p_star == pytest.approx(np.log(seen / chances).sum(), abs=1e-6)
    assert problem.detection(theta[None])[0] == pytest.approx(chances, rel=1e-6)
    assert problem.n / np.exp(log_p_star) == pytest.approx((1 / chances).sum(), rel=1e-6)


def test_a_conditional_fit_with_measurements_gives_every_result(weighed):
    model, survey = weighed
    fit = fit_quietly(survey, model, method="conditional")
    rows = fit.summary().estimate
    assert rows["D[f]"] + rows["D[m]"] == pytest.approx(rows["D"])
    assert fit.abundance_in(group="f").estimate["D"] == pytest.approx(rows["D[f]"], rel=1e-5)
    assert 0 < cmr.check(fit, draws=20, seed=1).summary().p_value.iloc[0] <= 1


def test_what_cannot_be_averaged_names_the_method_that_takes_it(weighed):
    survey = weighed[1].with_covariates({"length": np.cos(np.arange(weighed[1].n_individuals))})
    for formula in ("~ weight + length", "~ I(weight > 20)"):
        model = cmr.SCR(p0=formula, **COARSE)
        with pytest.raises(cmr.DataError, match='method="conditional" takes any'):
            cmr.fit(survey, model)
        assert fit_quietly(survey, model, method="conditional").estimable


def test_rivals_explain_the_same_columns(weighed):
    models = [cmr.SCR(**COARSE), cmr.SCR(p0="~ weight", **COARSE), cmr.SCR(sigma="~ sex", **COARSE)]
    for method in ("mle", "conditional"):
        fits = [fit_quietly(weighed[1], m, method=method, rivals=models) for m in models]
        assert len({fit._problem.basis for fit in fits}) == 1
        assert [fit.n_parameters - fits[0].n_parameters for fit in fits] == [0, 1, 1]
        gains = np.array([fit.log_likelihood - fits[0].log_likelihood for fit in fits[1:]])
        assert ((gains > 0) & (gains < 10)).all()


@pytest.mark.parametrize(
    ("keywords", "formulas"),
    [
        ({"time": True, "behaviour": "permanent"}, {"p0": "~ t + b"}),
        ({"time": True, "groups": "sex"}, {"p0": "~ sex + time", "sigma": "~ sex"}),
        ({"behaviour": "immediate", "trend": True}, {"p0": "~ B", "D": "~ Session"}),
        (
            {"occasion_covariates": "rain", "trap_covariates": "bait", "behaviour": "trap"},
            {"p0": "~ rain + bait + bk"},
        ),
        (
            {"by_session": ["D", "p0", "sigma"], "groups": "sex", "by_group": ["p0"]},
            {"D": "~ session", "p0": "~ session * sex", "sigma": "~ session"},
        ),
        ({"habitat": "cover"}, {"D": "~ cover"}),
    ],
)
def test_keywords_are_shorthand_for_formulas(keywords, formulas):
    survey, space = awkward_survey("multi"), {"state_space": habitat(0)}
    short, full = (
        cmr.SCR(**each, **space)._formulate(survey, "bayes") for each in (keywords, formulas)
    )
    assert short.parameters == full.parameters
    assert all(
        np.allclose(a.weights, b.weights) for a, b in zip(short.ties, full.ties, strict=True)
    )
    theta = some_theta(short, 22)
    assert np.ravel(short.evaluate(theta)) == pytest.approx(
        np.ravel(full.evaluate(theta)), abs=1e-9
    )


@pytest.mark.parametrize(
    ("data", "options", "log_likelihood", "coefficients"),
    [
        (
            "captdata",
            {"detection": "hazard-rate"},
            -758.5289,
            [1.71386, -1.64623, 3.88051, 2.07000],
        ),
        ("captdata", {"fixed": {"p0": 0.25}}, -759.4184, [1.70010, logit(0.25), 3.40199]),
        ("captdata", {"sigma": "~ T"}, -759.0206, [1.70115, -0.97832, 3.37586, 0.00191]),
        ("possum", {"detection": "hazard-rate"}, -1080.9885, [0.52013, -1.32450, 3.95189, 1.39805]),
        (
            "possum",
            {"p0": "~ h2", "sigma": "~ h2"},
            -1079.6110,
            [0.59810, -0.72697, -1.85095, 3.60295, 0.90545],
        ),
    ],
)
def test_secr_formulas(table, trap_survey, data, options, log_likelihood, coefficients):
    model = cmr.SCR(state_space=table(f"{data}_mask"), abundance="poisson", **options)
    fit = fit_quietly(trap_survey(data, "single"), model, method="mle")
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-4)
    assert list(fit.coefficients().estimate) == pytest.approx(coefficients, abs=2e-4)
    if "h2" in str(options):
        assert logit(fit.summary().estimate["share[class 2]"]) == pytest.approx(-1.28256, abs=2e-4)


def test_secr_deer_mice_with_a_transient_response_and_a_mixture(trap_survey):
    survey = trap_survey("deermouse_wsg", "multi")
    # secr's default mask: 64 cells across, within the buffer. Where p0 is 1, the cells matter.
    traps = survey.traps[["x", "y"]].to_numpy()
    cells = (
        traps.min(axis=0)
        - 80
        + (np.indices((64, 80)).reshape(2, -1).T + 0.5) * (np.ptp(traps[:, 0]) + 160) / 64
    )
    mask = pd.DataFrame(cells[cdist(cells, traps).min(axis=1) <= 80], columns=["x", "y"])
    space = {"state_space": mask, "abundance": "poisson"}
    fit = fit_quietly(survey, cmr.SCR(p0="~ Bk", **space), method="mle")
    assert fit.log_likelihood == pytest.approx(-621.0220, abs=1e-4)
    expected = [2.63063, -2.30325, 2.98849, 2.97989]
    assert list(fit.coefficients().estimate) == pytest.approx(expected, abs=1e-3)
    fit = fit_quietly(survey, cmr.SCR(p0="~ h2", **space), method="mle")
    assert any("sits on a boundary" in warning for warning in fit.warnings)
    rows = fit.summary().estimate
    assert fit.log_likelihood == pytest.approx(-649.3859, abs=1e-3)
    assert list(np.log(rows[["D", "sigma"]])) == pytest.approx([2.61248, 2.89129], abs=1e-3)
    assert rows["p0[class 2]"] > 0.999


def test_predictions_agree_with_the_summary():
    model = cmr.SCR(habitat=["x", "x^2"], p0="~ bk", sigma="~ h2", **COARSE)
    truth = {"p0": 0.25, "response": 0.5, "sigma": 13, "gap": 0.7, "share": 0.6}
    beta = {"x": 0.005, "x^2": -1e-4}
    survey = cmr.simulate(model, traps=GRID, occasions=6, N=90, beta=beta, seed=2, **truth)
    fit = fit_quietly(survey, model, method="mle")
    rows, cells = fit.summary(), fit.state_space().cells
    found = fit.predict().set_index("parameter")
    assert list(found.estimate["sigma"]) == pytest.approx(list(rows.estimate.filter(like="sigma[")))
    assert list(found.se["sigma"]) == pytest.approx(list(rows.se.filter(like="sigma[")), rel=1e-4)
    assert np.ptp(logit(found.estimate["p0"])) == pytest.approx(abs(rows.estimate["response"]))
    surface = fit.predict(cells[["x"]]).query("parameter == 'D'").estimate
    assert surface.to_numpy() @ cells.area == pytest.approx(rows.estimate["N"])


@pytest.mark.parametrize("detector", ["proximity", "multi"])
@pytest.mark.parametrize(
    "formulas", [{"p0": "~ t + bait", "sigma": "~ rain + h2"}, {"p0": "~ Bk", "sigma": "~ B"}]
)
def test_replicates_follow_the_likelihood(detector, formulas):
    survey = awkward_survey(detector)
    problem = cmr.SCR(**formulas, detection="hazard-rate", buffer=50, cell_size=8)._formulate(
        survey, "mle"
    )
    theta = named_theta(problem)[0]
    caught = problem.replicate(theta, 6000, np.random.default_rng(1)).occasions
    assert stats.binomtest(len(caught), 6000, np.exp(problem.evaluate(theta)[1][0])).pvalue > 1e-3


def test_a_long_tail_is_pointed_out():
    model, truth = cmr.SCR(detection="hazard-rate"), {"traps": GRID, "occasions": 6, "sigma": 20}
    for z, doubted in ((5, False), (2.2, True)):
        survey = cmr.simulate(model, D=12, p0=0.2, z=z, seed=1, **truth)
        fit = fit_quietly(survey, replace(model, buffer=100) if doubted else model, method="mle")
        assert any("long tail" in warning for warning in fit.warnings) == doubted
        if not doubted:
            wide = cmr.SCR(detection="hazard-rate", buffer=350, cell_size=6)
            exact = fit_quietly(survey, wide, method="mle").summary().estimate["D"]
            assert fit.summary().estimate["D"] == pytest.approx(exact, rel=0.005)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"p0": "~ sx"}, "names 'sx'.*Did you mean 'sex'.*bk, Bk, h2"),
        ({"p0": "~ t + T"}, "'T' is redundant"),
        ({"D": "~ sex"}, "groups='sex'"),
        ({"D": "~ bait"}, "for D names 'bait'"),
        ({"sigma": "~ 0 + h2"}, "needs its intercept"),
    ],
)
def test_bad_formulas_name_the_cause(options, cause):
    with pytest.raises(cmr.DataError, match=cause):
        cmr.fit(awkward_survey("multi"), cmr.SCR(**options), method="mle")
