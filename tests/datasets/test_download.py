import errno
from pathlib import Path

import pytest

from cmrwidgets import DataError
from cmrwidgets.cli import main
from cmrwidgets.datasets import load, loading
from cmrwidgets.datasets.entries import ENTRIES


def test_a_file_is_downloaded_once_and_then_works_offline(server, monkeypatch):
    shells = load("pen_shells", fallback="simulated")
    assert not shells.simulated
    assert shells.covariates["width"].tolist() == [10.5, 20]
    monkeypatch.setenv("CMRWIDGETS_OFFLINE", "1")
    assert load("pen_shells") == shells
    assert server.requests == 1


@pytest.mark.parametrize(
    ("mode", "cause"),
    [("wrong", "checksum"), ("broken", "broke off"), ("gone", "404"), ("off", "not be reached")],
)
def test_a_failed_download_names_its_cause_and_leaves_nothing(server, mode, cause):
    server.mode = mode
    if mode == "off":
        server.unplug()
    with pytest.raises(DataError, match=f"{cause}.*cmrwidgets download.*fallback"):
        load("pen_shells")
    assert load("pen_shells", fallback="simulated").simulated
    assert list(server.cache.glob("*")) == []


def test_a_network_that_never_answers_is_not_waited_for(server, monkeypatch):
    server.mode = "silent"
    monkeypatch.setattr(loading, "_PATIENCE_WITH_FALLBACK", 0.2)
    assert load("pen_shells", fallback="simulated").simulated


def test_offline_forbids_any_request(server, monkeypatch):
    monkeypatch.setenv("CMRWIDGETS_OFFLINE", "1")
    with pytest.raises(DataError, match="CMRWIDGETS_OFFLINE forbids"):
        load("pen_shells")
    assert server.requests == 0


def test_a_damaged_download_is_replaced(server):
    server.cache.mkdir()
    (server.cache / "pinna.txt").write_text("half a fi")
    assert load("pen_shells").n_individuals == 2


def test_an_unwritable_cache_is_explained(server):
    server.cache.write_text("a file in the way")
    with pytest.raises(DataError, match="set CMRWIDGETS_CACHE"):
        load("pen_shells")


def test_a_refused_permission_is_named(server, monkeypatch):
    def refuse(path, *_):
        raise PermissionError(errno.EACCES, "Permission denied", str(path))

    monkeypatch.setattr(Path, "replace", refuse)
    with pytest.raises(DataError, match=r"pinna.txt .*\(Permission denied\).*CMRWIDGETS_CACHE"):
        load("pen_shells")
    assert list(server.cache.iterdir()) == []


def test_an_untrusted_certificate_is_named_and_the_cure_works(server, tmp_path, monkeypatch):
    authority = server.inspect_traffic()
    with pytest.raises(DataError, match=r"certificate is not trusted.*proxy.*REQUESTS_CA_BUNDLE"):
        load("pen_shells")
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "campus.pem"))
    with pytest.raises(DataError, match=r"certificate bundle.*campus\.pem"):
        load("pen_shells")
    authority.cert_pem.write_to_path(tmp_path / "campus.pem")
    assert load("pen_shells").n_individuals == 2


def test_a_proxy_that_is_down_is_not_taken_for_the_server(server, monkeypatch):
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "")
    monkeypatch.setenv("http_proxy", server.nowhere)
    with pytest.raises(DataError, match="proxy could not be reached"):
        load("pen_shells")


def test_the_data_folder_comes_first_and_is_never_changed(server, tmp_path, monkeypatch):
    monkeypatch.setenv("CMRWIDGETS_DATA", str(tmp_path))
    (tmp_path / "pinna.txt").write_bytes(server.file)
    assert load("pen_shells").n_individuals == 2
    (tmp_path / "pinna.txt").write_text("my edits")
    with pytest.raises(DataError, match="not the published file"):
        load("pen_shells", fallback="simulated")
    assert (tmp_path / "pinna.txt").read_text() == "my edits"
    assert server.requests == 0


def test_the_command_fills_the_cache_and_then_a_folder_to_share(server, tmp_path, monkeypatch):
    assert main(["download"]) == 0
    assert main(["download", str(tmp_path / "stick")]) == 0
    files = sum(entry.source is not None for entry in ENTRIES.values())
    assert server.requests == len(list((tmp_path / "stick").iterdir())) == files
    server.unplug()
    monkeypatch.setenv("CMRWIDGETS_CACHE", str(tmp_path / "another computer"))
    monkeypatch.setenv("CMRWIDGETS_DATA", str(tmp_path / "stick"))
    assert not load("pen_shells").simulated


def test_the_command_keeps_a_file_of_the_same_name(server, tmp_path, capsys):
    (tmp_path / "pinna.txt").write_text("mine")
    assert main(["download", str(tmp_path)]) == 1
    assert (tmp_path / "pinna.txt").read_text() == "mine"
    assert (tmp_path / "p610.txt").exists()
    assert "another file of the same name" in capsys.readouterr().out
