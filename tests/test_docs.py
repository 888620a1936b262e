import importlib
import re
import runpy
import shlex
import shutil

import pytest

import windowlib as wl
from windowlib import cli, disk
from windowlib.method.baselines import BASELINES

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


def test_the_reference_has_a_section_for_each_public_name_and_links_to_its_source():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    sources = dict(re.findall(r"^## (\w+)\n\nSource: \[.*?\]\(\.\./(.*?)\.py\)", text, re.M))
    assert sources == {name: getattr(wl, name).__module__.replace(".", "/") for name in wl.__all__}


def test_every_result_of_a_study_reaches_the_reference(prices):
    members = [name for name in dir(wl.run_study(prices, (5,))) if not name.startswith("_")]
    for name in members:
        if hasattr(wl.Study, name):
            assert getattr(wl.Study, name).__doc__, name
        else:
            assert f"{name} : " in wl.Study.__doc__


def test_the_map_from_the_paper_names_real_code():
    text = (ROOT / "docs" / "method.md").read_text("utf-8")
    rows = re.findall(r"\| ([^|]*) in `(\w+)\.py` \|$", text, re.M)
    assert rows
    for names, module in rows:
        found = vars(importlib.import_module(f"windowlib.method.{module}"))
        assert set(re.findall(r"\w+", names)) <= found.keys()
