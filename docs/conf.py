"""Sphinx settings for the manual."""

import sys
from pathlib import Path

from conventions import __version__

sys.path.insert(0, str(Path(__file__).parent))

project = "devs-conventions"
release = __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "model_lists"]
html_theme = "furo"
html_title = project
html_show_copyright = False
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
