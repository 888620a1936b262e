"""Notebook parameters: which ones a notebook has, and what a typed value means for each.

The annotation in the `parameters` cell decides, so the ticker ON stays text and `false` is False.
"""

import ast
import contextlib
import json
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path

from windowlib import checks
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
    if annotation == "float" and "cost" in name:
        return checks.rate(name, text)
    if annotation == "int | str":
        return int(text) if text.isdecimal() else text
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


def apply_types() -> None:
    """In a notebook: read what papermill injected as `windowlib reproduce` would have read it.

    papermill itself passes `false` and `A,B` on as text, and ignores a misspelt name.
    """
    from IPython import get_ipython

    variables = getattr(get_ipython(), "user_ns", {})
    cells = variables.get("In", [])
    if not (injected := [k for k, cell in enumerate(cells) if cell.startswith("# Parameters\n")]):
        return
    types = {
        ast.unparse(line.target): ast.unparse(line.annotation)
        for line in ast.parse(cells[injected[-1] - 1]).body
        if isinstance(line, ast.AnnAssign)
    }
    for line in ast.parse(cells[injected[-1]]).body:
        if isinstance(line, ast.Assign):
            name = checks.choice("parameter", ast.unparse(line.targets[0]), types)
            variables[name] = convert(name, variables[name], types[name])


def convert(name: str, value: object, annotation: str) -> object:
    """Like `read`, for a value whose type papermill or YAML has already guessed."""
    required = annotation.removesuffix(" | None")
    if value is None and required != annotation:
        return None
    if isinstance(value, list) and required.startswith("list["):
        return [convert(name, item, required[5:-1]) for item in value]
    is_date = name.endswith(("start", "end")) and type(value) is int
    if required in ("str", "list[str]") and not isinstance(value, str) and not is_date:
        # 0005 has become 5 by now, or ON has become True, and there is no way back.
        raise InputError(
            f"{name} takes text, but papermill passed {value!r}. "
            f"Use -r {name} VALUE in place of -p, or put the value in quotes in YAML."
        )
    return read(name, str(value), annotation)


@contextlib.contextmanager
def environment(**variables: str) -> Iterator[None]:
    """Set environment variables for a while: what a notebook is told besides its parameters."""
    before = dict(os.environ)
    os.environ.update(variables)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)
