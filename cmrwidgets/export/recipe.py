"""The call of `fit` or `compare` that gives a result again, draw for draw."""

from collections.abc import Mapping, Sequence
from typing import Any

from cmrwidgets.export.literals import Code, call
from cmrwidgets.inference.judging.comparison import Comparison
from cmrwidgets.inference.result import Fit
from cmrwidgets.inference.sampling.posterior import Posterior
from cmrwidgets.models.closed.model import Closed
from cmrwidgets.models.family import Model

_DATA = Code("data")
_USUAL = {"method": "bayes", "M": None, "c_hat": 1, "chains": 4, "draws": 1000}


def analysis_code(
    models: Sequence[Model | str] | Mapping[str, Model | str], options: Mapping[str, Any]
) -> Code:
    """Return the call of `cmr.fit` or `cmr.compare` on `data`, leaving out the usual options."""
    unusual = {k: v for k, v in options.items() if k not in _USUAL or v != _USUAL[k]}
    if isinstance(models, Mapping):
        return call("cmr.compare", _DATA, {k: _short(v) for k, v in models.items()}, **unusual)
    if len(models) == 1:
        return call("cmr.fit", _DATA, _short(models[0]), **unusual)
    return call("cmr.compare", _DATA, list(map(_short, models)), **unusual)


def result_code(result: Fit | Comparison) -> Code:
    """Return the call that repeats a result."""
    if not isinstance(result, Comparison):
        return analysis_code([result.model], _options(result))
    first = next(iter(result.fits.values()))
    if isinstance(first, Posterior) and result._asked is None:
        return call("cmr.compare", {label: result_code(fit) for label, fit in result.fits.items()})
    options = _options(first) | (result._asked or {} if isinstance(first, Posterior) else {})
    models = {label: fit.model for label, fit in result.fits.items()}
    own_names = all(label == model.name for label, model in models.items())
    return analysis_code(list(models.values()) if own_names else models, options)


def _short(model: Any) -> Model | str:
    plain = isinstance(model, Closed) and model == Closed(model.effects)
    return model.effects if plain else model


def _options(fit: Any) -> dict[str, Any]:
    if not isinstance(fit, Posterior):
        return {"method": fit.method, "c_hat": fit.c_hat}
    chains, draws = fit._shape
    M = fit._request.M  # an M that was chosen and the same M given lead to different draws
    return {"method": fit.method, "M": M, "chains": chains, "draws": draws, "seed": fit.seed}
