"""A place to drop files, of any size that the readers take."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import traitlets

from cmrwidgets.errors import DataError
from cmrwidgets.formats.limits import MOST, check_size
from cmrwidgets.formats.tables.source import Source, open_source
from cmrwidgets.widgets.toolkit.dashboard import Dashboard
from cmrwidgets.widgets.toolkit.frontend import View, script


class DropZone(View):
    """Calls `action` with the files, once all their pieces have come from the page."""

    _esm = script(__file__, "dropzone.js")
    label = traitlets.Unicode().tag(sync=True)
    detail = traitlets.Unicode().tag(sync=True)
    most = traitlets.Int(MOST["bytes"]).tag(sync=True)

    def __init__(
        self, owner: Dashboard, label: str, detail: str, action: Callable[[list[Source]], None]
    ) -> None:
        super().__init__(label=label, detail=detail)
        self._owner, self._action = owner, action
        self._pieces: dict[int, bytearray] = defaultdict(bytearray)
        self.on_msg(self._hear)

    def _hear(self, _zone: Any, message: dict[str, Any], buffers: Any) -> None:
        if "files" not in message:
            self._pieces[message["index"]][message["at"] :] = bytes(buffers[0])
            return
        pieces, self._pieces = self._pieces, defaultdict(bytearray)
        with self._owner._guard():
            check_size(sum(file["size"] for file in message["files"]), "bytes", "The upload")
            files = []
            for index, file in enumerate(message["files"]):
                if len(pieces[index]) != file["size"]:
                    raise DataError(
                        f"The browser could not read {file['name']!r}. If it is a folder, give the "
                        "files in it; if another program has it open, close it there."
                    )
                files.append(open_source(pieces[index], file["name"]))
            self._action(files)
