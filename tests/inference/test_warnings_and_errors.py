import numpy as np
import pandas as pd
import pytest

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.sampling import tails


def doubts(survey, model, **options):
    with pytest.warns(cmr.FitWarning) as caught:
        result = cmr.fit(survey, model, seed=1, progress=False, **options)
    assert [str(w.message) for w in caught] == list(result.warnings)
    assert caught[0].filename == __file__
    return " ".join(result.warnings)


def test_a_sound_fit_has_no_warning(mice):
    assert cmr.fit(mice, "Mt", seed=1).warnings == ()


@pytest.mark.parametrize("M", [38, 50])
def test_a_cut_off_posterior(mice, M):
    assert f"cut off at M = {M}" in doubts(mice, "Mh", M=M)


def test_automatic_m_rises_until_the_tail_fits():
    model = cmr.Closed("Mh", priors="textbook")
    posterior = fit_quietly(cmr.datasets.load("slow_worm_frequencies"), model, seed=1)
    assert posterior.M >= 600
    assert not any("cut off" in w or "do not bound" in w for w in posterior.warnings)


@pytest.mark.parametrize(
    ("M", "in_the_top", "suspect"),
    [(800, 8, True), (800, 4, False), (300, 8, False), (20_000, 8, False)],
)
def test_a_faint_tail_is_followed_only_between_a_modest_and_the_largest_m(M, in_the_top, suspect):
    N = np.where(np.arange(4000) < in_the_top, M, 60.0)
    assert not tails.wants_more_room(N, 38, M)
    assert tails.may_level_off(N, 38, M) is suspect


def test_a_tail_that_levels_off_is_found(mice):
    # Only 0.3% of this posterior is in the top quarter below M = 800; 59 of 60 seeds go further.
    model = cmr.Closed("Mh", covariates=["weight"], priors="textbook")
    fits = [fit_quietly(mice, model, seed=seed) for seed in range(4)]
    assert sum("do not bound N" in " ".join(fit.warnings) for fit in fits) >= 3


def test_mb_with_no_decline_is_unbounded():
    first = np.repeat(np.arange(4), [10, 11, 12, 13])
    matrix = (np.arange(4) == first[:, None]) | (np.arange(4) == first[:, None] + 2)
    assert "do not bound N" in doubts(cmr.Histories(matrix), "Mb")
    assert "not estimable" in doubts(cmr.Histories(matrix), "Mb", method="mle")


def test_mh_with_few_recaptures_is_unbounded():
    survey = cmr.Frequencies([30, 1, 1], occasions=5)
    said = doubts(survey, "Mh", priors="textbook")
    assert "do not bound N" in said
    assert "of the animals were seen" not in said  # that share would come from the priors
    assert "only 3 recaptures" in doubts(survey, "Mh")


@pytest.mark.parametrize("method", ["bayes", "augmented", "mle", "conditional"])
@pytest.mark.parametrize("model", ["M0", "Mb"])
def test_no_recaptures(method, model):
    assert "no recaptures" in doubts(
        cmr.Histories(np.eye(3).repeat(2, axis=0)), model, method=method
    )


@pytest.mark.parametrize("method", ["bayes", "mle", "conditional"])
@pytest.mark.parametrize(("model", "occasions"), [("Mtb", 2), ("Mh", 2), ("M0", 1), ("Mb", 1)])
def test_unidentified_models(method, model, occasions):
    survey = cmr.simulate("M0", N=80, occasions=occasions, p=0.5, seed=1)
    assert "cannot be identified" in doubts(survey, model, method=method)
    if method != "bayes":
        assert fit_quietly(survey, model, method=method).summary().isna().all(axis=None)


def test_too_few_draws(mice):
    assert "not converged" in doubts(mice, "Mt", draws=20)


def test_gaps_before_a_first_capture(mice):
    matrix = mice.matrix.copy()
    matrix[matrix[:, 0] == 0, 0] = np.nan
    assert "N is too low" in doubts(cmr.Histories(matrix), "M0")


@pytest.mark.parametrize("method", ["bayes", "mle", "conditional"])
def test_one_animal(method):
    assert "only 1 recapture" in doubts(cmr.Histories([[1, 1, 0]]), "Mtbh", method=method)


def test_a_model_far_too_rich_for_its_data(mice):
    model = cmr.Closed("Mbh", covariates=["weight", "age"], groups="sex")
    assert "do not bound N" in doubts(mice, model, priors="textbook", draws=100)


def test_everything_caught_every_time():
    survey = cmr.Histories(np.ones((12, 4)))
    assert fit_quietly(survey, "Mb", seed=1).summary().loc["N", "median"] == 12
    assert "boundary" in doubts(survey, "M0", method="mle")


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda s: cmr.fit(s, "M0", M=20), cmr.DataError, "M = 20 is below the 38"),
        (lambda s: cmr.fit(s, "M0", M=20, method="augmented"), cmr.DataError, "below the 38"),
        (lambda s: cmr.fit(s, "mtb"), ValueError, "Did you mean 'Mtb'"),
        (lambda s: cmr.fit(s, "M0", method="ml"), ValueError, "Did you mean 'mle'"),
        (lambda s: cmr.fit(s, "M0", drawz=5), TypeError, "drawz"),
        (lambda s: cmr.fit(s, "M0", draws=0), ValueError, "draws must be"),
        (lambda s: cmr.fit(s, "M0", draws=10**10), ValueError, "memory"),
        (lambda s: cmr.fit(s, "M0", M=100, method="mle"), ValueError, "M is for Bayesian"),
        (lambda s: cmr.fit(s.matrix, "M0"), cmr.DataError, "cmr.Histories"),
        (lambda s: cmr.fit(cmr.Frequencies([5, 2], 3), "Mt"), cmr.DataError, "full histories"),
        (lambda s: cmr.Closed("Mb", behavior="immediate"), TypeError, "behavior"),
        (lambda s: cmr.Closed("Mb", behaviour="imediate"), ValueError, "Did you mean"),
        (lambda s: cmr.Closed("Mh", priors={"sd": 3}), TypeError, "Give a distribution"),
        (lambda s: cmr.Uniform(3, 0), ValueError, "lower limit first"),
        (lambda s: cmr.Normal(0, 0), ValueError, "sd above 0"),
        (
            lambda s: cmr.simulate("Mh", N=50, occasions=3, p=0.3),
            TypeError,
            "needs a value for 'sd'",
        ),
        (lambda s: cmr.simulate("M0", N=50, occasions=3, p=0.3, sd=1), TypeError, "takes no 'sd'"),
        (
            lambda s: cmr.simulate("M0", N=50, occasions=3, p=30),
            ValueError,
            "p must be from 0 to 1",
        ),
        (lambda s: cmr.simulate("M0", N=50, occasions=3, p=0), cmr.DataError, "no animal"),
    ],
)
def test_bad_arguments(mice, call, error, message):
    with pytest.raises(error, match=message):
        call(mice)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": ["wieght"]}, "Did you mean 'weight'"),
        ({"covariates": ["site"]}, "'site' is constant"),
        ({"covariates": ["blank"]}, "'blank' has no values"),
        ({"covariates": ["weight", "ounces"]}, "'ounces' is collinear with 'weight'"),
        ({"covariates": ["male"], "groups": "sex"}, "'male' is collinear with 'sex'"),
        ({"covariates": {"male": "log-normal"}}, "'male' is 0"),
        ({"covariates": {"sex": "normal"}}, "'sex' holds"),
        ({"covariates": ["typo"]}, "'typo' holds '1o'"),
        ({"groups": "stage"}, "'pup' of column 'stage' is empty"),
        ({"groups": "site"}, "'site' is constant"),
        ({"groups": "sex", "by_group": ["sd"]}, "by_group names 'sd'"),
        ({"occasion_covariates": ["effort"]}, "no column 'effort'"),
        ({"priors": {"sd": cmr.Uniform(0, 3)}}, "no parameter 'sd'"),
        ({"priors": {"p": cmr.Normal(0, 1)}}, "logit_p"),
        ({"covariates": ["weight"], "bounds": {"weight": (-6, 6)}}, "augmented"),
        ({"unseen": "listed"}, "never seen"),
    ],
)
def test_bad_columns_and_priors_are_named(mice, options, message):
    table = mice.covariates
    extra = {
        "site": np.full(38, 3.0),
        "blank": np.full(38, np.nan),
        "ounces": table["weight"] / 28.35 + 1,
        "male": 1 * (table["sex"] == "male"),
        "stage": pd.Categorical(table["age"], ["adult", "young", "pup"]),
        "typo": ["1o", *table["weight"].astype(str)[1:]],
    }
    with pytest.raises(ValueError, match=message):
        cmr.fit(mice.with_covariates(extra), cmr.Closed("M0", **options))


def test_the_conditional_likelihood_refuses_missing_covariates(mice):
    survey = mice.with_covariates(
        {"weight": mice.covariates["weight"].mask(lambda w: w.index == 4)}
    )
    with pytest.raises(cmr.DataError, match=r"'weight' is missing.*row 5"):
        cmr.fit(survey, cmr.Closed("M0", covariates=["weight"]), method="conditional")
