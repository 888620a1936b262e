"""The first run on a machine has to compile. It says so, and shares the work with another core."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterator

from numba.core import event

COMPILING = "Compiling for this machine. Later runs are much quicker."
FINISHING = "Waiting a few seconds for the compiler to finish."
# Every compiled loop of a default run but the solver, which keeps the command itself busy.
REHEARSAL = """import windowlib as wl
wl.run_study(wl.sample_prices().iloc[:9], [2], expert=lambda recent, held: held)"""


@contextlib.contextmanager
def compiling(announce: Callable[[str], None]) -> Iterator[None]:
    """Should anything need compiling, announce it, and let a second process fill numba's cache.

    That process always runs to its end, even after an error or Ctrl-C. numba writes a cache entry
    as two files, and a process that is stopped between them leaves an entry that does not match.
    """
    listener = _CompileListener(announce)
    try:
        with event.install_listener("numba:compile", listener):
            yield
    except KeyboardInterrupt:
        if listener.rehearsal is not None and listener.rehearsal.poll() is None:
            announce(FINISHING)
        raise
    finally:
        if listener.rehearsal is not None:
            listener.rehearsal.wait()


class _CompileListener(event.Listener):
    def __init__(self, announce: Callable[[str], None]) -> None:
        self.announce = announce
        self.announced = False
        self.rehearsal: subprocess.Popen[bytes] | None = None

    def on_start(self, _: event.Event) -> None:
        if self.announced:
            return
        self.announced = True
        self.announce(COMPILING)
        if (os.cpu_count() or 1) > 1:
            with contextlib.suppress(OSError):  # without a second process it only takes longer
                self.rehearsal = _start_rehearsal()

    def on_end(self, _: event.Event) -> None:
        pass


def _start_rehearsal() -> subprocess.Popen[bytes]:
    """Start the second process outside the command's process group, which Ctrl-C interrupts."""
    return subprocess.Popen(
        [sys.executable, "-P", "-c", REHEARSAL],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # POSIX
        creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # Windows
    )
