"""Each widget, with all its controls, fits a laptop's screen and passes axe-core."""

import pytest

from tests.browser.steps import TALLEST, height_of

Axe = pytest.importorskip("axe_playwright_python.sync_playwright").Axe

DATA = """
mice = cmr.datasets.load("deer_mice")
traps = [(30 * i, 30 * j) for i in range(5) for j in range(4)]
trapped = cmr.simulate(cmr.SCR(), traps=traps, occasions=6, D=10, p0=0.2, sigma=18, seed=1)
by_sex = cmr.Closed("Mb", covariates=["weight"], groups="sex")
"""
# How to open each, and then how to reach each of its other pages.
PAGES = {
    "PopulationSimulator": ["controls=['p'], steps=[cmr.Step('Look.'), cmr.Step('Go.', 'Play')]"],
    "BayesRule": ["occasion=1"],
    "EncounterHistories": ["mice"],
    "AugmentationCheck": ["mice, 'Mh', M=60", "w.step(5)"],
    "EstimatorComparison": ["replicates=3", "w.view = 'many'", "w.view = 'occasions'"],
    "ModelExplorer": ["mice", "w.view = 'prior'"],
    "CovariateExplorer": ["cmr.fit(mice, by_sex, method='conditional')", "w.view = 'groups'"],
    "ActivityCentreMap": ["cmr.fit(trapped, cmr.SCR(), method='mle'), animal='3'"],
    "SurveyDesigner": ["", "w.simulate()"],
    "Lifelines": ["", "w.truth, w.view = False, 'm_array'"],
    "Lifelines of data": ["mice", "w.view = 'rates'"],
    "Workbench": ["", "w.load(mice)", "w.step = 'models'", "w.fit()"],
}


def faults(lab):
    lab.page.wait_for_function("!document.querySelector('.noUi-handle:not([aria-label])')")
    found = Axe().run(lab.page, context=".cmr-dashboard").response["violations"]
    return [(fault["id"], node["html"]) for fault in found for node in fault["nodes"]]


@pytest.mark.parametrize("name", PAGES)
def test_it_fits_and_is_accessible(lab, name):
    arguments, *moves = PAGES[name]
    widget = lab.show(f"{DATA}w = cmr.{name.split()[0]}({arguments}); w")
    for move in ["pass", *moves]:
        lab.execute(f"{move}; w.wait()")
        lab.until("not w.error")
        assert height_of(widget) <= TALLEST
        assert faults(lab) == []
