"""Studies and scenarios that are written in files."""
