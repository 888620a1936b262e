"""How long `windowlib run` takes on the sample, report included, against importing its needs."""

import os
import subprocess
import sys
import tempfile
import time

IMPORTS = "import pandas, matplotlib.pyplot, numba"
GOALS = {"with an empty numba cache": 7.0, "warm": 2.5}


def timed(arguments: list[str], cache: str) -> tuple[float, float]:
    """→ the seconds that a new Python process takes on the clock, and on the processors."""
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    clock, used = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, check=True)
    return time.perf_counter() - clock, sum(os.times()[2:4]) - used


def main(rounds: int = 3) -> None:
    """Each round runs every command in turn, so that all meet the same load. The best counts."""
    found: dict[str, list[tuple[float, float]]] = {name: [] for name in ("imports", *GOALS)}
    for _ in range(rounds):
        with tempfile.TemporaryDirectory() as folder:
            for name in GOALS:
                found["imports"].append(timed(["-c", IMPORTS], folder))
                run = ["-m", "windowlib", "run", "--out", os.path.join(folder, "report")]
                found[name].append(timed(run, folder))
    best = {name: list(map(min, zip(*times, strict=True))) for name, times in found.items()}
    base_clock, base_used = best["imports"]
    rows = [[f"`{IMPORTS}`", f"{base_clock:.1f}", "1×", "–", "1×"]]
    for name, goal in GOALS.items():
        clock, used = best[name]
        ratios = f"{clock / base_clock:.1f}×", f"{goal:g}×", f"{used / base_used:.1f}×"
        rows.append([f"`windowlib run`, {name}", f"{clock:.1f}", *ratios])
    head = ["Command", "Seconds", "Against the imports", "Goal", "In processor time"]
    print("\n## The wait\n")
    for row in (head, ["---"] * len(head), *rows):
        print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    main()
