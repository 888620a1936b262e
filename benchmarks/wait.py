"""How long `windowlib run` takes on the sample, report included, against importing its needs."""

import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from typing import NamedTuple

from measure import NOTHING, print_table

IMPORTS = "import pandas, matplotlib.pyplot, numba"
GOALS = {"with an empty numba cache": 7.0, "warm": 2.5}
ROUNDS = 3


class Seconds(NamedTuple):
    clock: float
    processor: float


def run_python(arguments: list[str], cache: str) -> Seconds:
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # a user's warm run has its bytecode
    before = os.times()
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, check=True)
    clock = time.perf_counter() - start
    after = os.times()
    user = after.children_user - before.children_user
    system = after.children_system - before.children_system
    return Seconds(clock, user + system)


def best(runs: list[Seconds]) -> Seconds:
    return Seconds(min(run.clock for run in runs), min(run.processor for run in runs))


def main() -> None:
    """Each round runs every command in turn, so that all meet the same load. The best counts."""
    runs = defaultdict(list)
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as folder:
            command = ["-m", "windowlib", "run", "--out", os.path.join(folder, "report")]
            for name in GOALS:
                runs["imports"].append(run_python(["-c", IMPORTS], folder))
                runs[name].append(run_python(command, folder))
    imports = best(runs["imports"])
    rows = [[f"`{IMPORTS}`", f"{imports.clock:.1f}", "1×", NOTHING, "1×"]]
    for name, goal in GOALS.items():
        taken = best(runs[name])
        rows.append(
            [
                f"`windowlib run`, {name}",
                f"{taken.clock:.1f}",
                f"{taken.clock / imports.clock:.1f}×",
                f"{goal:g}×",
                f"{taken.processor / imports.processor:.1f}×",
            ]
        )
    header = ["Command", "Seconds", "Against the imports", "Goal", "In processor time"]
    print_table("The wait", header, rows)
