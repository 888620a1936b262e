"""Every spelling of one membership table must read as that table."""

import pandas as pd
import pytest

from windowlib import InputError, InputWarning
from windowlib.prices import membership
from windowlib.reader.members import read_members

PERIODS = pd.DataFrame(
    {
        "ticker": ["NA", "0005", "BRK.B", "NA"],
        "start": pd.to_datetime(["2004-04-08", None, "2010-02-16", "2020-01-02"]).as_unit("us"),
        "end": pd.to_datetime(["2013-09-23", "2008-09-22", None, None]).as_unit("us"),
    }
)
CLEAN = PERIODS.to_csv(index=False)


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "members.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_members(path, [])

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", "\t").encode("utf-16"),
        "Members of the index\n\n" + PERIODS.to_csv(sep=";", date_format="%d.%m.%Y"),
        PERIODS.assign(name="A, Inc.").iloc[:, ::-1].to_csv(index=False, date_format="%Y%m%d"),
        PERIODS.rename(columns={"ticker": "co_tic"}).assign(tic="I0003").to_csv(index=False),
        *(CLEAN.replace(",\n", f",{end}\n") for end in ("Present", "9999-12-31", "12/31/9999")),
        *(
            CLEAN.replace("ticker,start,end", header)
            for header in (
                "Symbol,From,Thru",
                "Constituent,Start date (inclusive),End date",
                "symbol,opt-in,opt-out",
                "TICKER,Date added,Date removed",
                "permno,start_date,ending",
                "PERMNO,MbrStartDt,MbrEndDt",
            )
        ),
    ],
)
def test_spellings_of_a_membership_file(read, content):
    pd.testing.assert_frame_equal(read(content), PERIODS)


def test_frames_and_workbooks(tmp_path):
    PERIODS.to_excel(path := tmp_path / "members.xlsx", index=False)
    zoned = PERIODS.assign(start=PERIODS["start"].dt.tz_localize("Asia/Tokyo"))
    days = PERIODS.assign(end=PERIODS["end"].dt.date)
    for source in (path, PERIODS, zoned, days, PERIODS.astype(str), PERIODS.set_index("ticker")):
        pd.testing.assert_frame_equal(read_members(source, []), PERIODS)


@pytest.mark.parametrize(
    "content",
    [CLEAN + "Total,,", f"```csv\n{CLEAN}```", CLEAN.replace("end\n", "end\n,(date),(date)\n")],
)
def test_rows_that_are_no_periods_are_left_out(read, content):
    with pytest.warns(InputWarning, match="is no membership period"):
        pd.testing.assert_frame_equal(read(content), PERIODS)


def test_a_standard_frame_is_read_without_the_reader_as_it_is_with_it():
    zoned = PERIODS.assign(start=PERIODS["start"].dt.tz_localize("Asia/Tokyo"))
    text = PERIODS.assign(end=PERIODS["end"].dt.strftime("%Y-%m-%d"))
    for frame in (PERIODS, zoned, text, PERIODS.iloc[:, ::-1]):
        assert membership.is_standard(frame)
        pd.testing.assert_frame_equal(membership.from_frame(frame), PERIODS)
    assert not membership.is_standard(text.fillna({"end": "9999-12-31"}))
    with pytest.raises(InputError, match="row 2: NA ends on 2004-04-08, before"):
        membership.from_frame(PERIODS.rename(columns={"start": "end", "end": "start"}))


def test_a_name_with_a_space_may_always_be_a_member(read):
    assert read(CLEAN + "General Electric,,")["ticker"].iloc[-1] == "General Electric"


def test_the_members_sheet_is_found_beside_prices_and_its_formulas_need_values(tmp_path, prices):
    def saved(periods):
        with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
            prices.to_excel(book, sheet_name="Prices")
            periods.to_excel(book, sheet_name="Members", index=False)
        return read_members(path, [])

    pd.testing.assert_frame_equal(saved(PERIODS), PERIODS)
    with pytest.raises(InputError, match="row 3 has a formula with no stored value"):
        saved(PERIODS.replace("0005", "=Prices!B1"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "KO,2020-01-02,2019-01-02", "row 6: KO ends on 2019-01-02.*starts on 2020-01-02"),
        (CLEAN + "KO,soon,", "row 6: KO has 'soon', which is not a date"),
        (CLEAN + ",2020-01-02,", "row 6 has no ticker"),
        ("ticker,start,end\nKO,01/02/2020,\n", "day or the month first.*YYYY-MM-DD"),
        ("ticker,start\nKO,2020-01-02\n", "needs the columns.*It has ticker"),
        ("ticker,start,end\n", "no membership periods"),
        ("ticker,start,added,end\n", "could each be the start"),
    ],
)
def test_faults_in_a_membership_file_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
