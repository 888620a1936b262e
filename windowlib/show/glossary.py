"""A line on each strategy, for a reader who has not seen the paper."""

from windowlib.show import tables
from windowlib.study.results import Study

LEARNERS = {
    "Hedge": "The paper's first learner. It blends the windows' portfolios, and gives more weight "
    "to the windows that have done better, after costs, since the start.",
    "Fixed Share": "The paper's second learner. It is Hedge, but it keeps returning a little "
    "weight to every window, so that it can follow a change in which is best.",
    "Equal mix": "The plain average of the windows' portfolios. It learns nothing, so it shows "
    "what blending alone achieves.",
    "Self-tuned": "A learner that sets its own learning rate from the losses that it has seen. "
    "It is not in the paper.",
    "Strongly adaptive": "A learner that combines learners started at different times, so that "
    "it can follow the best window of each stretch of days. It is not in the paper.",
    "Interval Prod": "A learner with a regret bound on every stretch of days. It is not in the "
    "paper.",
}
BASELINES = {
    "Equal weight": "The 1/N portfolio: the same share in every asset. It uses no window and no "
    "optimiser.",
    "UP": "Universal Portfolio. It averages all constant-weight portfolios, each weighted by the "
    "wealth that it has earned so far.",
    "EG": "Exponentiated Gradient. It moves a little weight to the assets that have just done "
    "well.",
    "PAMR": "Passive Aggressive Mean Reversion. It moves sharply into the assets that have just "
    "fallen, as a bet that they rebound.",
    "CWMR": "Confidence Weighted Mean Reversion. It makes the same bet on a rebound, and changes "
    "most the weights that it is least sure of.",
    "OLMAR": "On-Line Moving Average Reversion. It buys the assets whose prices are furthest "
    "below their moving averages.",
}


def describe(study: Study) -> dict[str, str]:
    """What each strategy in the study does, by its name. The windows share one line."""
    settings = study.settings
    lines = {", ".join(tables.window_names(study)): _windows(study)}
    for name, rule in settings["learners"].items():
        built_in = LEARNERS.get(rule) if isinstance(rule, str) else None
        lines[name] = built_in or "Your own rule for weighting the windows."
    for name in settings["baselines"]:
        lines[name] = BASELINES.get(name, "Your own baseline.")
    for name in tables.benchmark(study):
        lines[name] = (
            "The benchmark. It is never held and pays no transaction costs. If it is a price "
            "index, it earns no dividends."
        )
    return lines


def _windows(study: Study) -> str:
    if study.settings["expert"] is not None:
        optimiser = "Your own optimiser"
    elif study.settings["mean_weight"] == 0:
        optimiser = "A long-only minimum-variance optimiser that allows for transaction costs"
    else:
        optimiser = "A long-only mean-variance optimiser that allows for transaction costs"
    return (
        f"One look-back window alone. {optimiser} picks the portfolio from that many past "
        "returns. A day here means one row of the prices."
    )
