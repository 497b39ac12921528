import json

import pytest

import cmrwidgets as cmr


def test_a_failed_closure_test_leads_to_open_models_and_their_report(user, tmp_path):
    user.bench.load(cmr.datasets.load("dippers", fallback="simulated"))
    user.bench.method, user.bench.models = "mle", ["M0"]
    user.go("Results")
    results = user.steps["results"]
    user.press(results.open_models, "Open: survival")
    assert len(user.bench.result.fits) == 4
    assert "Survival, phi" in results.answer.value and "Assumptions" in results.verdicts.value
    assert not results.open_models.items
    user.go("Models")
    user.press(user.steps["models"].covariates, "flood")
    assert user.bench.fit().weights.idxmax() == "CJS phi(flood) p(.)"
    page = user.bench.save(tmp_path / "report.html").read_text(encoding="utf-8")
    assert "3.SR" in page and "Lebreton" in page and "Closure" not in page
    user.go("Models")
    user.press(user.steps["models"].populations, "Closed")
    assert [model.name for model in user.bench._candidates()] == ["M0", "Mt", "Mb", "Mh"]


def test_a_survey_with_primary_periods_opens_on_the_robust_design(user):
    user.bench.load(cmr.datasets.load("meadow_voles", fallback="simulated"))
    user.bench.method = "mle"
    user.go("Results")
    assert "Present in period 6" in user.steps["results"].answer.value


@pytest.mark.filterwarnings("ignore::cmrwidgets.FitWarning")
@pytest.mark.parametrize(
    ("model", "options"),
    [
        (cmr.CJS(phi="~ group", intervals=[1, 2, 1]), {"method": "mle", "c_hat": 1.5}),
        (cmr.RobustDesign(primary=[2, 2], p="~ group"), {"seed": 1}),
    ],
)
def test_an_exported_notebook_repeats_the_fit(model, options, tmp_path):
    sizes = {"f": 90, "m": 90}
    survey = cmr.simulate(cmr.JollySeber(), N=sizes, occasions=4, phi=0.8, p=0.6, seed=1)
    fit = cmr.fit(survey, model, **options)
    cells, names = json.loads(cmr.report(fit, tmp_path / "a.ipynb").read_bytes())["cells"], {}
    for cell in cells:
        exec("".join(cell["source"]) * (cell["cell_type"] == "code"), names)
    assert names["result"].summary().equals(fit.summary())
    assert names["estimate"] == names["recorded"]
