import re
import runpy
import shlex
import shutil

import pytest

import windowlib as wl
from windowlib import cli, disk
from windowlib.method.baselines import BASELINES
from windowlib.study.settings import DEFAULTS

ROOT = disk.home()
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
render = runpy.run_path(str(ROOT / "docs" / "render.py"))["pages"]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def test_the_verdicts_and_findings_are_current():
    for path, text in render().items():
        assert path.read_text("utf-8") == text, "run make figures"


def test_a_changed_result_makes_the_pages_stale(tmp_path):
    for path in (ROOT / "figures").glob("*.csv"):
        shutil.copy(path, tmp_path)
    table = tmp_path / "hindsight_sp500.csv"
    table.write_text(re.sub(r",482\.\d+", ",12.3", table.read_text()))
    assert all(path.read_text("utf-8") != text for path, text in render(tmp_path).items())


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    known, names = dict(BASELINES), {}
    try:
        exec("\n".join(blocks(page, "python")), names)
    finally:
        BASELINES.clear()
        BASELINES.update(known)
    assert names["wl"] is wl
    wl.sample_prices().loc["2020":].to_csv("prices.csv")
    for line in blocks(page, "console"):
        assert cli.main(shlex.split(line)[2:]) == 0


def test_every_command_shown_is_valid():
    text = "".join(block for page in PAGES for block in blocks(page, "sh"))
    commands = re.findall(r"windowlib ((?:run|reproduce).*)", text)
    assert commands
    for command in commands:
        assert cli.parser().parse_args(shlex.split(command, comments=True)).command


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_interface_page_is_complete(prices):
    text = (ROOT / "docs" / "interface.md").read_text("utf-8")
    members = [name for name in dir(wl.run_study(prices, (5,))) if not name.startswith("_")]
    assert [name for name in (*wl.__all__, *DEFAULTS, *members) if name not in text] == []
