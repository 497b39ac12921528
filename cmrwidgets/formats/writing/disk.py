"""The one way in which files reach the disk: whole or not at all, and with nothing left over."""

import errno
import os
import secrets
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path


def check_targets(paths: Iterable[Path], *, overwrite: bool) -> None:
    """Raise if a file cannot go at one of these paths, before any work is spent on it."""
    for path in paths:
        if path.is_dir():
            raise IsADirectoryError(f"{path} is a folder. Give the name of a file.")
        if path.exists() and not overwrite:
            raise FileExistsError(f"{path} exists. Choose another name, or pass overwrite=True.")
        if not path.parent.is_dir():
            raise FileNotFoundError(
                f"There is no folder {path.parent}. Make it, or choose another."
            )


def save_files(files: Mapping[Path, bytes], *, overwrite: bool) -> None:
    """Write files that belong together. If one fails, all are left as they were."""
    check_targets(files, overwrite=overwrite)
    drafts = {path: _beside(path) for path in files}
    placed: dict[Path, Path | None] = {}  # with the old file, where one was set aside
    path = last = list(files)[-1]
    try:
        for path, draft in drafts.items():
            with draft.open("xb") as stream:
                stream.write(files[path])
        for path, draft in drafts.items():
            # The last needs no way back, since nothing can fail after it.
            if path != last:
                placed[path] = path.replace(_beside(path)) if path.exists() else None
            draft.replace(path)
    except BaseException as error:
        _put_back(placed)
        if isinstance(error, OSError):
            raise _explained(error, path) from None
        raise
    else:
        _remove(old for old in placed.values() if old)
    finally:
        _remove(drafts.values())


def _beside(path: Path) -> Path:
    return path.with_name(f".{path.name[:40]}.{secrets.token_hex(4)}.part")


def _put_back(placed: Mapping[Path, Path | None]) -> None:
    for path, old in placed.items():
        with suppress(OSError):
            os.replace(old, path) if old else path.unlink(missing_ok=True)


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


def _explained(error: OSError, path: Path) -> OSError:
    if error.errno == errno.ENOSPC:
        cure = "The disk is full: make room, or choose another."
    elif path.exists():
        cure = "If it is open in Excel or another program, close the file and try again."
    else:
        cure = 'Choose a folder that you may write to, and a name without < > : " | ? or *.'
    reason = f" ({error.strerror})" if error.strerror else ""
    return type(error)(f"{path} could not be saved{reason}, and nothing was changed. {cure}")
