"""`read_prices` beside plain pandas, on tidy CSV files. Each reading has a process of its own."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

DAYS, ASSETS, REPEATS = 1500, 1500, 3


def write(layout: str, path: str) -> None:
    steps = np.random.default_rng(0).normal(0, 0.02, (DAYS, ASSETS))
    days = pd.bdate_range("2015-01-01", periods=DAYS).strftime("%Y-%m-%d").rename("date")
    tickers = pd.Index([f"T{k}" for k in range(ASSETS)], name="ticker")
    prices = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), days, tickers).round(4)
    (prices if layout == "wide" else prices.stack().rename("price")).to_csv(path)


def with_pandas(layout: str, path: str) -> pd.DataFrame:
    table = pd.read_csv(path, parse_dates=["date"], index_col="date")
    return table if layout == "wide" else table.pivot(columns="ticker", values="price")


def measure(reader: str, layout: str, path: str) -> None:
    """Print the least CPU time of a reading, and the process's peak bytes after the first."""
    if reader == "windowlib":
        from windowlib import read_prices
    times, peaks = [], []
    for _ in range(REPEATS):
        begun = time.process_time()
        shape = (read_prices(path) if reader == "windowlib" else with_pandas(layout, path)).shape
        times.append(time.process_time() - begun)
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
        assert shape == (DAYS, ASSETS)
    print(min(times), peaks[0] * (1 if sys.platform == "darwin" else 1024))


def in_child(*arguments: str) -> list[float]:
    output = subprocess.check_output([sys.executable, __file__, *arguments], text=True)
    return [float(word) for word in output.split()]


def main() -> None:
    """Call this while the process is small: a child's peak memory starts from its parent's."""
    print(f"\n## Reading {ASSETS:,} assets and {DAYS:,} days: CPU seconds, peak memory\n")
    print("| Layout | File | windowlib | pandas | Time | Memory |\n" + "| --- " * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for layout in ("wide", "long"):
            in_child("write", layout, path := f"{folder}/{layout}.csv")
            ours, theirs = (in_child(reader, layout, path) for reader in ("windowlib", "pandas"))
            row = [layout, f"{Path(path).stat().st_size / 1e6:.0f} MB"]
            row += [f"{taken:.2f} s, {peak / 1e6:.0f} MB" for taken, peak in (ours, theirs)]
            row += [f"{a / b:.1f}×" for a, b in zip(ours, theirs, strict=True)]
            print("| " + " | ".join(row) + " |", flush=True)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", layout, path]:
            write(layout, path)
        case [reader, layout, path]:
            measure(reader, layout, path)
        case _:
            main()
