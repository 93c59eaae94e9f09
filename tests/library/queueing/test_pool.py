"""A Pool: by hand, against a Station, and under heavy ties and falling numbers."""

import math
import random
from collections import Counter

import pytest

from conventions import (
    Choice,
    Experiment,
    Exponential,
    Lognormal,
    ModelError,
    SimulationError,
    simulate,
)
from library import Delay, Job, Pool, Sink, Source, Station
from library.queueing.timetable import stretch
from tests.library.support import Wired, feed, left, part

PORTS = ("seized", "released")


def around(pool, *delays):
    """Each job needs a unit for each of the delays in turn."""
    blocks = {"pool": pool, **{f"work{i}": Delay(duration=d) for i, d in enumerate(delays)}}
    links, start = [(f"pool.released.{len(delays) - 1}", "out")], "job"
    for i in range(len(delays)):
        links += [(start, f"pool.seize.{i}"), (f"pool.seized.{i}", f"work{i}.job")]
        start = f"work{i}.done"
        links += [(start, f"pool.release.{i}")]
    return Wired(blocks=blocks, links=links)


def saying(word):
    return lambda job: word


def test_one_nurse_at_two_points():
    result = feed(around(Pool(points=2), 4, 2), [0, 1])
    nurse = part(result, "pool")
    assert left(result, "out") == [(10, 1), (12, 2)]
    assert (nurse["mean_wait"], nurse["utilization"], nurse["arrived"]) == (2.25, 1, 4)
    assert [wait.mean for wait in nurse["wait_by_point"].values()] == [1.5, 3]


def test_an_urgent_job_gives_its_unit_back_before_it_asks_again():
    jobs = [(0, {"priority": 0}), (1, {"priority": 1})]
    assert left(feed(around(Pool(points=2, order="priority"), 4, 2), jobs), "out")[0] == (10, 1)


def test_nobody_is_on_duty_until_five():
    result = feed(around(Pool(units=[(0, 0), (5, 1)]), 1), [1], until=10)
    pool = part(result, "pool")
    assert (left(result, "out"), pool["mean_wait"], pool["utilization"]) == ([(6, 1)], 4, 0.2)


def test_holders_finish_when_the_number_falls_and_overtime_counts():
    jobs = [(0, {"kind": "short"}), (0, {"kind": "long"}), (1, {"kind": "short"})]
    model = around(Pool(units={0: 2, 2: 1}), {"short": 3, "long": 5})
    result = feed(model, jobs, until=10)
    assert left(result, "out") == [(3, 1), (5, 2), (8, 3)]
    pool = part(result, "pool")
    assert (pool["mean_units"], pool["utilization"]) == pytest.approx((1.3, 11 / 13))


@pytest.mark.parametrize("resolution", [None, 0.1])
@pytest.mark.parametrize("pool_goes_first", [True, False])
def test_a_change_of_shift_comes_first_at_its_instant(pool_goes_first, resolution):
    model = around(Pool(units=[(0, 1), (0.8, 0)], period=2), 0.7)
    if not pool_goes_first:
        model = Wired(blocks=dict(reversed(model.blocks.items())), links=model.links)
    result = feed(model, [0.1, 0.2], until=3, resolution=resolution)
    assert [time for time, _ in left(result, "out")] == pytest.approx([0.8, 2.7])


@pytest.mark.parametrize("order", ["fifo", "lifo", "priority"])
@pytest.mark.parametrize(("units", "warmup"), [(1, 0), (3, 20)])
def test_around_a_delay_it_equals_a_station(order, units, warmup):
    rng = random.Random(units)
    arrivals = []
    for time in sorted(rng.uniform(0, 60) for _ in range(60)):
        own = {"work": rng.expovariate(1 / units)}
        arrivals.append((time, {"priority": rng.randrange(3), "kind": time > 9, "attributes": own}))

    def work(job):
        return job.attributes["work"]

    options = {"order": order, "by_kind": True, "quantiles": [0.9], "bins": [1]}
    settings = {"until": 55, "warmup": warmup}
    ours = feed(around(Pool(units=units, **options), work), arrivals, **settings)
    station = feed(Station(service=work, servers=units, **options), arrivals, **settings)
    assert left(ours, "out") == [(pytest.approx(time), job) for time, job in left(station)]
    for name, value in station.statistics.items():
        found = part(ours, "pool")[name]
        if name == "wait_by_kind":
            found, value = found[True], value[True]
        if isinstance(value, dict):
            assert found.pop("histogram") == value.pop("histogram")
        assert found == pytest.approx(value), name


@pytest.mark.parametrize("seed", range(40))
def test_units_and_jobs_are_kept_under_ties_and_falling_numbers(seed):
    rng = random.Random(seed)
    rows = [(0, rng.randrange(4)), (3, rng.randrange(2)), (5, rng.randint(1, 4)), (8, 0)]
    pool = Pool(units=rows, period=10, points=2, order=rng.choice(["fifo", "lifo", "priority"]))
    model = around(pool, Choice([0, 1, 2, 4]), Choice([0, 1]))
    blocks = rng.sample(list(model.blocks.items()), 3)
    watched = [(f"pool.{port}.{i}", "out", saying(port)) for port in PORTS for i in (0, 1)]
    watched.append(("work1.done", "out", lambda job: job.number))
    links = [*model.links[1:], *watched]
    times = sorted(rng.randrange(30) for _ in range(25))
    inputs = [(t, "job", Job(t, priority=rng.randrange(2), number=n)) for n, t in enumerate(times)]
    result = simulate(
        Wired(blocks=dict(blocks), links=links), 40.5, inputs=inputs, keep_outputs=True, seed=seed
    )
    on_duty = unit_time = 0
    for now in range(41):
        shift = next(i for i in range(99) if stretch(rows, 10, i)[1] > now)
        units = stretch(rows, 10, shift)[0]
        seen = Counter(value for time, _, value in result.outputs if time <= now)
        held = seen["seized"] - seen["released"]
        gone = sum(seen[number] for number in range(25))
        waiting = sum(time <= now for time in times) - gone - held
        assert held >= 0 and waiting >= 0
        assert not waiting or held >= units, "nobody waits who could be served"
        if (now, "out", "seized") in result.outputs:
            assert held <= units
        unit_time += held * min(1, 40.5 - now)
        on_duty += max(held, units) * min(1, 40.5 - now)
    found = part(result, "pool")
    assert max(seen[number] for number in range(25)) <= 1
    assert found["in_system"] == found["arrived"] - found["departed"] == 25 - gone
    assert found["utilization"] == pytest.approx(unit_time / on_duty) and found["utilization"] <= 1


def test_more_releases_than_seizes():
    inputs = [(0, "seize[0]", Job(0)), (1, "release[0]", Job(0)), (2, "release[0]", Job(0))]
    with pytest.raises(SimulationError, match=r"(?s)time 2.*more releases than seizes"):
        simulate(Pool(), inputs=inputs)


@pytest.mark.parametrize(
    "given",
    [
        *({"units": units} for units in (0, -1, 1.5, "2", True, None, [1, 2], [(0, 0)], [(1, 1)])),
        {"period": 24},
        {"units": [(0, 1), (8, 2)], "period": 8},
        {"points": 0},
        {"order": "random"},
    ],
    ids=str,
)
def test_bad_parameters(given):
    with pytest.raises(ModelError, match=f"Pool cannot take {list(given)[-1]}="):
        Pool(**given)


def ward(second_order, gap):
    """Two kinds of patient need a nurse and a room. The first kind takes the nurse first."""
    blocks = {"nurse": Pool(points=2), "room": Pool(points=2), "home": Sink()}
    links = []
    for i, (one, other) in enumerate([("nurse", "room"), second_order]):
        blocks |= {f"walk{i}": Delay(duration=0.1), f"care{i}": Delay(duration=Exponential(1))}
        blocks[f"door{i}"] = Source(interarrival=Exponential(gap))
        route = [f"door{i}.job", f"{one}.seize.{i}", f"{one}.seized.{i}", f"walk{i}.job"]
        route += [f"walk{i}.done", f"{other}.seize.{i}", f"{other}.seized.{i}", f"care{i}.job"]
        route += [f"care{i}.done", f"room.release.{i}", f"room.released.{i}"]
        route += [f"nurse.release.{i}", f"nurse.released.{i}", "home.job"]
        links += zip(route[::2], route[1::2], strict=True)
    return Wired(blocks=blocks, links=links)


def test_a_deadlock_gets_a_note_and_the_sound_design_gets_none():
    deadlocks = 0
    for run in range(20):
        earlier, result = (
            simulate(ward(("room", "nurse"), 10), until, replication=run) for until in (400, 600)
        )
        if part(earlier, "home")["arrived"] == part(result, "home")["arrived"]:
            deadlocks += 1
            assert any("deadlock" in note for note in result.notes)
        assert not simulate(ward(("nurse", "room"), 3), 600, replication=run).notes
    assert deadlocks > 10


@pytest.mark.parametrize("until", [5, 30, 300])
def test_a_busy_pool_with_very_uneven_work_is_no_deadlock(until):
    model = around(Pool(), Lognormal(mean=0.8, sd=1))
    blocks = model.blocks | {"door": Source(interarrival=Exponential(1))}
    busy = Wired(blocks=blocks, links=[*model.links, ("door.job", "pool.seize.0")])
    assert not any(simulate(busy, until, replication=run).notes for run in range(60))


def test_a_pool_that_closes_on_its_line():
    result = feed(around(Pool(units=[(0, 1), (10, 0)]), 3), range(20))
    assert ["closing time" in note and "16 of 20" in note for note in result.notes] == [True]


def test_an_idle_pool():
    found = simulate(Pool(units=2), 10).statistics
    assert (found["utilization"], found["mean_units"]) == (0, 2) and math.isnan(found["mean_wait"])


def test_a_batch_can_keep_the_waits_at_each_point():
    inputs = [(time, f"seize[{time}]", Job(time)) for time in (0, 1)] + [(4, "release[0]", Job(0))]
    [summary] = [
        row
        for row in Experiment(Pool(points=2), inputs=inputs).run(0).summary()
        if row["statistic"] == "wait_by_point.1.mean"
    ]
    assert summary["mean"] == 3
