"""Finding a data set's file on this computer, or downloading it."""

import hashlib
import os
import threading
from concurrent.futures import Future
from pathlib import Path

import platformdirs

from cmrwidgets.datasets.entries import Source
from cmrwidgets.errors import DataError
from cmrwidgets.formats.writing.disk import save_files

PATIENCE = 60.0  # seconds for a whole download; the largest file is 19 kB
_UNTRUSTED = (
    "its certificate is not trusted, as happens behind a proxy or virus scanner that inspects "
    "traffic. Set REQUESTS_CA_BUNDLE to your organisation's certificate file, or save that "
    "address from a browser and set CMRWIDGETS_DATA to the folder"
)


class Unavailable(DataError):
    """The file is not on this computer and could not be downloaded."""


def cache_folder() -> Path:
    """Return the folder that keeps downloads."""
    chosen = os.environ.get("CMRWIDGETS_CACHE")
    if chosen:
        return Path(chosen).expanduser()
    return platformdirs.user_cache_path("cmrwidgets") / "data"


def is_intact(path: Path, source: Source) -> bool:
    """Say whether the path holds exactly the published file."""
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest() == source.sha256
    except OSError:
        return False


def find(source: Source) -> Path | None:
    """Return the file from the user's data folder or the cache, if either has it."""
    if folder := os.environ.get("CMRWIDGETS_DATA"):
        path = Path(folder).expanduser() / source.file
        if is_intact(path, source):
            return path
        if os.path.exists(path):
            raise DataError(
                f"{path} is unreadable, or is not the published file: its checksum differs. "
                "Move it out of the CMRWIDGETS_DATA folder, or read an edited copy with cmr.read."
            )
    cached = cache_folder() / source.file
    return cached if is_intact(cached, source) else None


def fetch(source: Source, patience: float = PATIENCE) -> Path:
    """Return the file, downloading it if need be, or raise Unavailable with the reason."""
    if path := find(source):
        return path
    return download(source, cache_folder(), patience)


def download(source: Source, folder: Path, patience: float = PATIENCE) -> Path:
    """Download a file into a folder. Only a complete, correct file is kept."""
    if os.environ.get("CMRWIDGETS_OFFLINE", "").lower() not in ("", "0", "false", "no"):
        raise Unavailable(f"CMRWIDGETS_OFFLINE forbids downloading {source.file}.")
    return keep(_retrieve(source, patience), folder / source.file)


def keep(content: bytes, path: Path) -> Path:
    """Save a published file, or raise Unavailable with the reason."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        save_files({path: content}, overwrite=True)
    except OSError as error:
        reason = f"{path.parent} cannot be made ({error.strerror})." if error.strerror else error
        cure = " To keep downloads elsewhere, set CMRWIDGETS_CACHE to a folder of your own."
        raise Unavailable(f"{reason}{cure if path.parent == cache_folder() else ''}") from None
    return path


def _retrieve(source: Source, patience: float) -> bytes:
    import requests

    outcome: Future[bytes] = Future()

    def ask() -> None:
        try:
            response = requests.get(source.url, timeout=patience)
            response.raise_for_status()
            outcome.set_result(response.content)
        except Exception as error:
            outcome.set_exception(error)

    # A socket's time-out does not cover name look-up, and starts afresh for each address tried.
    threading.Thread(target=ask, daemon=True).start()
    try:
        content = outcome.result(patience)
        if hashlib.sha256(content).hexdigest() == source.sha256:
            return content
        cause = "what arrived has the wrong checksum (a Wi-Fi sign-in page can cause this)"
    except (TimeoutError, requests.Timeout):
        cause = f"there was no answer in {patience:g} s"
    except requests.HTTPError as error:
        cause = f"the server answered {getattr(error.response, 'status_code', 'with an error')}"
    except requests.exceptions.SSLError as error:
        cause = _UNTRUSTED if "CERTIFICATE_VERIFY" in str(error) else "no secure link could be made"
    except requests.exceptions.ProxyError:
        cause = "your network's proxy could not be reached, or refused; check HTTPS_PROXY"
    except requests.ConnectionError:
        cause = "the server could not be reached"
    except requests.RequestException:
        cause = "the transfer broke off"
    except OSError as error:  # such as a REQUESTS_CA_BUNDLE that names no file
        cause = str(error)
    raise Unavailable(f"Downloading {source.url} failed: {cause}.")
