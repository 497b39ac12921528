import numpy as np
import pytest

from cmrwidgets.models.closed.population import simulate_population


def population(**settings):
    return simulate_population(
        np.random.default_rng(1), **{"N": 200, "occasions": 5, "p": 0.3} | settings
    )


def test_settings_keep_the_same_luck():
    effects = {"sd": 1, "sd_time": 0.5, "response": -1, "deaths": 0.1}
    larger = population(N=300, occasions=8, **effects)
    np.testing.assert_array_equal(larger.caught[:200, :5], population(**effects).caught)
    assert (population(p=0.4).caught >= population().caught).all()


def test_deaths_and_arrivals_happen_at_their_rates():
    alive = population(N=20_000, deaths=0.2).present.mean(axis=0)
    assert alive == pytest.approx(0.8 ** np.arange(5), abs=4.5 * 0.5 / np.sqrt(20_000))
    growing = population(arrivals=0.1)
    assert growing.present.sum(axis=0).tolist() == [200, 220, 240, 260, 280]
    assert not (growing.caught & ~growing.present).any()


def test_an_animal_that_loses_its_mark_is_recorded_as_new():
    whole, broken = population(), population(mark_loss=1)
    matrix, animal = broken.records()
    assert (matrix.sum(axis=1) == 1).all()
    assert np.bincount(animal, minlength=200).tolist() == whole.caught.sum(axis=1).tolist()
