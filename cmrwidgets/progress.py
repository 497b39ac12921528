"""A progress bar that leaves nothing behind, in a terminal or a notebook."""

import sys
from typing import Any


def in_notebook() -> bool:
    """Say whether this is a notebook's kernel."""
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


def progress_bar(mininterval: float = 0.2, **options: Any) -> Any:
    """Return a tqdm bar with these options."""
    from tqdm import tqdm

    file = _Output() if in_notebook() else sys.stderr
    return tqdm(leave=False, mininterval=mininterval, miniters=0, file=file, **options)


class _Output:
    """One line of a cell's output. A stream would leave an empty strip, and a widget an error."""

    encoding = "utf-8"

    def __init__(self) -> None:
        self._handle: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display

        shown = {"text/plain": text.strip()} if text.strip() else {}
        if self._handle is not None:
            # An output with no data takes no room, but `display` declines to send one.
            publish = sys.modules["IPython"].get_ipython().display_pub.publish
            publish(shown, {}, transient={"display_id": self._handle.display_id}, update=True)
        elif shown:
            self._handle = display(shown, raw=True, display_id=True)

    def flush(self) -> None:
        pass
