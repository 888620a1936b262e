import base64
import errno
import html
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

import windowlib as wl
from windowlib import cli
from windowlib.show import answer, report, tables

FIXED_LIST = answer.FIXED_LIST.format(members="--members FILE")


@pytest.fixture
def run(tmp_path, monkeypatch, prices):
    monkeypatch.chdir(tmp_path)
    prices.to_csv("prices.csv")
    return lambda words: cli.main(["run", *words.split()])


def pictures(page):
    found = re.findall(r'src="data:image/svg\+xml;base64,(.*?)"', page)
    return [ElementTree.fromstring(base64.b64decode(text)) for text in found]


def test_each_default_run_gets_a_new_folder_and_no_input_means_the_sample(run, tmp_path):
    assert run("--start 2022-06") == run("--start 2022-09") == 0
    assert "bundled sample" in (tmp_path / "results/run-1/report.html").read_text("utf-8")
    assert sorted(path.name for path in (tmp_path / "results").iterdir()) == ["run-1", "run-2"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("missing.csv", "no file or folder missing.csv"),
        ("prices.csv", "Too little history"),
        ("prices.csv --windows 3 --cost -1", "--cost must not be negative"),
        ("prices.csv --windows 3 --cost 10pc", "--cost must be a rate such as"),
        ("prices.csv --windows 3 --cost 2024.csv", "Nor is it a file"),
        ("prices.csv --windows 3 --trade-rate 2", ": --trade-rate "),
        ("prices.csv --windows 3 --rebalance 0", ": --rebalance "),
        ("prices.csv --windows 3 --max-weight 0.1", "No portfolio meets --max-weight on"),
        ("prices.csv --windows 30 --start 2020-01-10", "before --start 2020-01-10:"),
        ("prices.csv --windows 3 --out prices.csv", "is a file"),
        ("prices.csv --windows 3 --out .", "is not from windowlib"),
        ("--kind returns", "--kind applies to files only"),
        ("AAPL MSFT", "WINDOWLIB_OFFLINE"),
    ],
)
def test_a_fault_exits_with_2_and_writes_nothing(run, tmp_path, capsys, words, message):
    (tmp_path / "weights.csv").write_text("mine")
    assert run(words) == 2
    assert message in capsys.readouterr().err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["prices.csv", "weights.csv"]
    assert (tmp_path / "weights.csv").read_text() == "mine"


def test_a_run_does_not_wait_for_what_it_does_not_use(prices, tmp_path):
    prices.to_csv(tmp_path / "p.csv")
    command = [sys.executable, "-Ximporttime", "-m", "windowlib", "run", "p.csv", "--windows=3,9"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "Sharpe ratio" in done.stdout
    assert not re.search(r" (arch|seaborn|cvxpy|yfinance|matplotlib.pyplot)\n", done.stderr)


def test_a_closed_pipe_does_not_lose_the_report(prices, tmp_path):
    prices.to_csv(tmp_path / "p.csv")
    words = "-m windowlib run p.csv --windows=3,9 --cost=5% --out=out"  # which gives a warning
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([sys.executable, *words.split()], cwd=tmp_path, **pipes) as process:
        process.stdout.close()
    assert process.returncode == 0
    assert (tmp_path / "out" / "report.html").exists()


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "windowlib", "run", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--risk-free" in done.stdout
    assert "numpy" not in done.stderr


@pytest.mark.parametrize("cost", ["0.2%", "20bp", "rates.csv"])
def test_trading_flags_and_cost_units_reach_the_study(run, prices, capsys, cost):
    rates = (["20bp", "0.2%", "0.002", "20 bps"] * len(prices))[: len(prices)]
    pd.Series(rates, prices.index, name="rate").to_csv("rates.csv")
    assert run(f"prices.csv --windows 3,9 --cost {cost} --rebalance 5 --trade-rate .5 --out o") == 0
    study = wl.run_study(prices, (3, 9), 0.002, rebalance=5, trade_rate=0.5)
    pd.testing.assert_frame_equal(pd.read_csv("o/metrics.csv", index_col=0), study.metrics)
    assert tables.attribution(study, "Hedge")["Other assets"] == pytest.approx(0, abs=1e-12)


def test_a_full_disk_leaves_the_earlier_results_whole(run, monkeypatch, capsys):
    assert run("prices.csv --windows 3,9 --out o") == 0
    before, write = {p: p.read_bytes() for p in Path("o").iterdir()}, Path.write_bytes

    def filling(path, content):
        if content.startswith(b"asset,"):  # the last of the files
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", filling)
    assert run("prices.csv --windows 4,8 --out o") == 2
    assert "No space left" in capsys.readouterr().err
    assert {p: p.read_bytes() for p in Path("o").iterdir()} == before


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (MemoryError(), "out of memory"),
        (ImportError("a.so: failed to map segment"), "out of memory"),
        (OSError(errno.EIO, "I/O error", "p"), "I/O error: 'p'"),
    ],
)
def test_a_failing_machine_gets_a_message(run, monkeypatch, capsys, fault, message):
    def failing(*_, **__):
        raise fault

    monkeypatch.setattr("windowlib.companion.own_prices.read_prices", failing)
    assert run("prices.csv") == 1
    assert message in capsys.readouterr().err


def test_reproduce_is_told_whether_to_download(monkeypatch):
    asked = []
    target = "windowlib.cli.reproduce.reproduce"
    monkeypatch.setattr(target, lambda *_, out, download: asked.append(download))
    assert cli.main(["reproduce", "3"]) == cli.main(["reproduce", "3", "--download"]) == 0
    assert asked == [False, True]


def test_the_column_of_dates_can_be_named(run, prices):
    prices.assign(Announced=prices.index + pd.Timedelta(days=7)).to_csv("two.csv")
    assert run("two.csv --windows 3,9 --date-column Announced --out o") == 0
    assert pd.read_csv("o/weights.csv")["Date"].iloc[-1] == "2020-06-23"


def test_a_cost_schedule_and_ruin(run, prices, capsys):
    pd.Series([0.0] * 20 + [0.9] * 100, prices.index, name="rate").to_csv("rates.csv")
    assert run("prices.csv --windows 3 --cost rates.csv --learners= --out o") == 0
    assert "PAMR was ruined" in capsys.readouterr().err
    assert pd.read_csv("o/metrics.csv", index_col=0).loc["PAMR", "ruined"] >= "2020-01-30"


def test_the_files_hold_the_study(run, prices, tmp_path, capsys):
    assert run("prices.csv --windows 3,9 --cost 0.002 --risk-free SYN_1 --switches 2 --out o") == 0
    study = wl.run_study(prices, (3, 9), 0.002, risk_free="SYN_1", switches=2)
    assert {path.name for path in (tmp_path / "o").iterdir()} == set(report.FILES)
    pd.testing.assert_frame_equal(pd.read_csv("o/metrics.csv", index_col=0), study.metrics)
    weights = pd.read_csv("o/weights.csv", index_col=[0, 1]).loc["Hedge"]
    assert weights.to_numpy() == pytest.approx(study.weights["Hedge"].to_numpy(), abs=1e-9)
    *lines, _, _ = capsys.readouterr().out.splitlines()  # the last names a path
    assert max(map(len, lines)) <= 80
    printed = " ".join(lines)
    assert printed.startswith(answer.sentences(study)[0])
    assert "from the close of 2020-06-16 (next trade on or after Wed 2020-06-17)" in printed
    page = (tmp_path / "o/report.html").read_text("utf-8")
    said = answer.explain(study)
    for sentence in [*said.verdicts, said.reasons]:
        assert printed.index(sentence) < printed.index("Max drawdown")
        assert html.unescape(page).index(sentence) < page.index("<table") < page.index("<img")
    assert len(pictures(page)) == page.count("src=") == 3
    assert "windowlib run prices.csv --windows 3,9" in page


def test_awkward_tickers_stay_text_and_notes_are_reported(run, prices, tmp_path):
    prices.columns = ["<b>x", "=1+1", "@A", "NA", r"_$\bad$"]
    prices.iloc[30, 0] = None
    prices.to_csv("odd.csv")
    assert run(r"odd.csv --windows 3,9 --benchmark _$\bad$ --out o") == 0
    page = (tmp_path / "o/report.html").read_text("utf-8")
    assert "<b>" not in page
    assert "missing days: &lt;b&gt;x" in page
    assert "strategy,Date,<b>x,'=1+1,'@A,NA\n" in (tmp_path / "o/weights.csv").read_text()
    assert "\n'=1+1," in (tmp_path / "o/next_portfolio.csv").read_text()


@pytest.mark.parametrize(
    "words",
    ["--windows 3", "--windows 3,9 --learners= --baselines=", "--windows 3,9 --start 2020-06-15"],
)
def test_a_small_study_has_a_page(run, tmp_path, words):
    assert run(f"prices.csv {words} --out o") == 0
    page = (tmp_path / "o/report.html").read_text("utf-8")
    assert "Total return and yearly risk" in page
    assert "nan%" not in page


@pytest.mark.parametrize(
    ("members", "lines"),
    [("", [FIXED_LIST]), ("listed", [answer.LISTED]), ("members.csv", [])],
)
def test_survivorship_bias_is_named_unless_a_table_says_who_was_a_member(
    run, prices, tmp_path, capsys, members, lines
):
    pd.DataFrame({"ticker": prices.columns, "start": "2019-01-01", "end": ""}).to_csv(
        "members.csv", index=False
    )
    assert run(f"prices.csv --windows 3,9 --out o {members and '--members'} {members}") == 0
    for text in (capsys.readouterr().err, (tmp_path / "o/report.html").read_text("utf-8")):
        flowing = " ".join(text.split())
        assert [line for line in (FIXED_LIST, answer.LISTED) if line in flowing] == lines


def test_with_a_lag_the_next_trade_is_the_order_that_waits(run, prices, capsys):
    assert run("prices.csv --windows 3,9 --lag 3 --out o") == 0
    waiting = wl.run_study(prices, (3, 9)).weights["Hedge"].iloc[-3]
    found = pd.read_csv("o/next_portfolio.csv", index_col=0)
    assert found["Hedge"].to_dict() == pytest.approx(waiting.to_dict(), abs=1e-9)
    assert set(found["held_from"]) == set(found["next_trade"]) == {"2020-06-17"}
    for text in (capsys.readouterr().out, Path("o/report.html").read_text("utf-8")):
        assert "from the next trade, at the first close on or after Wed 2020-06-17" in text


def test_warnings_and_notes_name_flags_but_an_asset_keeps_its_name(run, prices, capsys):
    prices = prices.rename(columns={"SYN_1": "max_weight"})
    prices.iloc[30, 0] = None
    prices.to_csv("odd.csv")
    assert run("odd.csv --windows 3,9 --mean-weight 0 --out o") == 0
    for text in (capsys.readouterr().err, Path("o/report.html").read_text("utf-8")):
        assert "missing days: max_weight" in text
        assert "--mean-weight 0 and the default --risk-aversion" in text


def test_the_page_keeps_foreign_and_long_names_whole(run, prices, capsys, caplog):
    fund = "Global Sustainable Emerging Markets Small Companies Equity Index Fund, Class "
    prices.columns = ["贵州茅台", "삼성전자\a", fund + "Acc", fund + "Dist", "トヨタ自動車"]
    prices.to_csv("odd.csv")
    assert run("odd.csv --windows 3,9 --benchmark トヨタ自動車 --out o") == 0
    assert "Warning" not in capsys.readouterr().err
    assert caplog.text == ""
    page = Path("o/report.html").read_text("utf-8")
    assert "トヨタ自動車" in "".join(pictures(page)[0].itertext())
    assert all(name in page for name in prices.columns)


def test_the_sample_gets_a_short_answer(run, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert run("--out o") == 0
    printed = capsys.readouterr()
    notes = [line for line in printed.err.splitlines() if "Compiling" not in line]
    lines = printed.out.splitlines() + notes
    assert len(lines) < 40
    assert "bundled sample" in " ".join(lines)
    assert max(map(len, lines)) < 80
    assert not any(line.startswith(("5-day", "PAMR")) for line in lines)


def test_a_warning_comes_first_and_a_harmless_note_last(run, prices, capsys, monkeypatch):
    prices.iloc[30, 0] = None
    prices.iloc[40] = None
    prices.to_csv("odd.csv")
    monkeypatch.setattr(sys, "stderr", sys.stdout)
    assert run("odd.csv --windows 3,9 --out o") == 0
    for text in (capsys.readouterr().out, Path("o/report.html").read_text("utf-8")):
        order = ["Carried a price", "Learning the window", "To hold from", "Dropped 1 dates"]
        assert sorted(order, key=text.index) == order
        assert text.count("Carried a price") == 1


def test_the_controls_follow_the_released_columns(run, prices):
    assert run("prices.csv --windows 9,3 --lag 1 --out o") == 0
    found = pd.read_csv("o/next_portfolio.csv", index_col=0)
    released = ["Hedge", "Fixed Share", "Equal mix", "held_from", "next_trade"]
    assert list(found) == [*released, "9-day", "Equal weight"]
    expected = wl.run_study(prices, (9, 3), lag=1).next_portfolio["9-day"]
    assert found["9-day"].to_dict() == pytest.approx(expected.to_dict(), abs=1e-9)


def test_the_suggested_flags_can_be_copied_and_are_not_suggested_again(run, capsys):
    words = "prices.csv --windows 3,9 --learners Hedge --baselines EG --out o"
    assert run(words) == 0
    flags = re.findall(r"^Try (.*?) to ", capsys.readouterr().out, re.M)
    assert len(flags) == 4
    assert cli.main(["run", *words.split(), *shlex.split(" ".join(flags))]) == 0
    assert "Try " not in capsys.readouterr().out
