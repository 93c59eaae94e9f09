"""Batches of runs: designs, runners, the store, analysis and the report."""
