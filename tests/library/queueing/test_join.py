"""A Join pairs the parts of one job, or those with one key, and no others."""

import copy
import json
import math
import pickle
import random

import attrs
import pytest

from conventions import Choice, Exponential, SimulationError, simulate
from library import Delay, Job, Join, RandomRouter, Sink, Source, Station, Unbatch
from tests.library.support import Wired, assert_estimates, part, replicate


def bring(join, *parts, **settings):
    """Each part is (time, index of the port, job)."""
    inputs = [(time, f"part[{index}]", job) for time, index, job in parts]
    return simulate(join, inputs=inputs, keep_outputs=True, strict=True, **settings)


def fork(source, *branches, translate=None):
    blocks = {"end": Sink(), "join": Join(parts=len(branches))}
    links = [("join.done", "end.job"), ("join.done", "out")]
    for i, branch in enumerate(branches):
        blocks[f"branch{i}"] = branch
        out = "done" if hasattr(branch, "done") else "to.0"
        links += [("door.job", f"branch{i}.job"), (f"branch{i}.{out}", f"join.part.{i}", translate)]
    return Wired(blocks=blocks | {"door": source}, links=links)


def order(number, kind="job"):
    return Job(0, kind, attributes={"order": number})


def test_parts_that_overtake_each_other_by_hand():
    first, second = Job(0, number=1), Job(1, number=2)
    painted = attrs.evolve(first, kind="lid", created=4, number=9, attributes={"red": True})
    parts = [(2, 0, first), (3, 1, second), (5, 0, second), (8, 1, painted), (9, 1, Job(9))]
    result = bring(Join(by_kind=True), *parts, until=10)
    assert result.outputs == [
        (5, "done", Job(1, number=2, members=(second, second))),
        (8, "done", Job(0, number=1, members=(first, painted))),
    ]
    found = result.statistics
    assert [found[name] for name in ("arrived", "departed", "joined", "unmatched")] == [5, 4, 2, 1]
    assert (found["mean_wait"], found["mean_in_system"], found["throughput"]) == (2, 0.9, 0.2)
    assert [wait.mean for wait in found["wait_by_part"].values()] == [3, 1]
    assert found["wait_by_kind"]["lid"].count == 1
    later = bring(Join(), *parts, until=10, warmup=6).statistics
    assert (later["joined"], later["mean_wait"], later["mean_in_system"]) == (1, 3, 0.75)


@pytest.mark.parametrize("by", ["order", lambda job: job.attributes["order"]])
def test_by_a_key(by):
    parts = [(1, 2, order(7, "c")), (2, 0, order(8)), (3, 0, order(7, "a")), (4, 1, order(7, "b"))]
    result = bring(Join(parts=3, by=by), *parts)
    ((time, _, job),) = result.outputs
    assert (time, job.kind, [member.kind for member in job.members]) == (4, "a", ["a", "b", "c"])


def test_equal_jobs_of_two_sources_are_not_parts_of_one():
    blocks = {"join": Join(), **{name: Source(interarrival=1, limit=3) for name in "ab"}}
    links = [("a.job", "join.part.0"), ("b.job", "join.part.1")]
    result = simulate(Wired(blocks=blocks, links=links))
    assert (part(result, "join")["joined"], part(result, "join")["unmatched"]) == (0, 6)
    assert ["none was ever joined" in note for note in result.notes] == [True]


@attrs.define
class Patient(Job):
    age: int = 0


@pytest.mark.parametrize("job", [Job(0), Patient(0, "job", 0, {}, 0, (), 37)], ids=type)
def test_copies_are_the_same_job(job):
    for pair in [
        (job, copy.copy(job)),
        (job, copy.deepcopy(job)),
        pickle.loads(pickle.dumps((job, attrs.evolve(job, kind="lid")))),
    ]:
        ((_, _, joined),) = bring(Join(), (1, 0, pair[0]), (2, 1, pair[1])).outputs
        assert attrs.evolve(joined, members=()) == job


def test_a_job_is_still_a_plain_value():
    assert Job(1) == Job(1) and json.dumps(attrs.asdict(Job(1)))
    assert repr(Job(1)) == (
        "Job(created=1, kind='job', priority=0, attributes={}, number=0, members=())"
    )


def test_a_job_pickled_with_the_first_releases_fields_can_be_joined():
    job = Job.__new__(Job)
    job.__setstate__(
        {"created": 1, "kind": "a", "priority": 0, "attributes": {}, "number": 2, "members": ()}
    )
    assert bring(Join(), (1, 0, job), (2, 1, job)).statistics["joined"] == 1


def test_forks_inside_forks_and_unbatching():
    blocks = {"inner": Join(), "outer": Join(), "slow": Delay(duration=2), "split": Unbatch()}
    links = [("job", "inner.part.0"), ("job", "slow.job"), ("slow.done", "inner.part.1")]
    links += [("job", "outer.part.0"), ("inner.done", "outer.part.1")]
    links += [("outer.done", "split.job"), ("split.done", "out")]
    model = Wired(blocks=blocks, links=links)
    result = simulate(model, inputs=[(1, "job", Job(1))], keep_outputs=True, strict=True)
    assert [(time, len(job.members)) for time, _, job in result.outputs] == [(3, 0), (3, 2)]


@pytest.mark.parametrize(("by", "advice"), [(None, "a copy counts"), ("order", "same key, 7")])
def test_a_part_that_comes_twice(by, advice):
    job = order(7)
    with pytest.raises(SimulationError, match=rf"came twice to part\[1\].*{advice}"):
        bring(Join(by=by), (1, 1, job), (2, 1, job))


@pytest.mark.parametrize("key", [None, "", math.nan, [1]], ids=repr)
def test_a_blank_or_unusable_key(key):
    with pytest.raises(SimulationError, match="cannot say what the part belongs to"):
        bring(Join(by="order"), (1, 0, order(key)))


def test_a_missing_attribute():
    with pytest.raises(SimulationError, match=r"Cannot join by 'number'.*lambda job: job.number"):
        bring(Join(by="number"), (1, 0, order(1)))


def test_two_parallel_queues_agree_with_theory():
    load = 0.5
    stations = [Station(service=Exponential(load)) for _ in range(2)]
    results = replicate(fork(Source(interarrival=Exponential(1)), *stations), until=4000, warmup=50)
    times = [part(result, "end")["mean_time_in_system"] for result in results]
    assert_estimates(times, (12 - load) / 8 * load / (1 - load), within=0.07)
    assert not any(result.notes for result in results)


@pytest.mark.parametrize("seed", range(20))
def test_no_part_is_lost_or_mispaired_under_ties(seed):
    count = random.Random(seed).randint(1, 4)
    source = Source(interarrival=Choice([0, 1]), group=Choice([0, 1, 3]))
    branches = [Delay(duration=Choice([0, 1, 5])) for _ in range(count)]
    model = fork(source, *branches, translate=lambda job: attrs.evolve(job, kind="part"))
    result = simulate(model, 20, seed=seed, keep_outputs=True, strict=seed < 2)
    numbers = [{member.number for member in job.members} for _, _, job in result.outputs]
    assert all(len(one) == 1 for one in numbers) and len(set().union(*numbers)) == len(numbers)
    on_the_way = sum(part(result, f"branch{i}")["in_system"] for i in range(count))
    assert count * part(result, "door")["sent"] == (
        count * len(numbers) + part(result, "join")["unmatched"] + on_the_way
    )


def test_parts_whose_partners_were_scrapped_get_a_note():
    def run(scrap, replication=0):
        branches = Delay(duration=Exponential(5)), RandomRouter(weights=[1 - scrap, scrap])
        model = fork(Source(interarrival=Exponential(1)), *branches)
        return simulate(model, 400, replication=replication)

    assert ["long after later ones" in note for note in run(0.05).notes] == [True]
    assert not any(run(0, replication).notes for replication in range(20))
