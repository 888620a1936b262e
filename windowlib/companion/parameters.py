"""Notebook parameters: which ones a notebook has, and what a typed value means for each.

The annotation in the `parameters` cell decides, so the ticker ON stays text and `false` is False.
papermill does not see an annotation with a `|`, so the notebooks write `Optional[int]` and
`Union[int, str]`. Both spellings are read here, and mean the same.
"""

import ast
import json
import math
import re
from pathlib import Path
from typing import NamedTuple

from windowlib import checks
from windowlib.errors import InputError

TRUTH = {"true": True, "yes": True, "on": True, "1": True}
TRUTH |= {"false": False, "no": False, "off": False, "0": False}
EXPECTED = {"bool": "true or false", "int": "a whole number", "float": "a number"}


class Parameter(NamedTuple):
    """One line of a `parameters` cell. Its annotation is spelt with `|`."""

    annotation: str
    default: object


def declared(notebook: Path) -> dict[str, Parameter]:
    """The parameters of a notebook, by name."""
    cells = json.loads(notebook.read_text("utf-8"))["cells"]
    tagged = [cell for cell in cells if "parameters" in cell["metadata"].get("tags", ())]
    found = {}
    for line in ast.parse("\n".join("".join(cell["source"]) for cell in tagged)).body:
        if isinstance(line, ast.ImportFrom) and line.module == "typing":
            continue
        if not isinstance(line, ast.AnnAssign) or line.value is None:
            raise InputError(f"{notebook.stem}: write each parameter as name: type = value.")
        annotation = _with_bars(line.annotation)
        found[ast.unparse(line.target)] = Parameter(annotation, ast.literal_eval(line.value))
    return found


def read(name: str, text: str, annotation: str) -> object:
    """The value that `text` stands for, in a parameter with this annotation."""
    text = text.strip()
    annotation = _standard(annotation)
    if annotation.endswith(" | None"):
        if text in ("", "None", "none", "null"):
            return None
        return read(name, text, annotation.removesuffix(" | None"))
    if annotation.startswith("list["):
        return _read_list(name, text, _item_annotation(annotation))
    if annotation == "float" and "cost" in name:
        return checks.rate(name, text)
    if annotation == "int | str":
        return int(text) if text.isdecimal() else text
    return _read_scalar(name, text, annotation)


def convert(name: str, value: object, annotation: str) -> object:
    """Like `read`, for a value whose type papermill or YAML has already guessed."""
    annotation = _standard(annotation)
    required = annotation.removesuffix(" | None")
    if value is None and required != annotation:
        return None
    if isinstance(value, list) and required.startswith("list["):
        return [convert(name, item, _item_annotation(required)) for item in value]
    is_date = name.endswith(("start", "end")) and type(value) is int
    if required in ("str", "list[str]") and not isinstance(value, str) and not is_date:
        # 0005 has become 5 by now, or ON has become True, and there is no way back.
        raise InputError(
            f"{name} takes text, but papermill passed {value!r}. "
            f"Use -r {name} VALUE in place of -p, or put the value in quotes in YAML."
        )
    return read(name, str(value), annotation)


def apply_types() -> None:
    """In a notebook: read what papermill injected as `windowlib reproduce` would have read it.

    papermill itself passes `false` and `A,B` on as text, and ignores a misspelt name.
    """
    from IPython import get_ipython

    variables = getattr(get_ipython(), "user_ns", {})
    cells = variables.get("In", [])
    injected = [k for k, cell in enumerate(cells) if cell.startswith("# Parameters\n")]
    if not injected:
        return
    annotations = {
        ast.unparse(line.target): _with_bars(line.annotation)
        for line in ast.parse(cells[injected[-1] - 1]).body
        if isinstance(line, ast.AnnAssign)
    }
    for line in ast.parse(cells[injected[-1]]).body:
        if isinstance(line, ast.Assign):
            name = checks.choice("parameter", ast.unparse(line.targets[0]), annotations)
            variables[name] = convert(name, variables[name], annotations[name])


def _standard(annotation: str) -> str:
    return _with_bars(ast.parse(annotation, mode="eval").body)


def _with_bars(annotation: ast.expr) -> str:
    """An annotation as text, with `|` in the place of Optional and Union."""
    if isinstance(annotation, ast.Constant) and isinstance(annotation.value, str):
        return _standard(annotation.value)
    if not isinstance(annotation, ast.Subscript):
        return ast.unparse(annotation)
    outer = ast.unparse(annotation.value).removeprefix("typing.")
    inside = annotation.slice
    items = inside.elts if isinstance(inside, ast.Tuple) else [inside]
    inner = [_with_bars(item) for item in items]
    if outer == "Optional":
        return f"{inner[0]} | None"
    if outer == "Union":
        return " | ".join(inner)
    return f"{outer}[{', '.join(inner)}]"


def _item_annotation(list_annotation: str) -> str:
    return list_annotation.removeprefix("list[").removesuffix("]")


def _read_list(name: str, text: str, item_annotation: str) -> list[object]:
    if item_annotation.startswith("list["):  # 5,10;21,63 or [[5, 10], [21, 63]]
        items = re.split(r";|(?<=[\])])\s*,", text.replace("[[", "[").replace("]]", "]"))
    elif text[:1] + text[-1:] in ("[]", "()"):
        items = text[1:-1].split(",")
    else:
        items = text.split(",")
    return [
        read(name, item.strip().strip("'\""), item_annotation) for item in items if item.strip()
    ]


def _read_scalar(name: str, text: str, annotation: str) -> object:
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
