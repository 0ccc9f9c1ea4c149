"""The manual as a site: `sphinx-build -W docs docs/_build`."""

import fastpurity

project, release, author = "fastpurity", fastpurity.__version__, "The fastpurity developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
myst_heading_anchors = 3

default_role = "py:obj"
autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give types in a reader's words.
napoleon_use_ivar = True
napoleon_use_param = napoleon_use_rtype = False
add_module_names = False

html_theme = "furo"
html_title = f"fastpurity {release}"
html_show_copyright = False
