import numpy as np
import pytest

import cmrwidgets as cmr


@pytest.fixture(scope="session")
def mice():
    return cmr.datasets.load("deer_mice")


@pytest.fixture(scope="session")
def grid():
    return 30.0 * np.indices((6, 6)).reshape(2, -1).T


@pytest.fixture(scope="session")
def trapped(grid):
    return cmr.simulate(cmr.SCR(), traps=grid, occasions=5, D=12, p0=0.2, sigma=20, seed=1)


@pytest.fixture(scope="session")
def searched():
    plot = (0, 0, 200, 150)
    return cmr.simulate(cmr.AreaSearch(), plot=plot, occasions=8, D=15, p=0.25, sigma=15, seed=1)
