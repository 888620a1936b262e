"""What a notebook is told besides its parameters."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Self


@dataclass(frozen=True)
class RunOptions:
    """The options of one run. A kernel is another process, and gets them in its environment."""

    figures: Path | None = None  # the folder for figures and tables
    origins: Path | None = None  # the file that logs where each result came from
    download: bool = False  # whether to try a download before the record
    new_record: Path | None = None  # for `make refresh`: an empty folder to write a record in

    @classmethod
    def from_environment(cls) -> Self:
        return cls(
            figures=_path("WINDOWLIB_FIGURES"),
            origins=_path("WINDOWLIB_ORIGINS"),
            download=bool(os.environ.get("WINDOWLIB_DOWNLOAD")),
            new_record=_path("WINDOWLIB_NEW_RECORD"),
        )

    def to_environment(self) -> dict[str, str]:
        """Every variable, even if it is empty, so that a kernel inherits none from the shell."""
        return {
            "WINDOWLIB_FIGURES": str(self.figures or ""),
            "WINDOWLIB_ORIGINS": str(self.origins or ""),
            "WINDOWLIB_DOWNLOAD": "1" if self.download else "",
            "WINDOWLIB_NEW_RECORD": str(self.new_record or ""),
        }


def _path(variable: str) -> Path | None:
    value = os.environ.get(variable)
    return Path(value) if value else None
