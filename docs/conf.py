"""Sphinx settings."""

import aggcoint

project = "aggcoint"
author = copyright = "The aggcoint developers"
release = aggcoint.__version__

extensions = ["sphinx.ext.autodoc", "numpydoc", "myst_parser"]
exclude_patterns = ["tables", "_build"]
html_theme = "furo"
default_role = "py:obj"

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
numpydoc_show_class_members = False
