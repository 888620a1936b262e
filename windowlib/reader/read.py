"""`read_prices`, and the stages that each sheet goes through."""

from collections.abc import Iterable, Iterator

import pandas as pd

from windowlib import checks
from windowlib.errors import InputError, warn
from windowlib.prices.plausibility import warn_if_not_prices
from windowlib.reader import formats, funds, layout, paths, rows, tables, values, vendors
from windowlib.reader.cells import (
    NoDataError,
    Options,
    Sheet,
    SheetValues,
    as_input_errors,
    check_size,
)
from windowlib.reader.paths import FilePath, Partition


def read_prices(
    source: FilePath | Iterable[FilePath],
    *,
    kind: str = "prices",
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    column: str | None = None,
    ticker_column: str | None = None,
    date_column: str | None = None,
) -> pd.DataFrame:
    """Read price files into one table of dates by assets.

    The layout, the delimiter and the formats of dates and numbers are worked out from the file.
    Most files need no option. Where a file could be read in two ways, the error names the option
    that decides between them.

    Parameters
    ----------
    source : path or list of paths
        A CSV, TSV, xlsx, Parquet or zip file, a folder of such files, or a list of files and
        folders. A file that holds one asset and does not name it gives the asset its own name.
    kind : {"prices", "returns", "percent", "relatives"}, default "prices"
        What the numbers are. A rise of 1% is 0.01 in returns, 1 in percent and 1.01 in relatives.
        These three are compounded into prices that start at 1.
    dayfirst : bool, optional
        Whether 01/02/2024 is 1 February (True) or 2 January (False). It is needed only if no
        date in the file shows the order.
    decimal : {".", ","}, optional
        The decimal mark. It is needed only if no number in the file shows it.
    encoding : str, optional
        The encoding of a text file, such as ``"cp1252"``, if the wrong one is guessed.
    sheet : str, optional
        The one sheet of a workbook to read. In a file from Kenneth French's library, it is the
        number of a table or some words of its title, such as ``"equal monthly"``.
    column : str, optional
        The heading of the price column. The default is the adjusted close, or else the close.
    ticker_column : str, optional
        The heading of the column that names the assets, in a table with a row for each date and
        asset.
    date_column : str, optional
        The heading of the date column, if there are several or if its dates are plain numbers.

    Returns
    -------
    pandas.DataFrame
        The prices, with a column for each asset and a row for each date. The dates ascend, and
        have no time of day and no time zone. A missing price is NaN. ``attrs["notes"]`` lists
        what was done to the data, and every warning.

    Raises
    ------
    InputError
        If a file cannot be read, holds an impossible value, or could be read in two ways.

    Examples
    --------
    A German export, with semicolons, decimal commas and the day first:

    >>> import windowlib as wl
    >>> from pathlib import Path
    >>> text = "Datum;SAP;ALV\\n13.03.2024;175,50;1.264,05\\n14.03.2024;176,02;1.266,10\\n"
    >>> _ = Path("kurse.csv").write_text(text)
    >>> wl.read_prices("kurse.csv").loc["2024-03-14"].to_dict()
    {'SAP': 176.02, 'ALV': 1266.1}

    Returns in percent, with a row for each date and asset:

    >>> text = "date,ticker,return\\n2024-03-13,KO,10\\n2024-03-14,KO,-20\\n"
    >>> _ = Path("returns.csv").write_text(text)
    >>> prices = wl.read_prices("returns.csv", kind="percent")
    >>> prices["KO"].round(2).tolist()
    [1.0, 1.1, 0.88]
    >>> prices.attrs["notes"]
    ['The returns were compounded into prices from 1 on 2024-03-12.']
    """
    kind = checks.choice("kind", kind, values.KINDS)
    if dayfirst is not None:
        dayfirst = checks.flag("dayfirst", dayfirst)
    if decimal is not None:
        decimal = checks.choice("decimal mark", decimal, ".,")
    options = Options(kind, dayfirst, decimal, encoding, sheet, column, ticker_column, date_column)
    notes: list[str] = []
    with as_input_errors("The input"):
        sheets = funds.name_after_files(_read_files(source, options, notes), notes)
        joined = tables.join(sheets, kind, notes)
        days = pd.DatetimeIndex(joined.index.to_numpy("datetime64[us]"), name="Date")
        prices = pd.DataFrame(joined.to_numpy(float), days, list(joined.columns))
    warn_if_not_prices(prices, notes)
    prices.attrs["notes"] = notes
    return prices


def read_sheet(sheet: Sheet, partition: Partition) -> SheetValues:
    """Take one sheet through the stages, from cells of text to a table of dates by assets."""
    vendor = vendors.recognise(sheet)
    sheet = layout.normalise_layout(sheet, partition, vendor)
    sheet = vendor.preprocess(sheet)
    table = rows.find_table(sheet, vendor)
    numbers, kind = values.parse_values(table, vendor)
    headings = table.headers[-1]
    del table  # it is large, and the next stage needs the most memory
    return SheetValues(tables.by_asset(sheet, numbers, kind), kind, sheet.asset, headings)


def _read_files(
    source: FilePath | Iterable[FilePath], options: Options, notes: list[str]
) -> list[SheetValues]:
    """Read every sheet of every file. A sheet with no data is left out, unless all are so."""
    days = pd.DatetimeIndex([], dtype="datetime64[us]")
    tickers: set[str] = set()
    results = []
    empty: list[NoDataError] = []
    for path, partition in paths.find(source, notes):
        for result in _read_sheets(formats.load(path, options, notes), partition, empty):
            days = days.union(result.values.index)
            tickers.update(result.values.columns)
            check_size("The input", len(days) * len(tickers))
            results.append(result)
    if not tickers:
        raise empty[0]
    for error in empty:
        first_sentence = str(error).split(". ")[0].rstrip(".")
        warn(notes, f"{first_sentence}, and was left out.")
    return results


def _read_sheets(
    sheets: list[Sheet], partition: Partition, empty: list[NoDataError]
) -> Iterator[SheetValues]:
    """Read the sheets of one file. The errors of those with no data are added to `empty`."""
    # Where several sheets of a workbook are read, each must be one asset.
    tabs = [sheet.tab for sheet in sheets if sheet.name.endswith(f", sheet {sheet.tab}")]
    advice = f" To read one of {checks.listing(tabs)}, pass --sheet." if tabs else ""
    for sheet in sheets:
        try:
            result = read_sheet(sheet, partition)
        except NoDataError as error:
            empty.append(error)
            continue
        except InputError as error:
            raise InputError(f"{error}{advice}") from None
        if tabs and result.values.shape[1] > 1:
            raise InputError(f"{sheet.name} holds more than one asset.{advice}")
        yield result
