"""A library model that is added during a run behaves like one that was there from the start."""

import pytest

import library
from conventions import (
    DynamicCoupled,
    Exponential,
    Input,
    Output,
    Request,
    component,
    parameter,
    simulate,
)
from library import Job

# A whole number of every period and step below.
LATE = 840


class Later(DynamicCoupled):
    """Adds one model when it is told to, and passes on its inputs and outputs."""

    begin = Input()
    into = Input()
    out = Output()
    add = Request()

    model: object = parameter(constant=True)
    parts: dict = component()

    def initialize(self):
        self.parts = {}
        self.couple(self.begin, self.add)

    def restructure(self, port, value):
        model = self.parts[0] = self.model
        if isinstance(model, library.Source | library.ReplaySource | library.VaryingSource):
            self.couple(model.job, self.out)
        elif hasattr(model, "job"):
            self.couple(self.into, model.job)


def started_at(start, model, span, **settings):
    inputs = [(start + time, "into", Job(start + time)) for time in range(1, int(span))]
    inputs.insert(0, (start, "begin", None))
    return simulate(Later(model=model), until=start + span, inputs=inputs, **settings)


def numbers(value):
    if isinstance(value, dict):
        return [number for item in value.values() for number in numbers(item)]
    return [value] if isinstance(value, int | float) else []


SERVICE = Exponential(mean=1.5)
SHIFTS = {"servers": [(0, 1), (3, 2), (5, 0)], "period": 7}
MODELS = [
    *(
        (getattr(library, name)(), 50.05)
        for name in [
            "ActivityCashier",
            "BlockCashier",
            "EventCashier",
            "ProcessCashier",
            "ThreePhaseCashier",
            "SecurityCheck",
            "LoadBalancer",
        ]
    ),
    (library.Crossing(), 300.5),
    (library.TrafficSystem(), 700.5),
    (library.Life(), 4.5),
    (library.Decay(), 0.2),
    (library.Thermostat(), 2),
    (library.Source(interarrival=SERVICE, first=2), 50),
    (library.VaryingSource(rate=[(0, 1), (3, 4)], period=7), 50),
    (library.Station(service=SERVICE), 50),
    (library.StaffedStation(service=SERVICE, **SHIFTS), 50.5),
    (library.UnreliableStation(service=SERVICE, time_to_failure=SERVICE, repair=0.3), 50),
    (library.ImpatientStation(service=SERVICE, patience=SERVICE), 50),
    (library.Delay(duration=SERVICE), 50),
    (library.Batch(size=4, timeout=2.5), 50),
]


@pytest.mark.parametrize(("model", "span"), MODELS, ids=lambda one: type(one).__name__)
def test_its_statistics_do_not_depend_on_when_it_starts(model, span):
    runs = [started_at(start, model, span, strict=True) for start in (0, LATE)]
    assert runs[1].internal_transitions <= 2 * runs[0].internal_transitions + 500
    early, late = [run.components for run in runs]
    assert numbers(early)
    assert numbers(late) == pytest.approx(numbers(early), rel=1e-6, abs=1e-9, nan_ok=True)


def test_recorded_arrivals_and_rates_go_by_the_clock_of_the_run():
    def times(model):
        return [time for time, _, _ in started_at(5, model, 10, keep_outputs=True).outputs]

    assert times(library.ReplaySource(arrivals=[1, 2, 5, 7, 9], limit=2)) == [5, 7]
    arrivals = times(library.VaryingSource(rate=[(0, 100), (4, 0), (12, 100)]))
    assert 12 < min(arrivals) < 12.1


def test_recorded_arrivals_that_are_already_past_are_counted_in_a_note():
    source = library.ReplaySource(arrivals=[1, 2, 5, 7])
    [note] = started_at(5, source, 10).notes
    assert note.endswith("It skipped 2 of them, at time 5.")
    assert started_at(1, source, 10).notes == []
