"""Worked systems, each with answers known from theory."""

from library.systems.colours import Colours
from library.systems.load_balancer import LoadBalancer
from library.systems.queue_system import QueueSystem
from library.systems.security_check import SecurityCheck
from library.systems.traffic import Crossing, Policeman, TrafficLight, TrafficSystem

__all__ = [
    "Colours",
    "Crossing",
    "LoadBalancer",
    "Policeman",
    "QueueSystem",
    "SecurityCheck",
    "TrafficLight",
    "TrafficSystem",
]
