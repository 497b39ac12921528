from fractions import Fraction
from math import factorial, perm

import numpy as np
import pytest

import cmrwidgets as cmr
from cmrwidgets.inference.plane import Plane


def test_the_posterior_matches_whole_number_arithmetic_and_is_the_sum_of_the_plane():
    plane = Plane(seen=6, captures=9, occasions=3, M=30, size_prior="1/N", p_prior=cmr.Beta(2, 3))
    # The integral of p^a (1 - p)^b is a! b! / (a + b + 1)!.
    weights = [
        Fraction(perm(N, 6) * factorial(10) * factorial(3 * N - 7), N * factorial(3 * N + 4))
        for N in range(6, 31)
    ]
    exact = [float(weight / sum(weights)) for weight in weights]
    assert plane.size_posterior().to_numpy() == pytest.approx(exact, rel=1e-10)
    surfaces = plane.surfaces(np.arange(1, 31), (np.arange(2000) + 0.5) / 2000)
    columns = surfaces["posterior"].sum(axis=0)
    assert columns / columns.sum() == pytest.approx([0] * 5 + exact, rel=1e-6)
    product = surfaces["prior"] * surfaces["likelihood"]
    assert np.allclose(product / product.max(), surfaces["posterior"])


def test_it_agrees_with_the_fits_and_with_its_own_code():
    widget, names = cmr.BayesRule(), {}
    likelihood = cmr.fit(widget.data, "M0", method="mle").summary()["estimate"]
    N, p = widget.maximum_likelihood
    assert abs(N - likelihood["N"]) < 1 and p == widget.data.n_detections / (8 * N)
    widget.size_prior, widget.p_prior, widget.occasion = cmr.LogNormal(5, 0.3), cmr.Beta(8, 4), 3
    exec(widget.code, names)
    assert names["posterior_of_N"] == pytest.approx(widget.result.to_numpy(), rel=1e-6)


def test_occasions_sharpen_the_posterior_from_the_prior():
    widget = cmr.BayesRule(occasion=0, M=None)
    assert widget.result.to_numpy() == pytest.approx(1 / widget.M)
    widget.occasion = 1
    assert widget.maximum_likelihood is None and "depends on M" in widget.warnings[0]
    widget.occasion = 3
    early = widget.result.max()
    widget.play()
    widget.wait()
    assert widget.result.max() > 3 * early and (widget.warnings, widget.error) == ((), "")


def test_bad_requests_are_refused_or_explained():
    with pytest.raises(cmr.DataError, match="needs Histories"):
        cmr.BayesRule(cmr.Frequencies([3, 1], occasions=2))
    for setting in ({"M": 5}, {"occasion": 9}, {"size_prior": "flat"}, {"p_prior": 0.3}):
        with pytest.raises((TypeError, ValueError), match=next(iter(setting))):
            cmr.BayesRule(**setting)
    assert "rules out every size" in cmr.BayesRule(size_prior=cmr.Uniform(1, 20)).error
