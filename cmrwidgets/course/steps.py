"""The steps that a widget asks a learner to try, stated as data."""

from collections.abc import Sequence
from dataclasses import dataclass

Action = str | tuple[str, object]
Shown = str | tuple[str, Sequence[object]]


@dataclass(frozen=True, init=False)
class Step:
    """One "Try it" step, which a widget ticks off when its actions have been done in order.

    Parameters
    ----------
    text : str
        What to do and what to look for, in Markdown.
    *actions : str or (str, value)
        A control is named by its setting or by its label. A name alone asks for a press of a
        button, or for any change. With a value, it asks for that option or tick, or for a slider
        to reach that number. A step with no action is ticked when the learner moves on.

    Examples
    --------
    >>> step = Step("Lower **p** to 0.1, then press **Play**.", ("p", 0.1), "Play")
    """

    text: str
    actions: tuple[Action, ...]

    def __init__(self, text: str, *actions: Action) -> None:
        for action in actions:
            paired = isinstance(action, tuple) and len(action) == 2
            if not isinstance(action[0] if paired else action, str):
                raise TypeError(f'An action is like "Play" or ("p", 0.1), not {action!r}.')
        object.__setattr__(self, "text", text)
        object.__setattr__(self, "actions", actions)


@dataclass(frozen=True)
class Guide:
    """A lesson's steps for one widget, and the controls to show besides those that they use."""

    steps: Sequence[Step] = ()
    controls: Sequence[Shown] | None = ()
