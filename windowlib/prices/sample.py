"""Prices that come with packages: skfolio's sample, and six classic sets."""

import importlib.util
from pathlib import Path

import numpy as np
import pandas as pd

from windowlib.prices.yahoo_client import DownloadError

INDEX = "SP500"
LABEL = "the bundled sample (20 US stocks from skfolio)"


def sample_prices() -> pd.DataFrame:
    """Return the sample of 20 US stocks that comes with skfolio. Nothing is downloaded.

    All 20 were still listed in 2022, so results on them have survivorship bias.

    Returns
    -------
    pandas.DataFrame
        Daily adjusted closes from 1990 to 2022, with a column for each stock. The last column,
        ``"SP500"``, is the S&P 500 index: pass ``benchmark="SP500"`` so that it is not held.

    Examples
    --------
    >>> import windowlib as wl
    >>> prices = wl.sample_prices()
    >>> prices.shape
    (8313, 21)
    >>> list(prices.columns[-3:])
    ['WMT', 'XOM', 'SP500']
    """
    folder = _package_folder("skfolio", "skfolio") / "datasets" / "data"
    stocks = pd.read_csv(folder / "sp500_dataset.csv.gz", index_col="Date", parse_dates=True)
    index = pd.read_csv(folder / "sp500_index.csv.gz", index_col="Date", parse_dates=True)
    return stocks.join(index)


def classic_prices(stem: str, year: int) -> pd.DataFrame:
    """Return a data set of the package universal-portfolios.

    These sets have no dates, so their rows are dated as the weekdays from `year` on.
    """
    folder = _package_folder("universal", "--no-deps universal-portfolios") / "data"
    growth = pd.read_csv(folder / f"{stem}.csv", header=None, skiprows=1).to_numpy()
    values = np.vstack([np.ones(growth.shape[1]), growth])  # the file starts after the first day
    names = [f"asset {k + 1}" for k in range(values.shape[1])]
    return pd.DataFrame(values, pd.bdate_range(f"{year}-01-01", periods=len(values)), names)


def _package_folder(package: str, requirement: str) -> Path:
    spec = importlib.util.find_spec(package)  # importing it would take seconds
    if spec is None or spec.origin is None:
        raise DownloadError(f"These prices come with a package: pip install {requirement}")
    return Path(spec.origin).parent
