"""The book's order and its checks. `make book` builds it, which needs Sphinx."""

import base64
import runpy

import pytest

from windowlib import disk

book = runpy.run_path(str(disk.home() / "docs" / "book" / "build.py"))
README = """# Title
See [setup](docs/setup.md), and [b](notebooks/02_b.ipynb).
## Notebooks
| **Learn** | [a](notebooks/01_a.ipynb) | as in [z](docs/z.md#top) |
| | [b](notebooks/02_b.ipynb) |
## Manual
| [z](docs/z.md) |
"""
NOTEBOOK = '{"cells": [{"cell_type": "markdown", "source": "# Why?"}]}'
PAGES = {
    "docs/setup.md": "",
    "docs/z.md": "",
    "notebooks/01_a.ipynb": NOTEBOOK,
    "notebooks/02_b.ipynb": NOTEBOOK,
}


def test_every_page_has_a_place_in_the_book():
    assert book["contents"](disk.home())


def test_rows_give_the_order_and_a_page_without_a_link_is_named(tmp_path):
    disk.write_together(tmp_path, PAGES | {"README.md": README})
    assert list(book["contents"](tmp_path).items()) == [
        ("", ["docs/setup.md"]),
        ("Learn", ["notebooks/01_a.ipynb", "notebooks/02_b.ipynb"]),
        ("Manual", ["docs/z.md"]),
    ]
    (tmp_path / "docs" / "new.md").touch()
    with pytest.raises(SystemExit, match=r"no link to docs/new\.md"):
        book["contents"](tmp_path)


def test_a_linked_file_gets_a_page_and_code_is_left_alone(tmp_path):
    text = "[t](../figures/t.csv) ![p](../figures/p.png) [up](../README.md#Why?) `f[k](z)`"
    files = {
        "README.md": README,
        "docs/z.md": text,
        "docs/z": "",
        "figures/t.csv": "",
        "figures/p.png": "",
    }
    disk.write_together(tmp_path / "root", PAGES | files)
    source = book["Source"](tmp_path / "root", tmp_path / "source").folder
    assert (source / "docs" / "z.md").read_text() == (
        "[t](../figures/t.csv.md) ![p](../figures/p.png) [up](../index.md#why) `f[k](z)`"
    )
    assert {path.name for path in (source / "figures").iterdir()} == {"t.csv", "t.csv.md", "p.png"}


@pytest.mark.parametrize(
    ("html", "fault"),
    [
        ('<a href="b.html#here"></a><a href="#"></a><a href="https://example.org"></a>', None),
        ('<a href="c.html">', "has a broken link to c.html"),
        ('<a href="b.html#there">', "has a broken link to b.html#there"),
        ('<img src="p.png">', "has a broken link to p.png"),
        ('<script src="//example.org/m.js"></script>', "loads //example.org/m.js"),
    ],
)
def test_broken_links_and_other_hosts_are_found(tmp_path, html, fault):
    disk.write_together(tmp_path, {"a.html": html, "b.html": '<p id="here">'})
    assert list(book["faults"](tmp_path)) == ([f"a.html {fault}"] if fault else [])


def markdown(text):
    return {"cell_type": "markdown", "metadata": {}, "source": [text]}


def code(source, *outputs, tags=()):
    metadata = {"tags": list(tags)}
    return {"cell_type": "code", "metadata": metadata, "source": [source], "outputs": list(outputs)}


def picture(content=b"", **metadata):
    data = {"image/png": base64.b64encode(content).decode(), "text/html": "<img>"}
    return {"data": data, "metadata": {"image/png": metadata}}


def test_the_code_up_to_the_first_picture_is_folded_and_no_output_is_lost():
    printed = {"output_type": "stream", "text": "Prices: stored"}
    cells = [
        markdown("# Why?"),
        code("seed = 0", tags=["parameters"]),
        code("load()", printed),
        markdown("Look."),
        code("draw()", picture()),
        code("later()", picture()),
    ]
    title, set_up, prose, first, later = book["fold_opening"](cells)
    assert (title, prose, later) == (cells[0], cells[3], cells[5])
    assert set_up["source"] == "seed = 0\n\nload()"
    assert (set_up["outputs"], first["outputs"]) == ([printed], [picture()])
    assert set_up["metadata"]["tags"] == first["metadata"]["tags"] == ["hide-input"]
    assert book["fold_opening"](cells[:4]) == cells[:4]


def test_a_picture_keeps_its_alt_text_or_takes_its_heading(tmp_path):
    cell = code("draw()", picture(b"one", alt="Hedge [net]"), picture(b"two"))
    cells = [markdown("# Why\n## Regret"), markdown("Look."), cell]
    book["describe_pictures"](cells, tmp_path / "a.ipynb")
    assert [output["data"] for output in cell["outputs"]] == [
        {"text/markdown": "![Hedge &#91;net&#93;](a_1.png)"},
        {"text/markdown": "![Figure&#58; Regret](a_2.png)"},
    ]
    assert (tmp_path / "a_2.png").read_bytes() == b"two"


def test_each_section_of_the_reference_ends_with_its_docstring():
    page = book["with_docstrings"]("# API\n## sweep\nSource.\n## Study\nSource.\n")
    opening, sweep, study = page.split("## ")
    assert opening == "# API\n"
    assert sweep.endswith("Source.\n\n```{eval-rst}\n.. autofunction:: windowlib.sweep\n```\n\n")
    assert "autoclass:: windowlib.Study()\n   :members:" in study
