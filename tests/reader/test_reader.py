"""Every spelling of one small table must read as that table, or be refused for the right reason."""

import gzip
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest

import windowlib as wl

DAYS = pd.DatetimeIndex(["2024-03-08", "2024-03-11", "2024-03-13"], name="Date").as_unit("us")
TABLE = pd.DataFrame({"AAA": [1234.5, 1240.25, 1238.0], "LOW": [0.5, 0.52, 0.55]}, DAYS)
CLEAN = TABLE.to_csv()
LONG = TABLE.rename_axis(columns="Ticker").stack().rename("Price").reset_index()


def assert_same(found, expected=TABLE):
    pd.testing.assert_frame_equal(found, expected, check_freq=False)


def fields(table):
    parts = {"Open": table + 1, "Close": table + 2, "Adj Close": table, "Volume": 0 * table + 9}
    return pd.concat(parts, axis=1, names=["Price", "Ticker"])


def flat(form):
    wide = fields(TABLE)
    return wide.set_axis([form.format(*pair) for pair in wide.columns], axis=1).to_csv()


SPELLINGS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": TABLE.to_csv(sep="\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "semicolons": "sep=;\n" + TABLE.to_csv(sep=";", decimal=","),
    "quoted decimal commas": TABLE.to_csv(decimal=","),
    "padded": CLEAN.replace(",", " , "),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "dollars": TABLE.map("${:,}".format).to_csv(),
    "euros": TABLE.map("{:_} €".format).to_csv(sep=";").replace(".", ",").replace("_", "."),
    "francs": TABLE.map("CHF {:_}".format).to_csv(sep=";").replace("_", "’"),
    "thin spaces": TABLE.map("{:_}".format).to_csv(sep=";").replace("_", "\u202f"),
    "title and footer": "My prices\nExported,2024-04-01\n2024-04-01\n\n" + CLEAN + ",,\nSource: me",
    "blank rows": CLEAN.replace("\n", "\n\n"),
    "no date heading": CLEAN.replace("Date", ""),
    "date last": TABLE.assign(DATE=DAYS).to_csv(index=False),
    "row numbers": TABLE.reset_index().to_csv(),
    "descending": TABLE[::-1].to_csv(),
    "pasted twice": CLEAN + CLEAN,
    "column twice": TABLE[["AAA", "LOW", "AAA"]].to_csv(),
    "long": LONG.to_csv(index=False),
    "long, twice": pd.concat([LONG, LONG]).to_csv(index=False),
    "long, other names": LONG.set_axis(["when", "what", "px"], axis=1).to_csv(index=False),
    "long with fields": fields(TABLE).stack().to_csv(),
    "yfinance": fields(TABLE).to_csv(),
    "yfinance by ticker": fields(TABLE).swaplevel(axis=1).to_csv(),
    "two unnamed levels": fields(TABLE).rename_axis(index=None, columns=[None, None]).to_csv(),
    "yfinance, index reset": fields(TABLE).reset_index().to_csv(index=False),
    "yfinance, numbered": fields(TABLE).reset_index().to_csv(),
    "currencies below": CLEAN.replace("Date,AAA,LOW", "Name,Aaa,Low\nCode,AAA,LOW\nCurrency,U$,U$"),
    "blocks with equal dates": pd.concat([TABLE[[c]].reset_index() for c in TABLE], axis=1).to_csv(
        index=False
    ),
    "long, pasted from frames": LONG.set_axis([0, 0, 1, 1, 2, 2]).to_csv(),
    "long with a sector": LONG.rename(columns={"Ticker": "company"}).assign(sector="x").to_csv(),
    "title that says Period": "Period,Daily\n" + CLEAN.replace("Date", "Effective date"),
    "field_ticker": flat("{}_{}"),
    "ticker.field": flat("{1}.{0}"),
    "tuples": flat("('{}', '{}')"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_of_a_file(read, name):
    assert_same(read(SPELLINGS[name]))


@pytest.mark.parametrize(
    "form",
    [
        "%Y/%m/%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%m-%d-%y", "%d-%b-%y",
        "%b %d, %Y", "%A, %d %B %Y", "%Y年%m月%d日", "%d. März %Y", "%Y-%m-%dT23:59:59.123Z",
        "%m/%d/%Y 4:00 PM", "%Y-%m-%d 00:00:00+09:00", "%a %b %d 16:00:00 EST %Y",
        "lundi %d mars %Y",
    ],
)  # fmt: skip
def test_spellings_of_dates(read, form):
    assert_same(read(TABLE.to_csv(date_format=form)))


def test_changing_offsets_keep_the_written_date(read):
    assert_same(read(TABLE.shift(23, freq="h").tz_localize("America/New_York").to_csv()))


def test_dates_as_counts_or_with_a_short_year_first_are_read_with_a_warning(read):
    with pytest.warns(wl.InputWarning, match="dates are numbers"):
        assert_same(read(TABLE.set_axis([45359, 45362, 45364]).to_csv(index_label="Date")))
    with pytest.warns(wl.InputWarning, match="year first"):
        assert_same(read(TABLE.to_csv(date_format="%y-%m-%d")))


def test_day_and_month_that_cannot_be_told_apart(read):
    text = TABLE[:2].to_csv(date_format="%d/%m/%Y")
    with pytest.raises(wl.InputError, match=r"row 2: 08/03/2024.*--dayfirst"):
        read(text)
    assert_same(read(text, dayfirst=True), TABLE[:2])
    assert read(text, dayfirst=False).index[0] == pd.Timestamp("2024-08-03")


def test_a_mark_that_could_be_either(read):
    text = "Date;A\n2024-01-02;1.234\n2024-01-03;998\n"
    with pytest.raises(wl.InputError, match="--decimal"):
        read(text)
    assert read(text, decimal=",")["A"].tolist() == [1234, 998]
    assert read(text, decimal=".")["A"].tolist() == [1.234, 998]


@pytest.mark.parametrize("word", ["", "NA", "n/a", "#N/A", "null", "NaN", "-", ".", "None"])
def test_spellings_of_missing(read, word):
    assert_same(read(CLEAN.replace("0.52", word)), TABLE.replace(0.52, np.nan))


TICKERS = ["NA", "NULL", "nan", "TRUE", "ON", "0005", "7203", "1E5", "=1+1", "<b>x", "OPEN", "LOW"]
TICKERS += ["BRK.B", "Russell Value", "Low Carbon", "Russell"]


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_tickers_stay_text(read, layout):
    wide = pd.DataFrame(np.arange(48.0).reshape(3, 16) + 2, DAYS, TICKERS)
    long = wide.rename_axis(columns="symbol").stack().rename("price")
    assert_same(read((wide if layout == "wide" else long).to_csv()), wide)


@pytest.mark.parametrize(
    ("name", "encoding"), [("Nestlé", "cp1252"), ("Сбербанк", "cp1251"), ("トヨタ自動車", "cp932")]
)
def test_legacy_code_pages(read, name, encoding):
    data = CLEAN.replace("AAA", name).encode(encoding)
    assert read(data, encoding=encoding).columns[0] == name
    with pytest.warns(wl.InputWarning, match="--encoding"):
        guessed = read(data)
    assert (guessed.to_numpy() == TABLE.to_numpy()).all()
    assert encoding != "cp1252" or guessed.columns[0] == name


EXPORTS = {
    "Yahoo": ("Date,Open,High,Low,Close,Adj Close,Volume", "{d:%Y-%m-%d},1,2,3,4,{p},5"),
    "Nasdaq": ("Date,Close/Last,Volume,Open,High,Low", "{d:%m/%d/%Y},${p},20240101,$1,$2,$3"),
    "Stooq": ("Data,Otwarcie,Najwyzszy,Najnizszy,Zamkniecie,Wolumen", "{d:%Y-%m-%d},1,2,3,{p},5"),
    "Stooq bulk": (
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>,<OPENINT>",
        "{t},D,{d:%Y%m%d},000000,1,2,3,{p},5,0",
    ),
    "investing.com": (
        '\ufeff"Date","Price","Open","High","Low","Vol.","Change %"',
        '"{d:%m/%d/%Y}","{p:,}","1","2","3","4.5M","-0.3%"',
    ),
    "Ticker.history": (
        "Date,Open,High,Low,Close,Volume,Dividends,Stock Splits",
        "{d:%Y-%m-%d} 00:00:00-05:00,1,2,3,{p},5,0.0,0.0",
    ),
}


@pytest.mark.parametrize("site", EXPORTS)
def test_a_folder_of_exports(tmp_path, site):
    header, row = EXPORTS[site]
    for ticker, closes in TABLE.items():
        rows = [row.format(d=day, p=price, t=ticker) for day, price in closes.items()]
        suffix = " Historical Data" if site == "investing.com" else ""
        (tmp_path / f"{ticker}{suffix}.csv").write_text("\n".join([header, *rows]), "utf-8")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert_same(wl.read_prices(tmp_path))
    assert any("no adjusted closes" in str(w.message) for w in caught) == (site != "Yahoo")


def test_a_failed_yfinance_symbol_does_not_hide_the_closes(read):
    parts = {"Adj Close": pd.DataFrame({"BAD": np.nan}, DAYS), "Close": TABLE.assign(BAD=np.nan)}
    with pytest.warns(wl.InputWarning, match="no adjusted closes"):
        found = read(pd.concat(parts, axis=1, names=["Price", "Ticker"]).to_csv())
    assert_same(found.drop(columns="BAD"))


def test_volume_is_never_an_asset(read):
    with pytest.warns(wl.InputWarning, match="'Volume' was not taken"):
        assert_same(read(TABLE.assign(Volume=5).to_csv()))


@pytest.mark.parametrize("layout", [TABLE, LONG, fields(TABLE), fields(TABLE).swaplevel(axis=1)])
@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_workbooks_and_parquet(tmp_path, layout, suffix):
    path = tmp_path / f"prices.{suffix}"
    layout.to_excel(path) if suffix == "xlsx" else layout.to_parquet(path)
    assert_same(wl.read_prices(path))


def test_a_workbook_with_two_sheets_and_numeric_tickers(tmp_path):
    book = openpyxl.Workbook()
    for page in (book.active, book.create_sheet("Two")):
        page.append(["Date", 5, 7203])
        page["B1"].number_format = "0000"
        for day, row in TABLE.iterrows():
            page.append([day, *row])
    book.save(path := tmp_path / "book.xlsx")
    with pytest.raises(wl.InputError, match="--sheet"):
        wl.read_prices(path)
    assert_same(wl.read_prices(path, sheet="Two"), TABLE.set_axis(["0005", "7203"], axis=1))


@pytest.mark.parametrize("kind", ["returns", "relatives", "percent"])
def test_returns_and_relatives_lose_no_day(read, kind):
    returns = TABLE.pct_change()[1:]
    given = {"returns": returns, "relatives": 1 + returns, "percent": returns.map("{:.10%}".format)}
    found = read(given[kind].to_csv(), kind=kind.replace("percent", "returns"))
    np.testing.assert_allclose(found, TABLE / TABLE.iloc[0])
    with pytest.raises(
        wl.InputError, match=f"do not look like {kind.replace('percent', 'returns')}"
    ):
        read(CLEAN, kind=kind.replace("percent", "returns"))


def test_relatives_given_as_prices_draw_a_warning(read, prices):
    with pytest.warns(wl.InputWarning, match="--kind relatives"):
        read((prices / prices.shift())[1:].to_csv())


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("Date,A,B\n", "one row only"),
        ("A,B\n1,2\n3,4\n", "no column of dates"),
        (CLEAN.split("\n", 1)[1], "no header"),
        (CLEAN.replace("0.52", "-3.1"), "row 3: LOW is -3.1 on 2024-03-11.*clear it"),
        (CLEAN.replace("0.52", "0"), "LOW is 0 on"),
        (CLEAN.replace("0.52", "1e999"), "finite"),
        (CLEAN.replace("0.52", "O.52"), "row 3: LOW is O.52.*not a number"),
        (CLEAN.replace("0.52", "1.2.3"), "not a number"),
        (CLEAN.replace("0.52", "5%"), "percentage"),
        (CLEAN.replace("0.52", '"0,52"'), "one decimal mark"),
        (CLEAN.replace("1240.25", "1,240.25"), "row 3 has 4 cells"),
        (CLEAN.replace("03-08", "03-38"), "row 2: '2024-03-38' is not a date"),
        (CLEAN.replace("03-11", "02-30"), "row 3: '2024-02-30' is not a date"),
        (CLEAN.replace("03-13", "13-13"), "row 4: '2024-13-13' is not a date"),
        (CLEAN.replace("2024-03-11", ""), "row 3: '' is not a date"),
        (CLEAN.replace("03-11", "03-08"), "AAA is both 1234.5 and 1240.25 on 2024-03-08"),
        (CLEAN.replace("LOW", "AAA"), "Repeated columns conflict"),
        (CLEAN.replace("LOW", ""), "column 3 has values but no name"),
        (CLEAN + "Date,LOW,AAA\n2024-03-14,1,2\n", "row 5: 'Date' is not a date"),
        ("Date,LOW,AAA\n2024-03-01,1,2\n" + CLEAN, "row 3: 'Date' is not a date"),
        (LONG.to_csv(index=False) + "2024-03-08,LOW,7\n", "LOW is both 0.5 and 7.0"),
        (LONG.to_csv(index=False) + "2024-03-08,,7\n", "row 8 has no ticker"),
        ("Date,A\n13/01/2024,1\n01/14/2024,2\n", "one order"),
        ("Date,Open,Volume\n2024-01-02,1,2\n", "no closing price"),
        ("A,Date,B,Date\n1,2024-01-15,2,2024-01-16\n", "columns 2 and 4 hold different dates"),
        ("A,Date,B,Date\n1,2024-01-15,2,2024-01-15\n1,2024-01-16,2,x\n", "different dates"),
        ("Date,A,Date,B\n2024-01-15,1,2024-01-15,2\n2024-01-16,1,x,2\n2024-01-17,1", "'x' is not"),
        ('Datum,Kurs,Var%\n15.01.2024,42.512,"0,52%"\n', "--decimal"),
        ("Date,Open\n2024-01-02,1\n", "no closing price"),
        ("Date,Close,SMA\n2024-01-02,1,2\n", "--column"),
        (b"PK\x03\x04 damaged", "cannot be read"),
        (b"\xd0\xcf\x11\xe0", "old or locked Excel"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(wl.InputError, match=message):
        read(content)


def test_doubtful_rows_and_columns_draw_warnings(read):
    with pytest.warns(wl.InputWarning, match="left out the column Remarks"):
        assert_same(read(TABLE.assign(Remarks=["checked", "", "late"]).to_csv()))
    with pytest.warns(wl.InputWarning, match="spelled alike: 'aaa' and 'AAA'"):
        read(LONG.to_csv(index=False).replace("AAA", "aaa", 1))
    with pytest.warns(wl.InputWarning, match=r"row 5 \(Total\) has no date"):
        assert_same(read(CLEAN + "Total,3712.75,1.57\n"))
    with pytest.warns(wl.InputWarning, match="row 4: fewer cells"):
        read(CLEAN.replace(",0.55", ""))


@pytest.mark.parametrize("content", [CLEAN * 100, gzip.compress(CLEAN.encode() * 100)])
@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_CELLS"])
def test_limits_on_size(read, monkeypatch, content, limit):
    monkeypatch.setattr(f"windowlib.reader.cells.{limit}", 1000)
    with pytest.raises(wl.InputError, match="limit"):
        read(content)


def test_a_long_file_that_would_spread_into_a_vast_table(read):
    days = pd.date_range("1990-01-01", periods=8000)
    long = pd.DataFrame({"date": days, "ticker": [f"T{k}" for k in range(8000)], "price": 2})
    with pytest.raises(wl.InputError, match="limit"):
        read(long.to_csv(index=False))


@pytest.mark.parametrize(
    ("header", "row", "assets"),
    [
        ("PERMNO,date,PRC", "10107,{},2", ["10107"]),
        ("Date,Code,Price", "{},7203,2", ["7203"]),
        ("Unnamed: 0,Date,Year,A", "250,{},2024,2", ["A"]),
        ("Date,A,Grand Total", "{},2,3", ["A"]),
        ("Trade Date,Index Value,Net Change,High,Low", "{},2,1,3,1", ["prices"]),
        ("Date,A,A High", "{},2,3", ["A"]),
        ("Date,Close (A),Close (B)", "{},2,2", ["A", "B"]),
        ("Date,Open,Last,Close,Volume", "{},1,3,2,9", ["prices"]),
        ("Datum,Eröffnung,Schluss,Tageshoch,Tagestief", "{},1,2,3,1", ["prices"]),
        ("Data,Último,Abertura,Máxima,Mínima,Vol.,Var%", "{},2,1,3,1,9M,1%", ["prices"]),
        ("timestamp,1. open,4. close", "{},1,2", ["prices"]),
        (",A,B\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST", "{},2,2", ["A", "B"]),
    ],
)
def test_only_prices_become_assets(read, header, row, assets):
    with warnings.catch_warnings(action="ignore"):
        found = read("\n".join([header, *(row.format(day.date()) for day in DAYS)]))
    assert_same(found, pd.DataFrame(2.0, DAYS, assets))


@pytest.mark.parametrize(
    ("frequency", "form"),
    [("MS", "%y/%m/%d"), ("YE", "%d/%m/%y"), ("B", "%y-%b-%d"), ("MS", "%Y%m")],
)
def test_short_years_go_to_the_end_that_spaces_the_rows_evenly(read, prices, frequency, form):
    n = 20 if frequency == "YE" else 36
    table = prices[:n].set_axis(pd.date_range("2003-01-01", periods=n, freq=frequency))
    with warnings.catch_warnings(action="ignore"):
        found = read(table.to_csv(date_format=form, index_label="Date"))
    assert list(found.index) == list(table.index)


def test_doubts_that_only_the_values_raise(read, prices):
    o, c = prices["SYN_1"].shift().bfill(), prices["SYN_1"]
    bars = pd.DataFrame({"o": o, "h": np.maximum(o, c) + 0.1, "l": np.minimum(o, c) - 0.1, "c": c})
    with pytest.warns(wl.InputWarning, match="h and l look like the high and low"):
        read(bars.to_csv())
    with pytest.warns(wl.InputWarning, match="as prices do"):
        read((prices / 100).to_csv(), kind="relatives")
    with pytest.warns(wl.InputWarning, match="look like fractions"):
        read("Date,A (%)\n2024-01-15,0.012\n2024-01-16,-0.025\n", kind="returns")
    with pytest.warns(wl.InputWarning, match="decimals or for thousands"):
        read("Date,A\n2024-01-15,987\n2024-01-16,1.002\n")
    with pytest.warns(wl.InputWarning, match=r"row 4 \(B\) has no date"):
        read("A\nDate,Price\n2024-01-15,1\nB\nDate,Price\n2024-01-16,9\n")


def test_a_value_index_beside_its_parent_is_an_asset(read):
    names = ["Russell 1000", "Russell 1000 Value"]
    assert_same(read(TABLE.set_axis(names, axis=1).to_csv()), TABLE.set_axis(names, axis=1))


def test_a_few_tickers_that_look_like_fields_do_not_make_a_broad_market_one_asset(read):
    names = ["PX", "LOW", "OPEN", "VAR", *(f"T{k}" for k in range(20))]
    wide = pd.DataFrame(2.5, DAYS, names)
    assert_same(read(wide.to_csv()), wide)


@pytest.mark.parametrize("dtype", ["datetime64[us]", "float32", "Int64", "boolean", "string", "O"])
def test_parquet_columns_of_any_type_may_be_blank(read, dtype):
    table = TABLE.assign(C=pd.Series(None, DAYS, dtype), D=pd.array([7, None, 8], "Int64"))
    assert_same(read(table.to_parquet()), TABLE.assign(C=np.nan, D=[7, np.nan, 8]))
