import math

import pytest


@pytest.fixture
def assert_mean():
    """Give a check of a posterior mean that allows four Monte Carlo errors, plus `rounding`."""

    def check(fit, name, expected, rounding=0.0):
        row = fit.summary().loc[name]
        error = row["se"] / math.sqrt(row["ess"])
        assert row["estimate"] == pytest.approx(expected, abs=4 * error + rounding)

    return check
