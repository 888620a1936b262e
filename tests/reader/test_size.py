"""Large files: the bulk parsers agree with the general ones, and a failure gets a message."""

import tracemalloc
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import windowlib as wl
from windowlib.reader import numerals, text
from windowlib.reader.cells import STORED_NUMBER, Options, Sheet

SHEET = Sheet("x", Options(), [], delimiter=",")
ODD = ["", " ", "NA", "-", ".", "nan", "inf", "0", "-1", "1e2", "1e999", "+.5", "7.", "0x1", "5%"]
ODD += [
    "1.234",
    "1,234",
    "0.123",
    "1,5",
    "$2",
    "x",
    '"',
    '"3"',
    '"4,5"',
    ' "6"',
    "\u00a08",
    "9\x1f",
]


def pieces(*options):
    return st.lists(st.sampled_from(options), max_size=12).map("".join)


@given(pieces("a", "é", "1", ",", ",", "\n", " ", '"', '"a,b"', '""', "\t", "\x1f", "\u00a0"))
def test_text_that_is_split_in_bulk_is_split_as_the_csv_module_does(content):
    if in_bulk := text._split_in_bulk(SHEET, content.encode()):
        by_csv = SHEET.with_rows(text._split_with_csv(SHEET, content.encode()))
        assert list(in_bulk) == (list(by_csv) or [[""]])
    else:
        assert '"' in content


@given(pieces(*"0123456789", ".", ",", "e", "-", "+"), st.sampled_from(".,"), st.booleans())
def test_a_number_that_is_read_in_bulk_has_its_value_as_a_single_cell(cell, mark, stored):
    cell = repr(len(cell) / 7) + STORED_NUMBER if stored else cell
    cells = SHEET.with_rows([[cell or "1"]]).cells([0])
    if (in_bulk := numerals._parse_in_bulk(cells, mark, cells[:0])) is not None:
        assert numerals._parse_cell(cells[0].as_py(), mark) == (in_bulk[0], False)


def outcome(path):
    with warnings.catch_warnings(action="ignore"):
        try:
            table = wl.read_prices(path)
        except wl.InputError as error:
            return str(error)
    return table.to_csv(), table.attrs["notes"]


@given(
    st.lists(st.floats(0.01, 5000), min_size=8, max_size=8),
    st.sampled_from(["{}", "{:.0f}", "{:.2f}", "{:.3f}", '"{:,.2f}"']),
    st.dictionaries(st.integers(0, 7), st.sampled_from(ODD), max_size=2),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ".")]),
    st.booleans(),
)
def test_a_file_gives_the_same_prices_notes_or_error_either_way(
    tmp_path_factory, values, form, faults, marks, long
):
    cells = [faults.get(k, form.format(v).replace(".", marks[1])) for k, v in enumerate(values)]
    days = [f"2024-03-{day}" for day in range(11, 15)]
    rows = [["Date", "A", "B"], *zip(days, cells[::2], cells[1::2], strict=True)]
    if long:
        rows = [["Date", "Ticker", "Price"], *zip(days * 2, "AAAABBBB", cells, strict=True)]
    path = tmp_path_factory.getbasetemp() / "either.csv"
    path.write_text("\n".join(map(marks[0].join, rows)), "utf-8")
    in_bulk = outcome(path)
    with (
        mock.patch.object(text, "_split_in_bulk", return_value=None),
        mock.patch.object(numerals, "_parse_in_bulk", return_value=None),
    ):
        assert outcome(path) == in_bulk


@pytest.fixture(scope="module")
def market():
    values = 100 * np.exp(np.random.default_rng(0).normal(0, 0.01, (600, 200)).cumsum(axis=0))
    days = pd.bdate_range("2020-01-01", periods=600, name="date").as_unit("us")
    return pd.DataFrame(values.round(2), days, [f"T{k}" for k in range(200)])


@given(st.lists(st.integers(55, 62), min_size=1, max_size=4), st.integers(0, 8), st.booleans())
def test_the_cells_of_many_columns_are_those_of_each(lengths, first, gap):
    rows = [[f"{n}:{k}" for k in range(length)] for n, length in enumerate(lengths)]
    columns = [k for k in range(first, first + 53) if not (gap and k == 20)]
    found = SHEET.with_rows([["title"], *rows])[1:].cells(columns).to_pylist()
    assert found == [row[k] if k < len(row) else "" for row in rows for k in columns]


def as_long(market):
    return market.rename_axis(columns="ticker").stack().rename("price")


@pytest.mark.parametrize(
    "form", [{}, {"na_rep": "NA", "quoting": 2}, {"sep": ";", "decimal": ",", "na_rep": "#N/A"}]
)
def test_tidy_files_never_need_the_slow_parsers(read, market, form):
    table = market.iloc[:30, :60].mask(np.eye(30, 60, dtype=bool))
    with (
        mock.patch.object(text, "_split_with_csv", side_effect=AssertionError),
        mock.patch.object(numerals, "_parse_cell", side_effect=AssertionError),
    ):
        for layout in (table, as_long(table)):
            found = read(layout.to_csv(lineterminator="\r\n", **form))
            np.testing.assert_array_equal(found[table.columns], table)


@pytest.mark.parametrize(
    ("cell", "message"),
    [("x", "not a number"), ("-1", "positive"), ('"1,5"', "one decimal mark"), ("1,5", "cells")],
)
def test_a_fault_far_into_a_file_is_named_by_its_row(read, market, cell, message):
    content = as_long(market).to_csv() + f"2022-04-20,T7,{cell}\n"
    with pytest.raises(wl.InputError, match=f"row 120002.*{message}"):
        read(content)


def test_a_decimal_comma_that_shows_late_holds_for_the_rows_before(read, market):
    content = as_long(market * 0 + 1.234).to_csv(sep=";") + "2022-04-20;T7;1,5\n"
    assert read(content)["T7"].iloc[[0, -1]].tolist() == [1234, 1.5]


@pytest.mark.parametrize("top", ["", 'My ""own"" prices\n'], ids=["in bulk", "with csv"])
def test_a_long_file_is_never_held_as_python_strings(read, market, top):
    """A string for each cell and a list for each row would take ten times the file."""
    data = (top + as_long(market).to_csv()).encode()
    read("Date,A\n2024-01-15,1\n")  # for its imports
    tracemalloc.start()
    found, peak = read(data), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    pd.testing.assert_frame_equal(found, market, check_freq=False, check_names=False)
    assert peak < 8 * len(data)


@pytest.mark.parametrize("stage", ["text.read", "numerals.parse", "tables.join"])
def test_a_lack_of_memory_gets_a_message(read, stage):
    failing = mock.patch(f"windowlib.reader.{stage}", side_effect=MemoryError)
    with failing, pytest.raises(wl.InputError, match="more memory than is free"):
        read("Date,A\n2024-01-15,1\n2024-01-16,2\n")


def test_what_the_system_refuses_gets_a_message(tmp_path):
    for path in (tmp_path / ("x" * 5000), "~nobody-at-all/x.csv", "a\0b"):
        with pytest.raises(wl.InputError, match=r"cannot be read|There is no file"):
            wl.read_prices(path)
    closed = mock.patch("pathlib.Path.iterdir", side_effect=PermissionError(13, "Not allowed"))
    with closed, pytest.raises(wl.InputError, match="Not allowed"):
        wl.read_prices(tmp_path)
