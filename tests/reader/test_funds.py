"""Fund files: headings between the rows, one fund a file, and a NAV beside its index."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import windowlib as wl

DAYS = pd.bdate_range("2024-03-04", periods=40, name="Date").as_unit("us")
STEPS = np.random.default_rng(0).normal(0, 0.01, (len(DAYS), 3))
FUNDS = pd.DataFrame(30 * np.exp(STEPS.cumsum(axis=0)), DAYS, ["AAA", "BBB", "CCC"]).round(4)
TRACKER = (FUNDS["AAA"] * 40 * np.exp(STEPS[:, 1] / 20)).round(2)


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_freq=False)


def in_sections(header, row, heading):
    lines = [header]
    for ticker, prices in FUNDS.items():
        lines += ["", heading]
        lines += [row.format(day=day.date(), ticker=ticker, price=p) for day, p in prices.items()]
    return "\n".join(lines)


def read_folder(folder, tables, **options):
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv")
    return wl.read_prices(folder, **options)


@pytest.mark.parametrize(
    "heading",
    ["Equity Funds", "Equity Funds,,", ",Bonds,", "House:,Alpha", "3M Pensions", "股票型"],
)
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date,Ticker,NAV", "{day},{ticker},{price}"),
        ("Ticker,NAV,Date", "{ticker},{price},{day}"),
        ("Ticker,Valued on,NAV", "{ticker},{day},{price}"),
    ],
)
def test_headings_inside_a_long_table_are_skipped_with_a_note(read, header, row, heading):
    found = read(in_sections(header, row, heading))
    assert_same(found, FUNDS)
    assert re.search("skipped the heading in row .*45, 87", found.attrs["notes"][-1])


def test_a_row_with_a_price_but_no_date_is_no_heading(read):
    content = in_sections("Ticker,NAV,Date", "{ticker},{price},{day}", "Equity")
    with pytest.raises(wl.InputError, match="row 5: '' is not a date"):
        read(content.replace("2024-03-05", "", 1))


def test_headings_that_may_name_the_assets_are_not_passed_over(read):
    content = in_sections("Unit price,Date", "{price},{day}", "A fund")
    with pytest.warns(wl.InputWarning, match="has no date"), pytest.raises(wl.InputError):
        read(content)


@pytest.mark.parametrize("heading", ["收盘价", "Rücknahmepreis", "VL"])
def test_files_with_one_unknown_heading_are_named_after_the_files(tmp_path, heading):
    funds = FUNDS.copy()
    funds.iloc[:25, 2] = np.nan
    files = {name: funds[name].dropna().rename(heading) for name in funds}
    with pytest.warns(wl.InputWarning, match="named after its file"):
        assert_same(read_folder(tmp_path, files), funds)


def test_funds_whose_histories_hardly_overlap_are_two_assets(tmp_path):
    files = {"AAA": FUNDS["AAA"][:25].rename("Unit"), "BBB": FUNDS["BBB"][20:].rename("Unit")}
    with pytest.warns(wl.InputWarning, match="named after its file"):
        assert_same(read_folder(tmp_path, files), pd.DataFrame(files))


def test_files_with_several_unknown_headings_need_a_column(tmp_path):
    files = {
        name: pd.DataFrame({"Ausgabe": FUNDS[name] * 1.05, "Rücknahme": FUNDS[name]})
        for name in FUNDS
    }
    with (
        warnings.catch_warnings(action="ignore"),
        pytest.raises(wl.InputError, match="--column: perhaps Ausgabe, Rücknahme"),
    ):
        read_folder(tmp_path, files)
    assert_same(read_folder(tmp_path, files, column="Rücknahme"), FUNDS.set_axis(DAYS))


def test_files_that_continue_one_another_stay_one_asset(tmp_path):
    files = {"early": FUNDS[["AAA"]][:25], "late": FUNDS[["AAA"]][20:]}
    assert_same(read_folder(tmp_path, files), FUNDS[["AAA"]])


@pytest.mark.parametrize(
    "files",
    [
        {"early": FUNDS["AAA"][:22], "late": FUNDS["AAA"][20:] + 1},
        {"old": FUNDS["AAA"], "new": FUNDS["AAA"] * 0.99},
        {"AAA_old": FUNDS["AAA"], "AAA_new": FUNDS["BBB"].rename("AAA")},
    ],
    ids=["a short overlap", "adjusted again", "named in the files' names"],
)
def test_two_downloads_of_one_asset_still_conflict(tmp_path, files):
    with pytest.raises(wl.InputError, match="AAA is both"):
        read_folder(tmp_path, files)


@pytest.mark.parametrize(
    ("value", "index", "tracks"),
    [
        ("NAV per Share", "Index Level", True),
        ("NAV", "Index", False),
        ("NAV", "INDEX", False),
        ("Net Asset Value", "Benchmark", False),
        ("Alpha Fund NAV", "Index Close", False),
        ("Fund NAV", "MSCI World", True),
        ("NAV", "Market Price", True),
        ("Valeur liquidative", "Indice de référence", True),
        ("基準価額", "ベンチマーク", True),
        ("Alpha Fund", "MSCI World Index", True),
        ("Anteilswert", "Vergleichsindex", True),
    ],
)
def test_a_nav_and_its_index_are_not_two_assets(read, value, index, tracks):
    content = pd.DataFrame({index: TRACKER if tracks else FUNDS["BBB"], value: FUNDS["AAA"]})
    with warnings.catch_warnings(action="ignore"), pytest.raises(wl.InputError, match="--column"):
        read(content.to_csv())
    assert_same(read(content.to_csv(), name="AAA.csv", column=value), FUNDS[["AAA"]])


@pytest.mark.parametrize(
    "names",
    [
        ["Alpha NAV", "Beta NAV", "Benchmark"],
        ["NAV", "KO", "INDEX"],
        ["Technology", "Energy", "Index"],
        ["Alpha NAV", "Gold", "Bond Index"],
    ],
)
def test_several_assets_beside_an_index_are_kept(read, names):
    table = FUNDS.set_axis(names, axis=1)
    assert_same(read(table.to_csv()), table)
