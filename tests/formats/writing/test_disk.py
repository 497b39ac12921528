import errno
import os
from pathlib import Path

import pytest

from cmrwidgets.formats.writing.disk import save_files


@pytest.fixture
def open_in_excel(monkeypatch):
    """Names that can be neither replaced nor moved, as on Windows while a program has them."""
    locked, move = set(), os.replace

    def replace(source, target):
        if {Path(source).name, Path(target).name} & locked:
            raise PermissionError(errno.EACCES, "Access is denied")
        move(source, target)
        return Path(target)

    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr(Path, "replace", replace)
    return locked


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["b.csv", "c.csv"])
def test_an_open_file_changes_nothing_and_can_be_saved_once_closed(tmp_path, open_in_excel, name):
    save_files({tmp_path / "b.csv": b"old", tmp_path / "c.csv": b"old"}, overwrite=False)
    files = {tmp_path / f"{letter}.csv": b"new" for letter in "abc"}
    open_in_excel.add(name)
    with pytest.raises(PermissionError, match=f"{name}.*close the file"):
        save_files(files, overwrite=True)
    assert contents(tmp_path) == {"b.csv": b"old", "c.csv": b"old"}
    open_in_excel.clear()
    save_files(files, overwrite=True)
    assert contents(tmp_path) == {"a.csv": b"new", "b.csv": b"new", "c.csv": b"new"}


def test_places_that_take_no_file(tmp_path):
    with pytest.raises(FileNotFoundError, match="no folder"):
        save_files({tmp_path / "none" / "a.csv": b""}, overwrite=True)
    with pytest.raises(IsADirectoryError, match="is a folder"):
        save_files({tmp_path: b""}, overwrite=True)
