"""Worked systems, each with answers known from theory."""

from library.systems.load_balancer import LoadBalancer

__all__ = ["LoadBalancer"]
