"""Downloads from Kenneth French's data library."""

import http.client
import tempfile
import urllib.request
from pathlib import Path

import pandas as pd

from windowlib.disk import write_atomically
from windowlib.errors import InputError
from windowlib.prices.yahoo_client import DownloadError, check_online
from windowlib.reader.read import read_prices

LIBRARY = "https://mba.tuck.dartmouth.edu/pages/faculty/ken.french/ftp"
TIMEOUT = 12  # seconds of silence


def fetch(path: Path) -> pd.DataFrame:
    """Download the zip that has the name of `path`, and save it there once it has been read."""
    check_online()
    address = f"{LIBRARY}/{path.name}"
    try:
        with urllib.request.urlopen(address, timeout=TIMEOUT) as reply:
            content = reply.read()
        with tempfile.TemporaryDirectory() as scratch:
            draft = Path(scratch, path.name)
            draft.write_bytes(content)
            prices = read_prices(draft)
    except (OSError, http.client.HTTPException, InputError) as error:
        raise DownloadError(
            f"{address} could not be fetched ({error}). Run the same command again later, or "
            "save that file there yourself."
        ) from error
    write_atomically(path, content)
    return prices
