import numpy as np
import pytest
from scipy.special import betaln, gammaln

import cmrwidgets as cmr

SPARSE = cmr.Frequencies([30, 9, 1], occasions=4)


def exact_tail(M):
    """Return P(N > M) under M0 with uniform priors."""
    n, captures, N = 40, 51, np.arange(40, 5000)
    log = gammaln(N + 1) - gammaln(N - n + 1) + betaln(captures + 1, 4 * N - captures + 1)
    weights = np.exp(log - log.max())
    return weights[N > M].sum() / weights.sum()


def test_the_recommended_M_clears_the_exact_posterior_without_waste():
    widget = cmr.AugmentationCheck(SPARSE)
    assert (widget.M, widget.verdict, widget.warnings) == (widget.recommended_M, "enough", ())
    assert exact_tail(widget.M) < 0.0025 < exact_tail(widget.M / 3)


def test_a_small_M_is_called_too_small_and_pushes_psi_up():
    widget = cmr.AugmentationCheck(SPARSE, M=70)
    assert exact_tail(70) > 0.5
    assert widget.verdict == "too small" and "cut off" in widget.warnings[0]
    assert widget.result.draws["N"].max() == 70 and widget.result.draws["psi"].mean() > 0.8
    widget._adopt.click()
    assert widget.verdict == "enough" and widget.recommended_M == widget.result.M
    widget.M = 40
    assert (widget.verdict, widget.error) == ("too small", "")
    widget.M = 200_000
    assert (widget.verdict, widget.error, widget.M) == ("enough", "", 200_000)


def test_no_M_is_recommended_without_recaptures():
    widget = cmr.AugmentationCheck(cmr.Frequencies([12], occasions=3))
    assert (widget.verdict, widget.recommended_M) == ("unbounded", None)
    assert "No M is enough" in widget._verdict.value


@pytest.mark.filterwarnings("ignore::cmrwidgets.FitWarning")
def test_the_animation_is_the_literal_sampler_that_the_code_runs():
    widget, names = cmr.AugmentationCheck(SPARSE, M=150), {"data": SPARSE}
    widget.play(5)
    widget.wait()
    widget.step(2)
    exec(widget.code, names)
    assert widget.state.sweeps == 7 and np.array_equal(widget.state.z, names["state"].z)
    assert np.array_equal(widget._sweeps.dots.states < 2, widget.state.z)
    assert np.array_equal(names["result"].draws["N"], widget.result.draws["N"])
    widget.play()
    widget.M = 90
    assert widget.running and widget.state is None and len(widget._sweeps.dots.states) == 90


def test_bad_requests_are_refused_or_explained():
    with pytest.raises(cmr.DataError, match="below the 40 animals"):
        cmr.AugmentationCheck(SPARSE, M=39)
    with pytest.raises(cmr.DataError, match="must be a survey"):
        cmr.AugmentationCheck([[1, 0]])
    widget = cmr.AugmentationCheck(SPARSE)
    before = widget.result
    widget.model = "Mt"
    assert "Mt" in widget.error and widget.result is before


def test_a_sweep_is_shown_in_three_steps_and_the_draws_pile_up_into_the_posterior():
    widget = cmr.AugmentationCheck(cmr.Frequencies([20, 14, 6], occasions=4), M=100)
    widget.step()
    before, (button,) = widget.state, widget._panel.find("One step")
    for shown in (1, 2, 3):
        button.click()
        state, cards = widget.state, widget._sweeps.cards.value
        drawn = [f"= {state.N}<", f"ψ = {state.psi:.3f}", f"p = {state.values['p']:.3f}"]
        assert [text in cards for text in drawn] == [k < shown for k in range(3)]
        assert state.sweeps == 2
    hidden = before.psi * (1 - before.values["p"]) ** 4
    assert f"chance {hidden / (hidden + 1 - before.psi):.2f}" in cards
    widget.play(4000)
    widget.wait()
    tables = widget._sweeps.pile.tables
    piled, expected = (np.cumsum([r["draws"] for r in tables[k]]) for k in ("pile", "posterior"))
    assert piled[-1] > 3900 and np.abs(piled - expected[:-1]).max() < 0.08 * 4000
