"""Traces: what each event did, recorded as it happens and written in one of several formats."""
