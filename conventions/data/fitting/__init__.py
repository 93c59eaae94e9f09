"""Fits distributions to measured values."""

from conventions.data.fitting.fits import Fits, fit

__all__ = ["Fits", "fit"]
