"""A DynamicCoupled's mistakes, and what the rest of the framework does with one."""

import gc
import io
import math
import random
import subprocess
import sys
import tracemalloc
from collections import defaultdict
from contextlib import contextmanager

import pytest

from conventions import (
    Atomic,
    Coupled,
    DynamicCoupled,
    Experiment,
    Input,
    Level,
    ModelError,
    Output,
    Request,
    Simulation,
    SimulationError,
    Trace,
    check,
    component,
    describe,
    diagram,
    leave_note,
    load_results,
    log_event,
    parameter,
    plot_states,
    plot_timeline,
    plot_warmup,
    simulate,
    state_variable,
    statistic,
    verify,
)
from conventions.kernel import members
from conventions.native.reachable import reachable_code
from tests.changing_models import Guest, Inn, Puppet, add, remove, script

NAN = math.nan


def couple_after_removal(puppet):
    first = puppet.parts["first"]
    del puppet.parts["first"]
    puppet.couple(first.leaves, puppet.out)


def couple_twice(puppet):
    for _ in range(2):
        puppet.couple(puppet.call, puppet.parts["first"].call)


class Unfinished(Atomic):
    result: int = statistic()


def hide_a_failure(puppet):
    puppet.parts[1] = Unfinished()
    try:
        del puppet.parts[1]
    except SimulationError:
        return


MISTAKES = {
    "that key is already in use.*\n.*del self.parts": add("first", Guest()),
    "It has been removed, and its couplings": couple_after_removal,
    "port 'leaves' of parts.'first'., which has been removed": lambda p: p.couple(
        p.parts.pop("first").leaves, p.out
    ),
    "or it was never added": lambda p: p.couple(Guest().leaves, p.out),
    "uncoupled self.call from row.0..call, but they are not coupled": lambda p: p.uncouple(
        p.call, p.row[0].call
    ),
    "uncoupled self.asked from self.do, but": lambda p: p.uncouple(p.asked, p.do),
    "gave uncouple 3": lambda p: p.uncouple(p.do, 3),
    "already coupled": couple_twice,
    "A request is only a target": lambda p: p.couple(p.asked, p.row[0].call),
    "no such component": remove("second"),
    "changed a list of the components 'row'": lambda p: p.row.append(Guest()),
    "assigned the component 'parts'": lambda p: setattr(p, "parts", {}),
    "Add brackets": add(1, Guest),
    "are the same Guest object": lambda p: p.parts.update({1: p.row[0]}),
    "or has run": lambda p: p.parts.update({1: p.parts.pop("first")}),
    "Keys become part of a path": add(None, Guest()),
    "read the state variable 'remaining' of Guest from outside": lambda p: p.row[0].remaining,
    "A statistic exists once": lambda p: p.parts["first"].draw,
    r"^parts\[1\] at time 1: finalize left the statistic": hide_a_failure,
    r"^parts\[1\] at time 1: time_advance returned -1": add(1, Guest(stay=-1)),
}


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_in_restructure_says_what_to_write(message, strict):
    with pytest.raises(SimulationError, match=message) as caught:
        simulate(Puppet(), inputs=script(MISTAKES[message]), strict=strict)
    assert caught.value.time == 1


class Meddler(Atomic):
    act: object = parameter(constant=True)

    def time_advance(self):
        return 1

    def internal_transition(self, elapsed):
        self.act()


@pytest.mark.parametrize(
    "change",
    [
        add(2, Guest()),
        remove("first"),
        lambda p: p.parts.clear(),
        lambda p: p.parts.popitem(),
        lambda p: p.couple(p.call, p.row[0].call),
        lambda p: p.uncouple(p.do, p.asked),
    ],
)
def test_the_structure_changes_only_in_restructure(change):
    def add_meddler(puppet):
        puppet.parts[1] = Meddler(act=lambda: change(puppet))

    with pytest.raises(SimulationError, match=r"parts\[1\] at time 2: .*\n.* in .*restructure"):
        simulate(Puppet(), inputs=script(add_meddler), until=3)


@pytest.mark.parametrize(
    ("base", "body", "message"),
    [
        (Coupled, {"more": Request()}, "derived from DynamicCoupled"),
        (Atomic, {"more": Request()}, "derived from DynamicCoupled"),
        (Coupled, {"count": state_variable(0)}, "derive the class from DynamicCoupled"),
        (DynamicCoupled, {"more": Request}, "lacks its brackets"),
        (DynamicCoupled, {"restructure": lambda self, value: None}, "self, port, value"),
        (DynamicCoupled, {"restructur": lambda self, port, value: None}, "Did you mean"),
        (DynamicCoupled, {"restructure": lambda self, port, value: (yield)}, "cannot send"),
    ],
)
def test_a_wrong_class_is_refused(base, body, message):
    with pytest.raises(ModelError, match=message):
        type("Shop", (base,), body)


def test_a_request_needs_a_restructure():
    class Deaf(Puppet):
        restructure = DynamicCoupled.restructure

    with pytest.raises(SimulationError, match=r"is missing.*\nWrite def restructure"):
        simulate(Deaf(), inputs=script(None))


def test_a_released_base_class_reserves_no_new_name():
    names = ["restructure", "uncouple", "confluent_transition"]
    for base in Atomic, Coupled:
        own = type("Own", (base,), {name: parameter(default=1) for name in names})
        assert simulate(own()).reason == "no_events"


def test_endless_requests_at_one_instant_are_stopped():
    class Hydra(Inn):
        def restructure(self, port, value):
            self.count += 1
            self.guests[self.count] = head = Guest(stay=0)
            self.couple(head.leaves, self.gone)

    with pytest.raises(SimulationError, match="more than 50 requests at this one instant"):
        simulate(Hydra(), until=10, zero_delay_limit=50)


def test_every_way_to_change_a_dict_counts():
    def change(puppet):
        puppet.parts |= {1: Guest(), 2: [Guest(), Guest()], 3: None}
        puppet.parts.setdefault(4, Guest())
        puppet.parts.setdefault(4, Guest())
        puppet.parts.update(last=Guest())
        assert puppet.parts.popitem()[1].calls.total == 0
        assert puppet.parts.pop("absent", 7) == 7
        del puppet.parts[1]

    paths = list(simulate(Puppet(), inputs=script(change)).components)
    assert paths == ["parts['first']", "parts[2][0]", "parts[2][1]", "parts[4]", "row[0]"]
    cleared = simulate(Puppet(), inputs=script(change, lambda p: p.parts.clear()))
    assert list(cleared.components) == ["row[0]"]


def draws_of(keys):
    draws = []

    def visit(puppet):
        for key in keys:
            puppet.parts[key] = Guest()
            draws.append(puppet.parts.pop(key).draw)

    simulate(Puppet(), inputs=script(visit))
    return draws


def fixed_draws(keys):
    class Fixed(Coupled):
        parts: dict = component()

        def initialize(self):
            self.parts = {key: Guest() for key in keys}

    return [one["draw"] for one in simulate(Fixed()).components.values()]


def test_a_key_has_the_streams_of_its_path_at_first_and_never_repeats_them(monkeypatch):
    assert draws_of([5, "b", 3, 5])[:3] == fixed_draws([5, "b", 3])
    monkeypatch.setattr(members, "MOST_KEYS_REMEMBERED", 4)
    assert draws_of(range(30)) == fixed_draws(range(30))
    assert len(set(draws_of(random.Random(1).choices(range(12), k=300)))) == 300


def test_the_streams_inside_a_reused_key_are_new_too():
    steps = [add(1, Inn()), remove(1), add(1, Inn())]
    fresh = simulate(Puppet(), inputs=[(3, "do", steps[2])], until=30).components
    again = simulate(Puppet(), inputs=script(*steps), until=30).components
    assert fresh["parts[1]"]["draws"] != again["parts[1]"]["draws"]


def test_time_begins_when_a_component_is_added():
    class Timed(Coupled):
        times: tuple = statistic()

        def finalize(self, elapsed, total_elapsed, remaining):
            self.times = elapsed, total_elapsed

    class Ready(Guest):
        def initialize_state(self):
            super().initialize_state()
            self.initial_elapsed = self.stay

    for resolution in None, 0.1:
        inputs = [(3, "do", add(1, Timed()))]
        result = simulate(Puppet(), inputs=inputs, until=10, resolution=resolution)
        assert result.components["parts[1]"]["times"] == (7, 7)
    for stay in 0.7, 1.1, 5.3, 1e-3:
        result = simulate(Puppet(), inputs=[(0.1, "do", add(1, Ready(stay=stay)))])
        assert (result.time, result.internal_transitions) == (0.1, 1)


def test_the_statistics_of_a_removed_component_stand_still():
    kept = []
    steps = script(lambda p: p.couple(p.call, p.parts["first"].call))
    steps += [(2, "call", None), (4, "do", lambda p: kept.append(p.parts.pop("first")))]
    simulate(Puppet(), inputs=steps, until=100)
    assert kept[0].calls.rate == 1 / 4


def test_the_warm_up_restarts_the_model_and_its_components():
    result = simulate(Inn(gap=1), until=20.25, warmup=10)
    assert result.statistics["draws"]["count"] == 10
    assert result.statistics["inside"]["minimum"] == 2
    assert list(result.components) == ["guests[18]", "guests[19]", "guests[20]", "door"]


def test_stepping_and_readings_follow_the_structure():
    with Simulation(Inn(gap=1), until=10) as simulation:
        seen = []
        for _ in range(4):
            simulation.step()
            seen.append([name[7] for name in simulation.readings() if name.endswith("present")])
        assert seen == [["1"], ["1", "2"], ["1", "2", "3"], ["2", "3"]]
        assert repr(simulation.finish()) == repr(simulate(Inn(gap=1), until=10))


def test_resources_go_with_their_component_and_leave_nothing_in_the_log():
    closed = []

    class Holder(Atomic):
        def initialize_state(self):
            self.enter_context(self.held())
            log_event(self, "opened", 1)

        @contextmanager
        def held(self):
            yield
            closed.append(self.now)
            log_event(self, "closed", 1)

    steps = script(add(1, Holder()), add(2, Holder()), remove(1))
    result = simulate(Puppet(), inputs=steps, until=9, event_log=True)
    assert closed == [3, 9]
    assert [(row["time"], row["place"]) for row in result.event_log] == [
        (1, "parts[1]"),
        (2, "parts[2]"),
    ]


class Grumbler(Atomic):
    leaves = Output()
    number: tuple = parameter(constant=True)
    mood: Level = state_variable(Level(0))

    def time_advance(self):
        return 1.5

    def internal_transition(self, elapsed):
        leave_note(self, "It was cold.")
        return [(self.leaves, self.number[0])]


class Hostel(Inn):
    def restructure(self, port, value):
        if port is self.came:
            self.count += 1
            key = f"guest {self.count}"
            guest = self.guests[key] = Grumbler(number=(key,))
            self.couple(guest.leaves, self.gone)
        else:
            del self.guests[value]


def test_the_notes_of_removed_components_are_counted():
    notes = simulate(Hostel(gap=1), until=101.75).notes
    assert notes[0] == "guests['guest 1']: It was cold."
    assert notes[5:] == ["Other components: It was cold. There were 95 more."]


@pytest.mark.parametrize("settings", [{}, {"warmup": 1e6}, {"strict": True}], ids=str)
def test_memory_stays_flat(settings, monkeypatch):
    monkeypatch.setattr(members, "MOST_KEYS_REMEMBERED", 99)
    with Simulation(Hostel(gap=1), **settings) as simulation:
        tracemalloc.start()
        sizes = []
        for until in 400, 800:
            simulation.run(until)
            gc.collect()
            sizes.append(tracemalloc.get_traced_memory()[0])
        tracemalloc.stop()
    assert sizes[1] - sizes[0] < 20 * 400


def test_series_cover_the_times_at_which_a_component_was_there():
    def add_listener(puppet):
        puppet.parts[1] = Guest()
        puppet.couple(puppet.call, puppet.parts[1].call)

    inputs = [(12, "do", add_listener), (25, "do", remove(1)), (41, "do", add_listener)]
    inputs += [(time, "call", None) for time in (13, 14, 24, 30, 45, 50)] + [(50, "do", remove(1))]
    series = simulate(Puppet(), inputs=inputs, until=50, every=10).over_time
    assert list(series["parts[1].calls"].values()) == [0, 0.2, 0.1, 0, 0.2]
    expected = pytest.approx([NAN, 1, 1, NAN, 1], nan_ok=True)
    assert list(series["parts[1].present"].values()) == expected
    assert simulate(Inn(gap=1), until=20, every=10, warmup=5).over_time["inside"] == {
        5: 2.5,
        10: 2.5,
    }


def test_a_level_made_on_first_use_counts_from_its_components_start():
    class Ward(Guest):
        levels: dict = state_variable(defaultdict(Level), statistic=True)

        def internal_transition(self, elapsed):
            self.levels["a"].set(4)
            super().internal_transition(elapsed)

    result = simulate(Puppet(), inputs=[(15, "do", add(1, Ward(stay=20)))], until=40, every=10)
    assert result.components["parts[1]"]["levels"]["a"]["mean"] == 4 * 5 / 25
    values = list(result.over_time["parts[1].levels.a"].values())
    assert values == pytest.approx([NAN, 0, 0, 2], nan_ok=True)


def test_a_trace_shows_the_changes():
    text = io.StringIO()
    simulate(Inn(gap=2, stay=1), until=3, trace=Trace(text, start=2), strict=True)
    lines = [" ".join(line.split()) for line in text.getvalue().splitlines()]
    assert [line.split()[1:3] for line in lines] == [
        ["door", "internal"],
        ["-", "restructure"],
        ["guests[1]", "added"],
        ["-", "coupled"],
        ["guests[1]", "initial"],
        ["guests[1]", "internal"],
        ["-", "restructure"],
        ["-", "uncoupled"],
        ["guests[1]", "removed"],
    ]
    assert "on came; count = 1" in lines[1]
    assert lines[3] == "2 - coupled guests[1].leaves to self.gone"


def test_a_trace_can_pick_components_that_are_yet_to_come():
    events = []
    simulate(Inn(gap=1), until=9, trace=Trace(events.append, paths="guests[2]"))
    assert [event.kind for event in events] == ["added", "initial", "internal", "removed"]
    with pytest.raises(ModelError, match="no component 'gests"):
        simulate(Inn(), until=9, trace=Trace(events.append, paths="gests[2]"))


@pytest.mark.parametrize(
    ("format", "shown"), [("vcd", "guests(3)"), ("csv", '"""Guest"""'), ("jsonl", '"uncoupled"')]
)
def test_every_format_of_trace_has_the_later_components(format, shown):
    text = io.StringIO()
    simulate(Inn(gap=1), until=9, trace=Trace(text, format=format))
    assert shown in text.getvalue()


@pytest.mark.parametrize("kind", ["restructure", "added", "coupled", "removed"])
def test_restructure_is_not_blamed_for_a_trace_that_fails(kind):
    def receive(event):
        if event.kind == kind:
            raise BrokenPipeError

    with pytest.raises(BrokenPipeError):
        simulate(Inn(), until=9, trace=receive)


def test_strict_mode_watches_restructure_and_what_it_makes():
    class Picky(Guest):
        call = Input(str)

    def add_picky(translate):
        def step(puppet):
            puppet.parts[1] = Picky()
            puppet.couple(puppet.call, puppet.parts[1].call, translate)

        return step

    for step, message in [
        (add_picky(None), "the input 'call' of parts.1. is declared for str"),
        (add_picky(float), "translation from self.call to parts.1..call .* returned 5.0"),
        (lambda p: random.random(), "restructure .* used the global generator"),
    ]:
        with pytest.raises(SimulationError, match=message):
            simulate(Puppet(), inputs=[(0, "call", 5), *script(step), (2, "call", 5)], strict=True)
    assert repr(simulate(Inn(), until=50, strict=True)) == repr(simulate(Inn(), until=50))


def test_describe_and_diagram_show_requests():
    found = describe(Inn)
    assert [entry.name for entry in found.requests] == ["came", "gone"]
    assert (found.outputs, found.is_dynamic, found.is_parallel) == ((), True, False)
    for text in diagram(Inn()).dot, diagram(Inn()).mermaid:
        assert all(part in text for part in ("came (request)", "guests[…]", "(dynamic)"))


def test_the_command_describes_it():
    command = [sys.executable, "-m", "conventions", "describe", "tests.changing_models:Inn"]
    shown = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "Inn (dynamic coupled model)" in shown
    assert "A guest arrives." in shown


def test_check_sees_components_that_came_and_went():
    findings = check(Inn(gap=1, stay=2), until=20, warmup=5).findings
    assert [findings[name].status for name in ("strict", "repeat")] == ["ok", "ok"]
    assert findings["ports"].details == (
        "guests[1].call and 19 more like it: an input that nothing feeds",
    )
    assert findings["warmup"].details == ("guests[4].draw and 1 more like it",)
    assert "guests[1]" in " ".join(findings["ties"].details)


def test_check_turns_round_the_ties_of_added_components():
    class Race(Inn):
        winner: int = state_variable(0, statistic=True)

        def restructure(self, port, value):
            if port is self.gone:
                self.winner = self.winner or value
            elif not self.guests:
                for number in 1, 2:
                    self.guests[number] = Guest(number=number, stay=0.5)
                    self.couple(self.guests[number].leaves, self.gone)

    assert "winner: 1 becomes 2" in check(Race(gap=1), until=2).findings["ties"].details


def test_plots_follow_components_that_come_and_go():
    inside, guest = plot_states(Inn(gap=1), ["inside", "guests[2].present"], until=6).axes
    assert max(inside.lines[0].get_ydata()) == 3
    assert [x for x, y in guest.lines[0].get_xydata() if y == 1] == [2, 4.5]
    assert len(plot_timeline(Inn(gap=1), "guests", until=3).axes[0].get_yticks()) == 3
    assert plot_warmup(Inn(), "inside", until=20, replications=2).axes
    with pytest.raises(ModelError, match="is removed at time 1"):
        plot_warmup(Puppet(), "parts['first'].calls", until=5, inputs=script(remove("first")))


def test_a_batch_keeps_stores_resumes_and_verifies(tmp_path):
    def study(replications):
        keep = ["guests[9].draw", "guests[2].present", "inside"]
        return Experiment(Inn(gap=1), until=10, every=5, keep=keep, replications=replications)

    study(2).run(store=tmp_path, workers=1)
    results = study(3).run(store=tmp_path, workers=2)
    direct = simulate(Inn(gap=1), until=10, replication=2).components["guests[9]"]["draw"]
    assert results.rows[2]["guests[9].draw"] == direct
    assert not results.notes
    assert load_results(tmp_path).study.description.requests[0].doc == "A guest arrives."
    assert verify(tmp_path).ok
    with pytest.raises(ModelError, match="matches no statistic"):
        Experiment(Inn(), until=10, keep="gests[*].draw").run()


def test_a_store_notices_a_change_in_a_class_that_only_restructure_makes(tmp_path, monkeypatch):
    Experiment(Inn(), until=5).run(store=tmp_path, workers=1)
    monkeypatch.setattr(Guest, "time_advance", lambda self: 1.0)
    with pytest.raises(ModelError, match="Guest"):
        Experiment(Inn(), until=5).run(store=tmp_path, workers=1)


def test_the_classes_that_restructure_makes_are_found_for_compiling():
    found = reachable_code([Inn()])
    assert Guest.internal_transition.__code__ in found
    assert Inn.restructure.__code__ not in found
