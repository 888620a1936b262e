"""Sphinx's settings. build.py gathers the pages that they apply to."""

from typing import Any

from pygments.lexers import TextLexer

project = html_title = "windowlib"
author = "the windowlib contributors"
extensions = ["myst_nb", "sphinx.ext.mathjax"]

nb_execution_mode = "off"  # the stored outputs are shown
nb_merge_streams = True
nb_ipywidgets_js: dict[str, str] = {}  # these would come from a CDN, and sliders need a kernel
myst_enable_extensions = ["amsmath", "dollarmath", "strikethrough"]
myst_fence_as_directive = ["math"]
myst_dmath_double_inline = True
myst_dmath_allow_digits = False  # "$1 grew to $5" is no formula
myst_heading_anchors = 4
mathjax_path = "tex-svg-full.js"  # one file that needs no fonts; build.py copies it in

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


def setup(app: Any) -> None:
    app.add_lexer("csv", TextLexer)
