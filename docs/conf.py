"""Sphinx settings for the manual."""

from conventions import __version__

project = "devs-conventions"
release = __version__
extensions = ["myst_parser"]
html_theme = "furo"
html_title = project
html_show_copyright = False
myst_heading_anchors = 3
