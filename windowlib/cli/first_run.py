"""The first run on a machine has to compile. It says so, and shares the work with another core."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import partial

from numba.core import event

# Every compiled loop of a default run but the solver, which keeps the command itself busy.
REHEARSAL = """import windowlib as wl
wl.run_study(wl.sample_prices().iloc[:9], [2], expert=lambda recent, held: held).regret"""


@contextlib.contextmanager
def compiling(announce: Callable[[], None]) -> Iterator[None]:
    """Should anything need compiling, announce it, and let a second process fill numba's cache."""
    helpers: list[subprocess.Popen[str]] = []

    class Watch(event.Listener):
        def on_start(self, _: event.Event) -> None:
            announce()
            if not helpers and (os.cpu_count() or 1) > 1:
                command = [sys.executable, "-P", "-c", REHEARSAL]
                environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
                start = partial(subprocess.Popen, env=environment, stderr=subprocess.DEVNULL)
                with contextlib.suppress(OSError):  # without help it only takes longer
                    helpers.append(start(command))

        def on_end(self, _: event.Event) -> None:
            pass

    try:
        with event.install_listener("numba:compile", Watch()):
            yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()
