"""Decisions from many runs: comparing, searching, and sensitivity."""
