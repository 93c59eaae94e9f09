"""Each check catches a faulty model and passes a sound one."""

import os
import random
import threading

import numpy as np
import pytest

from conventions import Coupled, Input, ModelError, Output, check, component
from conventions.observe.checks import repeating
from library import LoadBalancer
from tests.observe.models import Server, Ticker, Wired, line, scripted


@pytest.fixture
def no_processes(monkeypatch):
    """For the tests of other checks, which need not wait for fresh processes to start."""
    monkeypatch.setattr(repeating, "PROCESSES", 0)


def statuses(report):
    return {name: finding.status for name, finding in report.findings.items()}


def test_a_sound_model_passes_with_advice_at_most():
    report = check(LoadBalancer(), until=20, warmup=2)
    assert report
    assert statuses(report) == {
        "countdown": "ok",
        **dict.fromkeys(["strict", "repeat", "warmup", "rounding", "ties", "notes"], "ok"),
        "ports": "advice",
    }


def test_the_order_of_a_set_is_caught_at_the_first_event_that_shows_it():
    def sending(arrange):
        letters = set("abcdefghijkl")
        source = scripted(
            3,
            held=lambda _: dict.fromkeys(letters, letters),
            internal=lambda model: [(model.give, letter) for letter in arrange(letters)],
        )
        return Wired(members=[Ticker(period=2), source])

    report = check(sending(list), until=9)
    here, there = report.findings["repeat"].details
    assert not report
    assert "Line 4 " in report.findings["repeat"].summary
    assert here.startswith("here:  3  parts[1]  internal")
    assert there.startswith("there: 3  parts[1]  internal")
    assert check(sending(sorted), until=9).findings["repeat"].status == "ok"


def test_a_statistic_that_varies_is_caught_though_the_events_agree():
    model = scripted(1, finalize=lambda m: setattr(m, "total", np.random.default_rng().random()))
    finding = check(model).findings["repeat"]
    assert finding.status == "failed"
    assert finding.details[0].startswith("total: 0.")


def test_a_run_that_fails_or_ends_early_only_elsewhere_is_caught():
    here = os.getpid()
    for act in (lambda m: 1 / 0, lambda m: m.stop_run()):
        source = scripted(1, internal=lambda m, act=act: None if os.getpid() == here else act(m))
        report = check(Wired(members=[source, Ticker(period=2)]), until=3)
        assert statuses(report)["repeat"] == "failed"


def test_a_model_that_cannot_be_sent_is_not_said_to_repeat():
    lock = threading.Lock()
    finding = check(scripted(1, held=lambda _: lock.locked())).findings["repeat"]
    assert finding.status == "skipped"


@pytest.mark.usefixtures("no_processes")
class TestInThisProcess:
    def test_a_broken_rule_fails_and_the_other_checks_still_run(self):
        report = check(scripted(1, internal=lambda _: random.random() and None))
        assert not report.passed
        assert "time 1: internal_transition used the global" in report.findings["strict"].summary
        assert statuses(report)["ties"] == "ok"

    def test_a_run_that_fails_is_reported_and_wrong_settings_are_refused(self):
        report = check(scripted(1, internal=lambda _: 1 / 0))
        assert list(statuses(report).values()) == ["failed", *["skipped"] * 7]
        with pytest.raises(ModelError, match="until"):
            check(line(1, 1), until=-1)

    def test_loose_ports_are_listed_on_both_sides(self):
        class Box(Coupled):
            take = Input()
            give = Output()
            parts: list = component()

            def initialize(self):
                self.parts = [Server(duration=1) for _ in range(3)]
                self.couple(self.parts[0].give, self.give)
                self.couple(self.parts[1].give, self.give)

        assert check(Box()).findings["ports"].details == (
            "Box.take: an input that goes nowhere inside",
            "parts[0].take and 2 more like it: an input that nothing feeds",
            "parts[2].give: an output that goes nowhere",
        )
        ring = Wired(members=[Ticker(period=1), Server(duration=1)], links=[(0, 1), (1, 0)])
        assert statuses(check(ring, until=3))["ports"] == "ok"

    def test_plain_statistics_are_listed_only_under_a_warmup(self):
        finding = check(line(2, 3), until=9, warmup=1).findings["warmup"]
        assert finding.details == ("parts[0].sent", "parts[1].lost")
        assert statuses(check(line(2, 3), until=9))["warmup"] == "ok"

    @pytest.mark.parametrize(
        ("model", "settings", "words"),
        [
            (
                Wired(members=[Ticker(period=0.1), scripted(0.3)]),
                {},
                "parts[1] at 0.3, and parts[0]",
            ),
            (Ticker(period=0.1), {"until": 0.3}, "the run's end at 0.3"),
            (Ticker(period=0.1), {"warmup": 0.3}, "the warm-up's end at 0.3"),
            (Ticker(period=0.1), {"inputs": [(0.3, "take", 1)]}, "Ticker at 0.30000000000000004"),
            (Ticker(period=0.1), {"until": 500}, "the run's end at 500"),
        ],
    )
    def test_times_that_miss_a_tie_by_rounding(self, model, settings, words):
        settings = {"until": 0.5, **settings}
        finding = check(model, **settings).findings["rounding"]
        assert words in finding.details[0]
        assert "resolution=0.1." in finding.summary
        assert statuses(check(model, resolution=0.1, **settings))["rounding"] == "ok"

    def test_times_that_tie_or_truly_differ_are_no_finding(self):
        model = Wired(members=[Ticker(period=0.25), Ticker(period=0.5), scripted(1 + 1e-8)])
        assert statuses(check(model, until=9))["rounding"] == "ok"

    def test_a_result_that_hangs_on_list_order_is_advice(self):
        # Arriving first, the values at 2, 4, ... 10 find the server still busy.
        report = check(line(period=1, duration=1), until=10)
        assert report.passed
        assert report.findings["ties"].details[:2] == (
            "parts[0] and parts[1] tied at 5 instants from time 2: this order matters",
            "parts[1].lost: 5 becomes 0",
        )

    def test_harmless_ties_are_listed_and_told_from_the_one_that_matters(self):
        harmless = [scripted(0.5), scripted(0.5), scripted(0.5)]
        finding = check(Wired(members=harmless)).findings["ties"]
        assert finding.status == "ok"
        assert finding.details == ("parts[0], parts[1] and parts[2] tied at time 0.5",)

        model = Wired(members=[*harmless, Ticker(period=1), Server(duration=1)], links=[(3, 4)])
        assert check(model, until=2).findings["ties"].details[:2] == (
            "parts[3] and parts[4] tied at time 2: this order matters",
            "parts[0], parts[1] and parts[2] tied at time 0.5",
        )

    def test_a_chain_at_one_instant_is_no_tie_but_a_fork_is(self):
        def model(links):
            members = [Ticker(period=1), Server(duration=0), Server(duration=0)]
            return Wired(members=members, links=links)

        assert not check(model([(0, 1), (1, 2)]), until=1).findings["ties"].details
        assert check(model([(0, 1), (0, 2)]), until=1).findings["ties"].details == (
            "parts[1] and parts[2] tied at time 1",
        )
