"""A write that fails, wherever it does, leaves the folder as it was."""

import errno
import itertools
import os
import stat
from pathlib import Path

import pytest

from windowlib import InputError, disk

OLD = {"a.csv": b"old a", "sub/b.png": b"old b", "mine.txt": b"mine"}
NEW = {"a.csv": "new ä", "fresh/c.csv": "new c", "sub/b.png": b"new b"}


def files(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


def fail_once(monkeypatch, owner, name, call, error, *, done):
    real, calls = getattr(owner, name), itertools.count()

    def failing(*args):
        if next(calls) != call:
            return real(*args)
        if done:
            real(*args)
        raise error

    monkeypatch.setattr(owner, name, failing)


@pytest.fixture(params=["hard links", "no hard links"])
def folder(request, tmp_path, monkeypatch):
    def refuse(*args, **kwargs):
        raise PermissionError

    if request.param == "no hard links":
        monkeypatch.setattr(os, "link", refuse)
    disk.write_together(tmp_path / "out", OLD)
    return tmp_path / "out"


def test_all_are_replaced_and_other_files_are_left(folder):
    disk.write_together(folder, NEW)
    assert files(folder) == OLD | NEW | {"a.csv": "new ä".encode(), "fresh/c.csv": b"new c"}


@pytest.mark.parametrize("call", range(len(NEW)))
@pytest.mark.parametrize("step", [(Path, "write_bytes"), (os, "fsync"), (os, "replace")])
def test_a_full_disk_changes_nothing(folder, monkeypatch, step, call):
    fail_once(monkeypatch, *step, call, OSError(errno.ENOSPC, "No space left"), done=False)
    with pytest.raises(InputError, match=f"{Path(list(NEW)[call]).name}: No space left"):
        disk.write_together(folder, NEW)
    assert files(folder) == OLD


@pytest.mark.parametrize("done", [False, True])
@pytest.mark.parametrize("call", range(len(NEW)))
def test_an_interruption_changes_nothing(folder, monkeypatch, call, done):
    fail_once(monkeypatch, os, "replace", call, KeyboardInterrupt(), done=done)
    with pytest.raises(KeyboardInterrupt):
        disk.write_together(folder, NEW)
    assert files(folder) == OLD


@pytest.mark.parametrize("name", ["sub", "mine.txt/d.csv"])
def test_a_folder_or_file_in_the_way_changes_nothing(folder, name):
    with pytest.raises(InputError, match="Cannot write"):
        disk.write_together(folder, NEW | {name: "x"})
    assert files(folder) == OLD


@pytest.mark.parametrize("mode", [0o600, 0o444, 0o775])
def test_a_replaced_file_keeps_its_mode_and_a_new_one_has_the_usual(folder, mode):
    (folder / "sub/b.png").chmod(mode)
    disk.write_together(folder, NEW)
    assert stat.S_IMODE((folder / "sub/b.png").stat().st_mode) == mode
    assert (folder / "sub/b.png").read_bytes() == b"new b"
    assert (folder / "fresh/c.csv").stat().st_mode == (folder / "mine.txt").stat().st_mode


def test_the_data_are_synced_before_the_renames_and_the_folders_after(folder, monkeypatch):
    events = []
    replace = os.replace

    def record_sync(descriptor):
        status = os.fstat(descriptor)
        events.append("folder" if stat.S_ISDIR(status.st_mode) else status.st_size)

    def record_rename(*paths):
        events.append("rename")
        replace(*paths)

    monkeypatch.setattr(os, "fsync", record_sync)
    monkeypatch.setattr(os, "replace", record_rename)
    disk.write_together(folder, NEW)
    assert events == [6, 5, 5, *["rename"] * 3, *["folder"] * 3]


def test_a_file_system_that_cannot_sync_is_still_written(folder, monkeypatch):
    def refuse(descriptor):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", refuse)
    disk.write_together(folder, NEW)
    assert files(folder)["sub/b.png"] == b"new b"
