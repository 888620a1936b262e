"""`read_prices` beside plain pandas, on tidy CSV files. Each reading has a process of its own."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measure import peak_bytes, print_table, usage_of_child

DAYS = 1500
ASSETS = 1500
REPEATS = 3


def write(layout: str, path: str) -> None:
    steps = np.random.default_rng(0).normal(0, 0.02, (DAYS, ASSETS))
    days = pd.bdate_range("2015-01-01", periods=DAYS).strftime("%Y-%m-%d").rename("date")
    tickers = pd.Index([f"T{k}" for k in range(ASSETS)], name="ticker")
    prices = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), days, tickers).round(4)
    (prices if layout == "wide" else prices.stack().rename("price")).to_csv(path)


def with_pandas(layout: str, path: str) -> pd.DataFrame:
    table = pd.read_csv(path, parse_dates=["date"], index_col="date")
    return table if layout == "wide" else table.pivot(columns="ticker", values="price")


def read(reader: str, layout: str, path: str) -> None:
    """Print the least CPU time of a reading, and the process's peak bytes after the first."""
    if reader == "windowlib":
        from windowlib import read_prices
    times = []
    peaks = []
    for _ in range(REPEATS):
        start = time.process_time()
        shape = (read_prices(path) if reader == "windowlib" else with_pandas(layout, path)).shape
        times.append(time.process_time() - start)
        peaks.append(peak_bytes())
        assert shape == (DAYS, ASSETS)
    print(min(times), peaks[0])


def compare(layout: str, path: str) -> list[str]:
    subprocess.run([sys.executable, __file__, "write", layout, path], check=True)
    ours = usage_of_child(__file__, "windowlib", layout, path)
    theirs = usage_of_child(__file__, "pandas", layout, path)
    return [
        layout,
        f"{Path(path).stat().st_size / 1e6:.0f} MB",
        *(f"{usage.seconds:.2f} s, {usage.peak_bytes / 1e6:.0f} MB" for usage in (ours, theirs)),
        f"{ours.seconds / theirs.seconds:.1f}×",
        f"{ours.peak_bytes / theirs.peak_bytes:.1f}×",
    ]


def main() -> None:
    """Call this while the process is small: a child's peak memory starts from its parent's."""
    with tempfile.TemporaryDirectory() as folder:
        rows = [compare(layout, f"{folder}/{layout}.csv") for layout in ("wide", "long")]
    title = f"Reading {ASSETS:,} assets and {DAYS:,} days: CPU seconds, peak memory"
    print_table(title, ["Layout", "File", "windowlib", "pandas", "Time", "Memory"], rows)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", layout, path]:
            write(layout, path)
        case [reader, layout, path]:
            read(reader, layout, path)
        case _:
            main()
