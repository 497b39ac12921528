import pytest

from cmrwidgets.course import storage
from cmrwidgets.datasets import loading


@pytest.fixture(autouse=True)
def course(tmp_path, monkeypatch):
    """A new student, at work in the lessons folder of a course of their own."""
    folder = tmp_path / "José's course"
    (folder / "lessons").mkdir(parents=True)
    (folder / ".cmrwidgets.json").write_text("{}")
    monkeypatch.chdir(folder / "lessons")
    monkeypatch.delenv("JPY_SESSION_NAME", raising=False)
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "jupyter"))
    monkeypatch.setattr("platformdirs.user_data_path", lambda _: tmp_path / "data")
    monkeypatch.setattr(storage, "_unsaved", {})
    monkeypatch.setattr(loading, "_stood_in", {})
    return folder
