"""Turns what people type into numbers, times, distributions and parameter values."""
