"""Module paths and names that earlier releases used, so that programs written for them still run.

Nothing in the library itself uses them. An old path gives the very module that it moved to, so a
user who adds to `BASELINES` or `LEARNERS` through either path changes the same dict.
"""

import importlib
import sys
from collections.abc import Callable, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from windowlib import released_companion

MOVED = {
    "windowlib.baselines": "windowlib.method.baselines",
    "windowlib.companion.hindsight": "windowlib.companion.survivorship",
    "windowlib.method.games": "windowlib.companion.games",
    "windowlib.method.interval_prod": "windowlib.method.extensions.interval_prod",
    "windowlib.notebook": "windowlib.companion.outputs",
    "windowlib.paper": "windowlib.companion.paper",
    "windowlib.plots": "windowlib.show.plots",
}

# For a module of today, the function that gives it its old names once it has been imported.
OLD_NAMES: dict[str, Callable[[Any], None]] = {
    "windowlib.companion.games": released_companion.games,
    "windowlib.companion.inequalities": released_companion.inequalities,
    "windowlib.companion.outputs": released_companion.outputs,
    "windowlib.companion.paper": released_companion.paper,
    "windowlib.companion.robustness": released_companion.robustness,
    "windowlib.companion.survivorship": released_companion.survivorship,
    "windowlib.companion.tour": released_companion.tour,
}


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
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


class _ModuleWithOldNames(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        OLD_NAMES[module.__name__](module)
