"""The parts of the installation, and a check of each that also compiles it.

Run as a program, it reads the names of parts and answers each with a line; see `Crew`.
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import cmrwidgets as cmr

_EXTENSIONS = {"anywidget": "anywidget", "@jupyter-widgets/jupyterlab-manager": "ipywidgets"}


class _Problem(Exception):
    """A part of the installation does not work. The message says how to mend it."""


def _closed_models() -> str:
    geckos = cmr.datasets.load("geckos")
    n, caught, occasions = geckos.n_individuals, geckos.n_detections, geckos.n_occasions
    p = cmr.fit(geckos, "M0", method="conditional").summary()["estimate"]["p"]
    expected = n * occasions * p / (1 - (1 - p) ** occasions)
    if not abs(expected - caught) < 1e-2:
        raise _wrong(f"{expected:.2f} captures fitted, of {caught}")
    cmr.fit(geckos, "Mh", method="mle").summary()
    return "the fit solves its likelihood equation"


def _sampler() -> str:
    import numpy as np
    from scipy.special import betaln, gammaln, softmax

    # Removals have the smallest kernel, so this compiles the sampler while another core
    # compiles the closed models, and the first lesson waits for only the longer of the two.
    catches = np.array([124, 61, 35, 14])
    n, N = catches.sum(), np.arange(catches.sum(), 401.0)
    escapes = len(catches) * N - catches.cumsum().sum()
    exact = N @ softmax(gammaln(N + 1) - gammaln(N - n + 1) + betaln(n + 1, escapes + 1))
    posterior = cmr.fit(cmr.Removals(catches), cmr.Removal(), M=400, seed=1, progress=False)
    row = posterior.summary().loc["N"]
    found = f"N = {row['estimate']:.1f} against the exact {exact:.1f}"
    if not abs(row["estimate"] - exact) < 5 * row["se"] / row["ess"] ** 0.5:
        raise _wrong(found)
    return found


def _wrong(found: str) -> _Problem:
    return _Problem(f"{found}. Upgrade numba and numpy, then check again.")


def _charts() -> str:
    from cmrwidgets.charts.display import to_svg
    from cmrwidgets.widgets.toolkit.frontend import vega_bundle

    vega_bundle()
    to_svg(cmr.charts.plot(cmr.datasets.load("deer_mice")))
    return "drawn without internet"


def _augmentation() -> str:
    mice = cmr.datasets.load("deer_mice")
    cmr.fit(mice, "Mh", method="augmented", M=80, draws=100, seed=1, progress=False).summary()
    return "the literal sampler runs"


def _covariates() -> str:
    mice = cmr.datasets.load("deer_mice")
    cmr.fit(mice, cmr.Closed("Mh", covariates=["weight"]), draws=100, seed=1, progress=False)
    cmr.fit(mice, cmr.Closed("Mh", heterogeneity="beta"), method="mle")
    return "covariates and each kind of heterogeneity run"


def _many_parameters() -> str:
    survey = cmr.simulate("M0", N=60, occasions=30, p=0.05, seed=1)
    _fit_both_ways(survey, cmr.Closed("Mt"))
    return "gradients run"


def _trap_arrays() -> str:
    grid = [(20 * x, 20 * y) for x in range(5) for y in range(5)]
    model = cmr.SCR(buffer=60)
    design = {"traps": grid, "detector": "proximity", "occasions": 5}
    _fit_both_ways(cmr.simulate(model, N=100, p0=0.2, sigma=15, seed=1, **design), model)
    return "by likelihood and by Bayes"


def _area_searches() -> str:
    model, design = cmr.AreaSearch(buffer=60), {"plot": (0, 0, 150, 150), "occasions": 5}
    _fit_both_ways(cmr.simulate(model, N=100, p=0.3, sigma=15, seed=1, **design), model)
    return "by likelihood and by Bayes"


def _open_models() -> str:
    model = cmr.JollySeber()
    _fit_both_ways(cmr.simulate(model, N=200, occasions=5, phi=0.7, p=0.5, seed=1), model)
    return "survival and recruitment run"


def _other_designs() -> str:
    sites, line = cmr.MultiSite(), cmr.DistanceSampling()
    _fit_both_ways(cmr.simulate(sites, sites=20, occasions=3, intercept=1, p=0.4, seed=1), sites)
    _fit_both_ways(cmr.simulate(line, N=200, sigma=12, length=5000, half_width=40, seed=1), line)
    return "several sites and line transects run"


def _fit_both_ways(survey: "cmr.Survey", model: "cmr.Model") -> None:
    # Likelihood first: by then another core has compiled the sampler.
    cmr.fit(survey, model, method="mle").summary()
    cmr.fit(survey, model, draws=100, seed=1, progress=False).summary()


def _course() -> str:
    from cmrwidgets.course.folder import course_files

    notebooks = sum(name.endswith(".ipynb") for name in course_files())
    if not notebooks:
        raise _Problem("The lessons are missing. Install cmrwidgets again.")
    return f"{notebooks} notebooks, from {Path(cmr.__file__).parent}"


def _jupyterlab() -> str:
    from jupyter_core.paths import jupyter_path
    from jupyterlab import __version__

    for extension, package in _EXTENSIONS.items():
        if not any(Path(folder, extension).is_dir() for folder in jupyter_path("labextensions")):
            raise _Problem(f"JupyterLab cannot find {extension}. Install {package} again.")
    return f"version {__version__}, with the widget extensions"


def _data() -> str:
    from cmrwidgets.datasets.download import find
    from cmrwidgets.datasets.entries import ENTRIES

    sources = {name: entry.source for name, entry in ENTRIES.items() if entry.source}
    missing = [name for name, source in sources.items() if not find(source)]
    if missing:
        return f'not downloaded (optional; run "cmrwidgets download"): {", ".join(missing)}'
    return f"all {len(sources)} case studies are on this computer"


# In the order that the lessons need them, since "cmrwidgets lab" runs these in the background.
PARTS: dict[str, Callable[[], str]] = {
    "closed models": _closed_models,
    "sampler": _sampler,
    "charts": _charts,
    "augmentation": _augmentation,
    "many parameters": _many_parameters,
    "covariates": _covariates,
    "trap arrays": _trap_arrays,
    "area searches": _area_searches,
    "open populations": _open_models,
    "other designs": _other_designs,
    "course": _course,
    "JupyterLab": _jupyterlab,
    "data": _data,
}


def answer_requests() -> None:
    """Check each part that is named on the standard input, until that ends."""
    warnings.simplefilter("ignore", cmr.FitWarning)  # the runs are too short to converge
    for name in map(str.strip, sys.stdin):
        start = time.perf_counter()
        try:
            works, detail = True, PARTS[name]()
        except Exception as error:
            works, detail = False, str(error) if isinstance(error, _Problem) else repr(error)
        print(f"\n{name}\t{json.dumps([works, time.perf_counter() - start, detail])}", flush=True)


if __name__ == "__main__":
    answer_requests()
