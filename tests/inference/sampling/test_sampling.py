import _thread
import pickle
import signal
import threading

import numpy as np
import pytest
from arviz_stats.base import array_stats

import cmrwidgets as cmr
from cmrwidgets.inference.fitting import fit_quietly
from cmrwidgets.inference.sampling import running
from cmrwidgets.inference.sampling.diagnostics import Convergence, effective_size


@pytest.mark.parametrize("method", ["bayes", "augmented"])
def test_a_seed_gives_the_same_draws_on_any_threads_and_chunks(mice, method, monkeypatch):
    def draws(**options):
        return fit_quietly(mice, "Mh", method=method, M=90, draws=100, **options).to_dataframe()

    first = draws(seed=5, threads=1)
    monkeypatch.setattr(running, "_CHUNK_SECONDS", 1e-4)
    assert draws(seed=5, threads=3).equals(first)
    assert not draws(seed=6).equals(first)


def test_an_unseeded_fit_can_be_repeated(mice):
    first = fit_quietly(mice, "M0")
    np.testing.assert_array_equal(
        first.draws["p"], fit_quietly(mice, "M0", seed=first.seed).draws["p"]
    )


def test_the_literal_sampler_resumes_where_it_stopped(mice):
    whole, pieces = (cmr.AugmentedSampler(mice, "Mh", M=90, seed=1) for _ in range(2))
    for sweeps in (1, 30, 1019):
        state = pieces.step(sweeps)
    expected = whole.step(1050)
    assert (state.z.tolist(), state.psi, state.values) == (
        expected.z.tolist(),
        expected.psi,
        expected.values,
    )
    assert state.z[:38].all()
    assert (len(state.z), state.z.sum(), state.sweeps) == (90, state.N, 1050)


@pytest.mark.parametrize("shape", [(4, 1000), (3, 101), (2, 10)])
def test_diagnostics_equal_those_of_arviz(shape):
    rng = np.random.default_rng(0)
    walk = rng.standard_normal(shape).cumsum(axis=1)
    draws = {"walk": walk, "ties": rng.poisson(2, shape).astype(float)}
    noise = rng.standard_normal(shape)
    draws["alternating"] = noise - 0.6 * np.roll(noise, 1, axis=1)
    draws["unequal spreads"] = noise * np.arange(1, len(noise) + 1)[:, None]
    found = Convergence.of(draws)
    for name, values in draws.items():
        assert found.rhat[name] == pytest.approx(array_stats.rhat(values), rel=1e-9)
        assert found.ess[name] == pytest.approx(array_stats.ess(values), rel=1e-9)
        assert effective_size(values) == pytest.approx(array_stats.ess(values, method="mean"))
    assert "R-hat for walk" in found.warnings()[0]


def test_an_interrupt_stops_the_threads(mice, monkeypatch, request):
    # A run in the background starts with interrupts ignored.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, earlier))
    fit_quietly(mice, "Mtbh", draws=10)
    before, show = threading.active_count(), running.report

    def interrupt_while_sampling(label, done, total):
        if label == "Sampling" and done < total:
            _thread.interrupt_main()
        show(label, done, total)

    monkeypatch.setattr(running, "report", interrupt_while_sampling)
    with pytest.raises(KeyboardInterrupt):
        cmr.fit(mice, "Mtbh", draws=500_000)
    assert threading.active_count() <= before


def test_results_convert_show_and_pickle(mice):
    survey = mice.labelled(name="<b>mice</b>", simulated=True)
    posterior = fit_quietly(
        survey, cmr.Closed("M0", groups="sex"), M=40, chains=2, draws=300, seed=1
    )
    summary = posterior.summary()
    assert list(summary) == ["estimate", "se", "lower", "upper", "median", "rhat", "ess"]
    assert posterior.draws["N"].shape == (2, 300)
    assert posterior.to_dataframe()["N"].mean() == pytest.approx(summary.loc["N", "estimate"])
    assert float(posterior.to_arviz().posterior["N"].mean()) == pytest.approx(
        summary.loc["N", "estimate"]
    )
    html = posterior._repr_html_()
    assert "cut off" in html
    assert "&lt;b&gt;mice&lt;/b&gt; (simulated)" in html
    assert "simulated" in summary.index.name
    assert pickle.loads(pickle.dumps(posterior)).summary().equals(summary)
    with pytest.raises(AttributeError, match="Did you mean 'summary'"):
        _ = posterior.sumary
