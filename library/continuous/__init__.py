"""Continuous quantities by quantized state, which couple to any discrete model."""

from library.continuous.arithmetic import Gain, Sum
from library.continuous.equations import Decay, Thermostat
from library.continuous.integrators import QSS1, QSS2, Integrator
from library.continuous.ramp import Ramp
from library.continuous.threshold import Threshold

__all__ = ["QSS1", "QSS2", "Decay", "Gain", "Integrator", "Ramp", "Sum", "Thermostat", "Threshold"]
