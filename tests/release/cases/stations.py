"""Every mix of the stations' features, alone and in a Line, with random times and with ties."""

from itertools import combinations

from conventions import INFINITY, Choice, Exponential, Gamma, Uniform, Weibull
from library import (
    ImpatientStation,
    Line,
    PreemptiveStation,
    ReplaySource,
    StaffedStation,
    Station,
    UnreliableStation,
)
from tests.release.cases.parts import jobs, network
from tests.release.figures import Case

FEATURES = {
    "impatient": ImpatientStation,
    "preemptive": PreemptiveStation,
    "staffed": StaffedStation,
    "unreliable": UnreliableStation,
}
SHIFTS = {"servers": [(0, 2), (8, 1), (14, 0), (16, 3)], "period": 20}
RANDOM = {
    "plain": {"service": Exponential(mean=2.5), "servers": 2, "capacity": 5},
    "impatient": {"patience": Uniform(0.5, 4)},
    "staffed": SHIFTS,
    "unreliable": {"time_to_failure": Weibull(2, 7), "repair": Gamma(2, 0.8)},
}
TIED = {
    "plain": {"service": {"a": 2, "b": 3}, "servers": 2, "capacity": 5},
    "impatient": {"patience": 2},
    "staffed": SHIFTS,
    "unreliable": {"time_to_failure": 6, "repair": 2},
}
UNEVEN_JOBS = jobs(60, [0.37, 1.91, 0.73, 0.11, 2.03, 0.59, 1.13])
TIED_JOBS = jobs(60, [1, 0, 2, 1, 0, 0, 3])


def station(features, times, **changes):
    kind = type("Mix", tuple(FEATURES[name] for name in features), {}) if features else Station
    parameters = {}
    for name in ("plain", *features):
        parameters |= times.get(name, {})
    return kind(**parameters | changes)


CASES, LINE_CASES = {}, {}
for features in (mix for size in range(5) for mix in combinations(FEATURES, size)):
    mix = " ".join(features) or "plain"
    for timing, times, inputs in (("random", RANDOM, UNEVEN_JOBS), ("tied", TIED, TIED_JOBS)):
        CASES[f"{mix} station, {timing}"] = Case(station(features, times), inputs=inputs)
        line = Line(stations=[station(features, times), Station(service=2, capacity=1)])
        LINE_CASES[f"{mix} line, {timing}"] = Case(line, inputs=inputs)

for timing, times, inputs in (("random", RANDOM, UNEVEN_JOBS), ("tied", TIED, TIED_JOBS)):
    stages = [station((), times), station(FEATURES, times, capacity=3), station(["staffed"], times)]
    LINE_CASES[f"three stations in a line, {timing}"] = Case(Line(stations=stages), inputs=inputs)

DETAILED = {"quantiles": [0.5, 0.9], "bins": [0, 1, 3], "by_kind": True}
OPTIONS = {
    "lifo": station((), TIED, order="lifo"),
    "priority": station((), TIED, order="priority", capacity=None),
    "summaries": station((), RANDOM, **DETAILED),
    "service by kind": station((), RANDOM, service={"a": Uniform(1, 3), "b": Gamma(2, 1)}),
    "service by function": station((), RANDOM, service=lambda job: Uniform(0, 2 + job.priority)),
    "no service time": station((), TIED, service=Choice([0, 0, 4]), servers=1),
    "impatient lifo": station(["impatient"], TIED, order="lifo", patience=Choice([0, 1, 2])),
    "impatient priority": station(["impatient"], TIED, order="priority", **DETAILED),
    "patience by kind": station(["impatient"], RANDOM, patience={"a": Gamma(2, 1), "b": INFINITY}),
    "patience by function": station(["impatient"], RANDOM, patience=lambda job: Uniform(0, 3)),
    "restarts": station(["preemptive"], RANDOM, interrupted="restart"),
    "wears always, random": station(["unreliable"], RANDOM, wears="always"),
    "wears always, tied": station(["staffed", "unreliable"], TIED, wears="always"),
    "one timetable": station(["staffed"], TIED, period=None),
    "features in reverse": station([*reversed(FEATURES)], RANDOM),
}
CASES |= {f"station: {name}": Case(model, inputs=TIED_JOBS) for name, model in OPTIONS.items()}

# Tenths do not add up exactly, so these tie only but for rounding.
TENTHS = {
    "plain": {"service": {"a": 0.2, "b": 0.3}, "servers": 2, "capacity": 5},
    "impatient": {"patience": 0.2},
    "staffed": {"servers": [(0, 2), (0.7, 1)], "period": 1.1},
    "unreliable": {"time_to_failure": 0.6, "repair": 0.1},
}
for name, features in (("plain", ()), ("mixed", ("impatient", "staffed", "unreliable"))):
    tenths = jobs(60, [0.1, 0, 0.2, 0.1, 0, 0.3])
    CASES[f"{name} station, tenths"] = Case(station(features, TENTHS), 6, 1.5, 0.1, inputs=tenths)

    # An input from outside goes before what is due; a source that is listed last goes after it.
    CASES[f"{name} station before its source"] = Case(
        network(
            lambda desk, door: [(door.job, desk.job), (desk.done, None), (desk.turned_away, None)],
            desk=station(features, TIED),
            door=ReplaySource(arrivals=[{"time": t, "kind": job.kind} for t, _, job in TIED_JOBS]),
        )
    )
