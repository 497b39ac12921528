"""``cmrwidgets check``: try each part of the installation. This also fills the caches."""

import platform
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.special import betaln, gammaln, softmax

import cmrwidgets as cmr
from cmrwidgets.course.folder import course_files
from cmrwidgets.datasets.download import find
from cmrwidgets.datasets.entries import ENTRIES

_EXTENSIONS = {"anywidget": "anywidget", "@jupyter-widgets/jupyterlab-manager": "ipywidgets"}


class _Problem(Exception):
    """A part of the installation does not work. The message says how to mend it."""


def check_installation() -> int:
    """Print a line for each check. Return 1 if any fails."""
    print(f"cmrwidgets {cmr.__version__}, Python {platform.python_version()}, {platform.system()}")
    print("The first run compiles the samplers, which takes a minute or two.\n")
    failures = 0
    for name, check in CHECKS.items():
        start = time.perf_counter()
        try:
            status, detail = "ok", check()
        except Exception as error:
            failures += 1
            status, detail = "FAILED", str(error) if isinstance(error, _Problem) else repr(error)
        print(f"{status:7}{name:18}{time.perf_counter() - start:5.1f} s  {detail}")
    print(f"\nChecks failed: {failures}." if failures else "\nEverything works.")
    return int(failures > 0)


def _course() -> str:
    notebooks = sum(name.endswith(".ipynb") for name in course_files())
    if not notebooks:
        raise _Problem("The lessons are missing. Install cmrwidgets again.")
    return f"{notebooks} notebooks"


def _jupyterlab() -> str:
    from jupyter_core.paths import jupyter_path
    from jupyterlab import __version__

    for extension, package in _EXTENSIONS.items():
        if not any(Path(folder, extension).is_dir() for folder in jupyter_path("labextensions")):
            raise _Problem(f"JupyterLab cannot find {extension}. Install {package} again.")
    return f"version {__version__}, with the widget extensions"


def _data() -> str:
    sources = {name: entry.source for name, entry in ENTRIES.items() if entry.source}
    missing = [name for name, source in sources.items() if not find(source)]
    if missing:
        return f'not downloaded (optional; run "cmrwidgets download"): {", ".join(missing)}'
    return f"all {len(sources)} case studies are on this computer"


def _sampler() -> str:
    from cmrwidgets.inference.fitting import fit_quietly

    geckos = cmr.datasets.load("geckos")
    n, caught, occasions = geckos.n_individuals, geckos.n_detections, geckos.n_occasions
    N = np.arange(n, 501)
    log_posterior = gammaln(N + 1) - gammaln(N - n + 1)
    exact = N @ softmax(log_posterior + betaln(caught + 1, N * occasions - caught + 1))
    row = fit_quietly(geckos, "M0", M=500, seed=1).summary().loc["N"]
    found = f"N = {row['estimate']:.1f} against the exact {exact:.1f}"
    if not abs(row["estimate"] - exact) < 5 * row["se"] / row["ess"] ** 0.5:
        raise _Problem(f"{found}. Upgrade numba and numpy, then check again.")
    return found


def _charts() -> str:
    from cmrwidgets.charts.display import to_svg
    from cmrwidgets.widgets.toolkit.frontend import vega_bundle

    vega_bundle()
    to_svg(cmr.charts.plot(cmr.datasets.load("deer_mice")))
    return "drawn without internet"


def _closed_models() -> str:
    from cmrwidgets.inference.fitting import fit_quietly

    mice = cmr.datasets.load("deer_mice")
    for method in ("bayes", "augmented"):
        fit_quietly(mice, "Mh", method=method, M=80, draws=200, seed=1).summary()
    for method in ("mle", "conditional"):
        fit_quietly(mice, "Mh", method=method).summary()
    fit_quietly(mice, cmr.Closed("M0", covariates=["weight"]), seed=1)
    return "all four methods run, and covariates"


def _spatial_models() -> str:
    from cmrwidgets.inference.fitting import fit_quietly

    grid = [(20 * x, 20 * y) for x in range(5) for y in range(5)]
    for model, design in (
        (cmr.SCR(buffer=60), {"traps": grid, "detector": "proximity", "p0": 0.2}),
        (cmr.AreaSearch(buffer=60), {"plot": (0, 0, 150, 150), "p": 0.3}),
    ):
        survey = cmr.simulate(model, N=100, occasions=5, sigma=15, seed=1, **design)
        fit_quietly(survey, model, seed=1).summary()
    return "trap arrays and area searches run"


def _rarer_models() -> str:
    from cmrwidgets.inference.fitting import fit_quietly

    survey = cmr.simulate("M0", N=60, occasions=30, p=0.05, seed=1)
    fit_quietly(survey, "Mt", draws=100, seed=1)  # enough parameters to need gradients
    fit_quietly(survey, "Mt", method="mle")
    fit_quietly(survey, cmr.Closed("Mh", heterogeneity="beta"), method="mle")
    return "many occasions and beta heterogeneity run"


def _open_models() -> str:
    from cmrwidgets.inference.fitting import fit_quietly

    survey = cmr.simulate(cmr.JollySeber(), N=200, occasions=5, phi=0.7, p=0.5, seed=1)
    fit_quietly(survey, cmr.JollySeber(), seed=1).summary()
    return "survival and recruitment run"


# In the order that the lessons need them, since "cmrwidgets lab" runs this in the background.
CHECKS: dict[str, Callable[[], str]] = {
    "course": _course,
    "JupyterLab": _jupyterlab,
    "data": _data,
    "sampler": _sampler,
    "charts": _charts,
    "closed models": _closed_models,
    "rarer closed models": _rarer_models,
    "spatial models": _spatial_models,
    "open models": _open_models,
}
