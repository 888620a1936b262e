"""A write that fails, wherever it does, leaves the folder as it was."""

import errno
import itertools
import os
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
@pytest.mark.parametrize("step", [(Path, "write_bytes"), (os, "replace")])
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
