"""Blocks for queueing systems. They pass a Job from one to the next, and couple in any order."""

from library.queueing.batching import Batch, Unbatch
from library.queueing.breakdowns import UnreliableStation
from library.queueing.delay import Delay
from library.queueing.job import Job
from library.queueing.line import Line
from library.queueing.patience import ImpatientStation
from library.queueing.preemption import PreemptiveStation
from library.queueing.replay_source import ReplaySource
from library.queueing.routers import (
    AttributeRouter,
    RandomRouter,
    RoundRobinRouter,
    ShortestQueueRouter,
)
from library.queueing.sink import Sink
from library.queueing.source import Source
from library.queueing.staffing import StaffedStation
from library.queueing.station import Station
from library.queueing.truncated import Truncated
from library.queueing.varying_source import VaryingSource

__all__ = [
    "AttributeRouter",
    "Batch",
    "Delay",
    "ImpatientStation",
    "Job",
    "Line",
    "PreemptiveStation",
    "RandomRouter",
    "ReplaySource",
    "RoundRobinRouter",
    "ShortestQueueRouter",
    "Sink",
    "Source",
    "StaffedStation",
    "Station",
    "Truncated",
    "Unbatch",
    "UnreliableStation",
    "VaryingSource",
]
