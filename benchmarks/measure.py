"""Timing, peak memory and Markdown tables. It imports nothing that would add to the memory."""

import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

NOTHING = "–"  # an empty cell


class Usage(NamedTuple):
    seconds: float
    peak_bytes: float


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median time on the clock that the work takes."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def peak_bytes() -> int:
    """The most memory that this process has used. A child's starts from its parent's."""
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def usage_of_child(script: str, *arguments: object) -> Usage:
    """Run a script in a new process. It must end by printing its seconds and its peak bytes."""
    output = subprocess.check_output([sys.executable, script, *map(str, arguments)], text=True)
    return Usage(*map(float, output.split()[-2:]))


def times(ratio: float | None) -> str:
    return NOTHING if ratio is None else f"{ratio:,.0f}×"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n## {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(row) + " |", flush=True)
