"""Module paths that the first release documented. Each is the very module that it moved to."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "windowlib.baselines": "windowlib.method.baselines",
    "windowlib.method.games": "windowlib.companion.games",
    "windowlib.method.interval_prod": "windowlib.method.extensions.interval_prod",
    "windowlib.notebook": "windowlib.companion.outputs",
    "windowlib.paper": "windowlib.companion.paper",
    "windowlib.plots": "windowlib.show.plots",
}


class OldPaths:
    """An import hook, so that nothing is loaded until someone asks for an old path."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])
