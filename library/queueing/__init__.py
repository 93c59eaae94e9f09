"""Blocks for queueing systems. They pass a Job from one to the next, and couple in any order."""

from library.queueing.job import Job
from library.queueing.sink import Sink
from library.queueing.source import Source
from library.queueing.station import Station
from library.queueing.truncated import Truncated

__all__ = ["Job", "Sink", "Source", "Station", "Truncated"]
