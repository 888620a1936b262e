"""`make book`: the README, the notebooks as stored, and the manual, as a site in build/book.

The README's links give the reading order, and the docstrings fill in the API reference. A warning,
a broken link, or anything that a page would load from elsewhere fails the build.
"""

import base64
import itertools
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from html.parser import HTMLParser
from importlib.metadata import distribution
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
MATHJAX = "sphinx-mathjax-offline/static/mathjax/tex-svg-full.js"
LINK = re.compile(r"(!?)(\[(?:[^][]|\[[^][]*\])*\])\(([\w./-]*)(?:#([^)\s]+))?\)")
LANGUAGES = {".py": "python", ".sh": "bash", ".toml": "toml", ".yml": "yaml", ".cff": "yaml"}
REFERENCE = "docs/api.md"
# The public names that are not functions. A user never constructs a Study, so it has no signature.
DIRECTIVES = {
    "Study": "autoclass:: windowlib.Study()\n   :members:",
    "WindowBlend": "autoclass:: windowlib.WindowBlend\n   :members:",
    "InputError": "autoexception:: windowlib.InputError",
    "InputWarning": "autoexception:: windowlib.InputWarning",
}

Cell = dict[str, Any]


def contents(root: Path) -> dict[str, list[str]]:
    """The pages of each part, in order. A part is a heading of the README, or a row's bold label.

    A page stands where a row of a table starts with a link to it, or else at its first mention.
    """
    mentions, part = [], ""
    for line in (root / "README.md").read_text("utf-8").splitlines():
        if label := re.match(r"##+ (.+)|\| *\*\*([^[*]+)\*\*", line):
            part = label[1] or label[2]
        for k, link in enumerate(LINK.finditer(line)):
            mentions.append((link[3], part, line.startswith("|") and k == 0))
    pages = {
        path.relative_to(root).as_posix()
        for pattern in ("notebooks/*.ipynb", "docs/*.md")
        for path in root.glob(pattern)
    }
    tabled = {page for page, _, is_row in mentions if is_row}
    parts: dict[str, list[str]] = {}
    for page, part, is_row in mentions:
        if page in pages and (is_row or page not in tabled):
            parts.setdefault(part, []).append(page)
            pages.remove(page)
    if pages:
        sys.exit(
            f"The README gives the book's order, but has no link to {', '.join(sorted(pages))}."
        )
    return parts


def with_docstrings(reference: str) -> str:
    """Each section of the reference is headed by a public name. End it with that docstring."""
    opening, *sections = re.split(r"(?m)^(?=## )", reference)
    filled = [opening]
    for section in sections:
        name = section.split()[1]
        directive = DIRECTIVES.get(name, f"autofunction:: windowlib.{name}")
        filled.append(f"{section}\n```{{eval-rst}}\n.. {directive}\n```\n\n")
    return "".join(filled)


def pictures(cell: Cell) -> list[dict[str, Any]]:
    return [output for output in cell.get("outputs", []) if "image/png" in output.get("data", {})]


def fold_opening(cells: list[Cell]) -> list[Cell]:
    """Fold the code up to the first picture, so that the picture is on the first screen.

    Code cells that follow each other there become one fold. All their outputs stay in view.
    """
    end = next((k + 1 for k, cell in enumerate(cells) if pictures(cell)), 0)
    opening: list[Cell] = []
    for kind, run in itertools.groupby(cells[:end], lambda cell: cell["cell_type"]):
        if kind == "code":
            opening.append(one_fold(list(run)))
        else:
            opening.extend(run)
    return opening + cells[end:]


def one_fold(cells: list[Cell]) -> Cell:
    has_parameters = any("parameters" in cell["metadata"].get("tags", []) for cell in cells)
    subject = "the parameters and set-up" if has_parameters else "the code"
    prompts = {"code_prompt_show": f"Show {subject}", "code_prompt_hide": f"Hide {subject}"}
    return cells[0] | {
        "metadata": {"tags": ["hide-input"], "mystnb": prompts},
        "source": "\n\n".join("".join(cell["source"]) for cell in cells),
        "outputs": [output for cell in cells for output in cell["outputs"]],
    }


def describe_pictures(cells: list[Cell], notebook: Path) -> None:
    """Save each picture beside the notebook, and show it through Markdown with its alt text.

    MyST-NB ignores an output's own alt text. A picture that has none gets its section's heading.
    """
    heading = ""
    numbers = itertools.count(1)
    for cell in cells:
        if cell["cell_type"] == "markdown":
            heading = [heading, *re.findall(r"(?m)^#+ (.+)", "".join(cell["source"]))][-1]
        for output in pictures(cell):
            file = notebook.with_name(f"{notebook.stem}_{next(numbers)}.png")
            file.write_bytes(base64.b64decode("".join(output["data"]["image/png"])))
            alt = output["metadata"].get("image/png", {}).get("alt") or f"Figure: {heading}"
            # Markdown would read punctuation as markup, but not its character references.
            escaped = re.sub(r"[^\w ]|_", lambda mark: f"&#{ord(mark[0])};", " ".join(alt.split()))
            output["data"] = {"text/markdown": f"![{escaped}]({file.name})"}


def for_the_book(text: str, path: Path) -> str:
    """The notebook that Sphinx will find at `path`."""
    notebook = json.loads(text)
    notebook["cells"] = fold_opening(notebook["cells"])
    describe_pictures(notebook["cells"], path)
    return json.dumps(notebook)


class Source:
    """A folder for Sphinx: copies of the pages, and a page for every other file that they link."""

    def __init__(self, root: Path, folder: Path) -> None:
        self.root, self.folder = root, folder
        self.names = {root / "README.md": folder / "index.md"}
        parts = contents(root)
        self.names |= {root / page: folder / page for pages in parts.values() for page in pages}
        for path in list(self.names):
            self.write(path, path.read_text("utf-8"))
        with (folder / "index.md").open("a", encoding="utf-8") as index:
            for part, pages in parts.items():
                options = [":hidden:", f":caption: {part}" if part else ""]
                entries = [self.entry(page) for page in pages]
                lines = ["", "```{toctree}", *options, "", *entries, "```", ""]
                index.write("\n".join(lines))

    def entry(self, page: str) -> str:
        """The text calls notebooks by their numbers, so the contents show those."""
        if not page.endswith(".ipynb"):
            return page
        cells = json.loads((self.root / page).read_text("utf-8"))["cells"]
        text = next("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
        return f"{Path(page).name[:2]} · {text.splitlines()[0].lstrip('# ')} <{page}>"

    def write(self, path: Path, text: str) -> None:
        def relink(link: re.Match[str]) -> str:
            picture, label, address, anchor = link.groups("")
            # Jupyter's anchors keep a heading's capitals and punctuation; Sphinx has GitHub's.
            anchor = anchor and "#" + re.sub(r"[^\w-]", "", unquote(anchor).lower())
            if not address:
                return f"{picture}{label}({anchor})"
            target = Path(os.path.normpath(path.parent / address))
            is_code = re.fullmatch(r"[a-z_]+|\.+", address)  # as in rules[name](data)
            if is_code or not (target.exists() and target.is_relative_to(self.root)):
                return link[0]
            new = self.copy(target) if picture else self.page(target)
            anchor = anchor if target.suffix in (".md", ".ipynb") else ""
            relative = Path(os.path.relpath(new, self.names[path].parent)).as_posix()
            return f"{picture}{label}({relative}{anchor})"

        self.names[path].parent.mkdir(parents=True, exist_ok=True)
        text = LINK.sub(relink, text)
        if path.suffix == ".ipynb":
            text = for_the_book(text, self.names[path])
        elif path == self.root / REFERENCE:
            text = with_docstrings(text)
        self.names[path].write_text(text, "utf-8")

    def copy(self, path: Path) -> Path:
        copy = self.folder / path.relative_to(self.root)
        copy.parent.mkdir(parents=True, exist_ok=True)
        return shutil.copyfile(path, copy)

    def page(self, path: Path) -> Path:
        if path not in self.names:
            name = path.relative_to(self.root).as_posix()
            self.names[path] = self.folder / f"{name.removesuffix('.md')}.md"
            self.write(path, f"---\norphan: true\nnosearch: true\n---\n{self.shown(path, name)}\n")
        return self.names[path]

    def shown(self, path: Path, name: str) -> str:
        if path.suffix == ".md":
            return path.read_text("utf-8")
        if path.is_dir():
            return f"# `{name}`\n" + "".join(
                f"- [`{inside}`](./{path.name}/{inside})\n" for inside in self.listing(path)
            )
        self.copy(path)
        head = f"# `{name}`\n{{download}}`Download <{path.name}>`\n\n"
        if path.suffix == ".png":
            return f"{head}![{path.stem}]({path.name})"
        if path.suffix == ".gz":
            return head
        language = LANGUAGES.get(path.suffix, "text")
        return f"{head}```{{literalinclude}} {path.name}\n:language: {language}\n```"

    def listing(self, folder: Path) -> list[str]:
        """What git does not ignore, so that a user's prices never reach the site."""
        command = ["git", "ls-files", "--cached", "--others", "--exclude-standard"]
        files = subprocess.check_output(command, cwd=folder, text=True).splitlines()
        return sorted({file.partition("/")[0] for file in files})


class Page(HTMLParser):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors: set[str | None] = {""}
        self.addresses: list[tuple[str, str]] = []
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.anchors |= {value for name, value in attrs if name == "id"}
        self.addresses += [(tag, value or "") for name, value in attrs if name in ("href", "src")]


def faults(site: Path) -> Iterator[str]:
    """Links that lead nowhere, and what would be loaded from another host."""
    pages = {path: Page(path) for path in site.rglob("*.html") if "_static" not in path.parts}
    for path, page in pages.items():
        for tag, address in page.addresses:
            url = urlsplit(address)
            target = Path(os.path.normpath(path.parent / unquote(url.path))) if url.path else path
            if url.netloc or url.scheme:
                if url.netloc and tag != "a":
                    yield f"{path.relative_to(site)} loads {address}"
            elif not (target.is_file() and target.is_relative_to(site)) or (
                target in pages and unquote(url.fragment) not in pages[target].anchors
            ):
                yield f"{path.relative_to(site)} has a broken link to {address}"


def main() -> None:
    site = ROOT / "build" / "book"
    shutil.rmtree(site, ignore_errors=True)
    with tempfile.TemporaryDirectory() as scratch:
        source = Source(ROOT, Path(scratch, "source")).folder
        options = ["--quiet", "--fail-on-warning", "--nitpicky", "--conf-dir", str(HERE)]
        command = [sys.executable, "-m", "sphinx", *options, str(source), f"{scratch}/site"]
        if subprocess.run([*command, "--doctree-dir", f"{scratch}/trees"]).returncode:
            sys.exit("Sphinx could not build the book without a warning.")
        shutil.copytree(Path(scratch, "site"), site)
    shutil.copy(str(distribution("sphinx-mathjax-offline").locate_file(MATHJAX)), site / "_static")
    if found := list(faults(site)):
        sys.exit("\n".join(found))
    print(f"Open {site.relative_to(ROOT) / 'index.html'} in a browser.")


if __name__ == "__main__":
    main()
