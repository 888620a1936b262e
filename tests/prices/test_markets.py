import functools
import http.server
import threading
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest

import windowlib as wl
from windowlib import disk
from windowlib.companion.outputs import Outputs
from windowlib.prices import french, markets, sample
from windowlib.prices.yahoo_client import DownloadError

ZIP = "30_Industry_Portfolios_daily_CSV.zip"
INDUSTRIES = """This file was created using the 202605 CRSP database.
Missing data are indicated by -99.99 or -999.

  Average Value Weighted Returns -- Daily
,Food ,Beer
20260526,   1.00,  -2.00
20260527,   0.50,   0.25
20260528,  -1.00,   0.10
20260529,   2.00,   0.00

  Average Equal Weighted Returns -- Daily
,Food ,Beer
20260526,   9.00,   9.00
20260527,   9.00,   9.00
"""


@pytest.fixture(autouse=True)
def data(tmp_path, monkeypatch):
    monkeypatch.setenv("WINDOWLIB_DATA", str(tmp_path / "data"))
    (tmp_path / "data").mkdir()
    return tmp_path / "data"


@pytest.fixture
def library(tmp_path, monkeypatch):
    """A folder that a server on loopback publishes in the place of French's library."""
    (folder := tmp_path / "library").mkdir()
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(french, "LIBRARY", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setattr(french, "check_online", lambda: None)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield folder
        server.shutdown()


def test_the_industries_are_downloaded_once_and_saved_as_published(library, data):
    with zipfile.ZipFile(library / ZIP, "w") as archive:
        archive.writestr("30_Industry_Portfolios_Daily.csv", INDUSTRIES)
    first = markets.load("industries")
    np.testing.assert_allclose(first.prices["Food"].pct_change().iloc[-3:], [0.005, -0.01, 0.02])
    assert (data / "french" / ZIP).read_bytes() == (library / ZIP).read_bytes()
    (library / ZIP).unlink()
    assert markets.load("industries").source == first.source


@pytest.mark.parametrize("reply", [None, b"<html>Moved</html>", b"PK\x03\x04 cut short"])
def test_a_bad_reply_is_named_and_not_saved(library, data, reply):
    if reply:
        (library / ZIP).write_bytes(reply)
    with pytest.raises(DownloadError, match=r"could not be fetched.*again later"):
        markets.load("industries")
    assert not any(data.iterdir())


def test_offline_the_library_is_not_asked(library, monkeypatch):
    monkeypatch.setattr(french, "check_online", markets.yahoo.yahoo_client.check_online)
    with pytest.raises(DownloadError, match="WINDOWLIB_OFFLINE"):
        markets.load("industries")


def test_without_download_only_files_and_packages_are_used(library, monkeypatch):
    monkeypatch.setattr(french, "check_online", markets.yahoo.yahoo_client.check_online)
    monkeypatch.delenv("WINDOWLIB_OFFLINE")
    with pytest.raises(DownloadError, match="No download was asked for"):
        markets.load("industries", download=False)
    market = markets.load("msci", download=False)
    assert market.source == f"msci prices, fingerprint {market.fingerprint}"
    with pytest.raises(DownloadError, match="could not be fetched"):
        markets.load("industries")


def test_a_classic_set_keeps_its_first_day():
    prices = markets.load("nyse_o").prices
    assert prices.shape == (5652, 36)
    assert prices.iloc[1, 0] / prices.iloc[0, 0] == pytest.approx(1.01515)


def test_a_missing_package_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(sample.importlib.util, "find_spec", lambda _: None)
    with pytest.raises(DownloadError, match="pip install --no-deps universal-portfolios"):
        markets.load("tse")


def test_a_file_comes_before_the_package(data):
    wl.synthetic_market(days=50, assets=3, memories=(5,), shifts=()).to_csv(data / "tse.csv")
    assert markets.load("tse").prices.shape[1] == 3


def test_the_packaged_dow_always_has_thirty_members():
    days = pd.bdate_range("2004-04-08", markets.LAST_DAY)
    assert set(
        markets.membership.by_day(markets.membership_periods("djia"), days, []).sum(axis=1)
    ) == {30}


def test_a_skipped_market_is_named_and_keeps_results_apart(tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("WINDOWLIB_FIGURES", raising=False)
    monkeypatch.setattr(disk, "CHECKOUT", tmp_path)
    with pd.option_context("display.max_rows", 60), warnings.catch_warnings():
        outputs = Outputs()
        assert list(outputs.markets("msci")) == ["msci"]
        assert outputs.folder.name == "scratch"
        assert list(outputs.markets("etf", "djia_members", "tse")) == ["tse"]
    assert outputs.folder.name == "partial"
    said = capsys.readouterr().out
    assert "Skipped etf. There is no etf.csv" in said
    assert "no free source" in said


def test_an_out_of_sample_market_comes_from_its_file_alone(data):
    with pytest.raises(DownloadError, match=r"no abroad/europe_sectors\.csv.*cannot be downloaded"):
        markets.load("europe_sectors")
    (data / "abroad").mkdir()
    wl.sample_prices().loc["2008"].to_csv(data / "abroad" / "europe_sectors.csv")
    market = markets.load("europe_sectors")
    assert wl.run_study(market.prices, (5,), **market.arguments).settings["end"] == "2008-10-24"


def test_the_columns_that_a_study_leaves_out_are_kept_beside_it():
    market = markets.load("sample")
    assert list(market.unused) == [sample.INDEX]
    assert sample.INDEX not in market.prices
