"""Simulating a survey from any model."""

from typing import Any, Protocol, TypeVar, cast, overload

import numpy as np

from cmrwidgets.models.closed.model import Closed
from cmrwidgets.models.family import Model
from cmrwidgets.surveys.histories import Histories
from cmrwidgets.surveys.survey import Survey

_Kind = TypeVar("_Kind", bound=Survey, covariant=True)


class _Simulates(Protocol[_Kind]):
    def _simulate(self, rng: np.random.Generator, **truth: Any) -> _Kind: ...


def as_model(model: Model | str) -> Model:
    """Return the model, or the closed-population model of that name."""
    if isinstance(model, str):
        return Closed(model)
    if not isinstance(model, Model):
        raise TypeError(
            f'{model!r} is not a model. Give a name such as "Mh", or a model such as '
            'cmr.Closed("Mh") or cmr.SCR().'
        )
    return model


@overload
def simulate(model: str, *, seed: Any = None, **truth: Any) -> Histories: ...
@overload
def simulate(model: _Simulates[_Kind], *, seed: Any = None, **truth: Any) -> _Kind: ...
def simulate(model: _Simulates[Survey] | str, *, seed: Any = None, **truth: Any) -> Survey:
    """Simulate a survey that remembers its truth.

    Parameters
    ----------
    model : Model or str
        A name such as "Mh" is short for ``Closed("Mh")``.
    seed : int or numpy.random.Generator, optional
        The same seed gives the same survey.
    **truth
        The true values. Each model's documentation lists those it takes.

    Returns
    -------
    Survey
        Labelled as simulated, with the true values in ``.truth``.

    Examples
    --------
    >>> simulate("Mh", N=100, occasions=5, p=0.4, sd=1, seed=1).truth["N"]
    100
    """
    return as_model(cast(Model | str, model))._simulate(np.random.default_rng(seed), **truth)
