"""Strict mode: the rules that cost time to check."""
