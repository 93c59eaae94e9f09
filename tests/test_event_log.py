"""The event log, checked against the statistics that the same run reports."""

import csv
import gc
import tracemalloc
from collections import Counter, defaultdict
from statistics import fmean

import attrs
import pandas
import pytest

from conventions import (
    Atomic,
    Choice,
    Coupled,
    Exponential,
    ModelError,
    Simulation,
    SimulationError,
    component,
    log_event,
    parameter,
    simulate,
)
from library import (
    Batch,
    Delay,
    ImpatientStation,
    Job,
    Join,
    Line,
    Pool,
    PreemptiveStation,
    ProcessCashier,
    RandomRouter,
    RoundRobinRouter,
    Sink,
    Source,
    StaffedStation,
    Station,
    Unbatch,
    UnreliableStation,
    VaryingSource,
)
from tests.library.views.processes.stories import Stage, desk, user
from tests.library.views.processes.test_random_programs import chaos

SERVICE = Exponential(mean=0.9)


class Shop(Coupled):
    """Two sources with the same numbers, whose jobs are relabelled on their way to one block."""

    make: object = parameter()
    kind: object = parameter(default="job")
    block: object = component()
    front: Source = component()
    back: VaryingSource = component()
    out: Sink = component()

    def initialize(self):
        priority = Choice([0, 1, 2])
        self.front = Source(interarrival=Exponential(mean=2), priority=priority, kind=self.kind)
        self.back = VaryingSource(rate=[(0, 0.25)], group=2, priority=priority)
        self.block, self.out = self.make(), Sink()
        for source in (self.front, self.back):
            self.couple(source.job, self.block.job, lambda job: attrs.evolve(job, attributes={}))
        self.couple(self.block.done, self.out.job)


def counts(log, place):
    return Counter(row["event"] for row in log if row["place"] == place)


def waits(log, place, counted_at="started"):
    since, waited, found = {}, defaultdict(float), []
    for row in (row for row in log if row["place"] == place):
        job = row["job"]
        if row["event"] in ("arrived", "preempted"):
            since[job] = row["time"]
        elif row["event"] == "started":
            waited[job] += row["time"] - since.pop(job)
        if row["event"] == counted_at:
            found.append(waited.pop(job))
    return found


class Troubled(ImpatientStation, StaffedStation, UnreliableStation):
    pass


STATIONS = {
    "plain": lambda: Station(service=SERVICE, capacity=4),
    "lifo": lambda: Station(service=SERVICE, servers=2, order="lifo"),
    "troubled": lambda: Troubled(
        service=SERVICE, servers=[(0, 2), (5, 0)], period=8, patience=2, time_to_failure=4, repair=1
    ),
    "preemptive": lambda: PreemptiveStation(service=SERVICE, capacity=4, when_full="displace"),
}


@pytest.mark.parametrize("name", STATIONS)
def test_waits_and_stays_from_the_log_are_those_reported(name):
    result = simulate(Shop(make=STATIONS[name]), until=400, event_log=True)
    log, station = result.event_log, result.components["block"]
    found = waits(log, "block", "finished" if name == "preemptive" else "started")
    assert (len(found), fmean(found)) == (
        station["wait"].count,
        pytest.approx(station["mean_wait"]),
    )
    events = counts(log, "block")
    for event, statistic in [
        ("arrived", "arrived"),
        ("finished", "departed"),
        ("turned_away", "lost"),
        ("gave_up", "reneged"),
        ("preempted", "preemptions"),
    ]:
        assert events[event] == station.get(statistic, 0)
    created = {row["job"]: row["time"] for row in log if row["event"] == "created"}
    stays = [row["time"] - created[row["job"]] for row in log if row["event"] == "left"]
    assert len(created) == station["arrived"] and {"front 1", "back 1"} < created.keys()
    assert fmean(stays) == pytest.approx(result.components["out"]["mean_time_in_system"])
    assert [row["time"] for row in log] == sorted(row["time"] for row in log)
    assert repr(result.components) == repr(
        simulate(Shop(make=STATIONS[name]), until=400).components
    )


class Works(Coupled):
    blocks: dict = component()

    def initialize(self):
        line = Line(stations=[Station(service=0.5), Station(service=SERVICE, capacity=1)])
        made = self.blocks = {
            "door": Source(interarrival=Exponential(mean=2)),
            "pool": Pool(),
            "work": Delay(duration=SERVICE),
            "line": line,
            "join": Join(),
            "batch": Batch(size=3),
            "unbatch": Unbatch(),
            "turns": RoundRobinRouter(routes=1),
            "chance": RandomRouter(weights=[1]),
            "out": Sink(),
        }
        for source, target in [
            (made["door"].job, made["pool"].seize[0]),
            (made["pool"].seized[0], made["work"].job),
            (made["work"].done, made["pool"].release[0]),
            (made["pool"].released[0], made["join"].part[0]),
            (made["door"].job, line.job),
            (line.done, made["join"].part[1]),
            (made["join"].done, made["batch"].job),
            (made["batch"].done, made["unbatch"].job),
            (made["unbatch"].done, made["turns"].job),
            (made["turns"].to[0], made["chance"].job),
            (made["chance"].to[0], made["out"].job),
        ]:
            self.couple(source, target)


def test_every_block_is_in_the_log_and_strict_mode_changes_nothing():
    result = simulate(Works(), until=300, event_log=True)
    log = result.event_log
    places = set(result.components) - {"blocks['line']"}
    assert {row["place"] for row in log} == places
    for place in ("blocks['pool']", "blocks['batch']", "blocks['line'].stages[0]"):
        assert fmean(waits(log, place)) == pytest.approx(result.components[place]["mean_wait"])
    assert (
        counts(log, "blocks['join']")["started"] == result.components["blocks['join']"]["departed"]
    )
    strict = simulate(Works(), until=20, event_log=True, strict=True).event_log
    assert strict == [row for row in log if row["time"] <= 20]


@pytest.mark.parametrize("seed", range(5))
def test_the_log_of_processes_agrees_with_their_resources(seed):
    setup, stories, _ = chaos(seed)
    result = simulate(Stage(setup=setup, stories=stories), until=120, event_log=True)
    log, reports = result.event_log, result.statistics["resources"]
    for place, name, side in [
        ("a", "a", ""),
        ("b", "b", ""),
        ("tank", "tank", ""),
        ("room in rack", "rack", "_to_put"),
    ]:
        events = counts(log, place)
        assert fmean(waits(log, place)) == pytest.approx(reports[name][f"mean_wait{side}"])
        assert (
            events["gave_up"]
            == reports[name][f"gave_up{side}"]
            == events["arrived"] - events["started"]
        )
    assert (
        counts(log, "a")["started"] == counts(log, "a")["finished"] + counts(log, "a")["preempted"]
    )
    assert counts(log, "Stage") == {"created": 152, "left": 151}
    plain = simulate(Stage(setup=setup, stories=stories), until=120)
    assert repr(plain.statistics) == repr(result.statistics)


def test_a_process_has_its_name_and_number_and_nothing_is_logged_after_the_end():
    model = Stage(setup=desk(), stories=(user("a", 1, 2), user("b", 2, 9)))
    log = simulate(model, until=5, event_log=True).event_log
    assert [tuple(row.values()) for row in log if row["job"] == "customer 2"] == [
        (0, "customer 2", "customer", "Stage", "created"),
        (2, "customer 2", "customer", "desk", "arrived"),
        (3, "customer 2", "customer", "desk", "started"),
    ]


def test_two_models_of_processes_share_no_names():
    class Tills(Coupled):
        tills: list = component()

        def initialize(self):
            self.tills = [ProcessCashier(), ProcessCashier()]

    log = simulate(Tills(), until=100, event_log=True).event_log
    assert max(Counter(row["job"] for row in log if row["event"] == "created").values()) == 1
    assert {"tills[0].cashier", "tills[1].cashier"} < {row["place"] for row in log}


def test_the_file_has_the_same_rows_and_its_text_stays_text(tmp_path):
    file = tmp_path / "logs" / "events.csv"
    model = Shop(make=STATIONS["plain"], kind='=cmd("a,b")\né')
    result = simulate(model, until=30, event_log=file)
    with pytest.raises(ModelError, match=r"wrote its event log to .*events\.csv"):
        _ = result.event_log
    kept = pandas.DataFrame(simulate(model, until=30, event_log=True).event_log)
    written = pandas.read_csv(file)
    pandas.testing.assert_frame_equal(written.drop(columns="kind"), kept.drop(columns="kind"))
    assert set(written["kind"]) == {"job", '\'=cmd("a,b")\\né'}


@pytest.mark.parametrize("model", [Shop(make=STATIONS["plain"]), ProcessCashier()], ids=type)
def test_a_streamed_log_takes_no_more_memory_as_it_grows(model, tmp_path):
    sizes = []
    with Simulation(model, event_log=tmp_path / "events.csv") as simulation:
        tracemalloc.start()
        try:
            for _ in range(2):
                for _ in range(3000):
                    simulation.step()
                gc.collect()
                sizes.append(tracemalloc.get_traced_memory()[0])
        finally:
            tracemalloc.stop()
    assert sizes[1] - sizes[0] < 50_000 < (tmp_path / "events.csv").stat().st_size


class Own(Atomic):
    job: object = parameter(constant=True)
    event: object = parameter(default="seen", constant=True)

    def initialize_state(self):
        log_event(self, self.event, self.job, place="gate")

    def finalize(self, elapsed):
        log_event(self, "closed", self.job, kind=7)


@pytest.mark.parametrize(
    ("job", "name", "kind"), [(12, "12", ""), ("Ann", "Ann", ""), (Job(0, "rush"), "job 1", "rush")]
)
def test_a_model_adds_its_own_events(job, name, kind, tmp_path):
    simulate(Own(job=job), until=2, event_log=tmp_path / "own.csv")
    with open(tmp_path / "own.csv", newline="", encoding="utf-8") as file:
        assert list(csv.reader(file)) == [
            ["time", "job", "kind", "place", "event"],
            ["0.0", name, kind, "gate", "seen"],
            ["2.0", name, "7", "Own", "closed"],
        ]


def test_mistakes_get_advice_and_spoil_no_file(tmp_path):
    (tmp_path / "mine.csv").write_text("mine")
    for model, log, message in [
        (Own(job=(1, 2)), tmp_path / "mine.csv", "cannot follow .*patient.number"),
        (Own(job="seen", event=Job(0)), None, "event's name after the model"),
        (Own(job=1), "events.xlsx", "name of a CSV file"),
        (Own(job=1), tmp_path / "mine.csv" / "events.csv", "Cannot write the event log"),
    ]:
        with pytest.raises((ModelError, SimulationError), match=message):
            simulate(model, event_log=log)
    assert (tmp_path / "mine.csv").read_text() == "mine"
    with pytest.raises(ModelError, match="event_log=True"):
        _ = simulate(Own(job=1)).event_log
    with pytest.raises(ModelError, match="model first"):
        log_event("seen", "Ann")
