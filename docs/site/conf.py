"""Sphinx's settings. build.py assembles the sources that they apply to."""

from pathlib import Path

import omadre

project = "omadre"
release = omadre.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "py:obj"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
templates_path = [str(Path(__file__).with_name("templates"))]
napoleon_use_rtype = False
napoleon_use_ivar = True

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_title = "omadre"
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # Browsers do not let a page on disk fetch the excerpts.
html_theme_options = {"light_css_variables": {"code-font-size": "72%"}}
