"""Where each result of a notebook came from, as data that `windowlib reproduce` sums up."""

import json
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple


class Origin(StrEnum):
    """The three ways to a result, and then what can fall short."""

    RECOMPUTED = "Recomputed"
    REPLAYED = "Replayed"
    REDRAWN = "Redrawn"
    DIFFERS = "Differs"  # recomputed, and not equal to the stored result
    NOT_COVERED = "Not covered"
    NOT_DOWNLOADED = "Not downloaded"
    STOPPED = "Stopped"


MEANINGS = {
    Origin.RECOMPUTED: "everything ran here",
    Origin.REPLAYED: "the experts and baselines are stored; learners, regrets and metrics ran here",
    Origin.REDRAWN: (
        "a table that needs the prices is stored, and only what follows from it ran here"
    ),
}


class Entry(NamedTuple):
    """A result's origin and its name, or a shortfall and the sentence that explains it."""

    origin: Origin
    text: str

    @property
    def is_shortfall(self) -> bool:
        return self.origin not in MEANINGS

    def __str__(self) -> str:
        return f"{self.origin}: {self.text}"


class OriginLog:
    """The entries of one run of a notebook. With a `file`, another process can read them."""

    def __init__(self, file: Path | None = None) -> None:
        self.file = file
        self.entries: list[Entry] = []

    def add(self, origin: Origin, text: str) -> None:
        """Keep an entry, once. A shortfall is also printed, where it happens."""
        entry = Entry(origin, text)
        if entry in self.entries:
            return
        self.entries.append(entry)
        if entry.is_shortfall:
            print(entry)
        if self.file:
            with self.file.open("a", encoding="utf-8") as lines:
                print(json.dumps(entry._asdict()), file=lines)


def read(file: Path) -> list[Entry]:
    """The entries that a log wrote. A notebook that loads no market writes none."""
    if not file.exists():
        return []
    lines = map(json.loads, file.read_text("utf-8").splitlines())
    return [Entry(Origin(line["origin"]), line["text"]) for line in lines]
