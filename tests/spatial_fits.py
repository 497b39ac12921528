"""Spatial fits that the tests of map charts and map widgets share."""

import numpy as np
import pytest

import cmrwidgets as cmr

UTM = np.array([512_000.0, 7_654_000.0])
GRID = UTM + [(30 * i, 30 * j) for j in range(4) for i in range(6)]
TRUTH = {"occasions": 6, "D": 15, "p0": 0.2, "sigma": 18}


@pytest.fixture(scope="session")
def trapped_fit():
    """A likelihood fit to a 6 × 4 grid at UTM-sized coordinates."""
    model = cmr.SCR(buffer=70)
    return cmr.fit(cmr.simulate(model, traps=GRID, **TRUTH, seed=1), model, method="mle")


@pytest.fixture(scope="session")
def searched_fit():
    """A short Bayesian fit to a search of an L-shaped plot."""
    plot = [(0, 0), (160, 0), (160, 80), (80, 80), (80, 160), (0, 160)]
    model = cmr.AreaSearch(buffer=50)
    data = cmr.simulate(model, plot=plot, occasions=6, D=15, p=0.4, sigma=12, seed=1)
    return cmr.fit(data, model, chains=2, draws=400, seed=1, progress=False)


@pytest.fixture(scope="session")
def two_sessions_fit():
    """Two sessions whose traps are 5 km apart."""
    x, y = np.vstack([GRID, GRID + 5000]).T
    traps = {"session": ["spring"] * len(GRID) + ["autumn"] * len(GRID), "x": x, "y": y}
    model = cmr.SCR(buffer=70)
    return cmr.fit(cmr.simulate(model, traps=traps, **TRUTH, seed=1), model, method="mle")
