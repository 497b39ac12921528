"""Settings in a widget's signature, for type checkers and for a notebook's help alike."""

import inspect
from collections.abc import Sequence
from typing import Any, TypedDict, get_args

import traitlets

from cmrwidgets.course.steps import Shown, Step


class Teaching(TypedDict, total=False):
    """The keywords that every widget takes. Each widget's settings extend them."""

    controls: Sequence[Shown] | None
    steps: Sequence[Step]
    lesson: str | None


def spell_out(widget: Any) -> None:
    """List a class's ``**settings: Unpack[...]`` as keywords, with their traits' defaults."""
    signature = inspect.signature(widget.__init__)
    *given, last = signature.parameters.values()
    unpacked = get_args(last.annotation)
    if last.kind is not last.VAR_KEYWORD or not unpacked:
        return
    types = unpacked[0].__annotations__
    for name in sorted(types, key=lambda name: name in Teaching.__annotations__):
        trait = getattr(widget, name, None)
        default = trait.default() if isinstance(trait, traitlets.TraitType) else None
        default = None if default is traitlets.Undefined or name in widget._automatic else default
        given.append(
            inspect.Parameter(name, last.KEYWORD_ONLY, default=default, annotation=types[name])
        )
    widget.__init__.__signature__ = signature.replace(parameters=given)
