"""What all the widgets have in common: settings, messages, long runs and "Show code"."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from itertools import islice
from typing import Any

import ipywidgets
import traitlets

from cmrwidgets.course.exercises import find_guide
from cmrwidgets.course.steps import Guide, Shown, Step
from cmrwidgets.errors import suggest
from cmrwidgets.inference.sampling.posterior import ROUGH
from cmrwidgets.inference.watching import watched
from cmrwidgets.progress import in_notebook
from cmrwidgets.widgets.toolkit import markup, settled, still
from cmrwidgets.widgets.toolkit.fitter import Answer, Fitter, mark_requests, page_is_asking, same
from cmrwidgets.widgets.toolkit.frontend import View
from cmrwidgets.widgets.toolkit.pacer import Pacer
from cmrwidgets.widgets.toolkit.panel import Panel, family, keep_options, on_screen
from cmrwidgets.widgets.toolkit.signature import spell_out
from cmrwidgets.widgets.toolkit.steps import StepBar

_ABSENT = object()
_PICTURES = 2  # in a still


class Dashboard(still.Lasting, ipywidgets.VBox):
    """The base of every widget.

    A subclass's public, writable traits are its settings. It supplies `_build`, `_refresh` and
    `_code`, and sets any attributes that they need before it calls ``super().__init__``.
    It makes each call that may be slow through `_compute`.

    Parameters
    ----------
    controls : list, optional
        The only controls to show, besides those that the steps use: each by its setting or its
        label, or as ``("model", ["M0", "Mt"])`` to keep only some options.
    steps : list of Step
    lesson : str, optional
        Takes both from the course.

    Attributes
    ----------
    error : str
        Why the last request failed, or "" if it did not.
    warnings : tuple of str
        The doubts about what is on screen.
    running : bool
        Whether a long run is under way.
    """

    error = settled.SettledText("", read_only=True)
    warnings = settled.SettledTuple((), read_only=True)
    running = traitlets.Bool(False, read_only=True)

    _title = ""
    _subtitle = ""
    _automatic: tuple[str, ...] = ()  # settings whose defaults follow from the data
    _gestures: tuple[str, ...] = ()  # what a step may wait for that is done on a picture

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        settled.settle_properties(cls)
        if "__init__" in vars(cls):
            spell_out(cls)

    def __init__(
        self,
        *,
        controls: Sequence[Shown] | None = None,
        steps: Sequence[Step] = (),
        lesson: str | None = None,
        **settings: Any,
    ) -> None:
        guide = Guide((), None) if lesson is None else find_guide(lesson)
        guide = Guide(steps or guide.steps, guide.controls if controls is None else controls)
        inherited = Dashboard.class_trait_names()
        self._settings = [
            name
            for name, trait in self.traits().items()
            if name not in inherited and not name.startswith("_") and not trait.read_only
        ]
        for name in settings:
            if name not in self._settings:
                raise TypeError(self._no_such_setting(name))
        # Callbacks may run on another thread than the notebook's cells.
        self._lock = threading.RLock()
        self._working = False
        self._drawn: dict[str, Any] = {}
        self._stale: set[str] = set()
        self._survives: set[str] = set()
        self._unsaid: set[str] = set()
        self._bar: StepBar | None = None
        self._culprit: ipywidgets.Widget | None = None
        self._mover: ipywidgets.Widget | None = None  # the control that began a slow fit
        self._fitter = Fitter(self._show_fitting)
        super().__init__(**settings)
        self._dom_classes = ("cmr", "cmr-dashboard")
        self._pacer = Pacer(self._advance, self._give_up)
        self._heading, self._messages, self._listing = (ipywidgets.HTML() for _ in range(3))
        self._code_button = ipywidgets.ToggleButton(description="Show code")
        self._code_button.observe(self._toggle_code, "value")
        header = ipywidgets.HBox([self._heading, self._code_button]).add_class("cmr-header")
        body = list(self._build())
        if not any(part is self._messages for top in body for part in family(top)):
            body.append(self._messages)
        self._messages.add_class("cmr-messages").add_class("cmr-scrolls")
        self._panel = Panel(body, self._hear_use)
        self.children = (self._pacer, header, *self._panel.parts, self._listing)
        self.observe(self._catch_up, self._settings)
        for part in family(self):
            mark_requests(part)
        if page_is_asking():
            self._redraw()
        else:  # it is not on the page yet, so the cell shows the progress
            with self._fitter.standing_aside(), watched(bar=in_notebook()):
                self._redraw()
        try:
            self._follow(guide)
        except (TypeError, ValueError):
            self.close()
            raise

    @property
    def code(self) -> str:
        """Python code that reproduces what is on screen."""
        return settled.read(self, type(self)._code)

    def wait(self) -> None:
        """Finish the long run now, without waiting for the page to ask for it."""
        while self.running or self._fitter.unfinished:
            self._advance(wait=True)

    def stop(self) -> None:
        """Stop the long run, keeping what it has done."""
        with self._lock, settled.inside():
            self._pacer.stop()
            if self._fitter.unfinished != self._draw:  # the picture must still follow its settings
                self._fitter.drop()
            self._show_fitting()
            self._invite()
            self._show_status()

    def close(self) -> None:
        """Close the widget and all its parts."""
        if self.comm is not None and hasattr(self, "_pacer"):
            with self._lock:
                self._fitter.drop()
                self._pacer.stop()
                self._invite()
            for part in [part for child in self.children for part in family(child)]:
                for model in (part, getattr(part, "layout", None), getattr(part, "style", None)):
                    if model is not None:
                        model.close()
            self.layout.close()
        super().close()

    def _build(self) -> Iterable[ipywidgets.Widget]:
        """Return the parts, top to bottom. `self._messages` goes last unless it is among them."""
        raise NotImplementedError

    def _refresh(self, changed: set[str]) -> None:
        """Bring the picture up to date with these settings: compute first, and then draw."""
        raise NotImplementedError

    def _reconcile(self, changed: set[str]) -> None:
        """Adjust settings that follow from those just changed, before the refresh."""

    def _code(self) -> str:
        """Return the lines that reproduce the picture."""
        raise NotImplementedError

    def _follow(self, guide: Guide) -> None:
        """Put in the steps, and hide the controls that are not wanted."""

        def find(name: str) -> list[Any]:
            return self._panel.find(name, self._gestures)

        if not all(isinstance(step, Step) for step in guide.steps):
            raise TypeError('steps takes a list such as [cmr.Step("Press **Play**.", "Play")].')
        if guide.steps:
            self._bar = StepBar(guide.steps, find)
            self.children = (*self.children[:2], self._bar, *self.children[2:])
            for name in {*self._gestures} & {*self._settings}:
                self.observe(lambda change: self._hear_use(change["name"]), name)
        if guide.controls is None:
            return
        kept = self._bar.controls if self._bar else []
        for shown in [guide.controls] if isinstance(guide.controls, str) else guide.controls:
            kept += find(shown if isinstance(shown, str) else shown[0])
            if not isinstance(shown, str):
                self._working = True  # a menu passes through its first option
                keep_options(kept[-1], shown[1])
                self._working = False
        self._panel.keep_only(kept)
        self.add_class("cmr-few")

    def _hear_use(self, used: Any) -> None:
        """Take note that a control has acted, or that the gesture of this name has been made."""
        if self._bar is not None:
            self._bar.hear(used)
        self._mover = used if self._fitter.unfinished else None
        self._blame(used)

    def _blame(self, control: Any) -> None:
        """Move a new error to beside the control that caused it."""
        with settled.inside():
            if self.error and self._culprit is None and not self._working:
                self._culprit = control
                self._show_status()

    def _repr_mimebundle_(self, **options: Any) -> Any:
        # Colab needs the metadata that anywidget gives its own widgets, but not a box of them.
        return super()._repr_mimebundle_(**options)[0], self._pacer._repr_mimebundle_()[1]

    def _pictured(self) -> Iterable[View]:
        """Return the views that a still may show, the most telling first."""
        return (part for part in on_screen(self) if isinstance(part, View))

    def _still(self) -> str:
        self._finish_fit()
        pictures = islice(filter(None, (view._picture() for view in self._pictured())), _PICTURES)
        title = " · ".join(filter(None, [f"<b>{escape(self._title)}</b>", escape(self._subtitle)]))
        doubts = "".join(f"<p>⚠ {escape(warning)}</p>" for warning in self.warnings)
        steps = "".join(f"<li>{text}</li>" for text in self._bar.texts) if self._bar else ""
        steps = steps and f"<details><summary>Try it</summary><ol>{steps}</ol></details>"
        return f"<p>{title}</p><p>{' '.join(pictures)}</p>{doubts}{steps}{still.line()}"

    def _warn(self, messages: Iterable[str], *, unsaid: Iterable[str] = ()) -> None:
        """Replace the warnings. Those in `unsaid` get no box, as the widget shows them its way."""
        self._unsaid = set(unsaid)
        self.set_trait("warnings", tuple(dict.fromkeys(map(str, messages))))

    def _run(
        self, chunks: Iterator[Any], *, pause: float = 0.0, survives: Iterable[str] = ()
    ) -> None:
        """Start a long run, in place of any other: a generator that draws and then yields.

        A change to any setting ends it, except for those named in `survives`.
        """
        with self._lock:
            self._survives = set(survives)
            self._pacer.start(chunks, pause)
            self._invite()

    def _compute(
        self, function: Callable[..., Answer], *arguments: Any, rough: bool = False, **options: Any
    ) -> Answer:
        """Make a call that may be slow, from `_refresh` or an `_attempt`; see `Fitter.compute`."""
        return self._fitter.compute(function, *arguments, rough=rough, **options)

    def _attempt(self, action: Callable[[], None], *, wait: bool = False) -> None:
        """Do a button's work. Like `_refresh`, it may be begun several times."""
        with self._lock:
            try:
                self._fitter.attempt(action, wait=wait)
            finally:
                self._show_fitting()
                self._invite()

    def _redraw(self) -> None:
        """Refresh as though every setting had changed."""
        self._invalidate(*self._settings)

    def _invalidate(self, *names: str) -> None:
        """Refresh with these names, which need not be settings, among those changed."""
        with self._guard():
            self._stale.update(names)
            self._apply_settings()

    @contextmanager
    def _guard(self) -> Iterator[None]:
        """Do work for a callback, showing any failure in the widget: ipywidgets would hide it."""
        with self._lock, settled.inside():
            if self._working:
                yield
                return
            self._working = self._pacer.busy = True
            failure, run = "", self._pacer.chunks
            fitting = self._fitter.unfinished
            try:
                yield
                if self._differences(self._tried):
                    self._apply_settings()
                elif self._changed():  # the last refresh failed, and nothing has changed since
                    failure = self.error
            except KeyboardInterrupt:
                failure = "Interrupted. Change a setting to carry on."
                self._pacer.stop()
                self._fitter.drop()
                raise
            except Exception as error:
                self._culprit = None
                expected = isinstance(error, ValueError | traitlets.TraitError)
                failure = str(error) if expected else f"{type(error).__name__}: {error}"
            finally:
                self._working = self._pacer.busy = False
                self._culprit = self._culprit if failure == self.error else None
                self.set_trait("error", failure)
                self._show_status()
                self._show_fitting()
                if run is not self._pacer.chunks or fitting != self._fitter.unfinished:
                    self._invite()

    def _changed(self) -> set[str]:
        return self._differences(self._drawn) | self._stale

    def _differences(self, values: dict[str, Any]) -> set[str]:
        return {n for n in self._settings if not same(getattr(self, n), values.get(n, _ABSENT))}

    def _catch_up(self, _change: Any) -> None:
        with self._lock, settled.inside():
            # Requests that queued for the lock find that the newest has been drawn already.
            if self._working or (self._fitter.unfinished and not self._differences(self._tried)):
                return
            if self._changed() or self.error:
                with self._guard():
                    self._apply_settings()

    def _apply_settings(self) -> None:
        # After a failure nobody knows how much was drawn, so all that was tried counts as changed.
        while True:
            self._reconcile(self._differences(self.__dict__.get("_tried", {})))
            self._stale = changed = self._changed()
            self._tried = {name: getattr(self, name) for name in self._settings}
            if not changed <= self._survives:
                self._pacer.stop()
            self._fitter.attempt(self._draw)
            if not self._differences(self._tried):
                return

    def _draw(self) -> None:
        self._refresh(set(self._stale))
        if self._fitter.rough is None or self._fitter.unfinished:  # the latter is an action's
            self._drawn, self._stale = self._tried, set()

    def _advance(self, *, wait: bool = False) -> None:
        """Take one turn: at the fit that is awaited, or else at the long run."""
        with self._lock:
            unfinished = self._fitter.unfinished
            with self._guard():
                if unfinished is None:
                    self._pacer.advance()
                else:
                    self._carry_on(unfinished, wait)
            if unfinished is not None:
                self._blame(self._mover)
            self._invite()

    def _carry_on(self, unfinished: Callable[[], None], wait: bool) -> None:
        try:
            self._fitter.carry_on(wait=wait)
        except Exception:
            if unfinished != self._draw:  # any run was waiting for this
                self._pacer.stop()
            raise

    def _finish_fit(self) -> None:
        with self._lock:
            while self._fitter.unfinished and not self._working:
                self._advance(wait=True)

    def _give_up(self) -> None:
        """Call off the fit, as the page's Stop button asks."""
        with self._lock:
            if self._fitter.unfinished is None:
                return
            with self._guard():
                if self._fitter.rough is not None and self._fitter.unfinished == self._draw:
                    self._warn(self._fitter.rough.warnings)  # its refresh may not have got so far
                self._fitter.drop()
                self._pacer.stop()
                raise ValueError("Stopped. Change a setting to carry on.")

    def _invite(self) -> None:
        self._pacer.invite(fitting=self._fitter.unfinished is not None)
        self.set_trait("running", self._pacer.chunks is not None)

    def _toggle_code(self, _change: Any) -> None:
        with self._lock, settled.inside():
            self._show_status()

    def _show_fitting(self) -> None:
        self._pacer.status = self._fitter.status()

    def _show_status(self) -> None:
        self._heading.value = (
            f'<span class="cmr-title">{escape(self._title)}</span>'
            f'<span class="cmr-muted">{escape(self._subtitle)}</span>'
        )
        error = markup.message(self.error, "error") if self.error else ""
        errors = [] if self._panel.show_error(self._culprit, error) else [error]
        unsaid = self._unsaid | ({ROUGH} if self._fitter.unfinished else set())
        doubts = [
            markup.message(warning, "warning") for warning in self.warnings if warning not in unsaid
        ]
        self._messages.value = "".join(errors + doubts)
        try:
            self._listing.value = markup.code(self._code()) if self._code_button.value else ""
        except Exception as fault:
            self._listing.value = markup.message(f"There is no code to show: {fault}", "error")

    def _no_such_setting(self, name: str) -> str:
        return (
            f"{type(self).__name__} has no setting {name!r}.{suggest(name, self._settings)} "
            f"Its settings are {', '.join(self._settings)}."
        )

    def __setattr__(self, name: str, value: Any) -> None:
        # Once built, a new public attribute can only be a misspelt setting.
        built = "_tried" in self.__dict__ and not self._working
        if built and name[0] != "_" and not hasattr(type(self), name) and name not in self.__dict__:
            raise AttributeError(self._no_such_setting(name))
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}>"
