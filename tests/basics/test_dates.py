"""Dates and spans of time are refused wherever a number is wanted, with the way to convert them."""

import datetime
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pytest
import scipy.stats

from conventions import (
    Atomic,
    Choice,
    ConventionsError,
    Count,
    Distribution,
    Empirical,
    Exponential,
    Level,
    Output,
    Simulation,
    Tally,
    Trace,
    Uniform,
    parameter,
    plot_warmup,
    simulate,
    state_variable,
    statistic,
)
from library import (
    CellGrid,
    Delay,
    EventModel,
    FireSpread,
    Gain,
    Integrator,
    Policeman,
    ProcessModel,
    Ramp,
    RandomRouter,
    Source,
    StaffedStation,
    State,
    StateMachine,
    Station,
    Sum,
    checks,
    gpss,
)

SPAN = np.timedelta64(600_000_000_000, "ns")
DATES = [
    SPAN,
    np.timedelta64(10, "m"),
    np.datetime64("2024-03-01T08:00", "ns"),
    np.datetime64("2024-03-01"),
    datetime.timedelta(minutes=10),
    datetime.datetime(2024, 3, 1, 8),
    pd.Timedelta(minutes=10),
    pd.Timestamp("2024-03-01"),
]
ADVICE = r"span / np\.timedelta64\(1, 'm'\)"


def model(base=Atomic, annotations=None, **members):
    return type("Own", (base,), {"__annotations__": annotations or {}, **members})


def given_for(annotation, value, **options):
    return model(annotations={"time": annotation}, time=parameter(**options))(time=value)


def at_start(action, base=Atomic):
    simulate(model(base, initialize_state=lambda self: action(self) and None)(), until=1)


def in_a_process(wait):
    def steps(self):
        yield wait(self)

    at_start(lambda self: self.start_process(steps(self)), ProcessModel)


def as_duration(value):
    table = {"on": State(duration=value, then="on")}
    simulate(model(StateMachine, table=lambda self: table)(), until=1)


TAKES_A_NUMBER = {
    "Exponential": Exponential,
    "Uniform": lambda value: Uniform(0, value),
    "Distribution.of": Distribution.of,
    "SciPy": lambda value: Distribution.of(scipy.stats.expon(scale=value)),
    "sampler": lambda value: at_start(lambda self: self.sampler(value, "time")),
    "float parameter": lambda value: given_for(float, value),
    "int parameter": lambda value: given_for("int", value),
    "optional parameter": lambda value: given_for(float | None, value),
    "random parameter": lambda value: given_for(Distribution | float, value),
    "converted parameter": lambda value: given_for(object, value, converter=float),
    "until": lambda value: simulate(Policeman(), until=value),
    "warmup": lambda value: simulate(Policeman(), until=1, warmup=value),
    "resolution": lambda value: simulate(Policeman(), until=1, resolution=value),
    "seed": lambda value: simulate(Policeman(), until=1, seed=value),
    "time of an input": lambda value: simulate(Gain(factor=1), inputs=[(value, "signal", 1)]),
    "run until": lambda value: Simulation(Gain(factor=1)).run(value),
    "speed": lambda value: Simulation(Policeman(), until=1).run(speed=value),
    "trace": lambda value: Trace(start=value),
    "time_advance": lambda value: simulate(model(time_advance=lambda self: value)(), until=1),
    "initial_elapsed": lambda value: at_start(lambda self: setattr(self, "initial_elapsed", value)),
    "sum with now": lambda value: at_start(lambda self: self.now + value),
    "Count": lambda value: Count().add(value),
    "Tally": lambda value: Tally().add(value),
    "Level": lambda value: Level().set(value),
    "first value of a Level": Level,
    "hold": lambda value: in_a_process(lambda self: self.hold(value)),
    "timeout": lambda value: in_a_process(lambda self: self.add_resource("a").seize(timeout=value)),
    "schedule": lambda value: at_start(lambda self: self.schedule(value, print), EventModel),
    "State": as_duration,
    "Advance": gpss.Advance,
    "Generate": lambda value: gpss.Generate(1, first=value),
    "CellGrid": lambda value: CellGrid(width=1, height=1, delay=value),
    "signal": lambda value: simulate(Gain(factor=1), inputs=[(0, "signal", value)]),
    "slope": lambda value: simulate(Gain(factor=1), inputs=[(0, "signal", Ramp(0, value))]),
    "quantum": lambda value: Integrator(quantum=value),
    "service": lambda value: Station(service=value),
    "servers": lambda value: Station(service=1, servers=value),
    "duration by kind": lambda value: Delay(duration={"job": value}),
}
TAKES_NUMBERS = {
    "Empirical": Empirical,
    "weights": lambda values: Choice(["a", "b"], values),
    "Choice of times": lambda values: Source(interarrival=Choice(values)),
    "bins": lambda values: Tally(bins=values),
    "list parameter": lambda values: given_for(Sequence[float], values),
    "Sum": lambda values: Sum(weights=values),
    "RandomRouter": lambda values: RandomRouter(weights=values),
    "FireSpread": lambda values: FireSpread(width=2, height=1, delay=[values]),
}


def dates_for(name):
    """An annotation alone refuses only NumPy's, since a model may convert the others itself."""
    is_annotated = name.endswith(" parameter")
    return [value for value in DATES if isinstance(value, np.generic) or not is_annotated]


def test_a_model_may_convert_a_span_of_pythons_own():
    class Shift(Atomic):
        length: float = parameter(constant=True)
        minutes: float = statistic()

        def finalize(self, elapsed):
            self.minutes = self.length.total_seconds() / 60

    assert simulate(Shift(length=datetime.timedelta(hours=2))).statistics["minutes"] == 120


@pytest.mark.parametrize("name", TAKES_A_NUMBER)
def test_one_date_is_refused(name):
    for value in dates_for(name):
        with pytest.raises(ConventionsError, match=ADVICE):
            TAKES_A_NUMBER[name](value)


@pytest.mark.parametrize("name", TAKES_NUMBERS)
@pytest.mark.parametrize("container", [list, np.array, pd.Series, pd.Index])
def test_many_dates_are_refused(name, container):
    for value in dates_for(name):
        with pytest.raises(ConventionsError, match=ADVICE):
            TAKES_NUMBERS[name](container([value, value]))


def test_a_table_of_spans_is_refused():
    rows = np.array([(0, 1), (5, 2)], dtype=[("time", "m8[ns]"), ("servers", int)])
    for table in (rows, np.array([[0, 1], [5, 2]], dtype="m8[ns]")):
        with pytest.raises(ConventionsError, match=ADVICE):
            StaffedStation(service=1, servers=table)


def test_a_span_is_no_whole_number():
    sender = model(
        sent=Output(int),
        time_advance=lambda self: 1,
        internal_transition=lambda self, elapsed: [(self.sent, SPAN)],
    )
    with pytest.raises(ConventionsError, match="is declared for int"):
        simulate(sender(), until=1, strict=True)
    with pytest.raises(ConventionsError, match="whole number of 'lanes' ports"):
        model(lanes=Output(count="size"), size=parameter())(size=np.timedelta64(2, "ns"))
    with pytest.raises(ConventionsError, match="pair of whole numbers"):
        FireSpread(burning=[(np.timedelta64(2, "ns"), 0)])
    with pytest.raises(ConventionsError, match="has no average"):
        plot_warmup(model(late=state_variable(SPAN))(), "late", until=1)


def test_the_advice_gives_minutes():
    minute = np.timedelta64(1, "m")
    for span in (SPAN, pd.Timedelta(minutes=10)):
        assert Exponential(span / minute) == Exponential(10)
    with pytest.raises(ConventionsError, match=r"divide by timedelta\(minutes=1\)"):
        Exponential(datetime.timedelta(minutes=10))
    times = pd.Series(pd.to_datetime(["2024-03-01 08:00", "2024-03-01 08:10"]))
    assert Empirical((times - times[0]) / minute).samples == (0, 10)


def test_dates_pass_where_no_number_is_wanted():
    day = datetime.date(2024, 3, 1)
    for annotation in (datetime.date, object, float | datetime.date, list, "list[date]"):
        assert given_for(annotation, day).time == day
    assert given_for(float, SPAN, converter=lambda span: span / SPAN).time == 1
    days = np.array([day], dtype="M8[D]")
    assert Choice(days).values == checks.as_tuple(days) == (day,)
    assert checks.as_tuple(np.array([(1, "a")], dtype="i8, U1")) == ((1, "a"),)
