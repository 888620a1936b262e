import contextlib
import os

import numba
import pytest

from windowlib.cli import first_run


@pytest.fixture
def finished(tmp_path, monkeypatch):
    """A file in which a slow second process leaves its process group, just before it ends."""
    path = tmp_path / "finished"
    script = f"""import os, pathlib, time
time.sleep(0.5)
pathlib.Path({str(path)!r}).write_text(str(getattr(os, "getpgrp", os.getpid)()))"""
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    monkeypatch.setattr(first_run, "REHEARSAL", script)
    return path


def test_compiling_is_announced_only_when_it_happens(finished):
    loop = numba.njit(lambda x: x + 1)
    heard = []
    for _ in range(2):
        with first_run.compiling(heard.append):
            loop(1)
    assert heard == [first_run.COMPILING]


@pytest.mark.parametrize("fault", [None, ValueError, KeyboardInterrupt])
def test_the_second_process_is_never_cut_short(finished, fault):
    outcome = pytest.raises(fault) if fault else contextlib.nullcontext()
    with outcome, first_run.compiling(print):
        numba.njit(lambda x: x + 1)(1)
        if fault:
            raise fault
    group = int(finished.read_text())
    assert group != getattr(os, "getpgrp", os.getpid)()  # Ctrl-C reaches the whole group


def test_the_rehearsal_runs():
    names = {}
    exec(first_run.REHEARSAL, names)  # its process is not listened to, so a fault would go unseen
    assert "wl" in names
