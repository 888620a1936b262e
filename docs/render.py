"""Write docs/verdicts.md, and the findings in the README, from the results in figures/."""

import re
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from windowlib.companion import trials
from windowlib.show import intervals

ROOT = Path(__file__).resolve().parents[1]
FINDINGS = re.compile(
    r"(?<=<!-- findings: written by docs/render.py -->\n).*?(?=<!-- end -->)", re.S
)


def pages(figures: Path = ROOT / "figures") -> dict[Path, str]:
    def read(name: str, keys: int = 1, heads: int = 1) -> Any:
        index, header = list(range(keys)), list(range(heads))
        return pd.read_csv(figures / f"{name}.csv", index_col=index, header=header)

    def by_market(name: str, keys: int) -> pd.DataFrame:
        return trials.grouped(read(name, keys + 1))

    def tally(name: str, first: str, against: str) -> list[dict[Any, Any]]:
        """One comparison of a table of gains: in the explored markets, and in those held out."""
        gains = by_market(name, 2)
        own = gains.xs((first, against), level=gains.index.names[2:])
        return intervals.tally(own, []).to_dict("records")

    def verdict(holds: bool, convention: bool = False) -> str:
        if not holds:
            return "**not reproduced**"
        return "reproduced under a stated convention" if convention else "reproduced"

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(ROOT / "docs" / "templates"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals.update(read=read, by_market=by_market, tally=tally, verdict=verdict)
    environment.filters["n"] = lambda value, digits=2: f"{value:z,.{digits}f}".replace("-", "−")
    verdicts, findings = (
        environment.get_template(f"{name}.md.jinja").render() for name in ("verdicts", "findings")
    )
    readme = FINDINGS.sub(lambda _: findings, (ROOT / "README.md").read_text("utf-8"))
    return {ROOT / "docs" / "verdicts.md": verdicts, ROOT / "README.md": readme}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8", newline="\n")
