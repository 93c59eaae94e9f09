"""Blocks for queueing systems. They pass a Job from one to the next, and couple in any order."""

from library.queueing.batching import Batch, Unbatch
from library.queueing.delay import Delay
from library.queueing.job import Job
from library.queueing.join import Join
from library.queueing.pool import Pool
from library.queueing.routers import (
    AttributeRouter,
    RandomRouter,
    RoundRobinRouter,
    ShortestQueueRouter,
)
from library.queueing.sink import Sink
from library.queueing.sources.replay_source import ReplaySource
from library.queueing.sources.source import Source
from library.queueing.sources.varying_source import VaryingSource
from library.queueing.stations.breakdowns import UnreliableStation
from library.queueing.stations.line import Line
from library.queueing.stations.patience import ImpatientStation
from library.queueing.stations.preemption import PreemptiveStation
from library.queueing.stations.staffing import StaffedStation
from library.queueing.stations.station import Station
from library.queueing.truncated import Truncated

__all__ = [
    "AttributeRouter",
    "Batch",
    "Delay",
    "ImpatientStation",
    "Job",
    "Join",
    "Line",
    "Pool",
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
