"""The names that the released notebooks use in companion/. Each function adds them to a module.

`released.OLD_NAMES` calls these when the module is imported. Nothing in the library uses them.
"""

from collections.abc import Sequence
from importlib import import_module
from typing import Any


def outputs(module: Any) -> None:
    """The three loaders that were methods of `Outputs`."""
    module.Outputs.source = _source
    module.Outputs.sources = _sources
    module.Outputs.markets = _markets


def _source(self: Any, market: Any, key: str, **parameters: Any) -> Any:
    loader = import_module("windowlib.companion.loader")
    (source,) = loader.load_markets(self, [market], key, parameters, if_missing="sample")
    return source


def _sources(self: Any, names: Sequence[str], key: str, **parameters: Any) -> Any:
    return import_module("windowlib.companion.loader").load_markets(self, names, key, parameters)


def _markets(self: Any, *names: str) -> dict[str, Any]:
    """Whole markets by name. Unlike `load_markets`, this goes on when none can be had."""
    markets = import_module("windowlib.prices.markets")
    not_covered = import_module("windowlib.companion.origins").Origin.NOT_COVERED
    found = {}
    for name in names:
        try:
            found[name] = markets.load(name)
            print(found[name])
        except markets.DownloadError as error:
            self.origins.add(not_covered, f"Skipped {name}. {error}")
            self.divert("partial")
    return found


def paper(module: Any) -> None:
    def load(name: str, include_wba: bool = False) -> Any:
        """A study's prices: from its file, else from Yahoo, else the labelled sample."""
        name = import_module("windowlib.checks").choice("study", name, module.TABLES)
        try:
            market = module.study_columns(module.markets.load(name))
        except module.DownloadError as error:
            return module.sample_market(name, f". {error}")
        if include_wba and name == "djia":
            return module.with_wba(market)
        return market

    module.load = load
    module.own = module.own_market
    module.findings = import_module("windowlib.companion.evidence").findings


def games(module: Any) -> None:
    module.Game.charged = module.Game.loss_with_costs
    module.Game.blended = module.Game.blend_loss
    module.Game.play = module.Game.fixed_share_regret


def inequalities(module: Any) -> None:
    module.Court = module.Tally
    module.Tally.judge = module.Tally.check
    module.Tally.verdicts = property(lambda tally: tally.tables)


def robustness(module: Any) -> None:
    module.Trials = module.Variations


def survivorship(module: Any) -> None:
    module.run = module.study_of
    module.ladder = module.universes
    module.made = module.contributions
    module.earned = module.total_returns
    module.accounts = module.plot_account_values


def tour(module: Any) -> None:
    module.Market = module.Regimes
