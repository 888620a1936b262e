"""Write docs/verdicts.md, and the marked blocks of the README, from the results in figures/."""

import re
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from windowlib.companion import trials
from windowlib.show import intervals

ROOT = Path(__file__).resolve().parents[1]
# The block called NAME is filled from the template NAME.md.jinja.
README_BLOCK = re.compile(
    r"(?P<start><!-- (?P<name>\w+): written by docs/render.py -->\n).*?(?=<!-- end -->)", re.S
)


def read(figures: Path, name: str, index_columns: int = 1, header_rows: int = 1) -> Any:
    return pd.read_csv(
        figures / f"{name}.csv",
        index_col=list(range(index_columns)),
        header=list(range(header_rows)),
    )


def by_market(figures: Path, name: str, other_index_columns: int) -> pd.DataFrame:
    """A table of the many markets, with the in-sample ones apart from the out-of-sample ones."""
    return trials.grouped(read(figures, name, other_index_columns + 1))


def tally(figures: Path, name: str, strategy: str, against: str) -> pd.DataFrame:
    """Count a strategy's wins over another: a row for in sample, then one for out of sample."""
    gains = by_market(figures, name, 2)
    comparison = gains.xs((strategy, against), level=gains.index.names[2:])
    return intervals.tally(comparison, [])


def verdict(holds: bool, convention: bool = False) -> str:
    if not holds:
        return "**not reproduced**"
    return "reproduced under a stated convention" if convention else "reproduced"


def number(value: float, digits: int = 2) -> str:
    return f"{value:z,.{digits}f}".replace("-", "−")


def pages(figures: Path = ROOT / "figures") -> dict[Path, str]:
    """The text that each page should have."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(ROOT / "docs" / "templates"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals.update(
        read=partial(read, figures),
        by_market=partial(by_market, figures),
        tally=partial(tally, figures),
        verdict=verdict,
    )
    environment.filters["n"] = number

    def render(name: str) -> str:
        return environment.get_template(f"{name}.md.jinja").render()

    readme = (ROOT / "README.md").read_text("utf-8")
    readme = README_BLOCK.sub(lambda block: block["start"] + render(block["name"]), readme)
    return {ROOT / "docs" / "verdicts.md": render("verdicts"), ROOT / "README.md": readme}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8", newline="\n")
