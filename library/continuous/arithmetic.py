"""Sums and multiples of continuous quantities."""

from collections.abc import Sequence
from typing import Any

from conventions import INFINITY, Atomic, Input, Output, Outputs, Port, parameter, state_variable
from library import checks
from library.continuous.ramp import Ramp, as_ramp


def _check_weights(weights: Sequence[float]) -> None:
    if not weights:
        raise ValueError("it needs a weight for each term, such as [1, -1].")
    for weight in weights:
        checks.check_part(f"for {weight!r}", checks.finite, weight)


class Sum(Atomic):
    """Sends ``offset`` plus the weighted sum of its terms, at time 0 and whenever one changes.

    A term is 0 until its first value arrives.
    """

    terms = Input(count="weights", doc="Numbers or Ramps.")
    output = Output(doc="A number, or a Ramp once a term has been one.")

    weights: Sequence[float] = parameter(
        default=(1, 1),
        constant=True,
        converter=checks.as_tuple,
        validator=_check_weights,
        doc="The number by which each term is multiplied.",
    )
    offset: float = parameter(
        default=0,
        constant=True,
        validator=checks.finite,
        doc="A constant that is added to the sum.",
    )

    latest: dict[int, tuple[Ramp, float]] = state_variable({}, doc="Each term, and when it came.")
    sends_ramps: bool = state_variable(False)
    must_send: bool = state_variable(True)

    def time_advance(self) -> float:
        return 0.0 if self.must_send else INFINITY

    def external_transition(self, elapsed: float, port: Port, value: Any) -> None:
        self.latest[self.terms.index(port)] = (as_ramp(value), self.now)
        self.sends_ramps |= isinstance(value, Ramp)
        self.must_send = True

    def internal_transition(self, elapsed: float) -> Outputs:
        self.must_send = False
        value, slope = float(self.offset), 0.0
        for index, (term, since) in sorted(self.latest.items()):
            value += self.weights[index] * term.after(self.now - since).value
            slope += self.weights[index] * term.slope
        return [(self.output, Ramp(value, slope) if self.sends_ramps else value)]


class Gain(Atomic):
    """Sends each value that it gets, times ``factor``, at once."""

    signal = Input(doc="A number or a Ramp.")
    output = Output(doc="A number for a number, and a Ramp for a Ramp.")

    factor: float = parameter(
        constant=True, validator=checks.finite, doc="The number by which the signal is multiplied."
    )

    to_send: float | Ramp | None = state_variable(None)

    def time_advance(self) -> float:
        return INFINITY if self.to_send is None else 0.0

    def external_transition(self, elapsed: float, port: Port, value: Any) -> None:
        given = as_ramp(value)
        product = Ramp(self.factor * given.value, self.factor * given.slope)
        self.to_send = product if isinstance(value, Ramp) else product.value

    def internal_transition(self, elapsed: float) -> Outputs:
        product, self.to_send = self.to_send, None
        return [(self.output, product)]
