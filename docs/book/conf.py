"""Sphinx's settings. build.py gathers the pages that they apply to."""

from typing import Any

from docutils import nodes
from pygments.lexers import TextLexer

project = html_title = "windowlib"
author = "the windowlib contributors"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.mathjax", "sphinx.ext.napoleon"]

nb_execution_mode = "off"  # the stored outputs are shown
nb_merge_streams = True
nb_code_prompt_show = "Show the code"
nb_code_prompt_hide = "Hide the code"
nb_ipywidgets_js: dict[str, str] = {}  # these would come from a CDN, and sliders need a kernel
myst_enable_extensions = ["amsmath", "dollarmath", "strikethrough"]
myst_fence_as_directive = ["math"]
myst_dmath_double_inline = True
myst_dmath_allow_digits = False  # "$1 grew to $5" is no formula
myst_heading_anchors = 4
mathjax_path = "tex-svg-full.js"  # one file that needs no fonts; build.py copies it in

autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words
napoleon_use_param = False  # so that those words are not looked up as classes
napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]
default_role = "py:obj"  # in a docstring, `run_study` is a link
nitpick_ignore_regex = [("py:obj", ".*")]  # and a name that is not public is plain code
toc_object_entries = False  # each public name has a heading already

html_theme = "sphinx_book_theme"
html_theme_options = {
    "use_download_button": False,
    "use_fullscreen_button": False,
    "navbar_persistent": [],
}
html_static_path = ["static"]
html_css_files = ["book.css"]
html_show_copyright = False
html_copy_source = False


def size_table_cells(app: Any, page: nodes.document) -> None:
    """Give each cell a class by the length of its text, from which book.css sets a least width."""
    for cell in page.findall(nodes.entry):
        length = len(cell.astext())
        is_heading = isinstance(cell.parent.parent, nodes.thead)
        if length > 60 and not is_heading:
            cell["classes"].append("sentences")
        elif length > 24 and not is_heading:
            cell["classes"].append("phrase")
        elif length > 16:
            cell["classes"].append("few-words")
        else:
            cell["classes"].append("one-line")


def mark_wide_tables(app: Any, page: nodes.document) -> None:
    """A table is wide if it has sentences in it and five columns or more."""
    for table in page.findall(nodes.table):
        columns = len(list(table.findall(nodes.colspec)))
        has_sentences = any("sentences" in cell["classes"] for cell in table.findall(nodes.entry))
        if columns >= 5 and has_sentences:
            table["classes"].append("wide")


def setup(app: Any) -> None:
    app.connect("doctree-read", size_table_cells)
    app.connect("doctree-read", mark_wide_tables)
    app.add_lexer("csv", TextLexer)
