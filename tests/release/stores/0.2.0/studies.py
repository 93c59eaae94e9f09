"""The studies whose stores lie in this folder. ``more`` extends each.

Run as a script, this makes the stores that are missing. Only the release that the folder is named
for may do so.
"""

from contextlib import suppress
from pathlib import Path

from clinic import Clinic
from garage import Garage, Wash
from scipy import stats

from conventions import Coupled, Experiment, Exponential, component, grid, parameter, statistic
from library import Job, Line, LoadBalancer, ReplaySource, Source, Station


def blocks(more=0):
    return Experiment(Clinic(), grid(doctors=range(2, 4 + more)), 3 + more, 1, until=300)


def objects(more=0):
    services = [
        stats.gamma(2, scale=3),
        stats.Uniform(a=2, b=9),
        lambda job: 4.0,
        lambda job: 5.0 + job.number % 2,
    ]
    return Experiment(Clinic(), grid(service=services), 2 + more, until=200)


def library_root(more=0):
    scenarios = grid(balance=[0.2, 0.5, 0.8][: 2 + more])
    return Experiment(LoadBalancer(), scenarios, 3 + more, until=20, warmup=5)


def models_as_values(more=0):
    lines = [
        [Station(service=Exponential(mean=1)), Station(service=1.5, capacity=places)]
        for places in (1, 50, 51, 52)[: 3 + more]
    ]
    inputs = [(time, "job", Job(created=time)) for time in range(12)]
    return Experiment(Line, grid(stations=lines), 2 + more, until=30, inputs=inputs)


def converted_values(more=0):
    arrivals = [{"time": 1, "Kind": "urgent"}, {"time": 2.5, "Kind": "routine"}]
    return Experiment(ReplaySource(arrivals=arrivals), None, 2 + more, until=5)


def processes(more=0):
    return Experiment(Garage(), grid(bays=range(1, 3 + more)), 3 + more, until=100, resolution=0.01)


def activities(more=0):
    return Experiment(Wash(), None, 2 + more, until=50)


def unfinished(more=0):
    scenarios = {"Today": {}, "Extra doctor": {"doctors": 3}}
    return Experiment(Clinic(), scenarios, 4 + more, 7, until=200)


class Kiosk(Coupled):
    rate: float = parameter(default=1)
    mean_wait: float = statistic()
    desk: Station = component()
    door: Source = component()

    def initialize(self):
        self.desk = Station(service=0.5)
        self.door = Source(interarrival=Exponential(mean=1 / self.rate))
        self.couple(self.door.job, self.desk.job)

    def finalize(self, elapsed, total_elapsed, remaining):
        self.mean_wait = self.desk.mean_wait


def noted(more=0):
    return Experiment(Kiosk(), grid(rate=[1, 9]), 2 + more, until=50)


def over_time(more=0):
    settings = {"until": 24, "warmup": 1, "every": 2, "period": 6}
    keep = ["desk.wait", "desk.queue_length", "*.departures", "*.utilization"]
    return Experiment(Kiosk(), grid(rate=[0.5, 1]), 2 + more, keep=keep, **settings)


def _stop_at_five(done, total):
    if done == 5:
        raise KeyboardInterrupt


STUDIES = [
    blocks,
    objects,
    library_root,
    models_as_values,
    converted_values,
    processes,
    activities,
    unfinished,
    noted,
    over_time,
]

if __name__ == "__main__":
    for study in STUDIES:
        if not Path(study.__name__).exists():
            progress = _stop_at_five if study is unfinished else None
            with suppress(KeyboardInterrupt):
                study().run(workers=0, store=study.__name__, progress=progress)
