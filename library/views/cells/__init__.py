"""Cellular models, their grids, and pictures of them."""

from library.views.cells.cell_model import CellModel

__all__ = ["CellModel"]
