"""How Sphinx builds the manual. Run it with `make site`."""

from pygments.lexers import PythonLexer
from sphinx.application import Sphinx

project = "gridpipe"
root_doc = "contents"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

# Links to headings are written as GitHub reads them.
myst_heading_anchors = 4
default_role = "code"

autodoc_default_options = {"members": True, "special-members": "__call__"}
autodoc_member_order = "bysource"
# The docstrings give the types, with their shapes and units.
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
# Some classes have one name in two packages. A type of that name in a docstring links to the first.
suppress_warnings = ["ref.python"]
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "gridpipe"
html_show_copyright = False
html_copy_source = False


def setup(app: Sphinx) -> None:
    app.add_lexer("snakemake", PythonLexer)
