"""The real yfinance, against an imitation of Yahoo inside this process. No socket is opened."""

import json
import threading
from urllib.parse import unquote, urlsplit

import pandas as pd
import pytest
import yfinance
from curl_cffi import requests

import windowlib as wl
from windowlib import cli
from windowlib.companion import paper
from windowlib.prices import yahoo

DAYS = pd.bdate_range("2023-01-02", "2024-03-29")


def closes(symbol):
    return pd.Series([10 + len(symbol) + k / 100 for k in range(len(DAYS))], DAYS)


class Imitation:
    def __init__(self):
        self.faults, self.asked, self.slept = {}, [], []
        self.unknown, self.offline = {"NOPE", "FI"}, None

    def answer(self, url, params):
        if self.offline:
            self.offline()
        path = urlsplit(url).path
        if "getcrumb" in path:
            return 200, "crumb"
        if "/v7/" in path:
            return 200, {"quoteResponse": {"result": [], "error": None}}
        if "/chart/" not in path:
            return 200, "<html></html>"
        symbol = unquote(path.rsplit("/", 1)[1])
        self.asked.append(symbol)
        if symbol in self.faults:
            return self.faults[symbol]
        if symbol in self.unknown:
            return 404, error("Not Found", "No data found, symbol may be delisted")
        zone = "Asia/Tokyo" if symbol.endswith(".T") else "America/New_York"
        series = closes(symbol).tz_localize(zone).shift(9, freq="h")
        series.index = series.index.as_unit("s").astype("int64")
        series = series.loc[params.get("period1") : params.get("period2")]
        if series.empty:
            return 400, error("Bad Request", "Data doesn't exist for startDate")
        quote = dict.fromkeys(("open", "high", "low", "close"), (2 * series).tolist())
        result = {
            "meta": {
                "exchangeTimezoneName": zone,
                "instrumentType": "EQUITY",
                "currency": "USD",
                "validRanges": ["1d"],
            },
            "timestamp": series.index.tolist(),
            "indicators": {
                "quote": [quote | {"volume": [100] * len(series)}],
                "adjclose": [{"adjclose": series.tolist()}],
            },
        }
        return 200, {"chart": {"result": [result], "error": None}}


def error(code, description):
    return {"chart": {"result": None, "error": {"code": code, "description": description}}}


@pytest.fixture
def server(monkeypatch, tmp_path):
    imitation = Imitation()

    def request(session, method, url, params=None, **_):
        status, body = imitation.answer(url, params or {})
        reply = requests.Response()
        reply.url, reply.status_code, reply.ok = url, status, status < 400
        reply.content = (body if isinstance(body, str) else json.dumps(body)).encode()
        return reply

    monkeypatch.setattr(requests.Session, "request", request)
    monkeypatch.setattr(yahoo, "sleep", imitation.slept.append)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path / "cache")
    monkeypatch.delenv("WINDOWLIB_OFFLINE")
    yfinance.set_tz_cache_location(str(tmp_path / "zones"))
    return imitation


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.csv"


def download(path, *symbols):
    return wl.download_prices(symbols, "2024-01-02", "2024-01-31", path=path)


def test_adjusted_closes_on_their_local_dates_with_the_end_included(server, path):
    prices = download(path, "ON", "7203.T", "FI")
    for column, served in (("ON", "ON"), ("7203.T", "7203.T"), ("FI", "FISV")):
        expected = closes(served)["2024-01-02":"2024-01-31"]
        assert prices[column].to_dict() == pytest.approx(expected.to_dict())
    assert "FI was fetched as FISV." in prices.attrs["notes"]
    record = json.loads(path.with_suffix(".source.json").read_text())
    assert record["date"] == str(pd.Timestamp.today().date())
    assert "Yahoo" in record["source"]


def test_a_saved_download_is_reused_and_never_replaced(server, path):
    first = download(path, "A")
    server.asked.clear()
    assert download(path, "A").equals(first)
    with pytest.raises(wl.InputError, match="holds other prices"):
        download(path, "B")
    assert not server.asked


def test_an_unknown_symbol_is_named_and_left_out_each_time(server, path):
    for _ in range(2):
        with pytest.warns(wl.InputWarning, match="no prices for NOPE"):
            assert list(download(path, "A", "NOPE")) == ["A"]


def test_nothing_served_saves_nothing(server, path):
    with pytest.raises(wl.InputError, match="no prices for A from 1999"):
        wl.download_prices(["A"], "1999", "1999", path=path)
    assert not path.exists()


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ((429, "Too Many Requests"), "rate limit did not lift"),
        ((500, error("Internal Server Error", "Try later")), "down or cannot be reached"),
        ((503, "<html>Will be right back</html>"), "down or cannot be reached"),
        ((401, {"finance": {"error": {"code": "Unauthorized"}}}), "down or cannot be reached"),
    ],
)
def test_a_failure_saves_nothing_as_complete_and_the_next_run_resumes(server, path, fault, message):
    server.faults["B"] = fault
    with pytest.raises(wl.InputError, match=message):
        download(path, "A", "B")
    assert not path.exists()
    assert server.slept == (list(yahoo.BACK_OFF) if fault[0] == 429 else [])
    server.faults.clear()
    server.asked.clear()
    assert list(download(path, "A", "B")) == ["A", "B"]
    assert set(server.asked) == {"B"}
    assert not list(path.parent.glob("*partial*"))


def test_a_rate_limit_is_waited_out(server, path, monkeypatch):
    server.faults["A"] = 429, "Too Many Requests"
    monkeypatch.setattr(yahoo, "sleep", lambda _: server.faults.clear())
    assert list(download(path, "A")) == ["A"]


def test_no_network_is_not_taken_for_unknown_symbols(server, path):
    def refuse():
        raise requests.exceptions.ConnectionError("no route")

    server.offline = refuse
    with pytest.raises(wl.InputError, match=r"cannot be reached \(at A: no route"):
        download(path, "A", "B")


def test_a_silent_network_is_given_up_on(server, path, monkeypatch):
    release, before = threading.Event(), set(threading.enumerate())
    server.offline = release.wait
    monkeypatch.setattr(yahoo, "PATIENCE", 0.2)
    try:
        with pytest.raises(wl.InputError, match="no answer in time"):
            download(path, "A")
    finally:
        release.set()
        for thread in set(threading.enumerate()) - before:
            if thread.name == "yahoo":
                thread.join()  # it must end while the imitation is still in place


def test_offline_asks_nothing(server, path, monkeypatch):
    monkeypatch.setenv("WINDOWLIB_OFFLINE", "1")
    with pytest.raises(wl.InputError, match="WINDOWLIB_OFFLINE"):
        download(path, "A")
    assert not server.asked


def test_a_study_is_downloaded_validated_and_saved(server, tmp_path, monkeypatch):
    monkeypatch.setenv("WINDOWLIB_DATA", str(tmp_path))
    server.unknown = {"BIL", "WBA"}
    with pytest.raises(wl.InputError, match="no prices for BIL"):
        paper.load("djia")
    assert not (tmp_path / "djia.csv").exists()
    server.unknown = {"WBA"}
    with pytest.warns(wl.InputWarning, match="WBA"):
        market = paper.load("djia")
    assert (market.is_sample, market.prices.shape[1]) == (False, 31)
    assert (tmp_path / "djia.csv").exists()


def test_run_takes_tickers_and_fetches_their_warm_up(server, tmp_path, capsys):
    words = "run ON NO --start 2024-01-02 --end 2024-03-01 --benchmark ^DJI --out"
    assert cli.main([*words.split(), str(tmp_path / "out")]) == 0
    assert "2 assets, 2024-01-02 to 2024-03-01" in capsys.readouterr().out


def test_tickers_that_look_like_fields_are_read_back(server, path):
    assert list(download(path, "PX", "LOW", "NA")) == ["PX", "LOW", "NA"]
