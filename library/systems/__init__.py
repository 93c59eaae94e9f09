"""Worked systems, each with answers known from theory."""

from library.systems.load_balancer import LoadBalancer
from library.systems.queue_system import QueueSystem
from library.systems.traffic import Crossing, Policeman, TrafficLight, TrafficSystem

__all__ = ["Crossing", "LoadBalancer", "Policeman", "QueueSystem", "TrafficLight", "TrafficSystem"]
