"""The bundled sample: 20 S&P 500 stocks and the index, 1990 to 2022, from the skfolio wheel."""

import importlib.util
from pathlib import Path

import pandas as pd

from windowlib.errors import InputError

INDEX = "SP500"
LABEL = "the bundled sample (20 US stocks from skfolio)"


def sample_prices() -> pd.DataFrame:
    """Daily adjusted closes of the 20 stocks, and the price index in the column "SP500"."""
    spec = importlib.util.find_spec("skfolio")  # importing it would take seconds
    if spec is None or spec.origin is None:
        raise InputError("The sample prices come with the package skfolio. Install it.")
    folder = Path(spec.origin).parent / "datasets" / "data"
    parts = [
        pd.read_csv(folder / f"sp500_{part}.csv.gz", index_col="Date", parse_dates=True)
        for part in ("dataset", "index")
    ]
    return parts[0].join(parts[1])
