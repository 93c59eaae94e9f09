"""Diagrams of a model's components and couplings."""

# Pickles of release 0.1.0 look for it here.
from conventions.observe.diagrams.drawing import Diagram

__all__ = ["Diagram"]
