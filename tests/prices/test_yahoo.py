"""The real yfinance, against an imitation of Yahoo inside this process. No socket is opened."""

import json
import shutil
import threading
from datetime import date, timedelta
from pathlib import Path
from random import Random
from urllib.parse import unquote, urlsplit

import numpy as np
import pandas as pd
import pytest
import yfinance
from curl_cffi import requests

import windowlib as wl
from windowlib import cli
from windowlib.companion import paper
from windowlib.prices import yahoo, yahoo_client

DAYS = pd.bdate_range("2023-01-02", "2024-03-29")


def closes(symbol):
    days = pd.date_range(DAYS[0], DAYS[-1]) if symbol.endswith("-USD") else DAYS
    return pd.Series([10 + len(symbol) + k / 100 for k in range(len(days))], days)


def error(code, description):
    return {"chart": {"result": None, "error": {"code": code, "description": description}}}


MISSING = 404, error("Not Found", "No data found, symbol may be delisted")
UNAUTHORIZED = 401, {"finance": {"error": {"code": "Unauthorized"}}}
BAD_REQUEST = 400, error("Bad Request", "Invalid input")
ISIN = "US0000000001"
RATE_LIMIT = 429, "Too Many Requests"
FAULTS = {
    "reset": requests.exceptions.ConnectionError("Connection reset by peer"),
    "timeout": requests.exceptions.Timeout("Operation timed out"),
    "500": (500, error("Internal Server Error", "Try later")),
    "502": (502, "<html>Bad Gateway</html>"),
    "503": (503, "<html>Will be right back</html>"),
    "401": UNAUTHORIZED,
    "error under 200": (200, error("Internal Server Error", "Try later")),
    "cut short": (200, '{"chart": {"result": [{"meta": {"curr'),
    "login page": (200, "<html>Welcome to the hotel</html>"),
}


class Imitation:
    def __init__(self):
        self.asked, self.slept = [], []
        self.unknown, self.offline, self.blocker = {"NOPE", "FI"}, None, False
        self.faults = {}  # symbol → its next replies, where None is the right one
        self.meta = {}  # symbol → what differs in its metadata
        self.infinite = {}  # symbol → the date whose adjusted close is Infinity
        self.search_fault = None
        self.nulls = {}  # symbol → the date from which its rows have no prices

    def answer(self, url, params):
        if self.offline:
            self.offline()
        path = urlsplit(url).path
        if self.blocker and "/chart/" not in path:
            if not urlsplit(url).hostname.startswith("query"):
                raise requests.exceptions.DNSError("Could not resolve host")
            return UNAUTHORIZED
        if "getcrumb" in path:
            return 200, "crumb"
        if path.endswith("/search"):
            listed = [{"symbol": "A"}] if params["q"] == ISIN else []
            return self.search_fault or (200, {"quotes": listed})
        if "/v7/" in path:
            return 200, {"quoteResponse": {"result": [], "error": None}}
        if "/chart/" not in path:
            return 200, "<html></html>"
        return self.chart(unquote(path.rsplit("/", 1)[1]), params)

    def chart(self, symbol, params):
        self.asked.append(symbol)
        fault = self.faults[symbol].pop(0) if self.faults.get(symbol) else None
        if isinstance(fault, Exception):
            raise fault
        if fault or symbol in self.unknown:
            return fault or MISSING
        zone = "Asia/Tokyo" if symbol.endswith(".T") else "America/New_York"
        series = closes(symbol)
        series = series.mask(series.index >= self.nulls.get(symbol, "2100"))
        series = series.mask(series.index == self.infinite.get(symbol, "2100"), np.inf)
        series = series.tz_localize(zone).shift(9, freq="h")
        series.index = series.index.as_unit("s").astype("int64")
        series = series.loc[params.get("period1") : params.get("period2")]
        if series.empty:
            return 400, error("Bad Request", "Data doesn't exist for startDate")
        quote = dict.fromkeys(
            ("open", "high", "low", "close"), (2 * series.clip(upper=99)).tolist()
        )
        result = {
            "meta": {
                "exchangeTimezoneName": zone,
                "instrumentType": "EQUITY",
                "currency": "USD",
                "validRanges": ["1d"],
                **self.meta.get(symbol, {}),
            },
            "timestamp": series.index.tolist(),
            "indicators": {
                "quote": [quote | {"volume": [100] * len(series)}],
                "adjclose": [{"adjclose": series.tolist()}],
            },
        }
        return 200, {"chart": {"result": [result], "error": None}}


@pytest.fixture
def server(monkeypatch, tmp_path):
    imitation = Imitation()

    def request(session, method, url, params=None, **_):
        status, body = imitation.answer(url, params or {})
        reply = requests.Response()
        reply.url, reply.status_code, reply.ok = url, status, status < 400
        reply.content = (body if isinstance(body, str) else json.dumps(body)).encode()
        reply.content = reply.content.replace(b"NaN", b"null")
        return reply

    monkeypatch.setattr(requests.Session, "request", request)
    monkeypatch.setattr(yahoo_client, "sleep", imitation.slept.append)
    monkeypatch.setattr(yahoo, "sleep", lambda _: None)
    monkeypatch.setattr(yahoo_client, "monotonic", lambda: sum(imitation.slept))
    monkeypatch.setattr(yfinance.base, "_tz_info_fetch_ctr", 0)  # it asks /v7/ twice a process
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path / "cache")
    monkeypatch.delenv("WINDOWLIB_OFFLINE")
    yfinance.data.YfData()._cookie = yfinance.data.YfData()._crumb = None
    yfinance.set_tz_cache_location(str(tmp_path / "zones"))
    return imitation


@pytest.fixture
def path(tmp_path):
    return tmp_path / "saved.csv"


@pytest.fixture
def today(monkeypatch):
    def set_to(text):
        clock = type("date", (), {"today": staticmethod(lambda: date.fromisoformat(text))})
        monkeypatch.setattr(yahoo, "date", clock)
        monkeypatch.setattr(yahoo, "time", pd.Timestamp(text).timestamp)

    return set_to


def download(path, *symbols, end="2024-01-31"):
    return wl.download_prices(symbols, "2024-01-02", end, path=path)


def is_right(prices, end="2024-01-31"):
    expected = pd.DataFrame({symbol: closes(symbol)["2024-01-02":end] for symbol in prices})
    return list(prices.index) == list(expected.index) and np.allclose(prices, expected)


def test_adjusted_closes_on_their_local_dates_with_the_end_included(server, path):
    prices = download(path, "ON", "7203.T", "FI")
    for column, served in (("ON", "ON"), ("7203.T", "7203.T"), ("FI", "FISV")):
        expected = closes(served)["2024-01-02":"2024-01-31"]
        assert prices[column].to_dict() == pytest.approx(expected.to_dict())
    assert "FI was fetched as FISV." in prices.attrs["notes"]
    record = json.loads(path.with_name("saved.csv.source.json").read_text())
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


@pytest.mark.parametrize("fault", [*FAULTS.values(), RATE_LIMIT], ids=[*FAULTS, "429"])
def test_a_lasting_fault_saves_nothing_and_the_next_run_resumes(server, path, fault):
    server.faults["B"] = [fault] * 100
    reason = "rate limit did not lift" if fault == RATE_LIMIT else "down or cannot be reached"
    with pytest.raises(yahoo.DownloadError, match=rf"{reason} \(at B.*1 of 2 .* again .*resume"):
        download(path, "A", "B")
    assert not path.exists()
    assert sum(server.slept) == (100 if fault == RATE_LIMIT else 7.5)
    server.faults.clear()
    server.asked.clear()
    assert list(download(path, "A", "B")) == ["A", "B"]
    assert set(server.asked) == {"B"}
    assert not list(path.parent.glob("*partial*"))


@pytest.mark.parametrize(("good_first", "times"), [(0, 1), (0, 4), (1, 2), (1, 4)])
@pytest.mark.parametrize(
    "fault",
    [*FAULTS.values(), RATE_LIMIT, MISSING, BAD_REQUEST],
    ids=[*FAULTS, "429", "404", "400"],
)
def test_a_passing_fault_leaves_no_trace(server, path, fault, times, good_first):
    server.faults["A"] = [None] * good_first + [fault] * times
    prices = download(path, "A", "BB")
    assert list(prices) == ["A", "BB"]
    assert is_right(prices)


def test_a_long_download_survives_faults_at_one_request_in_ten(server, path):
    random, symbols = Random(0), [f"S{k}" for k in range(60)]
    faults = [*FAULTS.values(), RATE_LIMIT, MISSING]
    for symbol in symbols:
        server.faults[symbol] = random.choices([None, *faults], [90] + [1] * len(faults), k=20)
    prices = download(path, *symbols)
    assert list(prices) == symbols
    assert is_right(prices)
    assert server.slept


def test_a_delisted_symbol_is_no_outage_behind_an_ad_blocker(server, path):
    server.blocker = True
    with pytest.warns(wl.InputWarning, match="no prices for NOPE"):
        assert list(download(path, "NOPE", "A")) == ["A"]
    assert not server.slept


@pytest.mark.parametrize("recovers", [True, False])
def test_many_missing_are_no_market_until_that_has_lasted(server, path, monkeypatch, recovers):
    def fetch(hours):
        monkeypatch.setattr(yahoo, "time", lambda: 3600 * hours)
        return yahoo.fetch(list("ABCDE"), "2024-01-02", "2024-01-31", path, ["A"])

    server.unknown = {"B", "C"}
    for hours in (0, 23):
        with pytest.raises(yahoo.DownloadError, match=r"B, C \(2 of 5 symbols\).*resume"):
            fetch(hours)
        assert not path.exists()
    if recovers:
        server.unknown = set()
        assert list(fetch(23.5)) == list("ABCDE")
    else:
        with pytest.warns(wl.InputWarning, match="no prices for B, C"):
            assert list(fetch(25)) == list("ADE")


def test_many_missing_from_a_users_list_are_asked_for_next_time(server, path):
    server.unknown = {"B", "C"}
    with pytest.warns(wl.InputWarning) as caught:
        assert list(download(path, "A", "B", "C")) == ["A"]
    assert "provisional" in str(caught[-1].message)
    server.unknown = set()
    server.asked.clear()
    assert list(download(path, "A", "B", "C")) == ["A", "B", "C"]
    assert set(server.asked) == {"B", "C"}


@pytest.mark.parametrize(
    ("late", "null", "end"),
    [
        (["B"], "2024-01-31", "2024-01-31"),
        (["A", "B"], "2024-01-31", "2024-01-31"),
        (["B"], "2024-02-02", "2024-02-04"),
        (["A-USD"], "2024-02-04", "2024-02-04"),
    ],
    ids=["one", "all", "Friday's", "a coin's on Sunday"],
)
def test_a_last_close_that_is_still_missing_is_fetched_later(server, path, today, late, null, end):
    symbols = ["A-USD", "B-USD"] if "A-USD" in late else ["A", "B"]
    today("2024-02-05")
    server.nulls = dict.fromkeys(late, null)
    with pytest.warns(wl.InputWarning, match=f"last close of {', '.join(late)} is not there yet"):
        download(path, *symbols, end=end)
    server.nulls.clear()
    for expected in (late, []):
        server.asked.clear()
        assert is_right(download(path, *symbols, end=end), end)
        assert sorted(set(server.asked)) == expected


@pytest.mark.parametrize(
    ("now", "null"), [("2024-02-20", "2024-01-31"), ("2024-02-01", "2024-01-10")]
)
def test_a_close_that_is_long_overdue_is_not_waited_for(server, path, today, now, null):
    today(now)
    server.nulls["B"] = null
    assert download(path, "A", "B")["B"][null:].isna().all()
    server.asked.clear()
    download(path, "A", "B")
    assert not server.asked


def test_a_provisional_download_opens_when_yahoo_is_down(server, path, today):
    today("2024-02-01")
    server.nulls["B"] = "2024-01-31"
    with pytest.warns(wl.InputWarning):
        first = download(path, "A", "B")
    server.faults["B"] = [FAULTS["reset"]] * 100
    with pytest.warns(wl.InputWarning):
        again = download(path, "A", "B")
    assert again.equals(first)
    assert "could not be completed" in again.attrs["notes"][-1]


@pytest.mark.parametrize(("now", "last"), [("12:00", "2024-01-30"), ("17:00", "2024-01-31")])
def test_a_price_of_a_session_still_open_is_no_close(server, monkeypatch, now, last):
    def at(clock):
        return pd.Timestamp(f"2024-01-31 {clock}", tz="America/New_York")

    session = {"start": int(at("09:30").timestamp()), "end": int(at("16:00").timestamp())}
    periods = {
        part: session | {"gmtoffset": -18000, "timezone": "EST"}
        for part in ("pre", "regular", "post")
    }
    server.meta["A"] = {"currentTradingPeriod": periods}
    monkeypatch.setattr(yahoo_client, "time", at(now).timestamp)
    assert max(yahoo_client.history("A", DAYS[0], pd.Timestamp("2024-01-31")).closes) == last


def test_mixed_currencies_are_named_each_time(server, path):
    server.meta = {"7203.T": {"currency": "JPY"}}
    for _ in range(2):
        with pytest.warns(wl.InputWarning, match=r"several currencies.*USD: A, B; JPY: 7203.T"):
            download(path, "A", "7203.T", "B")


def test_pence_and_pounds_are_one_currency(server, path):
    server.meta = {"A.L": {"currency": "GBp"}, "B.L": {"currency": "GBP"}}
    assert len(download(path, "A.L", "B.L").attrs["notes"]) == 1


def test_a_yield_is_not_passed_off_as_a_price(server, path):
    with pytest.warns(wl.InputWarning, match=r"\^IRX: a yield"):
        download(path, "A", "^IRX")


def test_no_network_is_not_taken_for_unknown_symbols(server, path):
    def refuse():
        raise requests.exceptions.ConnectionError("no route")

    server.offline = refuse
    with pytest.raises(wl.InputError, match=r"cannot be reached \(at A: no route"):
        download(path, "A", "B")


def test_a_silent_network_is_given_up_on(server, path, monkeypatch):
    release, before = threading.Event(), set(threading.enumerate())
    server.offline = release.wait
    monkeypatch.setattr(yahoo_client, "PATIENCE", 0.2)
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
    server.unknown, server.blocker = {"BIL", "WBA"}, True
    with pytest.raises(wl.InputError, match="no prices for BIL"):
        paper.load("djia")
    assert not (tmp_path / "djia.csv").exists()
    server.unknown = {"WBA"}
    with pytest.warns(wl.InputWarning, match="WBA"):
        market = paper.load("djia")
    assert (market.is_sample, market.prices.shape[1]) == (False, 31)
    assert (tmp_path / "djia.csv").exists()


def test_run_takes_tickers_and_fetches_their_warm_up(server, tmp_path):
    words = "run ON NO --start 2024-01-02 --end 2024-03-01 --benchmark ^DJI --out"
    assert cli.main([*words.split(), str(tmp_path / "out")]) == 0
    weights = pd.read_csv(tmp_path / "out" / "weights.csv", index_col="strategy")
    assert list(weights) == ["Date", "ON", "NO"]
    assert (weights["Date"].min(), weights["Date"].max()) == ("2024-01-02", "2024-03-01")


def test_tickers_that_look_like_fields_are_read_back(server, path):
    assert list(download(path, "PX", "LOW", "NA")) == ["PX", "LOW", "NA"]


def test_a_path_may_start_at_home(server, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    assert is_right(download("~/p.csv", "A"))
    assert (tmp_path / "home" / "p.csv").exists()
    assert not (tmp_path / "~").exists()


@pytest.mark.parametrize(
    "name", ["p.csv.gz", "p.GZ", "p.zip", "p.csv.xz", "p.parquet", "p.xlsx", "p.txt", "p"]
)
def test_a_file_is_what_its_name_says(server, tmp_path, name):
    assert is_right(download(tmp_path / name, "A", "NA"))
    server.asked.clear()
    again = download(tmp_path / name, "A", "NA")
    assert (list(again), is_right(again), server.asked) == (["A", "NA"], True, [])
    read = {"p.parquet": pd.read_parquet, "p.xlsx": pd.read_excel}.get(name, pd.read_csv)
    assert np.allclose(read(tmp_path / name)["A"], again["A"])


def test_names_that_differ_in_their_last_suffix_keep_their_own_records(server, tmp_path):
    names = {"p.csv": "A", "p.txt": "BB", "p": "CCC", "p.2023": "D", "p.2023.csv": "EE"}
    for _ in range(2):
        server.asked.clear()
        for name, symbol in names.items():
            assert list(download(tmp_path / name, symbol)) == [symbol]
    assert not server.asked


@pytest.mark.parametrize("name", ["file/p.csv", "folder", "p" * 300])
def test_a_path_that_cannot_be_used_is_named(server, tmp_path, name):
    (tmp_path / "file").touch()
    (tmp_path / "folder").mkdir()
    with pytest.raises(wl.InputError, match=name.partition("/")[0]):
        download(tmp_path / name, "A")


@pytest.mark.parametrize("in_cache", [True, False])
@pytest.mark.parametrize("end", [None, "2024"])
@pytest.mark.parametrize("start", ["2024-01-02", "2023-12-30"], ids=["fixed", "counted back"])
def test_a_download_to_yesterday_resumes_after_midnight(server, path, today, in_cache, end, start):
    place = None if in_cache else path
    today("2024-02-02")
    server.faults["B"] = [FAULTS["reset"]] * 100
    with pytest.raises(yahoo.DownloadError):
        wl.download_prices(["A", "B"], start, end, path=place)
    today("2024-02-05" if start < "2024" else "2024-02-03")
    server.faults.clear()
    server.asked.clear()
    with pytest.warns(wl.InputWarning, match="earlier day, so it ends on 2024-02-01"):
        assert is_right(download(place, "A", "B", end=end), "2024-02-01")
    assert set(server.asked) == {"B"}
    if in_cache:
        assert is_right(download(place, "A", "B", end=end), "2024-02-02")
    else:
        with pytest.warns(wl.InputWarning, match="Move saved.csv away"):
            assert is_right(download(place, "A", "B", end=end), "2024-02-01")


def test_the_command_resumes_after_midnight(server, tmp_path, today):
    def run(day):
        today(day)
        server.asked.clear()
        return cli.main(["run", "A", "B", "--start", "2024", "--out", str(tmp_path / "out")])

    server.faults["B"] = [FAULTS["reset"]] * 100
    assert run("2024-02-02") != 0
    server.faults.clear()
    assert run("2024-02-03") == 0
    assert set(server.asked) == {"B"}


@pytest.mark.parametrize(("now", "end"), [("2024-02-20", None), ("2024-02-06", "2024-02-05")])
def test_an_old_interruption_does_not_shorten_another_request(server, today, now, end):
    today("2024-02-02")
    server.faults["B"] = [FAULTS["reset"]] * 100
    with pytest.raises(yahoo.DownloadError):
        download(None, "A", "B", end=None)
    server.faults.clear()
    today(now)
    assert is_right(download(None, "A", "B", end=end), end or "2024-02-19")


def test_a_file_with_a_chosen_end_is_not_passed_off_as_the_latest(server, path, today):
    today("2024-02-01")
    download(path, "A")
    today("2024-02-02")
    with pytest.raises(wl.InputError, match="holds other prices"):
        download(path, "A", end=None)


@pytest.mark.filterwarnings("ignore::windowlib.InputWarning")
@pytest.mark.parametrize("in_cache", [True, False])
def test_still_missing_a_day_later_comes_true_with_the_default_end(server, path, today, in_cache):
    for day, provisional in ((1, True), (1, True), (2, False), (3, False)):
        today(f"2024-02-0{day}")
        prices = download(None if in_cache else path, "A", "NOPE", end=None)
        assert ("provisional" in str(prices.attrs["notes"])) == provisional
        assert is_right(prices, str(date(2024, 1, 31) + timedelta(in_cache * (day - 1))))


@pytest.mark.parametrize("market", [True, False])
def test_one_missing_symbol_is_asked_for_again(server, path, market):
    server.unknown = {"B"}
    with pytest.warns(wl.InputWarning, match="no prices for B"):
        assert list(yahoo.fetch(["A", "B"], "2024-01-02", "2024-01-31", path, (), market)) == ["A"]
    server.unknown = set()
    server.asked.clear()
    prices = yahoo.read_saved(path) if market else download(path, "A", "B")
    assert (list(prices), is_right(prices), set(server.asked)) == (["A", "B"], True, {"B"})


def test_completing_a_download_never_loses_a_symbol(server, path, today):
    today("2024-02-01")
    server.nulls["B"] = "2024-01-31"
    with pytest.warns(wl.InputWarning):
        first = download(path, "A", "B")
    server.unknown = {"B"}
    with pytest.warns(wl.InputWarning):
        assert download(path, "A", "B").equals(first)


def test_infinity_is_a_gap(server, path):
    server.infinite["B"] = "2024-01-10"
    prices = download(path, "A", "B")
    assert list(prices.index[prices["B"].isna()]) == [pd.Timestamp("2024-01-10")]
    assert "inf" not in path.read_text()


def test_an_isin_is_looked_up_and_an_unknown_one_is_no_outage(server, path):
    with pytest.warns(wl.InputWarning, match="no prices for US9999999999"):
        prices = download(path, ISIN, "US9999999999")
    assert is_right(prices.rename(columns={ISIN: "A"}))
    assert f"{ISIN} was fetched as A." in prices.attrs["notes"]
    assert not server.slept


@pytest.mark.parametrize("fault", ["500", "502", "401"])
def test_a_failed_search_is_no_unknown_isin(server, path, fault):
    server.search_fault = FAULTS[fault]
    with pytest.raises(yahoo.DownloadError, match="down or cannot be reached"):
        download(path, "A", ISIN)


def test_a_refused_request_is_no_unknown_symbol(server, path):
    server.faults["B"] = [BAD_REQUEST] * 100
    with pytest.raises(yahoo.DownloadError, match=r"refuses \(at B: HTTP 400, Invalid input"):
        download(path, "A", "B")
    assert not path.exists()


def test_a_damaged_part_is_fetched_again(server, path):
    server.faults["B"] = [FAULTS["reset"]] * 100
    with pytest.raises(yahoo.DownloadError):
        download(path, "A", "B")
    (part,) = path.parent.glob("*partial*/*")
    part.write_text(part.read_text()[:40])
    server.faults.clear()
    assert is_right(download(path, "A", "B"))


@pytest.fixture(params=["2dbd5e1", "a447e2b", "8591bb5"])
def stored(request, tmp_path, monkeypatch):
    """What each release left in February 2024, against this imitation. It is never regenerated."""
    shutil.copytree(Path(__file__).parent / "stored" / request.param, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("platformdirs.user_cache_path", lambda _: tmp_path / "cache")
    return request.param


@pytest.mark.parametrize("place", [None, "done.csv", "plain.csv.gz", "text.parquet"])
def test_a_releases_finished_download_opens_whole(stored, place):
    with pytest.warns(wl.InputWarning, match="no prices for NOPE"):
        prices = download(place, "A", "NOPE", "BB")
    assert (list(prices), is_right(prices)) == (["A", "BB"], True)


@pytest.mark.parametrize("place", [None, "cut.csv"])
def test_a_releases_interrupted_download_resumes(server, stored, place):
    assert is_right(download(place, "A", "INF", "B"))
    # What the first two releases kept of INF holds Infinity, so it is fetched again.
    assert set(server.asked) == ({"B"} if stored == "8591bb5" else {"INF", "B"})


def test_a_releases_downloads_to_yesterday_go_on_after_midnight(server, stored, today):
    today("2024-02-02")
    for place, symbols in ((None, "AB"), ("latest.csv", "A")):
        with pytest.warns(wl.InputWarning, match="ends on 2024-01-31"):
            assert is_right(download(place, *symbols, end=None))
    assert set(server.asked) == {"B"}


@pytest.mark.parametrize("stored", ["2dbd5e1", "a447e2b"], indirect=True)
def test_infinity_that_a_release_saved_is_a_gap(stored):
    assert download("infinite.csv", "INF")["INF"].isna().sum() == 1


@pytest.mark.parametrize("stored", ["a447e2b", "8591bb5"], indirect=True)
def test_a_releases_provisional_download_is_completed(server, stored):
    for expected in ({"B", "C"}, set()):
        server.asked.clear()
        prices = download("provisional.csv", "A", "B", "C")
        assert (list(prices), is_right(prices), set(server.asked)) == (list("ABC"), True, expected)
