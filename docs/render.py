"""Write docs/verdicts.md, and the findings in the README, from the results in figures/."""

import re
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from windowlib.show import intervals

ROOT = Path(__file__).resolve().parents[1]
FINDINGS = re.compile(
    r"(?<=<!-- findings: written by docs/render.py -->\n).*?(?=<!-- end -->)", re.S
)


def pages(figures: Path = ROOT / "figures") -> dict[Path, str]:
    def read(name: str, keys: int = 1, heads: int = 1) -> Any:
        index, header = list(range(keys)), list(range(heads))
        return pd.read_csv(figures / f"{name}.csv", index_col=index, header=header)

    gaps = pd.concat([read("markets_packaged"), read("markets_more")]).query('windows != "long"')

    def tally(experts: str, learner: str, against: str, measure: str = "Sharpe") -> Any:
        """How a learner did over the markets, with the paper's windows."""
        rows = gaps[gaps["measure"].str.contains(measure)]
        counts = intervals.tally(rows, ["experts", "strategy", "against"])
        return counts.to_dict("index")[experts, learner, against]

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
    environment.globals.update(read=read, tally=tally, verdict=verdict)
    environment.filters["n"] = lambda value, digits=2: f"{value:z,.{digits}f}".replace("-", "−")
    verdicts, findings = (
        environment.get_template(f"{name}.md.jinja").render() for name in ("verdicts", "findings")
    )
    readme = FINDINGS.sub(lambda _: findings, (ROOT / "README.md").read_text("utf-8"))
    return {ROOT / "docs" / "verdicts.md": verdicts, ROOT / "README.md": readme}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8", newline="\n")
