"""The kernel and the hidden counts, against a plain enumeration of hidden states."""

import numpy as np
import pytest
from scipy.special import expit, logit

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.models.family import Sample
from cmrwidgets.models.open import slots
from tests.models.open import enumeration as plain

GAPS = [1, 0.5, 2]
LENGTHS = [2, 1, 3, 2]


def at_random(model, survey, method="mle"):
    """Return a problem, a θ, and θ by name."""
    problem = model._formulate(survey, method)
    theta = np.random.default_rng(1).normal(0.2, 0.5, len(problem.parameters))
    return problem, theta, dict(zip((p.name for p in problem.parameters), theta, strict=True))


def report(problem, theta, N=np.nan, rng=None):
    N = np.full(len(np.atleast_2d(theta)), float(N))
    return problem.report(Sample(np.atleast_2d(theta), N, N, rng))


def assert_gradient(problem, theta):
    gradient, steps = np.empty((2, len(theta))), 1e-6 * np.eye(len(theta))
    problem.evaluate(theta, gradient)
    slopes = np.subtract(problem.evaluate(theta + steps), problem.evaluate(theta - steps)) / 2e-6
    assert gradient == pytest.approx(slopes, abs=2e-6)


def test_cjs_with_every_kind_of_term_losses_and_gaps_in_the_survey():
    truth = {"phi": 0.8, "p": 0.6, "losses": 0.1, "intervals": GAPS, "beta_phi": {"w": 0.5}}
    survey = cmr.simulate(cmr.CJS(), released=12, occasions=4, seed=1, **truth)
    matrix = survey.matrix.copy()
    matrix[np.flatnonzero(matrix[:, 2] == 0)[::3], 2] = np.nan
    survey = cmr.Histories(
        matrix, survey.covariates, intervals=GAPS, occasion_covariates={"rain": [3, 1, 4, 9]}
    )
    problem, theta, _ = at_random(cmr.CJS(phi="~ tsm + w + Time", p="~ B + rain"), survey)
    sample = Sample(theta[None], np.ones(1), np.ones(1))
    a, b = ({k: v[0] for k, v in each.uncentred(sample).items()} for each in problem.predictors())
    total = 0.0
    for history, w in zip(matrix, survey.covariates["w"], strict=True):
        first = (history == 1).argmax()

        def phi(j, first=first, w=w):
            eta = a["intercept"] + a["tsm=later"] * (j > first) + a["w"] * w
            return expit(eta + a["Time"] * sum(GAPS[:j])) ** GAPS[j]

        def p(k, history=history):
            return expit(
                b["intercept"] + b["B"] * (history[k - 1] == 1) + b["rain"] * [3, 1, 4, 9][k]
            )

        total += np.log(plain.chance(history, [1] * 4, {"phi": phi, "p": p}, first))
    assert problem.evaluate(theta)[0][0] == pytest.approx(total, abs=1e-9)
    assert_gradient(problem, theta)


def robust_rates(rows, history, group):
    def row(name):
        return rows[name][0]

    def p(k):
        period = np.repeat(np.arange(4), LENGTHS)
        again = np.nansum(history[:k][period[:k] == period[k]]) > 0
        return row(f"{'c' if again else 'p'}[{period[k] + 1}]")

    later = [row(f"entry[{j}]") for j in (1, 2, 3)]
    return {
        "phi": lambda j: row(f"phi[{group}]") ** GAPS[j],
        "p": p,
        "leave": lambda j: row(f"leave[{j + 1}]"),
        "stay_away": lambda j: row("stay_away"),
        "entry": [1 - sum(later), *later],
    }


@pytest.fixture(scope="module")
def robust():
    model = cmr.RobustDesign(
        primary=LENGTHS,
        emigration="markovian",
        phi="~ group",
        p="~ session + c",
        leave="~ time",
        entry="~ Time",
    )
    truth = {"phi": 0.85, "p": 0.45, "leave": 0.3, "stay_away": 0.5, "losses": 0.05}
    survey = cmr.simulate(model, N={"a": 25, "b": 20}, intervals=GAPS, seed=2, **truth)
    return model, survey


@pytest.mark.parametrize("method", ["mle", "conditional"])
def test_the_robust_design_with_groups_emigration_and_behaviour(robust, method):
    model, survey = robust
    problem, theta, named = at_random(model, survey, method)
    rows, groups = report(problem, theta, 60), survey.covariates["group"]
    share = {"a": expit(named.get("share[1]", np.inf)), "b": expit(-named.get("share[1]", -np.inf))}
    total = sum(
        np.log(share[g] * plain.chance(history, LENGTHS, robust_rates(rows, history, g)))
        for history, g in zip(survey.matrix, groups, strict=True)
    )
    never = np.zeros(8)
    seen = {g: 1 - plain.chance(never, LENGTHS, robust_rates(rows, never, g)) for g in "ab"}
    log_p_star = np.log(sum(share[g] * seen[g] for g in "ab"))
    if method == "conditional":
        log_p_star = np.log(groups.map(seen)).mean()
    assert np.ravel(problem.evaluate(theta)) == pytest.approx([total, log_p_star], abs=1e-9)
    assert_gradient(problem, theta)


def test_the_animals_present_are_those_of_the_enumeration_on_average_and_when_drawn(robust):
    model, survey = robust
    problem, theta, named = at_random(model, survey, "bayes")
    N, present = survey.n_individuals + 15, np.zeros(4)
    rows, never = report(problem, theta, N), np.zeros(8)
    for history, g in zip(survey.matrix, survey.covariates["group"], strict=True):
        chances = plain.state_chances(
            plain.PRESENT, history, LENGTHS, robust_rates(rows, history, g)
        )
        present += chances * ~np.isnan(history[np.cumsum(LENGTHS) - LENGTHS])
    rates = {g: robust_rates(rows, never, g) for g in "ab"}
    odds = {
        g: expit(sign * named["share[1]"]) * plain.chance(never, LENGTHS, rates[g])
        for g, sign in (("a", 1), ("b", -1))
    }
    for g in "ab":
        chances = plain.state_chances(plain.PRESENT, never, LENGTHS, rates[g])
        present += 15 * odds[g] / sum(odds.values()) * chances
    assert [rows[f"N[{j}]"][0] for j in (1, 2, 3, 4)] == pytest.approx(present)
    drawn = report(problem, np.tile(theta, (4000, 1)), N, np.random.default_rng(1))
    for name in ("N[1]", "N[2]", "N[3]", "N[4]", "N[a]", "N[b, 3]", "recruits[2]"):
        assert abs(drawn[name].mean() - rows[name][0]) < 4 * drawn[name].std() / 4000**0.5
    assert (drawn["N[1]"] + sum(drawn[f"recruits[{j}]"] for j in (1, 2, 3)) == N).all()


def test_jolly_seber_with_random_years():
    survey = cmr.simulate(cmr.JollySeber(), N=40, occasions=4, phi=0.7, p=0.5, seed=3)
    problem, theta, named = at_random(cmr.JollySeber(phi="~ (1 | time)"), survey, "bayes")
    late = expit(named["entry"])
    rates = {
        "phi": lambda j: expit(named["phi"] + named["sd[phi]"] * named[f"z_phi[{j + 1}]"]),
        "p": lambda k: expit(named["p"]),
        "entry": [1 - late, *[late / 3] * 3],
    }
    total = sum(np.log(plain.chance(history, [1] * 4, rates)) for history in survey.matrix)
    p_star = 1 - plain.chance(np.zeros(4), [1] * 4, rates)
    assert np.ravel(problem.evaluate(theta)) == pytest.approx([total, np.log(p_star)], abs=1e-9)
    assert logit(report(problem, theta, 50)["phi[2]"][0]) == pytest.approx(logit(rates["phi"](1)))
    assert_gradient(problem, theta)


def test_the_chance_of_being_alive_after_the_last_capture():
    survey = cmr.simulate(cmr.CJS(), released=30, occasions=4, phi=0.8, p=0.4, seed=4)
    fit = fit_quietly(survey, cmr.CJS(), method="mle")
    phi, p = fit.summary()["estimate"]
    for history, found in list(zip(survey.matrix, fit.still_alive().to_numpy(), strict=True))[::7]:
        first, rates = history.argmax(), {"phi": lambda j: phi, "p": lambda k: p}
        wanted = plain.state_chances(plain.PRESENT, history, [1] * 4, rates, first)
        assert found[first:] == pytest.approx(wanted[first:])
        assert np.isnan(found[:first]).all()


@pytest.mark.parametrize("model", [cmr.CJS(phi="~ tsm", p="~ B"), cmr.CJS(phi="~ time")])
def test_the_kernels_tables_do_not_grow_with_the_animals(model):
    def sizes(released):
        survey = cmr.simulate(cmr.CJS(), released=released, occasions=12, phi=0.9, p=0.6, seed=5)
        tables = model._formulate(survey, "mle").tables
        return [tables.size(slot) for slot in slots.LAYOUT.slots.values()]

    assert sizes(100) == sizes(1000)
