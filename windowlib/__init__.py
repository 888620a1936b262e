"""Cost-sensitive online window size selection (Liu and Hsieh), on any prices.

To read the paper's method as code, start at `method/algorithm.py`.

The names in `__all__` are the public interface. They load on first use, so that importing the
package, and `windowlib --help`, take no time.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any

from windowlib.errors import InputError, InputWarning
from windowlib.released import ReleasedImports

if TYPE_CHECKING:
    from windowlib.prices.sample import sample_prices
    from windowlib.prices.synthetic import synthetic_market
    from windowlib.prices.yahoo import download_prices
    from windowlib.reader.read import read_prices
    from windowlib.study.estimator import WindowBlend
    from windowlib.study.expert_weights import expert_weights
    from windowlib.study.results import Study
    from windowlib.study.run import run_study
    from windowlib.study.scan import scan_windows
    from windowlib.study.sweeps import sweep

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "InputWarning",
    "Study",
    "WindowBlend",
    "download_prices",
    "expert_weights",
    "read_prices",
    "run_study",
    "sample_prices",
    "scan_windows",
    "sweep",
    "synthetic_market",
]
_MODULES = {
    "Study": "study.results",
    "WindowBlend": "study.estimator",
    "download_prices": "prices.yahoo",
    "expert_weights": "study.expert_weights",
    "read_prices": "reader.read",
    "run_study": "study.run",
    "sample_prices": "prices.sample",
    "scan_windows": "study.scan",
    "sweep": "study.sweeps",
    "synthetic_market": "prices.synthetic",
}
sys.meta_path.insert(0, ReleasedImports())


if not TYPE_CHECKING:  # a type checker that saw this would accept any misspelt name

    def __getattr__(name: str) -> Any:
        if name not in _MODULES:
            raise AttributeError(f"module 'windowlib' has no attribute {name!r}")
        return getattr(importlib.import_module(f"windowlib.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
