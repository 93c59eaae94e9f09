"""Diagrams of a model's components and couplings."""
