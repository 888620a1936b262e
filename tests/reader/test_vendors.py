"""One invented market, as each vendor would export it, must give that market's total returns."""

import csv
import io
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import windowlib as wl
from windowlib import cli
from windowlib.companion.own_prices import cost

DAYS = pd.bdate_range("2023-03-06", periods=15, name="Date").as_unit("us")
RETURNS = pd.DataFrame(np.random.default_rng(1).normal(0, 0.02, (15, 2)).round(4), DAYS, ["A", "B"])
TOTAL = 100 * (1 + RETURNS).cumprod()
SPLITS = pd.DataFrame({"A": np.where(DAYS < "2023-03-14", 3.0, 1), "B": 1.0}, DAYS)
DIVIDENDS = pd.DataFrame({"A": 1.0, "B": np.where(DAYS < "2023-03-16", 1.3, 1.34)}, DAYS)
RAW = TOTAL * SPLITS / DIVIDENDS
LONG = pd.concat(
    {"ret": RETURNS, "total": TOTAL, "raw": RAW, "split": SPLITS, "div": DIVIDENDS}, axis=1
).stack()
LONG = LONG.rename_axis(["day", "t"]).reset_index().sort_values(["t", "day"], ignore_index=True)
LONG["n"] = LONG["t"].map({"A": 1, "B": 2})


def long(header, row):
    return "\n".join([header, *(row.format(**values) for values in LONG.to_dict("records"))])


def wide(header, row, days=DAYS):
    """A and B are total returns, a and b raw prices, s and e a day's first and last second."""
    table = TOTAL.assign(a=RAW["A"], b=RAW["B"], day=days, s=days.as_unit("s").asi8)
    rows = (row.format(**values, e=values["s"] + 86399) for values in table.to_dict("records"))
    return "\n".join([*filter(None, [header]), *rows])


def workbook(**pages):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, content in pages.items():
        page = book.create_sheet(title)
        for row in csv.reader(io.StringIO(content)):
            page.append([typed(cell) for cell in row])
    book.save(file := io.BytesIO())
    return file.getvalue()


def typed(cell):
    try:
        return cell if cell[:1] == "0" and cell[1:2].isdigit() else float(cell)
    except ValueError:
        return cell or None


def zipped(**files):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def assert_total_returns(found, names):
    assert list(found.columns) == names
    assert list(found.index[-15:]) == list(DAYS)
    np.testing.assert_allclose(found.pct_change()[-14:], RETURNS.iloc[1:, : len(names)], atol=1e-9)


FORMS = {
    "csv": lambda text: text,
    "tabs": lambda text: text.replace(",", "\t"),
    "xlsx": lambda text: workbook(Sheet1=text),
    "zip": lambda text: zipped(**{"prices.csv": text}),
}
OPENS = DAYS - pd.Timedelta(hours=3)
EXPORTS = {
    "CRSP": (
        long("PERMNO,date,TICKER,NAMEENDT,PRC,RET", "{n},{day:%Y%m%d},{t},20240102,-{raw},{ret}"),
        ["1", "2"],
    ),
    "CRSP, lower case": (long("permno,date,ret", "{n},{day:%d%b%Y},{ret}"), ["1", "2"]),
    "CRSP, newer": (
        long(
            "PERMNO,SecInfoStartDt,Ticker,YYYYMMDD,DlyCalDt,DlyPrc,DlyRet,DlyRetx,DelRet,DlyClose",
            "{n},2001-01-02,{t},{day:%Y%m%d},{day:%Y-%m-%d},{raw},{ret},0,-0.5,{raw}",
        ),
        ["1", "2"],
    ),
    "CRSP, long headings": (
        long(
            "Names Date,Ticker Symbol,Price or Bid/Ask Average,Returns,Delisting Return",
            "{day},{t},-{raw},{ret},",
        ),
        ["A", "B"],
    ),
    "CRSP, both headings": (
        long("(PERMNO) PERMNO,(DlyCalDt) Daily Date,(DlyRet) Daily Return", "{n},{day},{ret}"),
        ["1", "2"],
    ),
    "CRSP by ticker": (long("date,TICKER,PRC,RET", "{day},{t},{raw},{ret}"), ["A", "B"]),
    "CRSP, wide": (
        LONG.assign(PRC=-LONG["raw"], RET=LONG["ret"])
        .pivot(index="day", columns="n", values=["PRC", "RET"])
        .pipe(lambda table: table.set_axis([f"{f}_9000{n}" for f, n in table], axis=1))
        .to_csv(),
        ["90001", "90002"],
    ),
    "CRSP, wide by ticker": (
        RAW.add_suffix("_DlyPrc").join(RETURNS.add_suffix("_DlyRet")).to_csv(),
        ["A", "B"],
    ),
    "Compustat, wide": (
        RAW.add_prefix("prccd_")
        .join([SPLITS[["B", "A"]].add_prefix("ajexdi_"), DIVIDENDS.add_prefix("trfd_")])
        .to_csv(),
        ["A", "B"],
    ),
    "Compustat": (
        long(
            "GVKEY,IID,DATADATE,TIC,AJEXDI,PRCCD,TRFD",
            "{n},01,{day:%Y%m%d},{t},{split},{raw},{div}",
        ),
        ["A", "B"],
    ),
    "Compustat, a firm with no dividends": (
        long("datadate,tic,trfd,ajexdi,prccd", "{day},{t},{div},{split},{raw}").replace(
            "A,1.0", "A,"
        ),
        ["A", "B"],
    ),
    "Compustat, long headings": (
        long(
            "Global Company Key,Data Date - Daily Prices,Ticker Symbol,Price - Close - Daily,"
            "Adjustment Factor (Issue)-Cumulative by Ex-Date,Daily Total Return Factor",
            "{n},{day},{t},{raw},{split},{div}",
        ),
        ["A", "B"],
    ),
    "Compustat, both headings": (
        long(
            "(datadate) Date,(tic) Ticker,(prccm) Close,(ajexm) Factor,(trfm) Return Factor",
            "{day},{t},{raw},{split},{div}",
        ),
        ["A", "B"],
    ),
    "Compustat Global": (
        long(
            "gvkey,iid,datadate,conm,curcdd,ajexdi,prccd,qunit,trfd,isin",
            "001166,0{n}W,{day:%m/%d/%Y},ONE FIRM,EUR,{split},{raw},1,{div},",
        ),
        ["001166-01W", "001166-02W"],
    ),
    "CSMAR": (
        long(
            "Stkcd,Trddt,Clsprc,Dretwd,Capchgdt\n证券代码,交易日期,收盘价,回报率,变动日\n"
            "没有单位,没有单位,元/股,没有单位,没有单位",
            "00000{n},{day:%Y-%m-%d},{raw},{ret},2020-01-02",
        ),
        ["000001", "000002"],
    ),
    "CSMAR, comparable prices": (
        long("stkcd,trddt,clsprc,adjprcwd", "60000{n},{day:%Y-%m-%d},{raw},{total}"),
        ["600001", "600002"],
    ),
    "Bloomberg, one security": (
        wide("Date,PX_LAST,PE_RATIO,TOT_RETURN_INDEX_GROSS_DVDS", "{day},{a},12,{A}"),
        ["prices"],
    ),
    "Bloomberg, builder": (
        wide(
            "Start Date,3/6/2023\nEnd Date,3/24/2023\n\n,A US Equity,,,B US Equity\n"
            + ",Last Price,Total Return Index (Gross Dividends),Price Earnings Ratio" * 2
            + "\nDates"
            + ",PX_LAST,TOT_RETURN_INDEX_GROSS_DVDS,PE_RATIO" * 2,
            "{day:%m/%d/%Y},{a},{A},#N/A N/A,{b},{B},12",
        ),
        ["A US Equity", "B US Equity"],
    ),
    "Bloomberg, flat": (
        wide(
            "date,A PX_LAST,A TOT_RETURN_INDEX_NET_DVDS,B CUR_MKT_CAP,B TOT_RETURN_INDEX_NET_DVDS",
            "{day},{a},{A},7,{B}",
        ),
        ["A", "B"],
    ),
    "Bloomberg, daily percent": (
        LONG.assign(PX_LAST=LONG["raw"], DAY_TO_DAY_TOT_RETURN_GROSS_DVDS=100 * LONG["ret"])
        .rename(columns={"t": "security"})
        .drop(columns="ret")
        .to_csv(index=False),
        ["A", "B"],
    ),
    "Bloomberg, a row for each field": (
        long(
            "date,ticker,field,value",
            "{day},{t},PX_LAST,{raw}\n{day},{t},TOT_RETURN_INDEX_GROSS_DVDS,{total}",
        ),
        ["A", "B"],
    ),
    "Datastream": (
        wide(
            "Start,06/03/2023\nFrequency,D\n"
            "Name,A,A - TOT RETURN IND,B - MARKET VALUE,B - TOT RETURN IND\n"
            "Code,U:A(P),U:A(RI)~U$,13245X(MV),13245X(RI)\nCURRENCY,U$,U$,E,E",
            "{day:%d/%m/%Y},{a},{A},7,{B}",
        ),
        ["A", "B"],
    ),
    "Datastream, names only": (
        wide("Name,A,B,A - TOT RETURN IND,B - TOT RETURN IND", "{day},{a},{b},{A},{B}"),
        ["A", "B"],
    ),
    "Datastream, codes only": (
        wide("Code,A(RI),A(VO),B(P),B(RI)", "{day},{A},7,{b},{B}"),
        ["A", "B"],
    ),
    "Datastream, one datatype": (
        wide("Name,A - TOT RETURN IND,B - TOT RETURN IND\nCode,1(RI),2(RI)", "{day},{A},{B}"),
        ["1(RI)", "2(RI)"],
    ),
    "Datastream, dates last": (
        wide("A - MARKET VALUE,A - TOT RETURN IND,Name\n1(MV),1(RI),Code", "7,{A},{day}"),
        ["A"],
    ),
    "Datastream, from its web service": (
        wide(
            "Instrument,A,A,B,B\nField,P,RI,P,RI\nCurrency,U$,U$,E,E\nDates,,,,",
            "{day},{a},{A},{b},{B}",
        ),
        ["A", "B"],
    ),
    "Datastream, by ticker": (long("date,ticker,P,RI", "{day},{t},{raw},{total}"), ["A", "B"]),
    "Datastream, from WRDS": (
        long("infocode,marketdate,close,adjclose,ri", "{n},{day},{raw},{raw},{total}"),
        ["1", "2"],
    ),
    "Datastream, long": (long("Dates,Instrument,P,RI,MV", "{day},{t},{raw},{total},7"), ["A", "B"]),
    "Binance, no header": (wide("", "{s}000,1,2,1,{A},9,{e}999,9,9,9,9,0"), ["prices"]),
    "Binance, microseconds": (
        wide("", "{s}000000,1,2,1,{A},9,{e}999999,9,9,9,9,0"),
        ["prices"],
    ),
    "Binance, as dates": (
        wide("Open time,Close,Close time,Number of trades", "{day},{A},{day:%F} 23:59:59.999,9"),
        ["prices"],
    ),
    "CoinMarketCap": (
        wide("timeOpen,timeClose,name,priceClose,volume", "{s}000,{e}999,2781,{A},9"),
        ["prices"],
    ),
    "CoinMarketCap, in another zone": (
        wide(
            "timeOpen,timeClose,close", "x,{day:%F}T05:29:59+05:30,{A}", DAYS + pd.Timedelta(days=1)
        ),
        ["prices"],
    ),
    "CoinGecko, with units": (
        wide("snapped_at,price,market_cap\n,$,$", "{day} UTC,{A},9", DAYS + pd.Timedelta(days=1)),
        ["prices"],
    ),
    "CoinGecko": (
        wide("snapped_at,price,market_cap", "{day} UTC,{A},9", DAYS + pd.Timedelta(days=1)),
        ["prices"],
    ),
    "CoinGecko, wide": (
        wide("snapped_at,A,B", "{day} UTC,{A},{B}", DAYS + pd.Timedelta(days=1)),
        ["A", "B"],
    ),
    "CoinGecko, from its API": (
        wide("timestamp,prices,market_caps,total_volumes", "{s}000,{A},9,9", DAYS.shift(1, "D")),
        ["prices"],
    ),
    "OANDA": (
        wide("complete,volume,time,mid.o,mid.c", "True,9,{day:%FT%T}.000000000Z,1,{A}", OPENS),
        ["prices"],
    ),
    "OANDA, with units": (
        wide("time,c,complete\ns,USD,-", "{s},{A},True", OPENS),
        ["prices"],
    ),
    "OANDA, short names": (
        wide("time,o,h,l,c,volume,complete", "{day},1,2,1,{A},9,True", OPENS),
        ["prices"],
    ),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("export", EXPORTS)
def test_exports_give_the_total_return(read, export, form):
    content, names = EXPORTS[export]
    assert_total_returns(read(FORMS[form](content)), names)


@pytest.mark.parametrize(
    ("hours", "zone"),
    [
        (-3, "UTC"), (-3, "America/New_York"), (-3, "Asia/Tokyo"), (0, "America/Chicago"),
        (14.5, "UTC"), (14.5, "Australia/Sydney"), (21, "America/New_York"), (-1, None), (7, None),
    ],
)  # fmt: skip
def test_tradingview_bars_fall_on_their_trading_day_in_any_zone(read, hours, zone):
    opens = (DAYS + pd.Timedelta(hours=hours)).tz_localize("UTC").tz_convert(zone or "UTC")
    content = wide(
        "time,open,high,low,close,RSI", ("{day}" if zone else "{s}") + ",1,2,1,{A},50", opens
    )
    with pytest.warns(wl.InputWarning, match="no adjusted"):
        assert_total_returns(read(content), ["prices"])


def test_evenings_from_sunday_to_thursday_move_in_any_file_but_a_sunday_market_does_not(read):
    with pytest.warns(wl.InputWarning, match="from Sunday 2023-03-05 to Monday"):
        assert_total_returns(read(wide("Date,A,B", "{day},{A},{B}", OPENS)), ["A", "B"])
    riyadh = read(wide("Date,A,B", "{day}+03:00,{A},{B}", DAYS - pd.Timedelta(hours=9)))
    assert riyadh.index[0].day_name() == "Sunday"


CRSP = """PERMNO,date,DLRET,PRC,RET
1,20230306,,10,C
1,20230307,,0,-99.0
1,20230308,,-11,0.1
1,20230309,-0.5,11,0.2
2,20230306,,10,0.01
2,20230307,,,B
2,20230308,-1,,
3,20230307,,10,0.01
3,20230308,S,10,0.02
"""


@pytest.mark.parametrize("options", [{}, {"kind": "returns"}])
def test_crsp_codes_and_delistings(read, options):
    found = read(CRSP, **options)
    returns = {name: list(prices.dropna().pct_change()[1:]) for name, prices in found.items()}
    assert returns["1"] == pytest.approx([0.1, 1.2 * 0.5 - 1])
    assert returns["2"] == pytest.approx([0.01, -1])
    assert returns["3"] == pytest.approx([0.01, 0.02])
    assert found.min(axis=None) > 0


def test_crsp_prices_on_request_or_without_returns(read):
    assert read(CRSP, column="PRC")["1"].dropna().tolist() == [10, 11, 11]
    with pytest.warns(wl.InputWarning, match="miss dividends; add RET"):
        found = read(long("PERMNO,date,PRC,CFACPR", "{n},{day},-{raw},{split}"))
    np.testing.assert_allclose(found, TOTAL / DIVIDENDS)
    with pytest.raises(wl.InputError, match="on several dates"):
        read(long("PERMNO,date,RET,DLRET", "{n},{day},{ret},-0.3"))


def test_returns_compound_across_files(tmp_path):
    header, *rows = EXPORTS["CRSP"][0].splitlines()
    for k in range(2):
        (tmp_path / f"{k}.csv").write_text("\n".join([header, *rows[k::2]]))
    assert_total_returns(wl.read_prices(tmp_path), ["1", "2"])


def test_other_fields_of_a_wide_extract_are_no_assets(read):
    table = RETURNS.add_prefix("DlyRet_").join([RAW.add_prefix(f) for f in ("DlyPrc_", "DlyCap_")])
    with pytest.warns(wl.InputWarning, match=r"'DlyCap_[AB]' was not taken"):
        assert_total_returns(read(table.to_csv()), ["A", "B"])


def test_compustat_says_what_is_lacking(read):
    with pytest.warns(wl.InputWarning, match="add ajexdi and trfd"):
        read(long("tic,datadate,prccd,cshoc", "{t},{day},{raw},5"))
    with pytest.warns(wl.InputWarning, match="prices in 1, 2"):
        read(long("tic,datadate,prccm,ajexm,trfm,curcdm", "{t},{day},{raw},1,1,{n}"))


@pytest.mark.parametrize("header", ["Stkcd,Trddt,Opnprc", "tic,datadate,ajexdi"])
def test_a_vendors_lone_field_is_no_price(read, header):
    with pytest.raises(wl.InputError, match="no closing price"):
        read(long(header, "{t},{day},{raw}"))


BLOCKS = {
    "titles over the dates": "A,,,B,\nDate,PX_LAST,,Date,PX_LAST",
    "titles over the prices": ",A,,,B\nDate,PX_LAST,,Date,PX_LAST",
    "titles only": "A,,,B,",
    "tickers as headings": "Date A,A,,Date B,B",
    "history screens": "Security,A,,Security,B\nStart Date,3/6/2023,,Start Date,3/6/2023\n"
    "Currency,USD,,Currency,USD\n\nDate,PX_LAST,,Date,PX_LAST",
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("top", BLOCKS)
def test_blocks_are_joined_by_their_own_dates(read, top, form):
    expected = TOTAL.copy()
    expected.iloc[[2, 3, 4], 0] = expected.iloc[0, 1] = np.nan
    blocks = [expected[name].dropna().reset_index() for name in "AB"]
    body = pd.concat([blocks[0].assign(gap=""), blocks[1]], axis=1).to_csv(
        header=False, index=False
    )
    with warnings.catch_warnings(action="ignore"):
        found = read(FORMS[form](f"{BLOCKS[top]}\n{body}"))
    pd.testing.assert_frame_equal(found, expected, check_freq=False)


@pytest.mark.parametrize("transposed", [False, True])
@pytest.mark.parametrize(
    ("mark", "last"),
    [("DELIST.14/03/23", "2023-03-14"), ("12/03/2023", "2023-03-10"), ("MERGER 1U", "2023-03-09")],
)
def test_a_delisted_stock_ends_on_its_date(read, mark, last, transposed):
    names = ["A", "A - TOT RETURN IND", f"B DEAD - {mark} - TOT RETURN IND"]
    table = pd.concat([RAW["A"], TOTAL["A"], TOTAL["B"][:4]], axis=1, sort=True).ffill()
    table = table.set_axis(names, axis=1).assign(**{"#ERROR": "$$ER: E100,INVALID CODE"})
    with pytest.warns(wl.InputWarning, match="#ERROR"):
        found = read((table.T if transposed else table).to_csv(index_label="Name"))
    assert list(found.columns) == ["A", "B"]
    assert found["B"].last_valid_index() == pd.Timestamp(last)
    np.testing.assert_allclose(found["A"], TOTAL["A"])


def test_a_monthly_row_after_the_delisting_holds_the_final_price(read):
    rows = "2023-01-31,5,10\n2023-02-28,6,9\n2023-03-31,7,4\n2023-04-28,8,4"
    found = read(f"Name,A - TOT RETURN IND,B DEAD - 14/03/23 - TOT RETURN IND\n{rows}")
    assert found.iloc[:, 1].dropna().tolist() == [10, 9, 4]


FRENCH = """This file was created using the 202301 CRSP database.
Missing data are indicated by -99.99 or -999.

  Average Value Weighted Returns -- Monthly
,Lo 30,Med 40,Hi 30
202211,   1.00,  -2.00, -99.99
202212,   3.00,   0.50,   4.00

  Average Equal Weighted Returns -- Annual
,Lo 30,Med 40,Hi 30
  2021,  10.00,  20.00, -999
  2022,  10.00,  20.00,  30.00

  Number of Firms in Portfolios
,Lo 30,Med 40,Hi 30
202211,     90,     37,    127

Copyright 2023
"""
FRENCH_FORMS = {name: form(FRENCH) for name, form in FORMS.items()} | {
    "text": FRENCH.replace(",Lo 30,Med 40,", "   Lo 30 Med 40  ").replace(",", ""),
    "with a blank row": FRENCH.replace("\n202212", "\n\n202212"),
    "saved again": "\n".join(line + "," * (3 - line.count(",")) for line in FRENCH.splitlines()),
}


@pytest.mark.parametrize("form", FRENCH_FORMS)
def test_french_tables(read, form):
    found = read(FRENCH_FORMS[form])
    assert found.iloc[-1].to_dict() == pytest.approx(
        {"Lo 30": 1.01 * 1.03, "Med 40": 0.98 * 1.005, "Hi 30": 1.04}
    )
    assert "table 1 (Average Value Weighted Returns -- Monthly)" in found.attrs["notes"][0]
    if form == "xlsx":  # there the option names a sheet
        return
    for choice in ("2", "equal annual"):
        other = read(FRENCH_FORMS[form], sheet=choice, kind="returns")
        assert other.loc["2022-12-31"].tolist() == pytest.approx([1.21, 1.44, 1.3])
    with pytest.raises(wl.InputError, match="number of firms"):
        read(FRENCH_FORMS[form], sheet="Number of Firms")


def test_a_later_french_table_never_replaces_the_first(read):
    content = (
        "This file was created using the 202301 CRSP database.\n"
        "\n,Mom\n202211, 1.00\n202212, 2.00\n"
        "\nAnnual Factors:\nJanuary-December\n\n,Mom\n2021, 10.00\n2022, 20.00\n"
    )
    assert read(content)["Mom"].iloc[-1] == pytest.approx(1.01 * 1.02)
    assert read(content, sheet="annual")["Mom"].iloc[-1] == pytest.approx(1.1 * 1.2)


def test_datastream_volumes_are_no_prices(read):
    with pytest.warns(wl.InputWarning, match="A miss dividends"):
        assert_total_returns(read(wide("Name,A,A - TURNOVER BY VOLUME", "{day},{A},{b}")), ["A"])


def test_a_datatype_that_we_do_not_know_draws_a_warning(read):
    with pytest.warns(wl.InputWarning, match="U:B miss dividends or are no prices"):
        read(wide("Code,U:A(RI),U:B(MTBV)", "{day},{A},{b}"))


def test_a_row_labelled_as_tickers_holds_no_fields(read):
    turned = TOTAL.set_axis(["RI", "KO"], axis=1).T
    assert_total_returns(read(turned.to_csv(index_label="Ticker")), ["RI", "KO"])


def test_one_security_in_two_of_datastreams_files_draws_a_warning(tmp_path):
    for datatype in ("P", "RI"):
        (tmp_path / f"{datatype}.csv").write_text(wide(f"Code,U:A({datatype})", "{day},{A}"))
    with pytest.warns(wl.InputWarning) as caught:
        wl.read_prices(tmp_path)
    assert "'U:A(P)' and 'U:A(RI)'" in str(caught[-1].message)


def test_unix_times_beside_decimal_commas(read):
    content = wide("timeOpen;timeClose;low;close", "{s};{e};1.21424;1.2;{A}").replace("1.2;", "")
    assert_total_returns(read(content.replace(".", ",")), ["prices"])


def test_factors_already_turned_to_fractions_are_not_divided_again(read):
    found = read("Date,Mkt-RF,SMB\n20230306,0.01,0.02\n20230307,0.01,0.02\n", kind="returns")
    assert found["SMB"].iloc[-1] == pytest.approx(1.02**2)


def test_binance_months_join_and_coins_stay_apart(tmp_path):
    for coin in "AB":
        rows = wide("", f"{{s}}000000,1,2,1,{{{coin}}},9,{{e}}999999,9,9,9,9,0").splitlines()
        for month, part in (("03", rows[:7]), ("04", rows[7:])):
            name = f"{coin}-1d-2023-{month}"
            (tmp_path / f"{name}.zip").write_bytes(zipped(**{f"{name}.csv": "\n".join(part)}))
    assert_total_returns(wl.read_prices(tmp_path), ["A", "B"])


def test_two_coins_with_one_symbol_draw_a_warning(read):
    rows = [f"{day},UNI,{'uniswap' if day.day < 15 else 'unicorn'},2" for day in DAYS]
    content = "\n".join(["date,symbol,slug,price", *rows])
    with pytest.warns(wl.InputWarning, match=r"UNI has more than one slug.*--ticker-column slug"):
        read(content)
    assert list(read(content, ticker_column="slug")) == ["uniswap", "unicorn"]


# Layouts that belong to no vendor


def test_each_sheet_of_a_workbook_is_one_asset(read):
    pages = {name: wide("Date,Adj Close,Volume", f"{{day}},{{{name}}},9") for name in "AB"}
    with pytest.warns(wl.InputWarning, match="no table on the sheet Notes"):
        assert_total_returns(read(workbook(**pages, Notes="Made by me")), ["A", "B"])


def test_no_sheet_of_an_asset_is_lost_in_silence(read):
    first = wide("Date,Adj Close", "{day},{A}")
    counts = TOTAL["B"].set_axis((DAYS - pd.Timestamp("1899-12-30")).days).rename("Adj Close")
    with pytest.warns(wl.InputWarning, match="dates are numbers"):
        assert_total_returns(
            read(workbook(A=first, B=counts.to_csv(index_label="Date"))), ["A", "B"]
        )
    with pytest.warns(wl.InputWarning, match="no table on the sheet B"):
        read(workbook(A=first, B="Date,Adj Close"))


@pytest.mark.parametrize("keys", [["ticker"], ["year", "ticker"], ["date"], ["sym"]])
def test_partitioned_parquet(tmp_path, keys):
    table = pd.DataFrame({"date": LONG["day"].dt.date, "adj_close": LONG["total"], "year": 2023})
    table["sym" if "sym" in keys else "ticker"] = LONG["t"].replace("B", "B/C")
    table.to_parquet(tmp_path, partition_cols=keys)
    (tmp_path / "_SUCCESS").touch()
    with warnings.catch_warnings(action="ignore"):
        assert_total_returns(wl.read_prices(tmp_path), ["A", "B/C"])


@pytest.mark.parametrize("empty", ["", "Date,Close\n", "Price,Close\nTicker,C\nDate,\n"])
def test_an_empty_file_beside_others_is_left_out(tmp_path, empty):
    TOTAL.to_csv(tmp_path / "AB.csv")
    (tmp_path / "C.csv").write_text(empty)
    with pytest.warns(wl.InputWarning, match=r"C.csv .*left out"):
        assert_total_returns(wl.read_prices(tmp_path), ["A", "B"])


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("labels", [{}, {"Name": ["Aaa Inc", "Bbb Inc"], "Sector": ["x", "y"]}])
def test_dates_across_the_top(read, labels, form):
    table = pd.concat([pd.DataFrame(labels, ["A", "B"]), TOTAL.T], axis=1)
    content = "My prices\n" + table.to_csv(index_label="Ticker")
    assert_total_returns(read(FORMS[form](content)), ["A", "B"])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Datetime,A,B", "{day:%F} TIME-05:00,{A},{B}"),
        ("Date,Time,A,B", "{day:%F},TIME,{A},{B}"),
        ("Date,Symbol,Price", "{day:%F} TIME,A,{A}\n{day:%F} TIME,B,{B}"),
    ],
)
def test_intraday_rows_give_each_days_last_price(read, header, row):
    early = row.replace("TIME", "9:30:00").replace("{A}", "{a}").replace("{B}", "7")
    content = wide(header, row.replace("TIME", "16:00:00") + "\n" + early)
    with pytest.warns(wl.InputWarning) as caught:
        assert_total_returns(read(content), ["A", "B"])
    assert any("intraday" in str(warning.message) for warning in caught)
    with warnings.catch_warnings(action="ignore"), pytest.raises(wl.InputError, match="intraday"):
        read(content, kind="returns")


def test_an_unknown_ticker_column_can_be_named(read):
    content = long("wertpapier,tag,kurs", "90{n},{day},{total}")
    with pytest.raises(wl.InputError, match="--ticker-column: perhaps wertpapier"):
        read(content)
    assert_total_returns(read(content, ticker_column="wertpapier"), ["901", "902"])


@pytest.mark.parametrize(
    "heading",
    ["sec_id", "GVKEY", "adj_factor", "Split Ratio", "bid", "shares_out", "A_RSI", "RSI_A"],
)
def test_identifiers_factors_and_fields_are_left_out_by_name(read, heading):
    with pytest.warns(wl.InputWarning, match=f"'{heading}' was not taken"):
        found = read(wide(f"date,A_adj_close,B_adj_close,{heading}", "{day},{A},{B},{a}"))
    assert_total_returns(found, ["A", "B"])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (90001, "x hardly ever changes"),
        (SPLITS["A"], "x hardly ever changes"),
        (np.arange(15) + 1, "x moves like a volume"),
        (np.random.default_rng(0).integers(1000, 9000, 15), "x moves like a volume"),
        (DAYS.as_unit("s").asi8, "x moves like a volume, a count or a time"),
        (TOTAL["A"] + 0.02, "two fields of one asset"),
        (TOTAL["A"].shift().bfill(), "two fields of one asset"),
        (TOTAL["A"] * 5000, "two fields of one asset"),
    ],
)
def test_under_an_unknown_name_they_draw_a_warning(read, values, message):
    with pytest.warns(wl.InputWarning, match=message):
        read(TOTAL.assign(x=values).to_csv())


def test_a_name_that_starts_like_another_is_no_field_of_it(read):
    found = read(wide("Date,Dow Adj Close,Dow Transports", "{day},{A},{B}"))
    assert_total_returns(found, ["Dow", "Dow Transports"])


def test_a_moving_average_draws_a_warning(read, prices):
    with pytest.warns(wl.InputWarning, match="x is as smooth as a moving average"):
        read(prices.assign(x=prices["SYN_1"].rolling(10).mean()).to_csv())


@pytest.mark.parametrize(
    "names",
    [
        ["RI", "MV", "P", "Equity (MV)", *(f"T{k}" for k in range(20))],
        ["bid", "code", *(f"t{k}" for k in range(20))],
    ],
)
def test_tickers_that_are_also_a_vendors_fields_stay_tickers(read, names):
    assert list(read(pd.DataFrame(2.5, DAYS, names).to_csv())) == names


@pytest.mark.parametrize(
    ("top", "kind", "scale"),
    [
        ("Returns in percent\nDate,A,B", "returns", 100),
        ("Daily returns (%)\nDate,A,B", "returns", 100),
        ("Date,A,B\n,%,%", "returns", 100),
        ("Date,A,B", "percent", 100),
        ("The top 10% by size\nDate,A,B", "returns", 1),
        ("Decimals, not percent\nDate,A,B", "returns", 1),
    ],
)
def test_percent(read, top, kind, scale):
    found = read(f"{top}\n{(scale * RETURNS).to_csv(header=False)}", kind=kind)
    assert_total_returns(found, ["A", "B"])


def test_percent_in_a_sheets_name_or_in_a_transposed_or_a_long_table(read):
    assert_total_returns(
        read(workbook(Percent=(100 * RETURNS).to_csv()), kind="returns"), ["A", "B"]
    )
    assert_total_returns(
        read("In percent\n" + (100 * RETURNS).T.to_csv(), kind="returns"), ["A", "B"]
    )
    table = LONG[["day", "t"]].assign(close=LONG["raw"], return_pct=100 * LONG["ret"])
    assert_total_returns(read(table.to_csv(index=False), kind="returns"), ["A", "B"])


def test_percent_in_one_heading_and_in_a_workbooks_format(read):
    mixed = RETURNS.assign(A=100 * RETURNS["A"]).set_axis(["A (%)", "PCT"], axis=1)
    assert_total_returns(read(mixed.to_csv(), kind="returns"), ["A (%)", "PCT"])
    book = openpyxl.load_workbook(io.BytesIO(workbook(S="In percent\n" + RETURNS.to_csv())))
    for cell in (*book["S"]["B"], *book["S"]["C"]):
        cell.number_format = "0.00%"
    book.save(file := io.BytesIO())
    assert_total_returns(read(file.getvalue(), kind="returns"), ["A", "B"])


def test_an_option_is_offered_only_if_it_helps(read):
    for scale, kind in ((1, "returns"), (100, "percent")):
        with pytest.raises(wl.InputError, match=f"--kind {kind}"):
            read((scale * RETURNS).to_csv())
    for table in (
        TOTAL.assign(B=-TOTAL["B"]),
        TOTAL[["A"]].join(RETURNS.add_prefix("change in ")),
        TOTAL.add_suffix("_Open"),
        TOTAL.set_axis(["Volume", "Change"], axis=1),
    ):
        with pytest.raises(wl.InputError) as error:
            read(table.to_csv())
        assert "--" not in str(error.value)
    with pytest.warns(wl.InputWarning, match="placeholders"):
        assert read(TOTAL.assign(B=-99.99).to_csv())["B"].isna().all()


@pytest.mark.parametrize("quoted", [[3], [3, 9]])
def test_an_unclosed_quote_is_refused(read, quoted):
    lines = TOTAL.assign(Note="").to_csv().splitlines()
    content = "\n".join(line + '"late' * (k in quoted) for k, line in enumerate(lines))
    with pytest.raises(wl.InputError, match=r"row 4: a quote"):
        read(content)
    with pytest.warns(wl.InputWarning, match="left out the column Note"):
        assert_total_returns(read(TOTAL.assign(Note="two\nlines, quoted").to_csv()), ["A", "B"])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,Close,Adj Close", "{day},{a},=B2/3"),
        ("Date,A,B", "{day},{A},=B2"),
        ("Date,A,=C9", "{day},{A},{B}"),
        ("Date,A\n2023-03-03,1", "=A2+1,{A}"),
        ("Date,A", "=A2+1,{A}"),
    ],
)
def test_formulas_without_values_are_refused_where_they_are_needed(read, header, row):
    with pytest.raises(wl.InputError, match="formula with no stored value"):
        read(workbook(S=wide(header, row)))
    assert_total_returns(
        read(workbook(S=wide("Date,Adj Close,Change", "{day},{A},=B2"))), ["prices"]
    )


@pytest.mark.parametrize("kind", ["prices", "returns", "percent"])
def test_a_yield_is_kept_as_it_is(read, kind):
    table = {"prices": TOTAL, "returns": RETURNS, "percent": 100 * RETURNS}[kind]
    rates = [0, -0.01, ".", *[5.25] * 12]
    found = read(table.assign(DGS3MO=rates).to_csv(index_label="observation_date"), kind=kind)
    assert_total_returns(found[["A", "B"]], ["A", "B"])
    np.testing.assert_array_equal(found["DGS3MO"][-15:], [0, -0.01, np.nan, *[5.25] * 12])


def test_notes_on_a_cost_file_reach_the_report(tmp_path):
    (path := tmp_path / "cost.csv").write_text("Date,cost (%)\n2023-03-06,0.25\n2023-03-07,0\n")
    rates = cost(str(path), None, None)
    assert rates.tolist() == [0.0025, 0]
    pd.Series(0.25, DAYS, name="cost (%)").to_csv(path)
    TOTAL.to_csv(prices := tmp_path / "prices.csv")
    options = ["--windows", "3", "--cost", str(path), "--out", str(tmp_path / "out")]
    assert cli.main(["run", str(prices), *options]) == 0
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "cost.csv: its title or heading says percent" in page
    path.write_text("Date,Open,Volume\n2023-03-06,1,2\n")
    with pytest.raises(wl.InputError, match="a column of dates and one of rates"):
        cost(str(path), None, None)
