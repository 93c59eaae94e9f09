"""Waiting lines with servers: the plain station, a module for each feature, and Line."""
