"""Blocks that send each job down one of several routes, with no delay."""

from collections.abc import Callable, Sequence
from typing import Any

from conventions import (
    INFINITY,
    Choice,
    Count,
    Input,
    ModelError,
    Output,
    Outputs,
    Port,
    constant,
    parameter,
    state_variable,
    statistic,
)
from library import checks
from library.queueing.job import Job, check_by, value_of
from library.queueing.logging_block import LoggingBlock


class Router(LoggingBlock):
    """Passes jobs on. A subclass gives ``to`` its length, and chooses among its ports."""

    job = Input(Job, doc="Jobs that arrive.")
    to = Output(Job, count=0, doc="The jobs sent down each route.")

    to_send: list[tuple[Port, Job]] = state_variable([])
    remaining: float = state_variable(INFINITY)
    choices: list[Count] = state_variable()

    routed: list[int] = statistic(doc="Jobs sent down each route.")
    in_system: int = statistic(doc="Jobs still inside: 0, unless stop_run() ended the run.")

    def initialize_state(self) -> None:
        self.choices = [Count() for _ in self.to]

    def time_advance(self) -> float:
        return self.remaining

    def internal_transition(self, elapsed: float) -> Outputs:
        outputs, self.to_send, self.remaining = self.to_send, [], INFINITY
        return outputs

    def finalize(self, elapsed: float) -> None:
        self.routed = [count.total for count in self.choices]
        self.in_system = len(self.to_send)

    def _send(self, route: int, job: Job) -> None:
        if self._logs_:
            self._log_(job, "arrived")
        self.choices[route].add()
        self.to_send.append((self.to[route], job))
        self.remaining = 0.0


def _check_weights(weights: Sequence[float]) -> None:
    for weight in weights:
        checks.check_part(f"for {weight!r}", checks.not_negative, weight)
    if not any(weights):
        raise ValueError("at least one weight must be above 0.")


class RandomRouter(Router):
    """Chooses each job's route at random."""

    to = Output(Job, count="weights", doc="The jobs sent down each route.")

    weights: Sequence[float] = parameter(
        converter=checks.as_tuple,
        validator=_check_weights,
        doc="A weight for each route. A route's probability is its weight divided by the sum of "
        "the weights.",
    )

    draw_route: Callable[[], int] = constant()

    def initialize_constants(self) -> None:
        self.draw_route = self.sampler(Choice(range(len(self.weights)), self.weights), "route")

    def external_transition(self, elapsed: float, port: Port, job: Job) -> None:
        # Speed trick: _send written out, since a network routes at almost every step.
        if self._logs_:
            self._log_(job, "arrived")
        route = self.draw_route()
        self.choices[route].add()
        self.to_send.append((self.to[route], job))
        self.remaining = 0.0


class RoundRobinRouter(Router):
    """Takes the routes in turn, beginning with the first."""

    to = Output(Job, count="routes", doc="The jobs sent down each route.")

    routes: int = parameter(validator=checks.whole(1), doc="The number of routes.")

    turn: int = state_variable(0)

    def external_transition(self, elapsed: float, port: Port, job: Job) -> None:
        self._send(self.turn, job)
        self.turn = (self.turn + 1) % len(self.to)


def _check_values(values: Sequence[Any]) -> None:
    if not values or len(set(values)) < len(values):
        raise ValueError("it must list a different value for each route.")


class AttributeRouter(Router):
    """Chooses the route by something that the job carries. A value with no route is an error."""

    to = Output(Job, count="values", doc="The jobs sent down each route.")

    values: Sequence[Any] = parameter(
        converter=checks.as_tuple,
        validator=_check_values,
        doc="A job with values[i] goes to to[i].",
    )
    by: str | Callable[[Job], Any] = parameter(
        default="kind",
        constant=True,
        validator=check_by,
        doc='"kind", "priority", the name of an attribute, or a function of the job.',
    )

    route_of: dict[Any, int] = constant()

    def initialize_constants(self) -> None:
        self.route_of = {value: route for route, value in enumerate(self.values)}

    def external_transition(self, elapsed: float, port: Port, job: Job) -> None:
        value = self._value_of(job)
        route = self.route_of.get(value)
        if route is None:
            raise ModelError(
                f"No route takes {value!r}, the value of {job}. Add it to "
                f"values={list(self.route_of)}."
            )
        self._send(route, job)

    def _value_of(self, job: Job) -> Any:
        return value_of(job, self.by, "route")


class ShortestQueueRouter(Router):
    """Chooses the route with the fewest jobs, waiting or in service; of several, the first.

    It counts a job from when it sends it until it hears of it on ``left``. So couple every way out
    of route ``i``, such as a station's ``done`` and ``turned_away``, to ``left[i]``.
    """

    left = Input(count="routes", doc="A job has left that route.")
    to = Output(Job, count="routes", doc="The jobs sent down each route.")

    routes: int = parameter(validator=checks.whole(1), doc="The number of routes.")

    on_route: list[int] = state_variable(statistic=True, doc="Jobs on each route at the end.")
    has_heard: bool = state_variable(False)

    def initialize_state(self) -> None:
        super().initialize_state()
        self.on_route = [0] * len(self.to)

    def finalize(self, elapsed: float) -> None:
        super().finalize(elapsed)
        # With nothing coupled to left, it would have taken the routes in turn, unnoticed.
        if not self.has_heard and min(self.on_route) >= 100:
            raise ModelError(
                f"This router sent {sum(self.on_route):,} jobs and never heard of one leaving. "
                "Couple every way out of route i, such as a station's done, to left[i]."
            )

    def external_transition(self, elapsed: float, port: Port, value: Any) -> None:
        if port.index is None:
            route = self.on_route.index(min(self.on_route))
            self.on_route[route] += 1
            self._send(route, value)
        elif self.on_route[port.index]:
            self.on_route[port.index] -= 1
            self.has_heard = True
        else:
            raise ModelError(
                f"More jobs have left route {port.index} than this router sent there. Every job "
                "on a route must come through the router, and be reported on 'left' once."
            )
