"""Traces, plots, diagrams and model checks."""
