"""The tables of the package index-constitution, on every pandas that we accept."""

import pickle
from importlib.resources import files
from typing import Any

import pandas as pd


def history(index: str) -> pd.DataFrame:
    """Return the table of which stocks joined and left `index`, and when."""
    resource = files("index_constitution") / "_data" / "history" / f"{index}.pkl"
    with resource.open("rb") as file:
        if pd.__version__.startswith("2.2."):
            return _Pandas22Unpickler(file).load()
        return pickle.load(file)


class _Pandas22Unpickler(pickle.Unpickler):
    """Reads under pandas 2.2 what pandas 3 wrote.

    pandas 3 gives a string dtype one argument more, and an array one item of state fewer.
    """

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if name == "StringDtype":
            return lambda storage, _: found(storage)
        if name in ("StringArray", "DatetimeArray"):

            def restore(array: Any, state: tuple[Any, ...]) -> None:
                found.__setstate__(array, (*state[:2], {}))

            return type(name, (found,), {"__setstate__": restore})
        return found
