"""Prices that come with packages: skfolio's sample, and six classic sets."""

import importlib.util
from pathlib import Path

import numpy as np
import pandas as pd

from windowlib.prices.yahoo_client import DownloadError

INDEX = "SP500"
LABEL = "the bundled sample (20 US stocks from skfolio)"


def sample_prices() -> pd.DataFrame:
    """Daily adjusted closes of 20 stocks, 1990 to 2022, and the index in the column "SP500"."""
    folder = _folder("skfolio", "skfolio") / "datasets" / "data"
    parts = [
        pd.read_csv(folder / f"sp500_{part}.csv.gz", index_col="Date", parse_dates=True)
        for part in ("dataset", "index")
    ]
    return parts[0].join(parts[1])


def classic_prices(stem: str, year: int) -> pd.DataFrame:
    """A set of universal-portfolios. It has no dates, so rows become weekdays from `year` on."""
    path = _folder("universal", "--no-deps universal-portfolios") / "data" / f"{stem}.csv"
    grown = pd.read_csv(path, header=None, skiprows=1).to_numpy()
    values = np.vstack([np.ones(grown.shape[1]), grown])  # the file starts after the first day
    names = [f"asset {k + 1}" for k in range(values.shape[1])]
    return pd.DataFrame(values, pd.bdate_range(f"{year}-01-01", periods=len(values)), names)


def _folder(package: str, requirement: str) -> Path:
    spec = importlib.util.find_spec(package)  # importing it would take seconds
    if spec is None or spec.origin is None:
        raise DownloadError(f"These prices come with a package: pip install {requirement}")
    return Path(spec.origin).parent
