"""The tables of the package index-constitution, on every pandas that we accept."""

import pickle
from importlib.resources import files
from typing import Any

import pandas as pd


def history(index: str) -> pd.DataFrame:
    """Who joined and left `index`, and when."""
    with (files("index_constitution") / "_data" / "history" / f"{index}.pkl").open("rb") as file:
        return (_Pandas22 if pd.__version__.startswith("2.2.") else pickle.Unpickler)(file).load()


class _Pandas22(pickle.Unpickler):
    """pandas 3 wrote the tables, with one argument more and one item of state fewer than 2.2."""

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if name == "StringDtype":
            return lambda storage, _: found(storage)
        if name in ("StringArray", "DatetimeArray"):

            def restore(array: Any, state: tuple[Any, ...]) -> None:
                found.__setstate__(array, (*state[:2], {}))

            return type(name, (found,), {"__setstate__": restore})
        return found
