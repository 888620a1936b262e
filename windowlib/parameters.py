"""Notebook parameters: which ones a notebook has, and what a typed value means for each.

The annotation in the `parameters` cell decides, so the ticker ON stays text and `false` is False.
"""

import ast
import json
import math
import re
from pathlib import Path

from windowlib.errors import InputError

TRUTH = {"true": True, "yes": True, "on": True, "1": True}
TRUTH |= {"false": False, "no": False, "off": False, "0": False}
EXPECTED = {"bool": "true or false", "int": "a whole number", "float": "a number"}


def declared(notebook: Path) -> dict[str, tuple[str, object]]:
    """name → (annotation, default)."""
    cells = json.loads(notebook.read_text("utf-8"))["cells"]
    found = {}
    for cell in cells:
        if "parameters" in cell["metadata"].get("tags", ()):
            for line in ast.parse("".join(cell["source"])).body:
                if not isinstance(line, ast.AnnAssign) or line.value is None:
                    raise InputError(
                        f"{notebook.stem}: write each parameter as name: type = value."
                    )
                default = ast.literal_eval(line.value)
                found[ast.unparse(line.target)] = ast.unparse(line.annotation), default
    return found


def read(name: str, text: str, annotation: str) -> object:
    text = text.strip()
    if annotation.endswith(" | None"):
        optional = annotation.removesuffix(" | None")
        return None if text in ("", "None", "none", "null") else read(name, text, optional)
    if annotation.startswith("list["):
        inner = annotation[5:-1]
        if inner.startswith("list["):  # 5,10;21,63 or [[5, 10], [21, 63]]
            items = re.split(r";|(?<=[\])])\s*,", text.replace("[[", "[").replace("]]", "]"))
        else:
            items = (text[1:-1] if text[:1] + text[-1:] in ("[]", "()") else text).split(",")
        return [read(name, item.strip().strip("'\""), inner) for item in items if item.strip()]
    try:
        if annotation == "bool":
            return TRUTH[text.lower()]
        if annotation == "int":
            return int(text)
        if annotation == "float" and not math.isfinite(float(text)):
            raise ValueError(text)
        return float(text) if annotation == "float" else text
    except (KeyError, ValueError):
        raise InputError(f"{name} takes {EXPECTED[annotation]}, not {text!r}.") from None
