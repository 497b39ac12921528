"""Choosing among models, and averaging N over them."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from cmrwidgets.arrays import Floats
from cmrwidgets.errors import check_choice, check_level
from cmrwidgets.inference.display import Shown, shown_table
from cmrwidgets.inference.fitting import emit, fit_quietly
from cmrwidgets.inference.headline import headline, in_words
from cmrwidgets.inference.likelihood.intervals import log_normal_interval
from cmrwidgets.inference.result import SUMMARY_COLUMNS, Fit, resolve_seed
from cmrwidgets.inference.sampling.evidence import log_evidence
from cmrwidgets.inference.sampling.posterior import Posterior
from cmrwidgets.inference.sampling.tails import is_wide, reaches_too_far
from cmrwidgets.inference.watching import offer_rough, watched
from cmrwidgets.models.capabilities import abundance
from cmrwidgets.models.family import ONE_SD, Model
from cmrwidgets.models.parameters import Priors, UnusedPrior, check_priors
from cmrwidgets.models.simulation import as_model
from cmrwidgets.surveys.survey import Survey

AVERAGE = "model average"
_MATTERS = 0.01  # a model with less weight passes on no warnings
_LEADS = 0.25  # with less, a vague N matters only if it makes the average vague
Models = Iterable[Model | str] | Mapping[str, Model | str]


class Comparison(Shown):
    """Models side by side, best first.

    Attributes
    ----------
    survey : Survey
    method : str
    fits : dict
        Each model's fit, by its label.
    weights : Series
        Posterior model probabilities, or AICc weights.
    average : Series
        The model-averaged N: estimate, se, lower, upper and, for posteriors, median. It is
        empty if the models have no N.
    warnings, notes : tuple of str
    """

    def __init__(self, fits: Mapping[str, Any], asked: dict[str, Any] | None = None) -> None:
        _check_comparable(fits)
        self._asked = asked  # the M and seed that repeat it, unless it was made of finished fits
        first = next(iter(fits.values()))
        self.fits, self.survey, self.method = dict(fits), first.survey, first.method
        sizes = _sizes(list(fits.values()))
        if self.method == "bayes":
            scores = _by_probability(list(fits.values()))
            weights, pool = scores["probability"], _pooled_draws
        else:
            scores = _by_aicc(list(fits.values()))
            weights, pool = scores["weight"], _pooled_estimates
        average = pool(list(fits.values()), weights) if len(sizes.columns) else []
        title = self.survey.title if self.survey.simulated else None
        table = pd.DataFrame(scores | {column: sizes[column].to_numpy() for column in sizes})
        order = np.argsort(-weights, kind="stable")
        self._table = table.set_axis(pd.Index(list(fits), name=title)).iloc[order]
        self.weights = pd.Series(weights[order], self._table.index, name="weight")
        self.average = pd.Series(average, sizes.columns, name="N", dtype=float)
        self._meanless = [k for k, fit in fits.items() if "N" in getattr(fit, "_meanless", ())]
        notes = []
        if self._lacks_mean():
            self._meanless.append(AVERAGE)
            self.average["estimate"] = self.average["median"]
            limits = _quantiles(list(fits.values()), weights, ONE_SD)
            self.average["se"] = np.ptp(limits) / 2
            notes += [
                "The average's upper tail is too long for a stable mean, so its estimate in "
                ".summary() is the median."
            ] * (AVERAGE not in self._unbounded_rows())
        passed_on = {label: self._passed_on(label) for label, fit in fits.items() if fit.warnings}
        self.warnings = tuple(f"{k}: {text}" for k, texts in passed_on.items() for text in texts)
        minor = [label for label, texts in passed_on.items() if not texts]
        if minor:
            notes.append(
                f"Doubtful estimates from models that count for little: {', '.join(minor)}. "
                "Their warnings are in .fits."
            )
        self.notes = tuple(notes)

    def _passed_on(self, label: str) -> list[str]:
        """Return those of a model's warnings that bear on the comparison."""
        fit, weight = self.fits[label], self.weights[label]
        if weight < _MATTERS and getattr(fit, "estimable", True):
            return []
        vague = getattr(fit, "_vagueness", ())
        if vague and weight < _LEADS and not is_wide(*self.average[["median", "upper"]]):
            return [text for text in fit.warnings if text not in vague]
        return list(fit.warnings)

    @property
    def _criterion(self) -> str:
        return "QAICc" if "qaicc" in self._table else "AICc"

    def _lacks_mean(self) -> bool:
        """Say whether models with unstable means could move the average's by 1% or more."""
        reach = sum(self.weights[k] * self.fits[k].draws["N"].mean() for k in self._meanless)
        return bool(self._meanless) and reach > 0.01 * self.average["median"]

    def _unbounded_rows(self) -> list[str]:
        rows = [label for label, fit in self.fits.items() if "N" in fit._unbounded_rows()]
        if not rows:
            return rows
        middle = self.average.get("median", self.average["estimate"])
        runs_on = self.weights[rows].sum() > 0.5 or reaches_too_far(middle, self.average["upper"])
        return rows + [AVERAGE] * bool(runs_on)

    def _shown(self) -> pd.DataFrame:
        return shown_table(self)

    def _lead(self) -> str:
        if AVERAGE not in self._unbounded_rows():
            return ""
        return f"Averaged N: {in_words(*headline(self).loc[AVERAGE])}"

    def summary(self, *, level: float = 0.95) -> pd.DataFrame:
        """Return a row for each model, best first, and a last row for the average.

        Parameters
        ----------
        level : float
            The coverage of each interval.

        Returns
        -------
        DataFrame
            N's estimate, se, lower, upper and any median, after either the model's probability,
            its Monte Carlo error (mc_error) and log_evidence; or its number of
            parameters, log_likelihood, aicc (qaicc with ``c_hat``), delta and weight.
        """
        table = self._table.copy()
        if len(self.average):
            table.loc[AVERAGE] = self.average
            if level != 0.95:
                table[["lower", "upper"]] = self._limits(level)
        return table.astype({"parameters": "Int64"}) if "parameters" in table else table

    def _limits(self, level: float) -> Floats:
        """Return the limits of each model's N, best first, and then of the average."""
        fits = [self.fits[label] for label in self.weights.index]
        each = [fit.summary(level=level).loc["N", ["lower", "upper"]] for fit in fits]
        if self.method == "bayes":
            pooled = _quantiles(fits, np.asarray(self.weights, float), list(check_level(level)))
        else:
            estimate, error = self.average["estimate"], self.average["se"]
            pooled = log_normal_interval(estimate, error, fits[0]._problem.counted("N"), level)
        return np.vstack([*each, pooled])

    def to_dataframe(self) -> pd.DataFrame:
        """Return the summary."""
        return self.summary()

    def _heading(self) -> str:
        basis = "posterior probability" if self.method == "bayes" else self._criterion
        sizes = ", with each one's N" * bool(len(self.average))
        return f"Models of {self.survey.title or 'the survey'} by {basis}{sizes}"


def compare(
    survey: Survey | Iterable[Fit] | Mapping[str, Fit],
    models: Models | None = None,
    *,
    method: str | None = None,
    priors: Priors | None = None,
    seed: int | None = None,
    **options: Any,
) -> Comparison:
    """Compare models by posterior probability or by AICc, and average N over them.

    Models are equally likely beforehand. The probabilities are those of Kuo and Mallick's
    indicator method, but come from each model's marginal likelihood. A covariate's distribution is
    included in every model if any uses it, so that all describe the same data.

    Parameters
    ----------
    survey : Survey
        Or a list or dict of finished fits, with no other arguments.
    models : list or dict
        Models or their names. A dict's keys label the rows.
    method : {"bayes", "mle", "conditional"}
        By default "bayes".
    priors : dict or "textbook", optional
        Priors for whichever of the models have those parameters.
    seed : int, optional
    **options
        ``M``, ``c_hat``, ``chains``, ``draws``, ``threads`` and ``progress``, as for `fit`. All
        models get the same M.

    Returns
    -------
    Comparison

    Raises
    ------
    ValueError
        If the likelihoods are not comparable.
    """
    if isinstance(survey, Survey) or models is not None:
        options = {"progress": True, **options, "seed": seed}
        result = compare_quietly(survey, models, method or "bayes", priors, **options)
    elif method or priors or seed is not None or options:
        raise ValueError("Finished fits take no options. Pass the survey and the models instead.")
    else:
        fits = list(survey.values() if isinstance(survey, Mapping) else survey)
        if not all(isinstance(fit, Fit) for fit in fits):
            raise TypeError('Give fits, or a survey and models: cmr.compare(data, ["M0", "Mt"]).')
        labels = list(survey) if isinstance(survey, Mapping) else _labels([f.model for f in fits])
        result = Comparison(dict(zip(labels, fits, strict=True)))
    emit(result.warnings)
    return result


def compare_quietly(
    survey: Any,
    models: Models | None,
    method: str = "bayes",
    priors: Priors | None = None,
    *,
    M: int | None = None,
    seed: Any = None,
    **options: Any,
) -> Comparison:
    """Do as `compare`, for a caller that shows the result's warnings itself."""
    check_choice("method", method, ("bayes", "mle", "conditional"))
    if models is None or isinstance(models, str | Model):
        raise TypeError('Give a list of models, as in cmr.compare(data, ["M0", "Mt"]).')
    listed = [as_model(m) for m in (models.values() if isinstance(models, Mapping) else models)]
    labels = list(models) if isinstance(models, Mapping) else _labels(listed)
    listed = with_priors(listed, priors, survey, method)
    seed = resolve_seed(seed)
    seeds = np.random.default_rng(seed).integers(2**32, size=len(listed))

    def run(k: int, M: int | None) -> Any:
        with watched(f"model {k + 1} of {len(listed)}", rough=not fits):
            return fit_quietly(
                survey, listed[k], method=method, M=M, seed=int(seeds[k]), rivals=listed, **options
            )

    fits: list[Any] = []
    with watched(bar=options.get("progress", False)):
        for k in range(len(listed)):
            fits.append(run(k, M))
            offer_rough(partial(_so_far, dict(zip(labels, fits, strict=False))))
    if method == "bayes" and fits:
        # The prior on N must be the same for all, or it would count as evidence.
        ceilings = [fit._size and fit._size.ceiling for fit in fits]
        if shared := max(filter(None, ceilings), default=None):
            fits = [fit if shared == ceilings[k] else run(k, shared) for k, fit in enumerate(fits)]
        else:
            shared = max(fit.M for fit in fits)
            for fit in fits:
                fit._share_M(shared)
    return Comparison(dict(zip(labels, fits, strict=True)), {"M": M, "seed": seed})


def _so_far(fits: dict[str, Any]) -> Any:
    return Comparison(fits) if len(fits) > 1 else next(iter(fits.values()))


def with_priors(
    models: Sequence[Model], priors: Priors | None, survey: Survey, method: str
) -> list[Model]:
    """Give each model those of the priors that it has parameters for."""
    priors, changed = check_priors(priors), []
    refusals: dict[str, list[UnusedPrior]] = {key: [] for key in priors}
    for model in models:
        own = dict(priors)
        while own:
            try:
                model._with_priors(own)._formulate(survey, method)
                break
            except UnusedPrior as error:
                if own.pop(error.key, None) is None:
                    raise
                refusals[error.key].append(error)
        changed.append(model._with_priors(own))
    for errors in refusals.values():
        if errors and len(errors) == len(models):
            raise errors[0]
    return changed


def _labels(models: Sequence[Model]) -> list[str]:
    names = [model.name for model in models]
    return [
        f"{name} #{names[: k + 1].count(name)}" if names.count(name) > 1 else name
        for k, name in enumerate(names)
    ]


def _check_comparable(fits: Mapping[str, Any]) -> None:
    if len(fits) < 2:
        raise ValueError("A comparison needs two or more models.")
    (first_label, first), *others = fits.items()
    cure = "Let cmr.compare(survey, models) fit them alike."
    if any(fit.method == "augmented" for fit in fits.values()):
        raise ValueError(f"The literal sampler gives no model probabilities. {cure}")
    for label, fit in others:
        ours, theirs = first._problem, fit._problem
        if fit.survey != first.survey:
            reason = "were fitted to different data. Fit both to one survey."
        elif fit.method != first.method:
            reason = f"were fitted by {first.method!r} and {fit.method!r}. {cure}"
        elif (ours.basis.data, abundance(ours)) != (theirs.basis.data, abundance(theirs)):
            reason = (
                "are likelihoods of different things (such as captures alone, captures with a "
                "covariate, or locations). Compare models of one family, and let "
                "cmr.compare(survey, models) fit them alike."
            )
        elif fit._request.c_hat != first._request.c_hat:
            reason = f"have different c_hat. {cure}"
        elif first.method == "bayes" and _size_prior(first) != _size_prior(fit):
            reason = f"have different M or priors on N. {cure}"
        else:
            continue
        raise ValueError(f"{first_label} and {label} are not comparable: they {reason}")


def _size_prior(fit: Posterior) -> tuple[int | None, bool]:
    return (fit.M, True) if fit._size is None else (fit._size.ceiling, fit._size.shape > 0)


def _sizes(fits: list[Any]) -> pd.DataFrame:
    """Return each fit's N; no columns if the models have none."""
    if abundance(fits[0]._problem) is None:
        return pd.DataFrame()
    columns = SUMMARY_COLUMNS + ["median"] * (fits[0].method == "bayes")
    return pd.DataFrame([fit.summary().loc["N", columns] for fit in fits])


def _by_probability(fits: list[Any]) -> dict[str, Floats]:
    logs, errors = np.array([log_evidence(fit._log_weights) for fit in fits]).T
    logs = logs + [fit._problem.basis.log_constant for fit in fits]
    weights = softmax(logs)
    slopes = np.diag(weights) - np.outer(weights, weights)
    return {
        "probability": weights,
        "mc_error": np.sqrt(slopes**2 @ errors**2),
        "log_evidence": logs,
    }


def _mixture(fits: list[Any], weights: Floats) -> tuple[Floats, Floats]:
    """Return all the models' draws of N, and the weight of each."""
    draws = [fit.draws["N"].ravel() for fit in fits]
    each = [np.full(d.size, w / d.size) for d, w in zip(draws, weights, strict=True)]
    return np.concatenate(draws), np.concatenate(each)


def _quantiles(fits: list[Any], weights: Floats, shares: list[float]) -> Floats:
    N, each = _mixture(fits, weights)
    return np.quantile(N, shares, weights=each, method="inverted_cdf")


def _pooled_draws(fits: list[Any], weights: Floats) -> list[Any]:
    N, each = _mixture(fits, weights)
    mean = each @ N
    return [mean, np.sqrt(each @ (N - mean) ** 2), *_quantiles(fits, weights, [0.025, 0.975, 0.5])]


def _by_aicc(fits: list[Any]) -> dict[str, Floats]:
    aicc = np.array([fit.qaicc for fit in fits])
    usable = np.isfinite(aicc) & [fit.estimable for fit in fits]
    delta, weights = np.full(len(fits), np.nan), np.zeros(len(fits))
    if usable.any():
        delta[usable] = aicc[usable] - aicc[usable].min()
        weights[usable] = softmax(-delta[usable] / 2)
    return {
        "parameters": np.array([fit.n_parameters for fit in fits]),
        "log_likelihood": np.array([fit.log_likelihood for fit in fits]),
        "aicc" if fits[0].c_hat == 1 else "qaicc": aicc,
        "delta": delta,
        "weight": weights,
    }


def _pooled_estimates(fits: list[Any], weights: Floats) -> list[float]:
    sizes = _sizes(fits).to_numpy()
    usable = (weights > 0) & ~np.isnan(sizes[:, 0])  # a model may fit well and yet give no N
    if not weights[usable].sum() > 0.5:
        return [np.nan] * 4
    weights = weights / (1 - weights[~usable].sum())
    estimates, errors = sizes[usable, :2].T
    mean = weights[usable] @ estimates
    error = np.sqrt(weights[usable] @ (errors**2 + (estimates - mean) ** 2))
    return [mean, error, *log_normal_interval(mean, error, fits[0]._problem.counted("N"))]
