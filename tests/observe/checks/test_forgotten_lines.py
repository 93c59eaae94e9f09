"""check notices the two lines that beginners forget most."""

import pytest

from conventions import INFINITY, Atomic, Input, Output, check, parameter, state_variable
from tests.kernel.parts import Group, Recorder, Ticker, in_a_row


class Supplier(Atomic):
    into = Input()
    out = Output()

    subtracts = parameter(constant=True)
    sends = parameter(constant=True)
    remaining = state_variable(INFINITY)

    def time_advance(self):
        return self.remaining

    def external_transition(self, elapsed, port, value):
        if self.remaining == INFINITY:
            self.remaining = 1.5
        elif self.subtracts:
            self.remaining -= elapsed

    def internal_transition(self, elapsed):
        self.remaining = INFINITY
        return [(self.out, None)] if self.sends else None


@pytest.mark.parametrize(("subtracts", "sends"), [(True, True), (False, True), (True, False)])
def test_a_forgotten_subtraction_or_return_gets_advice(subtracts, sends):
    members = [Ticker(), Supplier(subtracts=subtracts, sends=sends), Recorder()]
    report = check(Group(members=members, wire=in_a_row), until=6)
    assert report.passed
    assert report.findings["countdown"].details == (() if subtracts else ("parts[1].into",))
    silent = "parts[1].out: coupled, but its model never sent anything"
    assert (silent in report.findings["ports"].details) != sends
