"""The one entry point for fitting."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, Literal, TypedDict, Unpack, overload

import numpy as np

from cmrwidgets import alerts
from cmrwidgets.errors import FitWarning, check_choice, check_count
from cmrwidgets.inference.likelihood.likelihood_fit import LikelihoodFit, fit_likelihood
from cmrwidgets.inference.result import Request
from cmrwidgets.inference.sampling.augmented import fit_augmented
from cmrwidgets.inference.sampling.bayes import fit_bayes
from cmrwidgets.inference.sampling.posterior import Posterior
from cmrwidgets.inference.sampling.running import Runner
from cmrwidgets.inference.watching import watched
from cmrwidgets.models.family import Model
from cmrwidgets.models.parameters import Priors
from cmrwidgets.models.simulation import as_model
from cmrwidgets.surveys.survey import Survey

METHODS = ("bayes", "augmented", "mle", "conditional")
_MOST_STORED_VALUES = 200_000_000


class _Options(TypedDict, total=False):
    priors: Priors | None
    M: int | None
    c_hat: float
    chains: int
    draws: int
    seed: int | np.random.Generator | None
    threads: int | None
    progress: bool


@overload
def fit(
    survey: Survey,
    model: Model | str = "M0",
    *,
    method: Literal["bayes", "augmented"] = "bayes",
    **options: Unpack[_Options],
) -> Posterior: ...
@overload
def fit(
    survey: Survey,
    model: Model | str = "M0",
    *,
    method: Literal["mle", "conditional"],
    **options: Unpack[_Options],
) -> LikelihoodFit: ...
@overload
def fit(
    survey: Survey, model: Model | str = "M0", *, method: str, **options: Unpack[_Options]
) -> Posterior | LikelihoodFit: ...
def fit(
    survey: Survey,
    model: Model | str = "M0",
    *,
    method: str = "bayes",
    priors: Priors | None = None,
    M: int | None = None,
    c_hat: float = 1.0,
    chains: int = 4,
    draws: int = 1000,
    seed: int | np.random.Generator | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> Posterior | LikelihoodFit:
    """Fit a model to a survey.

    Parameters
    ----------
    survey : Survey
    model : Model or str
        A name such as "Mtbh" is short for ``Closed("Mtbh")``.
    method : {"bayes", "augmented", "mle", "conditional"}
        The fast sampler; the literal data-augmentation sampler, which has the same posterior;
        the full likelihood; or the conditional likelihood with a Horvitz-Thompson N.
    priors : dict or "textbook", optional
        Priors to use in place of the model's own.
    M : int, optional
        The size of the augmented data set, seen animals included: N is then uniform up to M.
        Left out, N has the 1/N prior, which needs no ceiling. Likelihood fits have no M.
    c_hat : float
        For likelihood fits, the overdispersion that `goodness_of_fit` found. Variances are
        multiplied by it, and models are ranked by QAICc.
    chains, draws : int
        The number of chains, and the draws kept from each.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same draws, on any number of threads.
    threads : int, optional
        By default one for each core.
    progress : bool
        Show what a slow fit is doing: after 0.3 s in a notebook, and 2 s in a terminal.

    Returns
    -------
    Posterior or LikelihoodFit

    Warns
    -----
    FitWarning
        For each reason to doubt the estimate. They are also in the result's ``warnings``.

    Raises
    ------
    DataError
        If the model cannot use these data.
    """
    options: dict[str, Any] = {
        "M": M,
        "c_hat": c_hat,
        "chains": chains,
        "draws": draws,
        "seed": seed,
        "threads": threads,
    }
    if priors is not None:
        model = as_model(model)._with_priors(priors)
    result = fit_quietly(survey, model, method=method, progress=progress, **options)
    emit(result.warnings)
    return result


def fit_quietly(
    survey: Survey,
    model: Model | str = "M0",
    *,
    method: str = "bayes",
    M: Any = None,
    c_hat: Any = 1.0,
    chains: Any = 4,
    draws: Any = 1000,
    seed: Any = None,
    threads: Any = None,
    progress: bool = False,
    rivals: Sequence[Model] = (),
) -> Any:
    """Do as `fit`, for a caller that shows the result's warnings itself."""
    check_choice("method", method, METHODS)
    request = Request.checked(survey, model, method, seed, M)
    if method in ("mle", "conditional") and M is not None:
        raise ValueError(f"M is for Bayesian fits. Leave it out with method={method!r}.")
    if not (isinstance(c_hat, Real) and 1 <= float(c_hat) < np.inf):
        raise ValueError(f"c_hat must be a number from 1 up, not {c_hat!r}.")
    if c_hat != 1 and method not in ("mle", "conditional"):
        raise ValueError('c_hat is for likelihood fits. Add method="mle", or leave it out.')
    request = replace(request, c_hat=float(c_hat))
    chains, draws = check_count("chains", chains, most=1000), check_count("draws", draws, least=10)
    threads = None if threads is None else check_count("threads", threads)
    with watched(request.model.name, bar=progress), Runner(threads) as runner:
        problem = request.model._formulate(survey, method, rivals)
        if method in ("mle", "conditional"):
            return fit_likelihood(request, problem)
        if chains * draws * (len(problem.parameters) + 2) > _MOST_STORED_VALUES:
            raise ValueError(f"{chains} × {draws:,} draws would fill the memory. Ask for fewer.")
        sample = fit_augmented if method == "augmented" else fit_bayes
        return sample(request, problem, chains, draws, runner)


def emit(messages: Iterable[str]) -> None:
    """Issue warnings as coming from the line that called the public function."""
    for message in messages:
        alerts.warn(message, FitWarning, stacklevel=3)
