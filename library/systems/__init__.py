"""Worked systems, each with answers known from theory."""

from library.systems.cashiers import (
    ActivityCashier,
    BlockCashier,
    EventCashier,
    ProcessCashier,
    ThreePhaseCashier,
)
from library.systems.cell_systems import FireSpread, Life
from library.systems.colours import Colours
from library.systems.load_balancer import LoadBalancer
from library.systems.queue_system import QueueSystem
from library.systems.security_check import SecurityCheck
from library.systems.server_farm import ServerFarm
from library.systems.shift_register import ShiftRegister
from library.systems.traffic import Crossing, Policeman, TrafficLight, TrafficSystem

__all__ = [
    "ActivityCashier",
    "BlockCashier",
    "Colours",
    "Crossing",
    "EventCashier",
    "FireSpread",
    "Life",
    "LoadBalancer",
    "Policeman",
    "ProcessCashier",
    "QueueSystem",
    "SecurityCheck",
    "ServerFarm",
    "ShiftRegister",
    "ThreePhaseCashier",
    "TrafficLight",
    "TrafficSystem",
]
