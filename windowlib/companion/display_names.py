"""The words in which notebooks 09 to 11 show the labels of their tables.

The files in figures/ keep the labels on the left, because released notebooks read them.
"""

import pandas as pd

DISPLAY_NAMES = {
    # Strategies
    "Equal mix": "Average of windows",
    "Trimmed mix": "Trimmed average",
    "Equal weight": "1/N portfolio",
    # Groups of markets
    "Explored": "In-sample",
    "Held out": "Out-of-sample",
    # Universes of stocks
    "Members at the start": "Constituents at the start",
    "Only while members": "Only while in the index",
    "All members of the day": "Point-in-time constituents",
    "Members of the day": "Point-in-time constituents",
    "Today's members": "Today's constituents",
    "while outside": "while outside the index",
    "while a member": "while in the index",
    "a member from the start": "in the index from the start",
    "no member in these years": "not in the index in these years",
    # What Hedge learns from
    "Both": "Costs and returns",
    "Experts blind to costs too": "Returns alone, experts ignore costs",
    # Changes to the method
    "Least variance": "Minimum variance",
    "Least variance, Self-tuned": "Minimum variance, Self-tuned",
    "A day late": "Trading a day late",
    "Drift is charged": "Costs on drift too",
    "Trade monthly": "Monthly rebalancing",
    "Trade 1/21 of the way": "Partial adjustment (1/21 a day)",
    "Cap each asset": "Capped weights",
    "Capped experts": "Capped weights",
    "Learn 10 times as fast": "Hedge, 10 × learning rate",
    "Fixed Share, 10 times as fast": "Fixed Share, 10 × learning rate",
    "Trading every so many days": "rebalancing every n days",
    "Trading 1/days of the way": "trading 1/n of the way each day",
}


def display_name(label: str) -> str:
    return DISPLAY_NAMES.get(label, label)


def relabel(table: pd.DataFrame) -> pd.DataFrame:
    """The table with display names on its rows and columns, at every level."""
    return table.rename(index=DISPLAY_NAMES, columns=DISPLAY_NAMES)
