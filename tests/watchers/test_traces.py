import csv
import enum
import io
import json
import math
import random
import sys
import tracemalloc
from collections import namedtuple
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from conventions import Exponential, ModelError, Simulation, SimulationError, Trace, simulate
from library import LoadBalancer
from tests.observe.models import Job, Keyed, Server, Ticker, Wired, line, scripted

AWKWARD = '=1+1,"a"\n<b>\x1b[31m \u2028é\ud800'


def traced(model, until=10, trace=None, **settings):
    events = []
    simulate(model, until, trace=Trace(events.append, **trace or {}), **settings)
    return events


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def signals(path):
    """Each signal's changes as (time, value), read by pyvcd's own parser."""
    reader = pytest.importorskip("vcd.reader")
    scope, names, changes, time = [], {}, {}, 0
    with open(path, "rb") as file:
        for token in reader.tokenize(file):
            kind, data = token.kind.name, token.data
            if kind == "TIMESCALE":
                step = Fraction(1, 1000 ** ["s", "ms", "us", "ns", "ps"].index(data.unit.value))
            elif kind == "SCOPE":
                scope.append(data.ident)
            elif kind == "UPSCOPE":
                scope.pop()
            elif kind == "VAR":
                names[data.id_code] = ".".join([*scope[1:], data.reference])
            elif kind == "CHANGE_TIME":
                time = data * step
            elif kind.startswith("CHANGE_"):
                changes.setdefault(names[data.id_code], []).append((time, data.value))
    return changes


def test_each_event_has_all_that_happened_in_it():
    events = traced(line(period=2, duration=3), until=5)
    seen = [
        (e.time, e.path, e.kind, e.port, e.value, e.elapsed, e.outputs, e.next_due) for e in events
    ]
    assert seen == [
        (0, "parts[0]", "initial", None, None, None, [], 2),
        (0, "parts[1]", "initial", None, None, None, [], math.inf),
        (2, "parts[0]", "internal", None, None, 2, [("give", 1)], 4),
        (2, "parts[1]", "external", "take", 1, 2, [], 5),
        (4, "parts[0]", "internal", None, None, 2, [("give", 2)], 6),
        (4, "parts[1]", "external", "take", 2, 2, [], 5),
        (5, "parts[1]", "internal", None, None, 1, [("give", 1)], math.inf),
    ]
    assert events[3].changes["busy"].value == 1
    # The Level's mean moved with the clock, but the event did not touch it.
    assert events[5].changes == {"remaining": 1, "lost": 1}
    assert (
        str(events[5])
        == "4  parts[1]  external  gets 2 on take; remaining = 1.0; lost = 1; next at 5"
    )


def test_inputs_the_warmup_and_ticks_are_shown():
    settings = {"inputs": [(0.1, "take", None)], "warmup": 0.2, "resolution": 0.1}
    events = traced(Server(duration=0.2), **settings)[1:]
    assert [(event.time, event.kind, event.next_due) for event in events] == [
        (0.1, "input", None),
        (0.1, "external", 0.3),
        (0.2, "warmup", None),
        (0.3, "internal", math.inf),
    ]


def test_a_value_that_changes_later_is_shown_as_it_was():
    def send(model):
        model.held.append([1])
        yield model.give, model.held

    source = scripted(1, held=lambda _: [], internal=send)
    changer = scripted(external=lambda _, value: value[0].append(2))
    first, _, sent, received = traced(Wired(members=[source, changer], links=[(0, 1)]))
    assert first.changes["held"] == []
    assert sent.changes["held"] == sent.outputs[0][1] == received.value == [[1]]


@pytest.mark.parametrize("format", ["text", "jsonl", "csv", "vcd"])
def test_any_state_can_be_traced_and_two_traces_are_equal(format):
    class Unprintable:
        def __repr__(self):
            raise RuntimeError

    def make(model):
        job, chain = Job(), None
        job.stamps += [job, job.stamps]
        for _ in range(3000):
            chain = [chain]
        return {
            "numbers": [math.nan, -math.inf, 1j, Fraction(1, 3), np.eye(2), np.longdouble(1), b"x"],
            "links": (job, chain, {object(): 1, object(): 2, 1: 3, "1": 4}, {"b", "a", 1}),
            "code": [(item for item in ()), model.act, model.give, model, Unprintable()],
            "random": (model.rng, model.sampler(Exponential(mean=1), "x")),
            "other": (io.StringIO(), Path("a"), enum.Enum("E", "A").A, namedtuple("P", "x")(1)),
        }

    texts = []
    for _ in range(2):
        file = io.StringIO()
        model = scripted(1, held=make, internal=lambda model: [(model.give, model.held)])
        simulate(model, trace=Trace(file, format=format))
        texts.append(file.getvalue())
    assert texts[0] == texts[1]
    if format == "jsonl":
        first, second = map(strict_json, texts[0].splitlines())
        assert second["changes"] == {"fired": True}
        assert first["changes"]["held"]["numbers"][:2] == ["NaN", "-Infinity"]
        assert sorted(first["changes"]["held"]["links"][2].values()) == [1, 2, 3, 4]
        assert first["changes"]["held"]["links"][0]["_type"] == "Job"


@pytest.mark.parametrize("name", ["run.txt", "run.jsonl", "run.csv", "run.vcd"])
def test_a_trace_changes_no_result(name, tmp_path):
    settings = {"until": 10, "seed": 2, "warmup": 1}
    result = simulate(LoadBalancer(), trace=tmp_path / "new" / name, strict=True, **settings)
    assert result == simulate(LoadBalancer(), **settings)


def test_a_callback_may_use_the_global_generator_in_strict_mode():
    assert simulate(line(1, 2), 5, trace=lambda _: random.random(), strict=True).time == 5


@pytest.mark.parametrize(
    ("paths", "expected"),
    [
        ("cluster", {"cluster.balancer", "cluster.servers[0]", "cluster.servers[1]"}),
        ("cluster.servers", {"cluster.servers[0]", "cluster.servers[1]"}),
        (["source", "cluster.servers[1]"], {"source", "cluster.servers[1]"}),
        ("*[0]", {"cluster.servers[0]"}),
    ],
)
def test_filters_pick_out_of_the_whole_trace(paths, expected):
    whole = traced(LoadBalancer())
    start, end = whole[20].time, whole[200].time
    kept = traced(LoadBalancer(), trace={"paths": paths, "start": start, "end": end})
    assert {event.path for event in kept} == expected
    assert list(map(str, kept)) == [
        str(event) for event in whole if event.path in expected and start <= event.time <= end
    ]


def test_users_text_stays_text(tmp_path):
    model = Keyed(members={AWKWARD: scripted(1, internal=lambda model: [(model.give, AWKWARD)])})
    for suffix in ("txt", "jsonl", "csv"):
        simulate(model, trace=tmp_path / f"run.{suffix}")
    lines = (tmp_path / "run.txt").read_text(encoding="utf-8").splitlines()
    assert len(lines) == 2
    assert all(text.isprintable() for text in lines)
    last = strict_json((tmp_path / "run.jsonl").read_text(encoding="utf-8").splitlines()[1])
    assert (last["path"], last["outputs"]) == (f"parts[{AWKWARD!r}]", [["give", AWKWARD]])

    for name in ("run.csv", "run.vcd"):
        simulate(Server(duration=1), inputs=[(1, "take", AWKWARD)], trace=tmp_path / name)
    with open(tmp_path / "run.csv", encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert strict_json(rows[2]["value"]) == AWKWARD
    assert not any(cell.startswith("=") for row in rows for cell in row.values())
    assert len(signals(tmp_path / "run.vcd")["inside"]) == 3


def test_a_console_that_lacks_a_character_gets_its_code():
    console = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    simulate(Server(duration=1), inputs=[(1, "take", "é")], trace=console)
    assert rb"gets '\xe9' on take" in console.buffer.getvalue()


def test_a_vcd_file_has_the_waveforms(tmp_path):
    path = tmp_path / "run.vcd"
    simulate(Server(duration=1.5), 9, inputs=[(0, "take", "a"), (4, "take", "b")], trace=path)
    waves = signals(path)
    assert waves["busy"] == [(0, 0), (0, 1), (1.5, 0), (4, 1), (5.5, 0)]
    assert [time for time, _ in waves["take"]] == [0, 4]
    assert waves["give.value"][-2:] == [(1.5, "a"), (5.5, "b")]

    simulate(Ticker(period=2), 9, trace=Trace(path, start=5, end=7))
    assert signals(path)["sent"] == [(5, 2), (6, 3)]


def test_events_are_on_disk_as_they_happen(tmp_path):
    with Simulation(Ticker(period=1), trace=tmp_path / "run.txt") as simulation:
        simulation.run(3)
        assert len((tmp_path / "run.txt").read_text().splitlines()) == 4


@pytest.mark.parametrize("name", ["run.jsonl", "run.vcd"])
def test_memory_is_flat(name, tmp_path):
    def peak(until):
        tracemalloc.start()
        simulate(Ticker(period=1), until, trace=tmp_path / name)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)
    assert peak(3000) < peak(300) + 30_000


def test_a_trace_is_complete_up_to_an_error(tmp_path):
    def fail(model, value):
        model.held = value
        raise ZeroDivisionError

    model = Wired(members=[Ticker(period=3.5), scripted(external=fail)], links=[(0, 1)])
    with pytest.raises(SimulationError) as caught:
        simulate(model, trace=tmp_path / "run.jsonl")
    *_, sent, failed, error = map(strict_json, (tmp_path / "run.jsonl").read_text().splitlines())
    assert sent["outputs"] == [["give", 1]]
    assert (failed["kind"], failed["changes"], failed["next_due"]) == (
        "external",
        {"held": 1},
        None,
    )
    assert (error["time"], error["path"], error["value"]) == (3.5, "parts[1]", str(caught.value))


def test_a_callbacks_error_is_its_own():
    def refuse(event):
        if event.time == 2:
            raise KeyError(event.kind)

    with pytest.raises(KeyError, match="internal"):
        simulate(Ticker(period=1), 5, trace=refuse)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
@pytest.mark.parametrize("format", ["text", "vcd"])
def test_a_full_disk_is_reported(format):
    with pytest.raises(SimulationError, match="Writing the trace failed"):
        simulate(Ticker(period=1), 5, trace=Trace("/dev/full", format=format))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"paths": "clutser"}, "Did you mean 'cluster'"),
        ({"paths": "balancer"}, "Did you mean 'cluster.balancer'"),
        ({"paths": "clus"}, "no component"),
        ({"paths": 3}, "paths must be text"),
        ({"format": "json"}, "Did you mean 'jsonl'"),
        ({"start": 3, "end": 2}, "before start"),
        ({"start": 11}, "after the run has ended"),
        ({"to": "model.py"}, "does not show a trace's format"),
        ({"to": []}, "events.append"),
        ({"to": ".", "format": "csv"}, "Cannot write the trace"),
    ],
)
def test_a_wrong_request_is_refused_and_spoils_no_file(options, words, tmp_path):
    path = tmp_path / "run.txt"
    path.write_text("earlier")
    with pytest.raises(ModelError, match=words):
        simulate(LoadBalancer(), 10, trace=Trace(**{"to": path, **options}))
    assert path.read_text() == "earlier"


def test_without_pyvcd_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "vcd", None)
    with pytest.raises(ModelError, match="pip install pyvcd"):
        Trace("run.vcd")
