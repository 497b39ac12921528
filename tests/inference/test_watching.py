import numba
import numpy as np
import pytest

import cmrwidgets as cmr
from cmrwidgets.inference import watching
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.judging.comparison import compare_quietly
from cmrwidgets.inference.sampling.posterior import ROUGH

MICE = cmr.datasets.load("deer_mice")
WORK = {
    "Sampling: M0": lambda **shown: cmr.fit(MICE, "M0", seed=1, **shown),
    "Finding the peak: Mb": lambda **shown: cmr.fit(MICE, "Mb", method="mle", **shown),
    "Finding the peak: Mb, model 2 of 2": lambda **shown: cmr.compare(
        MICE, ["M0", "Mb"], method="mle", **shown
    ),
    "Checking the fit": lambda **shown: cmr.check(
        fit_quietly(MICE, "Mh", method="mle"), draws=20, seed=1, **shown
    ),
}


class Eager(watching.Watch):
    """Takes every rough answer, and calls the work off when it reaches a stage."""

    def __init__(self, last=None):
        super().__init__(rough=True)
        self.last, self.lines, self.answers, self._due = last, [], [], 0

    def _show(self):
        self.lines.append(self.describe()[0])
        self.cancelled, self._due = self.lines[-1] == self.last, 0
        if self.rough is not None and not any(self.rough is each for each in self.answers):
            self.answers.append(self.rough)


@pytest.mark.parametrize("stage", WORK)
def test_slow_work_shows_its_stage_unless_told_not_to(stage, monkeypatch, capsys):
    monkeypatch.setattr(watching, "_TERMINAL_PATIENCE", 1e9)
    WORK[stage]()
    monkeypatch.setattr(watching, "_TERMINAL_PATIENCE", 0)
    WORK[stage](progress=False)
    assert capsys.readouterr().err == ""
    bar = watching.progress_bar
    monkeypatch.setattr(watching, "progress_bar", lambda **options: bar(0, **options))
    WORK[stage]()
    assert stage in capsys.readouterr().err


@pytest.mark.parametrize("stage", WORK)
def test_work_can_be_called_off(stage):
    watch = Eager(stage)
    with watch.following(), pytest.raises(watching.Cancelled):
        WORK[stage]()
    assert watch.lines[-1] == stage


@pytest.mark.parametrize("model", ["Mh", cmr.Closed("Mb", covariates=["weight"], groups="sex")])
def test_rough_answers_sharpen_and_leave_the_draws_alone(model):
    watch = Eager()
    with watch.following():
        final = fit_quietly(MICE, model, seed=1)
    assert final.to_dataframe().equals(fit_quietly(MICE, model, seed=1).to_dataframe())
    sizes = [rough.draws["N"].size for rough in watch.answers]
    assert len(sizes) > 1 and (np.diff(sizes) > 0).all()
    assert all(ROUGH in rough.warnings for rough in watch.answers) and ROUGH not in final.warnings
    lower, upper = final.summary().loc["N", ["lower", "upper"]]
    assert all(lower <= rough.summary().loc["N", "median"] <= upper for rough in watch.answers)


def test_a_rough_comparison_is_of_the_models_finished():
    watch = Eager()
    with watch.following():
        compare_quietly(MICE, ["M0", "Mb", "Mh"], draws=200, seed=1)
    *first, last = watch.answers
    assert {fit.model.name for fit in first} == {"M0"} and list(last.fits) == ["M0", "Mb"]


def test_compiling_is_named():
    watch = Eager()
    with watch.following():
        numba.njit(lambda x: x + 1)(1)
    assert watch.lines[0].startswith("Compiling") and watch.describe()[0] == "Starting"
