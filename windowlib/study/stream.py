"""The method on returns that arrive in stretches, keeping only what the next stretch needs."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from windowlib import checks
from windowlib.errors import InputError
from windowlib.method import account, experts
from windowlib.method.arrays import Array
from windowlib.method.extensions import trading
from windowlib.method.learners import LEARNERS
from windowlib.method.memory import Memory
from windowlib.method.problem import Room
from windowlib.prices.calendar import calendar
from windowlib.study.own_expert import OwnExperts
from windowlib.study.run import doubt, terms_for
from windowlib.study.settings import Settings


class Stream:
    """It has one built-in learner, one cost rate and a horizon, and it trades as in the paper."""

    def __init__(self, s: Settings, X: Any) -> None:
        """Start from the first returns, which must fill the longest window."""
        values, self.assets, rows = _table(X)
        if len(values) < (longest := max(s.windows)):
            raise InputError(
                f"Too little history: a window of {longest} needs {longest} rows of returns, and "
                f"X has {len(values)}. Use more rows or shorter windows."
            )
        self.settings, self.memory, self.notes = s, Memory(), list[str]()
        self.own = None if s.expert is None else OwnExperts(s.expert, s.windows)
        self.caps = experts.checked_caps(s.max_weight, len(self.assets))
        experts.check_room(self.caps, np.ones((1, len(self.assets)), bool), lambda _: "any day")
        costs = np.full(s.horizon or 0, s.cost)
        self.terms = terms_for(s, costs, costs, values[:longest])
        doubt(s, costs, self.notes)
        self.aims = np.full((len(s.windows), len(self.assets)), 1 / len(self.assets))
        self.targets = self.aims[:, None]  # w(0); afterwards the last two of each expert
        self._run(values, rows, len(values) - longest + 1)

    def after(self, X: Any) -> "Stream":
        """The stream once it has seen the returns X too. This one stays as it is."""
        values, assets, rows = _table(X)
        if not assets.equals(self.assets):
            changed = checks.listing(assets.symmetric_difference(self.assets, sort=False), 10)
            raise InputError(f"The columns of X differ from those fitted, in {changed or 'order'}.")
        if rows.dtype.kind != self.rows.dtype.kind:
            raise InputError("X must have dates if the rows before it had them, and else none.")
        if rows.dtype.kind != "M":
            rows = rows + self.rows[-1] + 1
            ends = np.flatnonzero((values == self.recent[-1]).all(axis=1) & values.any()) + 1
            if any(np.array_equal(values[:k][-len(self.recent) :], self.recent[-k:]) for k in ends):
                raise InputError("X starts with rows that were already seen. Give new rows only.")
        elif not rows[0] > self.rows[-1]:
            raise InputError(
                f"X starts on {_name(rows[0])}, but the rows up to {_name(self.rows[-1])} were "
                "already seen. Give new rows only."
            )
        new = copy.copy(self)
        new.memory, new.own = copy.deepcopy((self.memory, self.own))
        new._run(np.vstack([self.recent, values]), np.append(self.rows, rows), len(values))
        return new

    def _run(self, history: Array, rows: np.ndarray, days: int) -> None:
        """Decide after each of the last `days` rows, and learn from what the decisions earned."""
        s, always = self.settings, np.ones((days, len(self.assets)), bool)
        room, costs = Room(self.caps, always, always, np.ones(days, bool)), np.full(days, s.cost)
        if self.own is None:
            aims = experts.portfolios(
                s.problem, history, s.windows, costs, self.aims, room, s.solver
            )
        else:
            table = pd.DataFrame(history, rows, self.assets)
            aims = self.own.weights(table, self.aims, room, self.notes)
        targets = trading.part_way(aims, self.targets[:, -1], s.trade_rate, room)
        targets = np.concatenate([self.targets, targets], axis=1)
        returns, loss = history[len(history) - targets.shape[1] + 2 :], s.loss_function
        gross = np.einsum("jti,ti->jt", targets[:, 1:-1], returns)
        books = [account.ledger(g, w[1:], costs, w[0]) for g, w in zip(gross, targets, strict=True)]
        lost = np.column_stack([loss(book.gross) + book.paid for book in books])
        terms = replace(self.terms, costs=np.full(len(lost) + 1, s.cost))
        self.q = LEARNERS[next(iter(s.learners))].play(lost, terms, self.memory)[-1]
        self.aims, self.targets = aims[:, -1].copy(), targets[:, -2:].copy()
        self.recent, self.rows = history[-max(s.windows) :].copy(), rows[-max(s.windows) :]


def _table(X: Any) -> tuple[Array, pd.Index, np.ndarray]:
    """→ checked returns, their assets, and their dates or else their row numbers."""
    try:
        names = getattr(X, "columns", None)
        table = X if isinstance(X, pd.DataFrame) else pd.DataFrame(np.asarray(X), columns=names)
        values = np.ascontiguousarray(table.to_numpy(float, na_value=np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"X must be a table of numbers: {error}.") from None
    if len(values) < 1 or values.shape[1] < 2:
        raise InputError(f"X must be days × at least 2 assets, but has shape {np.shape(X)}.")
    index = table.index.to_timestamp() if isinstance(table.index, pd.PeriodIndex) else table.index
    if index.dtype.kind in "iuf":
        rows = np.arange(len(index))
    else:
        rows = (index if index.dtype.kind == "M" else calendar("X", index)).tz_localize(None).values
    if len(wrong := np.flatnonzero(~(rows[1:] > rows[:-1]))):
        raise InputError(f"The dates of X must rise, but do not after {_name(rows[wrong[0]])}.")
    if ((values > 0.5).mean() > 0.5) or (len(values) >= 10 and (values.min(axis=0) > 0.1).any()):
        raise InputError("X looks like prices. It must hold returns: prices.pct_change().iloc[1:].")
    if len(bad := np.argwhere(~((values > -1) & (values <= experts.MAX_RETURN)))):
        t, i = bad[0]
        raise InputError(
            f"The return of {table.columns[i]} on {_name(rows[t])} is {values[t, i]:g}. None may "
            "be missing, and each is a fraction above -1, such as 0.02 for 2%."
        )
    return values, table.columns, rows


def _name(row: Any) -> str:
    return f"row {row}" if row.dtype.kind != "M" else str(np.datetime_as_string(row, "auto"))
