"""Files whose headings mean nothing to the reader: their numbers and dates must tell."""

import warnings

import numpy as np
import pandas as pd
import pytest

import windowlib as wl

# The date, open, high, low, close, volume and change
HEADINGS = {
    "cp949": "날짜 시가 고가 저가 종가 거래량 전일비",
    "gbk": "日期 开盘价 最高价 最低价 收盘价 成交量 涨跌额",
    "big5": "日期 開盤價 最高價 最低價 收盤價 成交股數 漲跌價差",
    "cp932": "日付 始値 高値 安値 引値 出来高 前日比",
    "cp1251": "Дата Открытие Максимум Минимум Закрытие Оборот Изменение",
    "cp1253": "Ημέρα Άνοιγμα Υψηλό Χαμηλό Κλείσιμο Όγκος Μεταβολή",
    "cp1254": "TARİH AÇILIŞ YÜKSEK DÜŞÜK KAPANIŞ HACİM FARK",
    "cp874": "วันที่ ราคาเปิด ราคาสูงสุด ราคาต่ำสุด ราคาปิด ปริมาณ เปลี่ยนแปลง",
    "ascii": "D O H L C V X",
}
ORDERS = ["ohlcv", "cxohlv", "hlco", "vlhoc"]


def days(count):
    return pd.bdate_range("2023-01-02", periods=count, name="Date").as_unit("us")


def random_walks(count, names, seed=0, shared=0.0, own=0.015):
    rng = np.random.default_rng(seed)
    steps = rng.normal(0, shared, (count, 1)) + rng.normal(0, own, (count, len(names)))
    return pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), days(count), names).round(4)


def bars(count=60, seed=0, overnight=0.004):
    """A path through each day, which starts near the end of the day before."""
    rng = np.random.default_rng(seed)
    steps = rng.normal(0, [overnight, *[0.003] * 30], (count, 31))
    path = (900 * np.exp(steps.cumsum())).reshape(count, 31).round(2)
    table = pd.DataFrame({"o": path[:, 0], "h": path.max(1), "l": path.min(1), "c": path[:, -1]})
    volume = rng.lognormal(13, 0.5, count).astype(int)
    return table.assign(v=volume, x=table["c"].diff().fillna(0).round(2)).set_axis(days(count))


def with_headings(table, language):
    date, *names = HEADINGS[language].split()
    return table.rename(columns=dict(zip("ohlcvx", names, strict=True))).rename_axis(date)


def without_warnings(read, *arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return read(*arguments, **options)


def assert_same(found, expected):
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, pd.DataFrame(expected))


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("language", HEADINGS)
def test_the_close_is_found_among_unknown_headings(read, language, order):
    table = with_headings(bars()[list(order)], language)[:: 1 if "x" in order else -1]
    form = {"sep": ";", "decimal": ","} if "v" not in order else {}
    with pytest.warns(wl.InputWarning, match=f"Its close, {HEADINGS[language].split()[4]}, was"):
        assert_same(read(table.to_csv(**form)), bars()["c"])


UNCERTAIN = {
    "an adjusted close": lambda t: t.assign(조정=t["c"] * np.linspace(0.9, 1, 60)),
    "the close before": lambda t: t.assign(전일=t["c"].shift().bfill()),
    "no open": lambda t: t[["h", "l", "c"]],
    "nights that outweigh the days": lambda t: bars(overnight=0.08),
    "a second asset": lambda t: t.join(bars(seed=1).add_prefix("둘째")),
    "a close and a volume": lambda t: t[["c", "v"]],
    "a close and its change": lambda t: t[["c"]].assign(x=t["c"].pct_change().map("{:.2%}".format)),
}


@pytest.mark.parametrize("case", UNCERTAIN)
def test_a_close_that_is_not_certain_is_asked_for(read, case):
    table = UNCERTAIN[case](bars())
    content = with_headings(table, "cp949").to_csv().replace("nan%", "")
    with pytest.raises(wl.InputError, match=r"one asset.*--column: perhaps.*종가"):
        read(content)
    assert_same(read(content, column="종가"), table["c"])


def test_halts_and_volumes_in_words_do_not_hide_the_fields(read):
    table = bars().assign(v=lambda t: (t["v"] / 1e4).map("{:.1f}万".format))
    table.iloc[20:23, :3] = 0
    assert_same(without_warnings(read, with_headings(table, "gbk").to_csv()), table["c"])


def test_a_long_table_with_unknown_headings(read):
    both = pd.concat({"甲": bars(), "乙": bars(seed=1)}, names=["名称"])
    content = both.rename(columns=dict(zip("ohlcvx", HEADINGS["gbk"].split()[1:], strict=True)))
    with pytest.raises(wl.InputError, match=r"收盘价.*--column"):
        read(content.to_csv())
    assert_same(read(content.to_csv(), column="收盘价"), both["c"].unstack(0)[["甲", "乙"]])


@pytest.mark.parametrize(
    ("names", "flow", "scale"),
    [
        (["基準価額", "純資産総額"], lambda noise: 0.004 + 0.003 * noise, 3),
        (["Anteilswert", "Fondsvermögen"], lambda noise: -0.002 + 0.001 * noise, 0.02),
        (["기준가", "순자산"], lambda noise: np.convolve(noise, [0.0005] * 15, "same"), 40),
        (["VL_QUOTA", "VL_PATRIM_LIQ"], lambda noise: 0.003 * noise, 2e6),
    ],
)
def test_a_funds_total_assets_are_no_second_asset(read, names, flow, scale):
    value = random_walks(120, names[:1], own=0.008)
    units = scale * np.exp(flow(np.random.default_rng(1).normal(size=120)).cumsum())
    table = value.assign(**{names[1]: value[names[0]] * units})
    for content in (table.to_csv(), table[names[::-1]][::-1].to_csv()):
        with pytest.raises(wl.InputError, match=r"total assets.*--column"):
            read(content)
        assert_same(read(content, column=names[0]), value)
    assert list(without_warnings(read, table.set_axis(["AAA", "BBB"], axis=1).to_csv())) == [
        "AAA",
        "BBB",
    ]


def test_a_fund_that_could_be_two_share_classes_draws_a_warning(read):
    table = random_walks(120, ["单位净值", "总资产"], shared=0.008, own=0.002) * [1, 500]
    with pytest.warns(wl.InputWarning, match="two fields of one asset"):
        assert_same(read(table.to_csv()), table)


@pytest.mark.parametrize("count", [12, 30, 300])
@pytest.mark.parametrize("assets", [2, 3, 12, 500])
@pytest.mark.parametrize("own", [0.001, 0.01])
def test_similar_stocks_are_several_assets(read, count, assets, own):
    for seed in range(3 if assets < 500 else 1):
        table = random_walks(count, [f"종목{k}" for k in range(assets)], seed, 0.015, own)
        assert_same(without_warnings(read, table.to_csv()), table)


@pytest.mark.parametrize("ratios", [[1, 1.01], [1, 1500], [1, 1.004, 1.008]])
def test_share_classes_are_several_assets(read, ratios):
    noise = np.random.default_rng(2).normal(1, 0.001, (300, len(ratios)))
    names = ["Stamm", "Vorzug", "Genuss"][: len(ratios)]
    table = pd.DataFrame(random_walks(300, ["x"]).to_numpy() * ratios * noise, days(300), names)
    assert_same(without_warnings(read, table.to_csv()), table)


@pytest.mark.parametrize("encoding", list(HEADINGS)[:-1])
def test_a_named_column_tells_the_code_page(read, encoding):
    data = with_headings(bars(), encoding).to_csv().encode(encoding)
    assert_same(without_warnings(read, data, column=HEADINGS[encoding].split()[4]), bars()["c"])


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["贵州茅台", "五粮液"]), ("gbk", ["中国平安", "招商银行"]),
        ("cp949", ["삼성전자", "현대차"]), ("big5", ["台積電", "鴻海"]),
        ("cp932", ["トヨタ自動車", "任天堂"]), ("cp1251", ["Сбербанк", "Газпром"]),
        ("cp1252", ["Société Générale", "Ägypten"]),
    ],
)  # fmt: skip
def test_code_pages_are_told_apart(read, encoding, names):
    with pytest.warns(wl.InputWarning, match="not UTF-8"):
        assert list(read(random_walks(5, names).to_csv().encode(encoding))) == names


@pytest.mark.parametrize("form", ["%Y%m%d", "%Y-%m-%d", "%d.%m.%Y"])
@pytest.mark.parametrize("layout", ["one asset", "wide", "long"])
def test_of_two_columns_of_dates_the_right_one_is_asked_for(read, layout, form):
    table = random_walks(20, ["A"] if layout == "one asset" else ["A", "B"])
    rows = table.rename_axis(columns="代码").stack().rename("nav") if layout == "long" else table
    rows = rows.reset_index().rename(columns={"Date": "净值日"})
    rows.insert(0, "公告日", rows["净值日"] + pd.Timedelta(days=1))
    content = rows.to_csv(index=False, date_format=form)
    options = {"one asset": {"column": "A"}, "wide": {}, "long": {"ticker_column": "代码"}}[layout]
    with pytest.raises(wl.InputError, match=r"different dates \(公告日, 净值日\).*--date-column"):
        read(content, **options)
    assert_same(read(content, date_column="净值日", **options), table)
    with pytest.raises(wl.InputError, match="Unknown date column"):
        read(content, date_column="日", **options)


def test_other_dates_beside_a_column_headed_date(read):
    table = random_walks(20, ["Adj Close"]).assign(Volume=9)
    with pytest.warns(wl.InputWarning, match=r"different dates \(Date, Settled\)"):
        assert_same(read(table.assign(Settled=days(22)[2:]).to_csv()), table["Adj Close"])
    harmless = table.assign(Again=table.index.strftime("%Y%m%d"), Listed="2001-05-04")
    assert_same(read(harmless.to_csv(index_label="When")), table["Adj Close"])


@pytest.mark.parametrize("form", ["%b-%y", "%b %y", "%y-%b", "%B-%y", "%b'%y"])
@pytest.mark.parametrize(("start", "step"), [("1998-07", "MS"), ("2005-01", "QS"), ("1990", "YS")])
def test_months_with_two_digit_years(read, form, start, step):
    table = random_walks(24, ["A", "B"]).set_axis(pd.date_range(start, periods=24, freq=step))
    assert_same(read(table.to_csv(date_format=form)), table)


@pytest.mark.parametrize(
    "dates", [days(40), pd.date_range("1926-07-01", periods=400, freq="MS")], ids=["days", "1926"]
)
def test_two_digits_that_may_be_a_day_or_another_century_are_refused(read, dates):
    form = "%b-%y" if dates.year[0] == 1926 else "%b-%d"
    dates = dates.where(dates.year > 2000, dates - pd.DateOffset(years=10))
    with pytest.raises(wl.InputError, match=r"two-digit.*four digits"):
        read(random_walks(len(dates), ["A"]).set_axis(dates).to_csv(date_format=form))


def test_futures_named_by_their_months_are_no_dates(read):
    table = random_walks(5, ["Mar-25", "Jun-25", "Sep-25", "Dec-25", "Mar-26", "Jun-26"])
    pd.testing.assert_frame_equal(read(table.to_csv()), table, check_freq=False)


@pytest.mark.parametrize("step", [1, -1])
def test_a_stock_whose_symbol_changes_stays_one_asset(read, step):
    table = random_walks(30, ["Adj Close"])
    content = table.assign(Symbol=["OLD"] * 10 + ["MID"] * 5 + ["NEW"] * 15)[::step].to_csv()
    with pytest.warns(wl.InputWarning, match="symbol changes from OLD to MID, NEW"):
        assert_same(found := read(content, name="new_2023.csv"), table)
    assert list(found) == ["NEW"]
    with pytest.raises(wl.InputError, match=r"symbol changes.*--ticker-column"):
        read(content, name="renewed.csv")
    assert read(content, name="NEW.csv", ticker_column="Symbol").shape == (30, 3)
