"""Module paths and names that earlier releases used, so that programs written for them still run.

Nothing in the library itself uses them. An old path gives the very module that it moved to, so a
user who adds to `BASELINES` or `LEARNERS` through either path changes the same dict.
"""

import functools
import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

MOVED = {
    "windowlib.baselines": "windowlib.method.baselines",
    "windowlib.companion.hindsight": "windowlib.companion.survivorship",
    "windowlib.method.games": "windowlib.companion.games",
    "windowlib.method.interval_prod": "windowlib.method.extensions.interval_prod",
    "windowlib.method.memory": "windowlib.method.learners",
    "windowlib.notebook": "windowlib.companion.outputs",
    "windowlib.paper": "windowlib.companion.paper",
    "windowlib.plots": "windowlib.show.plots",
}

# For a module of today, the function that gives it its old names once it has been imported.
OLD_NAMES: dict[str, Callable[[Any], None]] = {}


class ReleasedImports:
    """An import hook, so that nothing is loaded until a program asks for it."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MOVED:
            return ModuleSpec(name, _MovedModule(name, __file__))
        if name in OLD_NAMES and (spec := PathFinder.find_spec(name, path)) and spec.origin:
            spec.loader = _ModuleWithOldNames(name, spec.origin)
            return spec
        return None


class _MovedModule(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])


class _ModuleWithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        OLD_NAMES[module.__name__](module)


def old_names_of(name: str) -> Callable[[Callable[[Any], None]], None]:
    return functools.partial(OLD_NAMES.__setitem__, f"windowlib.{name}")


def _with_old_keywords(function: Callable[..., Any], **new_names: str) -> Callable[..., Any]:
    """Let a function take keywords by their old names too."""

    @functools.wraps(function)
    def renaming(*arguments: Any, **keywords: Any) -> Any:
        return function(*arguments, **{new_names.get(k, k): v for k, v in keywords.items()})

    return renaming


@old_names_of("method.bounds")
def _bounds(module: Any) -> None:
    renamed = {"spread": "loss_range", "costs": "cost_rates"}
    module.curvature = _with_old_keywords(module.eta_coefficient, **renamed)
    module.optimal_parameters = _with_old_keywords(module.optimal_parameters, **renamed)
    module.regret_bound = _with_old_keywords(module.regret_bound, **renamed)


@old_names_of("method.learners")
def _learners(module: Any) -> None:
    def moved_to_extensions(name: str) -> Any:
        if name != "LEARNERS":
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
        return import_module("windowlib.method.extensions.learners").LEARNERS

    module.__getattr__ = moved_to_extensions
    module.hedge = _with_old_keywords(module.hedge, memory="state")
    module.fixed_share = _with_old_keywords(module.fixed_share, memory="state")
    module.Memory = module.LearnerState
    module.Terms = module.TuningInputs
    module.Terms.spread = module.TuningInputs.loss_range
    module.Terms.planned = property(lambda inputs: inputs.planned_rates)
    module.Terms.costs = property(lambda inputs: inputs.cost_rates)
    module.Learner.__init__ = _with_old_keywords(module.Learner.__init__, play="weights")
    module.Learner.play = property(lambda learner: learner.weights)


@old_names_of("method.extensions.interval_prod")
def _interval_prod(module: Any) -> None:
    module.play = _with_old_keywords(module.weights, memory="state")


@old_names_of("companion.outputs")
def _outputs(module: Any) -> None:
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


@old_names_of("companion.paper")
def _paper(module: Any) -> None:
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


@old_names_of("companion.games")
def _games(module: Any) -> None:
    module.Game.charged = module.Game.loss_with_costs
    module.Game.blended = module.Game.blend_loss
    module.Game.play = module.Game.fixed_share_regret


@old_names_of("companion.inequalities")
def _inequalities(module: Any) -> None:
    module.Court = module.Tally
    module.Tally.judge = module.Tally.check
    module.Tally.verdicts = property(lambda tally: tally.tables)


@old_names_of("companion.robustness")
def _robustness(module: Any) -> None:
    module.Trials = module.Variations


@old_names_of("companion.survivorship")
def _survivorship(module: Any) -> None:
    module.run = module.study_of
    module.ladder = module.universes
    module.made = module.contributions
    module.earned = module.total_returns
    module.accounts = module.plot_account_values


@old_names_of("companion.tour")
def _tour(module: Any) -> None:
    module.Market = module.Regimes
