from dataclasses import replace

import numpy as np
import pytest

import cmrwidgets as cmr
from benchmarks import sbc

FALSE_ALARM = 1e-4


@pytest.mark.parametrize("name", sbc.CASES)
def test_ranks_are_uniform(name):
    assert sbc.p_value(sbc.ranks(sbc.CASES[name], 30, seed=0)) > FALSE_ALARM


def ignores_heterogeneity(case, survey, rng):
    return sbc.fast_sampler(replace(case, model=cmr.Closed("M0")), survey, rng)


def is_overconfident(case, survey, rng):
    draws = sbc.fast_sampler(case, survey, rng)
    return {name: np.median(d) + (d - np.median(d)) / 4 for name, d in draws.items()}


@pytest.mark.parametrize("wrong", [ignores_heterogeneity, is_overconfident])
def test_a_wrong_sampler_is_caught(wrong):
    found = sbc.ranks(sbc.CASES["about 5,000 animals"], 30, seed=0, sampler=wrong)
    assert sbc.p_value(found) < FALSE_ALARM
