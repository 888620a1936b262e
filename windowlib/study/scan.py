"""`scan_windows`: every look-back on its own, on the same days."""

from collections.abc import Iterable
from typing import Any

import pandas as pd
from tqdm import tqdm

from windowlib import checks
from windowlib.method import account
from windowlib.method.extensions import trading
from windowlib.study.accounts import desk_for, doubt_costs
from windowlib.study.panel import prepare
from windowlib.study.run import experts_for
from windowlib.study.settings import AFTER_EXPERTS, DEFAULTS, Settings

ARGUMENTS = [n for n in DEFAULTS if n not in AFTER_EXPERTS] + ["drift", "lag", "trade_rate"]
BATCH = 10_000_000  # weights at a time: 80 MB, and enough windows to keep the cores busy


def scan_windows(
    prices: pd.DataFrame, windows: Iterable[int] = range(2, 127), **settings: Any
) -> pd.DataFrame:
    """Each window's expert after costs, on the days of the longest. → windows × the metrics.

    `settings` are the arguments of `run_study` that concern the experts and their accounts.
    """
    for name in settings:
        checks.choice("setting of a scan", name, ARGUMENTS)
    return scan(prices, windows, **settings)[0]


def scan(
    prices: pd.DataFrame, windows: Iterable[int], **settings: Any
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """→ the metrics after costs, and before them. Settings of the learners have no effect."""
    s = Settings(windows, **settings)  # type: ignore[arg-type]
    panel = prepare(prices, s)
    desk, room = desk_for(panel, s), panel.room(s)
    doubt_costs(desk.costs, panel.notes)
    net, gross, base = [], [], (panel.safe_returns, panel.periods_per_year)
    size = max(BATCH // panel.eligible.size, 1)
    with tqdm(total=len(s.windows), desc="Windows", delay=1, disable=None) as bar:
        for first in range(0, len(s.windows), size):
            aims = experts_for(panel, s, s.windows[first : first + size])
            for path in trading.part_way(aims, panel.initial, s.trade_rate, room):
                _, book = desk.trade(path)
                net.append(account.metrics(book.net, book.turnover, *base))
                gross.append(account.metrics(book.gross, book.turnover, *base))
                bar.update()
    labels = pd.Index(s.windows, name="window"), list(account.METRICS)
    return pd.DataFrame(net, *labels), pd.DataFrame(gross, *labels)
