import numpy as np
import pytest
from scipy.special import expit

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.models.closed.statement import OTIS_MODELS
from tests.oracles import assert_distribution, assert_mean, assert_same_mean, exact_posterior

TEXTBOOK = {"defaults": "textbook"}


@pytest.mark.parametrize("model", ["M0", "Mt", "Mb"])
@pytest.mark.parametrize(("occasions", "p"), [(5, 0.25), (60, 0.025)])
def test_closed_form_posteriors(model, occasions, p):
    survey = cmr.simulate("Mt", N=90, occasions=occasions, p=p, sd_time=0.3, seed=1)
    posterior = fit_quietly(survey, cmr.Closed(model, priors="textbook"), M=300, seed=1)
    assert_distribution(posterior.draws["N"], *exact_posterior(survey.matrix, model, 300))
    assert posterior.summary().loc["N", "ess"] > 1000


@pytest.mark.parametrize("method", ["bayes", "augmented"])
def test_the_reciprocal_prior_and_a_tight_m(method):
    survey = cmr.simulate("M0", N=100, occasions=3, p=0.12, seed=1)
    model = cmr.Closed("M0", priors={"N": "1/N"})
    posterior = fit_quietly(survey, model, method=method, M=120, seed=1)
    assert_distribution(posterior.draws["N"], *exact_posterior(survey.matrix, "M0", 120, True))


def assert_samplers_agree(survey, model, M):
    fast = fit_quietly(survey, model, M=M, seed=1)
    literal = fit_quietly(survey, model, M=M, method="augmented", seed=2, chains=2)
    assert list(fast.draws) == list(literal.draws)
    for name in fast.draws:
        assert_same_mean(fast.draws[name], literal.draws[name])
    assert_same_mean(fast.draws["N"] ** 2, literal.draws["N"] ** 2)


@pytest.mark.parametrize("name", OTIS_MODELS)
def test_the_samplers_agree_on_the_otis_models(mice, name):
    assert_samplers_agree(mice, name, 80)


@pytest.mark.parametrize(
    "model",
    [
        cmr.Closed("Mtb", time="random", behaviour="immediate", occasion_covariates=["occasion"]),
        cmr.Closed("Mh", heterogeneity="mixture"),
        cmr.Closed("Mbh", heterogeneity="beta"),
        cmr.Closed("Mb", covariates=["weight", "tail", "age"], groups="sex"),
    ],
    ids=lambda model: model.name,
)
def test_the_samplers_agree_on_the_other_forms(mice, model):
    table, gaps = mice.covariates, np.arange(38) % 6
    tail = table["weight"] + 4 * np.random.default_rng(0).standard_normal(38)
    columns = {"weight": table["weight"].mask(gaps == 0), "sex": table["sex"].mask(gaps == 1)}
    assert_samplers_agree(mice.with_covariates(columns | {"tail": tail}), model, 60)


def test_the_samplers_agree_on_a_species_list(load_real):
    model = cmr.Closed("M0", covariates={"mass": "log-normal"}, unseen="listed")
    assert_samplers_agree(load_real("birds"), model, None)


def test_birds_m0(load_real):
    assert_mean(cmr.fit(load_real("birds"), "M0", M=146, seed=1).draws["N"], 37.93, 0.01)


def test_birds_mtbh(load_real):
    model = cmr.Closed("Mtbh", behaviour="immediate", priors=TEXTBOOK | {"sd": cmr.Uniform(0, 3)})
    draws = cmr.fit(load_real("birds"), model, M=146, draws=10_000, seed=1).draws
    assert_mean(draws["N"], 42.19, 0.01)
    assert_mean(draws["sd"], 0.685, 0.001)
    assert_mean(draws["response"], -0.018, 0.001)


@pytest.mark.parametrize(("M", "mean"), [(200, 93.6), (400, 102.7), (1000, 107.8), (5000, 109.1)])
def test_slow_worms_mh(M, mean):
    worms = cmr.datasets.load("slow_worm_frequencies")
    assert_mean(
        fit_quietly(worms, cmr.Closed("Mh", priors="textbook"), M=M, draws=10_000, seed=1).draws[
            "N"
        ],
        mean,
        0.1,
    )


def book_priors(upper):
    wide = cmr.Normal(0, 10)
    return TEXTBOOK | {"beta": wide, "mean": wide, "sd[x]": cmr.Uniform(0, upper)}


def test_birds_with_mass(load_real):
    birds = load_real("birds")
    x = np.log(birds.covariates["mass"]) / 3
    model = cmr.Closed("Mt", covariates=["x"], priors=book_priors(3))
    survey = birds.with_covariates({"x": x - x.mean()})
    draws = cmr.fit(survey, model, M=181, draws=10_000, seed=1).draws
    for name, exact, digit in [
        ("N", 40.83, 0.01),
        ("beta[x]", -1.14, 0.01),
        ("mean[x]", 0.059, 0.001),
        ("sd[x]", 0.363, 0.001),
    ]:
        assert_mean(draws[name], exact, digit)


@pytest.fixture
def shells(load_real):
    survey = load_real("pen_shells")
    width = survey.covariates["width"]
    return survey.with_covariates({"x": width - width.mean()})


def test_pen_shells(shells):
    model = cmr.Closed("Mt", covariates=["x"], priors=book_priors(5))
    draws = cmr.fit(shells, model, M=293, draws=10_000, seed=1).draws
    for name, exact, digit in [
        ("N", 191.4, 0.1),
        ("beta[x]", 0.182, 0.001),
        ("p[1]", 0.654, 0.001),
        ("p[2]", 0.508, 0.001),
        ("mean[x]", -0.97, 0.01),
        ("sd[x]", 4.38, 0.01),
    ]:
        assert_mean(draws[name], exact, digit)


def test_pen_shells_with_the_books_bound(shells):
    model = cmr.Closed("Mt", covariates=["x"], priors=book_priors(5), bounds={"x": (-6, 6)})
    posterior = fit_quietly(shells, model, method="augmented", M=293, seed=1)
    draws = posterior.draws
    assert_mean(draws["N"], 172, 1)
    assert_mean(draws["beta[x]"], 0.109, 0.001)
    assert_mean(draws["sd[x]"], 3.51, 0.01)
    assert any("bounds" in warning for warning in posterior.warnings)


def test_groups_get_the_posterior_of_separate_augmentation():
    model = cmr.Closed("M0", groups="sex")
    survey = cmr.simulate(model, N={"f": 90, "m": 50}, p={"f": 0.25, "m": 0.4}, occasions=4, seed=1)
    draws = cmr.fit(survey, model, priors="textbook", M=2000, seed=1).draws
    for sex in "fm":
        own = survey.matrix[survey.covariates["sex"] == sex]
        assert_distribution(draws[f"N[{sex}]"], *exact_posterior(own, "M0", 1500))
    np.testing.assert_array_equal(draws["N"], draws["N[f]"] + draws["N[m]"])
    np.testing.assert_allclose(draws["N[m]/N[f]"], draws["N[m]"] / draws["N[f]"])


@pytest.mark.parametrize("method", ["bayes", "mle", "conditional"])
def test_units_and_order_leave_n_unchanged(method):
    prinia, model = cmr.datasets.load("prinia"), cmr.Closed("M0", covariates=["length"])
    order = np.random.default_rng(0).permutation(prinia.n_individuals)
    length = prinia.covariates["length"]
    surveys = [
        prinia,
        prinia.with_covariates({"length": length * 1e6 + 5e6}),
        prinia.with_covariates({"length": length / 1e5}),
        cmr.Histories(prinia.matrix[order], prinia.covariates.iloc[order]),
    ]
    first, *others = (fit_quietly(survey, model, method=method, seed=1) for survey in surveys)
    for other in others:
        if method == "bayes":
            assert_same_mean(first.draws["N"], other.draws["N"])
        else:
            np.testing.assert_allclose(
                other.summary().loc["N"], first.summary().loc["N"], rtol=1e-4
            )


def test_an_occasion_that_nobody_surveyed_changes_nothing(mice):
    padded = cmr.Histories(np.insert(mice.matrix, 2, np.nan, axis=1))
    model = cmr.Closed("Mtb", behaviour="immediate")
    with_gap, without = (fit_quietly(s, model, seed=1).draws for s in (padded, mice))
    np.testing.assert_array_equal(with_gap["N"], without["N"])
    assert "p[3]" not in with_gap


def test_detection_curve_and_size_structure():
    model = cmr.Closed("Mb", covariates=["length"])
    truth = {"beta": {"length": 0.8}, "mean": {"length": 20}, "spread": {"length": 1.5}}
    survey = cmr.simulate(model, N=600, occasions=5, p=0.3, c=0.2, seed=1, **truth)
    posterior = cmr.fit(survey, model, seed=1)
    draws, centre = posterior.draws, survey.covariates["length"].mean()

    curve = posterior.detection_curve(values=[22]).set_index("capture")["estimate"]
    for capture, name in (("first", "p"), ("recapture", "c")):
        odds = np.log(draws[name] / (1 - draws[name])) + draws["beta[length]"] * (22 - centre)
        assert curve[capture] == pytest.approx(expit(odds).mean(), abs=4.5 * expit(odds).std() / 25)

    # The missed animals, simulated directly from the same draws.
    rng, small = np.random.default_rng(0), []
    for k in range(0, 4000, 4):
        p, slope, mean, sd, N = (
            draws[name].flat[k] for name in ("p", "beta[length]", "mean[length]", "sd[length]", "N")
        )
        x = rng.normal(mean, sd, 3000)
        missed = expit(-np.log(p / (1 - p)) - slope * (x - centre)) ** 5
        small.append((N - survey.n_individuals) * missed[x < 19].sum() / missed.sum())
    table = posterior.size_structure(bins=[10, 19, 30])
    assert (
        table["seen"].tolist() == np.histogram(survey.covariates["length"], [0, 19, 99])[0].tolist()
    )
    assert table["missed"][0] == pytest.approx(np.mean(small), abs=4.5 * np.std(small) / 17)
