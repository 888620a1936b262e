"""For which parameters and prices a notebook's results are stored: its file KEY.covers.json."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from windowlib import disk
from windowlib.companion import record
from windowlib.study.settings import DEFAULTS


@dataclass(frozen=True)
class Coverage:
    """The parameters of the stored results, and the fingerprint of each market's prices."""

    parameters: Mapping[str, Any] = field(default_factory=dict)
    fingerprints: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, folder: Path, key: str) -> Self:
        content = record.opened(folder / f"{key}.covers.json")
        return cls(content.get("parameters", {}), content.get("prices", {}))

    def write(self, folder: Path, key: str) -> None:
        content = {
            "format": record.FORMAT,
            "parameters": dict(self.parameters),
            "prices": dict(self.fingerprints),
        }
        disk.write_atomically(folder / f"{key}.covers.json", json.dumps(content, indent=1) + "\n")

    def objection(self, market: str, parameters: Mapping[str, Any]) -> str | None:
        """Why the stored results cannot stand in for this market and these parameters, if so.

        Every parameter must have been stored, with the same value. An argument of `run_study`
        that is left out counts with its default, and any other that is left out is a mismatch.
        """
        if market not in self.fingerprints:
            return "the record lacks this"
        defaults = {name: DEFAULTS[name] for name in self.parameters if name in DEFAULTS}
        asked = defaults | dict(parameters)
        if unknown := [name for name in asked if name not in self.parameters]:
            return f"the record was made without setting {', '.join(unknown)}"
        mismatches = [
            f"{name}={stored}"
            for name, stored in self.parameters.items()
            if name not in asked or not _equal(asked[name], stored)
        ]
        if mismatches:
            return f"the record has it for {', '.join(mismatches)} only"
        return None


def _equal(asked: object, stored: object) -> bool:
    """Compare in JSON's terms, where a tuple is a list. What JSON cannot hold was never stored."""
    try:
        return json.loads(json.dumps(asked)) == stored
    except (TypeError, ValueError):
        return False
