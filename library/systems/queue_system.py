"""The textbook queue: a source, a station and a sink."""

from conventions import Coupled, Output, component, parameter, statistic
from library import checks
from library.queueing import Job, Sink, Source, Station
from library.queueing.job import Duration
from library.queueing.stations.station import check_capacity


class QueueSystem(Coupled):
    """One first-come line in front of equal servers: M/M/1, M/D/c, G/G/c/K and so on.

    The first job comes after one gap. A departure comes before an arrival at the same instant.
    """

    done = Output(Job, doc="Jobs that have been served.")
    turned_away = Output(Job, doc="Jobs that found the system full.")

    interarrival: Duration = parameter(validator=checks.takes_time, doc="The gap between arrivals.")
    service: Duration = parameter(validator=checks.duration, doc="The service time.")
    servers: int = parameter(
        default=1, validator=checks.whole(1), doc="How many jobs can be served at once."
    )
    capacity: int | None = parameter(
        default=None,
        validator=check_capacity,
        doc="The most jobs inside, waiting and in service together. None is no limit.",
    )

    mean_wait: float = statistic(doc="The mean wait of the jobs whose service began.")
    mean_time_in_system: float = statistic(
        doc="The mean time in the system of the jobs that departed."
    )
    mean_queue_length: float = statistic(
        doc="Jobs waiting, not those in service, averaged over time."
    )
    utilization: float = statistic(doc="Share of the servers' time spent serving.")
    loss_probability: float = statistic(doc="Share of arrivals that found the system full.")
    arrived: int = statistic(doc="Jobs that came, lost ones included.")
    departed: int = statistic(doc="Jobs that left served.")
    lost: int = statistic(doc="Jobs that found the system full.")
    in_system: int = statistic(doc="Jobs still inside at the end.")

    # The station is listed before the source, so that at a tie it makes room first.
    station: Station = component()
    source: Source = component()
    sink: Sink = component()

    def initialize(self) -> None:
        self.station = Station(service=self.service, servers=self.servers, capacity=self.capacity)
        self.source = Source(interarrival=self.interarrival)
        self.sink = Sink()
        self.couple(self.source.job, self.station.job)
        self.couple(self.station.done, self.sink.job)
        self.couple(self.station.done, self.done)
        self.couple(self.station.turned_away, self.turned_away)

    def finalize(self, elapsed: float, total_elapsed: float, remaining: float) -> None:
        self.mean_wait = self.station.mean_wait
        self.mean_time_in_system = self.sink.mean_time_in_system
        self.mean_queue_length = self.station.mean_queue_length
        self.utilization = self.station.utilization
        self.loss_probability = self.station.loss_probability
        self.arrived = self.station.arrived
        self.departed = self.station.departed
        self.lost = self.station.lost
        self.in_system = self.station.in_system
