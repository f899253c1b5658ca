"""Build the manual with ``sphinx-build docs site``. Neither that nor the site needs a network."""

import sys
from pathlib import Path

from pygments.lexers import TextLexer
from sphinx.highlighting import lexers

import pymc_lindley

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

OWN = ["gallery", "kernels", "mathml"]

project = html_title = "pymc_lindley"
release = pymc_lindley.__version__
extensions = ["myst_nb", "sphinx.ext.autosummary", "sphinx.ext.napoleon", *OWN]
exclude_patterns = ["gallery/_*", "**/.ipynb_checkpoints"]
templates_path = ["_templates"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
# A dash must stay as it was typed, since it may begin a flag.
smartquotes = False
lexers["csv"] = TextLexer()

nb_execution_mode = "force"
nb_execution_timeout = 600
nb_execution_raise_on_error = True
nb_merge_streams = True

default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
# Some file systems cannot tell these from Fit and Generator.
autosummary_filename_map = {
    f"pymc_lindley.{name}": f"pymc_lindley.{name}-function" for name in ("fit", "generator")
}

html_theme = "pydata_sphinx_theme"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"
html_show_copyright = html_copy_source = False
html_theme_options = {"navbar_align": "left", "secondary_sidebar_items": ["page-toc"]}
html_sidebars = {"index": []}
