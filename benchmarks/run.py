"""`make bench`: the tables of docs/performance.md, as Markdown. Name sections to run only those."""

import argparse
import importlib
import os
import platform
import time
import warnings

# Those that measure memory come first, and each module is imported when its turn comes, because a
# child's peak memory starts from its parent's.
SECTIONS = {
    "reading": ("reading", "main"),
    "wait": ("wait", "main"),
    "scale": ("studies", "scale"),
    "scan": ("studies", "scan"),
    "solver": ("solvers", "main"),
    "study": ("studies", "stages"),
    "blend": ("blend", "main"),
    "up": ("up_error", "main"),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("section", nargs="*", help=f"any of {', '.join(SECTIONS)}; by default all")
    chosen = parser.parse_args().section or SECTIONS
    if unknown := [name for name in chosen if name not in SECTIONS]:
        parser.error(f"no section {unknown[0]}; there are {', '.join(SECTIONS)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    taken = []
    for name, (module, function) in SECTIONS.items():
        if name in chosen:
            start = time.perf_counter()
            getattr(importlib.import_module(module), function)()
            taken.append(f"{name} {time.perf_counter() - start:.0f}")
    print(f"\nSeconds by section: {', '.join(taken)}.")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
