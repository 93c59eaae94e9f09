"""Timed state machines, written as a table."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import attrs

from conventions import (
    INFINITY,
    Count,
    Distribution,
    Level,
    ModelError,
    Outputs,
    Port,
    brief,
    constant,
    did_you_mean,
    state_variable,
    statistic,
)
from library import checks
from library.views.arguments import port_names, require
from library.views.calling import call_for_setup, call_handler
from library.views.layer import Layer


@attrs.frozen(kw_only=True)
class State:
    """One row of a state machine's table.

    :param duration: How long the state lasts: a number or a distribution. By default, until an
        input ends it.
    :param then: The state that follows when the duration is over, or a function that returns it.
    :param send: ``{port: value}`` to send on each change to this state.
    :param on: ``{(port, value): state}`` for the inputs that end this state. A port alone stands
        for any other value on it. In place of the state, a function of the value may return it,
        or None to stay.
    :param action: A method to call on each change to this state, after ``send``.
    """

    duration: Distribution | float | None = None
    then: str | Callable[[], str] | None = None
    send: Mapping[Port, Any] = attrs.field(factory=dict)
    on: Mapping[Any, str | Callable[[Any], str | None]] = attrs.field(factory=dict)
    action: Callable[[], object] | None = None


class StateMachine(Layer):
    """A model written as a table of states, durations, outputs and inputs.

    It starts in the table's first state, or in the one that ``initialize_state`` assigns to
    ``self.state``. Starting is not a change of state, so it sends nothing. An input that the
    present state does not list is ignored, and the state's time runs on.
    """

    _provided_: ClassVar[tuple[str, ...]] = ("state", "time_shares", "visits")
    _asked_for_: ClassVar[tuple[str, ...]] = ("table",)

    _rows: dict[str, State] = constant()
    _numbers: dict[str, int] = constant()
    _draw_duration: dict[str, Callable[[], float]] = constant()

    state: str = state_variable(statistic=True, doc="The name of the present state.")
    _remaining: float = state_variable()
    _number: Level = state_variable()
    _visits: dict[str, Count] = state_variable()
    _is_in_state: list[Level] = state_variable()

    time_shares: dict[str, float] = statistic(doc="The share of time spent in each state.")
    visits: dict[str, int] = statistic(doc="How often it changed to each state.")

    def table(self) -> Mapping[str, State]:
        """Return ``{name: State(...)}``. It is called once, and can read the parameters."""
        raise ModelError(f"{type(self).__name__} has no table. Write def table(self):")

    def _after_constants(self) -> None:
        table = call_for_setup(self.table, "table")
        _check_table(self, table)
        self._rows = dict(table)
        self._numbers = {name: number for number, name in enumerate(table)}
        self._draw_duration = {
            name: self.sampler(
                INFINITY if row.duration is None else row.duration, f"duration of {name}"
            )
            for name, row in table.items()
        }

    def _before_state(self) -> None:
        self.state = next(iter(self._rows))

    def _after_state(self) -> None:
        _check_name(self.state, self._rows, "initialize_state")
        self._number = Level(self._numbers[self.state], max_values=len(self._rows))
        self._visits = {name: Count() for name in self._rows}
        self._is_in_state = [Level(int(name == self.state), max_values=0) for name in self._rows]
        self._remaining = self._draw_duration[self.state]()
        if self.initial_elapsed and self._outbox:
            raise ModelError("initialize_state can send or set initial_elapsed, but not both.")

    def time_advance(self) -> float:
        return 0.0 if self._outbox else self._remaining

    def external_transition(self, elapsed: float, port: Port, value: Any) -> None:
        self._remaining -= elapsed
        choices = self._rows[self.state].on
        try:
            target = choices.get((port, value))
        except TypeError:  # A value that cannot be a key, such as a list, is in no table.
            target = None
        if target is None:
            target = choices.get(port)
        name = target(value) if callable(target) else target
        self._refuse_assigned_state()
        if name is not None:
            self._change_to(name)

    def internal_transition(self, elapsed: float) -> Outputs:
        if not self._outbox:
            then = self._rows[self.state].then
            self._change_to(then() if callable(then) else then)
        outputs, self._outbox = self._outbox, []
        return outputs

    def _change_to(self, name: Any) -> None:
        _check_name(name, self._rows, f"A function in the state '{self.state}'")
        row = self._rows[name]
        self.state = name
        self._is_in_state[self._number.value].set(0)
        self._number.set(number := self._numbers[name])
        self._is_in_state[number].set(1)
        self._visits[name].add()
        self._remaining = self._draw_duration[name]()
        self._outbox.extend(row.send.items())
        if row.action is not None:
            call_handler(row.action)
            self._refuse_assigned_state()

    def _latest_step_(self) -> str:
        # By number, since the mistake may be that self.state was assigned.
        return f"the state '{list(self._rows)[self._number.value]}'"

    def _refuse_assigned_state(self) -> None:
        if self._numbers.get(self.state) != self._number.value:
            raise ModelError(
                "self.state was assigned, but only the table changes it. "
                "To choose the next state, return its name from a function given as then= or on=."
            )

    def _accumulators_(self) -> dict[str, Any]:
        shares = dict(zip(self._rows, self._is_in_state, strict=True))
        return {"time_shares": shares, "visits": self._visits}

    def _before_finalize(self) -> None:
        shares = self._number.shares
        unvisited = 0.0 if shares else float("nan")
        self.time_shares = {name: shares.get(n, unvisited) for name, n in self._numbers.items()}
        self.visits = {name: count.total for name, count in self._visits.items()}


def _check_name(name: Any, table: Mapping[str, State], who: str) -> None:
    if not isinstance(name, str) or name not in table:
        raise ModelError(
            f"{who} leads to {brief(name)}, which is not a state. {did_you_mean(name, table)}"
        )


def _check_table(model: StateMachine, table: Any) -> None:
    if not (isinstance(table, Mapping) and table) or not all(
        isinstance(name, str) and isinstance(row, State) for name, row in table.items()
    ):
        raise ModelError(
            'table must return a dict such as {"green": State(duration=57, then="red"), ...}, '
            f"but returned {brief(table)}."
        )
    inputs, outputs = port_names(type(model))
    for name, row in table.items():
        who = f"The state '{name}'"
        if row.duration is None and row.then is not None:
            raise ModelError(f"{who} has then=, so it needs a duration. Give 0 to go on at once.")
        if row.duration is not None and not _is_infinite(row.duration):
            require(checks.duration, row.duration, f"The duration of '{name}'")
            if row.then is None:
                raise ModelError(f"{who} has a duration, so it needs then= to say what follows.")
        if not isinstance(row.send, Mapping) or not all(_is_in(key, outputs) for key in row.send):
            raise ModelError(
                f"{who} has send={brief(row.send)}. Write send={{self.show: value}}, "
                "with output ports as keys."
            )
        if not isinstance(row.on, Mapping) or not all(
            _is_in(key[0] if isinstance(key, tuple) and len(key) == 2 else key, inputs)
            and not (isinstance(key, tuple) and isinstance(key[1], Port))
            for key in row.on
        ):
            raise ModelError(
                f'{who} has on={brief(row.on)}. Write on={{(self.control, value): "state"}} or '
                'on={self.control: "state"}, with one input port in each key.'
            )
        if row.action is not None and not callable(row.action):
            raise ModelError(f"{who} has action={brief(row.action)}. Give a method.")
        for target in (*row.on.values(), *([] if row.then is None else [row.then])):
            if not callable(target):
                _check_name(target, table, who)


def _is_infinite(duration: Any) -> bool:
    return checks.is_number(duration) and duration == INFINITY


def _is_in(port: Any, names: list[str]) -> bool:
    return isinstance(port, Port) and port.name in names
