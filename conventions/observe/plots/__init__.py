"""Plots of single runs, and of the warm-up."""
