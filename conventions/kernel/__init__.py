"""Builds a model, flattens its couplings, and runs its events in order."""
