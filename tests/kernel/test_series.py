"""every, period and readings(), against a recomputation in exact fractions."""

import enum
import math
import pickle
import random
from collections import defaultdict
from fractions import Fraction
from itertools import pairwise, product

import pytest

from conventions import (
    INFINITY,
    Atomic,
    Count,
    Input,
    Level,
    ModelError,
    Simulation,
    Tally,
    check,
    parameter,
    probe,
    simulate,
    state_variable,
    statistic,
)
from tests.kernel.test_pacing import FakeWall

NAN = math.nan


def near(expected):
    return pytest.approx(expected, rel=1e-12, abs=1e-12, nan_ok=True)


class Meter(Atomic):
    """Gives each value, from its plan or its port, to accumulators of every kind."""

    given = Input()
    plan: tuple = parameter(default=(), constant=True)
    stops: bool = parameter(default=False, constant=True)
    done: int = state_variable(0)
    level: Level = state_variable(Level(2), statistic=True, unit="kg")
    tally: Tally = state_variable(Tally(quantiles=[0.5]), statistic=True)
    count: Count = state_variable(Count(), statistic=True)
    late_levels: dict = state_variable(defaultdict(lambda: Level(2)))
    late_tallies: dict = state_variable(defaultdict(Tally))
    late_counts: dict = state_variable({})
    _hidden: Count = state_variable(Count())
    spans: list = state_variable([], statistic=True)
    last_span: float = statistic()

    def time_advance(self):
        return self.plan[self.done][0] - self.now if self.done < len(self.plan) else INFINITY

    def internal_transition(self, elapsed):
        self.external_transition(elapsed, None, self.plan[self.done][1])
        self.done += 1
        if self.stops and self.done == len(self.plan):
            self.stop_run()

    def external_transition(self, elapsed, port, value):
        self.spans.append(elapsed)
        for level in (self.level, self.late_levels["a"]):
            level.set(value)
        for gatherer in (self.tally, self.late_tallies["a"], self.count):
            gatherer.add(value)
        self.late_counts.setdefault("a", Count()).add(value)

    def finalize(self, elapsed):
        self.last_span = elapsed


def recomputed(events, end, warmup, every, period):
    """The three series of a Meter, from its events in their order."""
    cycle = period or every
    cuts = {
        turn * cycle + place * every
        for turn in range(int(end / cycle) + 1)
        for place in range(math.ceil(cycle / every))
    }
    edges = sorted({warmup, end} | {cut for cut in cuts if warmup < cut < end})
    areas, lengths, values = defaultdict(int), defaultdict(int), defaultdict(list)
    for start, stop in pairwise(edges):
        key = float(start % period // every * every if period else start)
        lengths[key] += stop - start
        changes = sorted({start, stop} | {time for time, _ in events if start < time < stop})
        for since, until in pairwise(changes):
            height = [2, *(value for time, value in events if time <= since)][-1]
            areas[key] += height * (until - since)
        values[key] += [
            value
            for time, value in events
            if (start <= time < stop or time == stop == end) and (time > warmup or not warmup)
        ]
    keys = sorted(lengths)
    return (
        {key: float(areas[key] / lengths[key]) for key in keys},
        {key: sum(values[key]) / len(values[key]) if values[key] else NAN for key in keys},
        {key: float(sum(values[key]) / lengths[key]) for key in keys},
    )


def at_once(simulation, chance, end):
    simulation.run()


def by_steps(simulation, chance, end):
    while simulation.step():
        simulation.readings()


def in_pieces(simulation, chance, end):
    for time in sorted(chance.choices(range(int(end * 8) + 1), k=4)):
        simulation.run(max(time / 8, simulation.now))
        simulation.readings()
    simulation.run()


def paced(simulation, chance, end):
    simulation.run(speed=3, _wall=FakeWall())


@pytest.mark.parametrize(
    ("drive", "ending"),
    [
        *product([at_once, by_steps, in_pieces], ["until", "stop_run", "no_events"]),
        # With no end, a paced model that has an input port would wait for ever.
        *product([paced], ["until", "stop_run"]),
    ],
)
def test_random_runs_match_a_recomputation_and_change_no_other_number(drive, ending):
    for seed in range(40):
        chance = random.Random(seed)
        tick = chance.choice([Fraction(1, 4), Fraction(1, 10)])
        times = sorted(tick * number for number in [*chance.choices(range(40), k=12), 40])
        plan = [(time, chance.randrange(9)) for time in times]
        inputs = [(tick * chance.randrange(40), chance.randrange(9)) for _ in range(3)]
        every = tick * chance.choice([1, 3, 4, 10, 100, Fraction(5, 2)])
        period = chance.choice([None, every, every * 3, every * Fraction(5, 2)])
        warmup = tick * chance.choice([0, 0, 4, 7, 10])
        end = tick * (chance.choice([30, 37, 40, 50]) if ending == "until" else 40)
        model = Meter(plan=tuple((float(t), v) for t, v in plan), stops=ending == "stop_run")
        settings = {
            "until": float(end) if ending == "until" else None,
            "warmup": float(warmup),
            "resolution": 0.1 if tick.denominator == 10 else None,
            "inputs": [(float(time), "given", value) for time, value in inputs],
            "strict": seed % 8 == 0,
        }
        results = []
        for series in ({}, {"every": float(every), "period": period and float(period)}):
            with Simulation(model, **settings, **series) as simulation:
                drive(simulation, random.Random(seed), end)
                results.append(simulation.finish())
        assert repr(results[0]) == repr(results[1])

        events = sorted([*inputs, *plan], key=lambda event: event[0])
        levels, tallies, counts = map(near, recomputed(events, end, warmup, every, period))
        assert results[1].over_time == {
            "level": levels,
            "tally": tallies,
            "count": counts,
            "late_levels.a": levels,
            "late_tallies.a": tallies,
            "late_counts.a": counts,
        }, seed


def test_an_injected_value_belongs_to_the_interval_that_begins_then():
    with Simulation(Meter(), until=6, every=2) as simulation:
        simulation.run(2)
        simulation.inject("given", 8)
        assert simulation.finish().over_time["count"] == {0: 0, 2: 4, 4: 0}


@pytest.mark.parametrize(
    ("settings", "starts"),
    [
        ({"until": 0.5, "every": 0.1}, "[0.0, 0.1, 0.2, 0.3, 0.4]"),
        ({"until": 1, "every": 1 / 3}, "[0.0, 0.3333333333333333, 0.6666666666666666]"),
        ({"until": 130, "every": 60.0}, "[0, 60, 120]"),
        ({"until": 180, "every": 60, "warmup": 90}, "[90, 120]"),
        ({"until": 180, "every": 60, "warmup": 90, "period": 120}, "[0, 60]"),
        ({"until": 0.5, "every": 0.1, "warmup": 0.3}, "[0.3, 0.4]"),
        ({"until": 0, "every": 5}, "[0]"),
    ],
)
def test_starts_print_as_people_write_them(settings, starts):
    series = simulate(Meter(), **settings).over_time["level"]
    assert type(series) is dict
    assert repr(list(series)) == starts


class Doing(Atomic):
    """Calls each function of its plan on itself, at that time."""

    plan: tuple = parameter(constant=True)
    done: int = state_variable(0)
    held: object = state_variable(None)
    _aside: Count = state_variable(Count())

    def time_advance(self):
        return self.plan[self.done][0] - self.now if self.done < len(self.plan) else INFINITY

    def internal_transition(self, elapsed):
        self.plan[self.done][1](self)
        self.done += 1


def hold(make):
    return lambda model: setattr(model, "held", make())


def add(value):
    return lambda model: model.held.add(value)


def doing(*plan, until=30):
    return simulate(Doing(plan=plan), until=until, every=10)


def test_a_replaced_accumulator_counts_up_to_its_replacement():
    result = doing((0, hold(Tally)), (5, add(1)), (11, add(2)), (12, hold(Tally)), (13, add(6)))
    assert result.over_time["held"] == near({0: 1, 10: 4, 20: NAN})
    assert result.notes == []
    result = doing((15, hold(lambda: Level(1))), (22, hold(lambda: Level(6))))
    assert result.over_time["held"] == near({0: NAN, 10: 1, 20: 5})


def test_an_accumulator_that_vanishes_keeps_what_it_gathered():
    plan = [(0, hold(Count)), (5, add(10)), (11, add(20)), (12, hold(lambda: None))]
    assert doing(*plan).over_time["held"] == {0: 1, 10: 2, 20: 0}


def test_replacements_that_cannot_be_followed_leave_a_note():
    (note,) = doing((0, hold(Count)), (11, hold(Count)), (12, add(1)), (13, hold(Count))).notes
    assert note.startswith("held: An accumulator was replaced")


def test_what_was_gathered_at_unknown_times_is_not_put_in_one_interval():
    plan = [(1, lambda model: model._aside.add(5)), (25, lambda m: setattr(m, "held", m._aside))]
    assert doing(*plan).over_time["held"] == near({0: 0, 10: 0, 20: NAN})


def test_what_finalize_adds_is_left_out_with_a_note():
    class Late(Meter):
        def finalize(self, elapsed):
            super().finalize(elapsed)
            self.count.add(7)

    result = simulate(Late(), until=2, every=1)
    assert result.over_time["count"] == {0: 0, 1: 0}
    assert [note[:21] for note in result.notes] == ["count: finalize added"]


def test_names_inside_lists_and_dicts():
    colour = enum.Enum("Colour", "RED")

    def make():
        keys = ["urgent", 3, "3", "a.b", (1, "x"), colour.RED, object()]
        held = {key: Count() for key in keys} | {"rows": [0, (Level(),)]}
        held["itself"] = held
        return held

    assert list(doing((0, hold(make))).over_time) == [
        *("held.urgent", "held.3", "held.'3'", "held.'a.b'", "held.(1, 'x')", "held.RED"),
        *("held[6]", "held.rows[1][0]"),
    ]


def test_an_interval_keeps_its_digits_after_much_larger_values():
    def fill(model):
        for number in range(1_000_000):
            model.held.add(1e9 + number % 7)

    result = doing((0, hold(Tally)), (1, fill), (11, add(0.001)), (21, add(0)))
    assert result.over_time["held"] == {0: pytest.approx(1e9 + 3, rel=1e-13), 10: 0.001, 20: 0}
    plan = ((0, 1e15), (10, 0.001), (15, 0.003))
    assert simulate(Meter(plan=plan), until=20, every=10).over_time["level"][10] == near(0.002)


def test_a_level_that_never_changes_is_exact():
    series = simulate(Meter(plan=((0, 3),)), until=50, every=0.1, period=0.7).over_time["level"]
    assert set(series.values()) == {3}


def test_readings_are_those_of_a_run_that_ends_there():
    model = Meter(plan=((1, 4), (3, 0), (9, 5)))
    with Simulation(model, until=20) as simulation:
        simulation.run(4)
        readings = simulation.readings()
        with pytest.raises(ModelError, match="Did you mean 'level'"):
            readings["levle"]
    assert readings["level"] == {"value": 0, "mean": 2.5, "minimum": 0, "maximum": 4}
    assert readings["tally"] == simulate(model, until=4).statistics["tally"]
    assert readings["count"].rate == 1
    assert "_hidden" not in readings
    with pytest.raises(ModelError, match="while it is paused"):
        simulation.readings()


def test_a_batch_can_pick_series_and_learn_their_kinds():
    result = Simulation(Meter(), until=2, every=1, _series=lambda name: name != "tally").finish()
    result = pickle.loads(pickle.dumps(result))
    assert list(result.over_time) == ["level", "count"]
    assert result._series_kinds == {"level": "level", "count": "count"}
    assert result._series_units == {"level": "kg"}


def test_probe_and_check_take_every():
    assert probe(Meter(), [(1, "given", 4)], until=4, every=2).over_time["level"] == {0: 3, 2: 4}
    with pytest.raises(ModelError, match="give every too"):
        check(Meter(), until=4, period=2)


def test_a_missing_series_says_what_to_write():
    with pytest.raises(ModelError, match="every=60"):
        _ = simulate(Meter(), until=1).over_time
    with pytest.raises(ModelError, match="Did you mean 'level'"):
        simulate(Meter(), until=1, every=1).over_time["levle"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        *[({"every": bad}, "above 0") for bad in (0, -1, NAN, INFINITY, "60", True, 10**400)],
        ({"every": 1, "period": 0}, "period must be"),
        ({"period": 24}, "give every too"),
        ({"every": 24, "period": 1}, "shorter than every"),
        ({"every": 1e-3, "until": 2000}, "2,000,000 intervals. With 3 series"),
        ({"every": 1, "until": 1e300}, "Make every larger"),
        ({"every": 1, "until": None}, "up to time 1e\\+12"),
    ],
)
def test_bad_settings_are_refused_at_once(settings, message):
    with pytest.raises(ModelError, match=message):
        simulate(Meter(plan=((1e12, 1),)), **{"until": 10} | settings)
