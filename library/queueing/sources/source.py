"""Where jobs begin: what every source shares, and the source with a steady flow."""

import copy
from collections.abc import Callable, Mapping
from inspect import isroutine
from typing import Any, ClassVar

from conventions import (
    INFINITY,
    Choice,
    Count,
    Distribution,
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
from library.queueing.job import Duration, Job, new_job
from library.queueing.later_parameters import later_parameter
from library.queueing.logging_block import LoggingBlock
from library.queueing.sources.groups import checked_size, group_parameter

_UNCHANGEABLE = (float, int, str)


def is_random(value: Any) -> bool:
    return isinstance(value, Distribution) or hasattr(value, "ppf") or hasattr(value, "icdf")


def _check_kind(kind: Any) -> None:
    if isinstance(kind, list | set | Mapping) or isroutine(kind):
        raise ValueError('give one kind, or a mix such as Choice(["urgent", "routine"], [1, 3]).')


def _check_priority(priority: Any) -> None:
    if isinstance(priority, Mapping):
        for kind, number in priority.items():
            checks.check_part(f"for {kind!r}", checks.finite, number)
    elif isinstance(priority, Choice):
        for number in priority.values:
            checks.check_part(f"for {number!r}", checks.finite, number)
    elif not is_random(priority):
        checks.finite(priority)


def _check_attributes(attributes: Any) -> None:
    if not isinstance(attributes, Mapping) or not all(isinstance(key, str) for key in attributes):
        raise ValueError('it must be a dict by name, such as {"size": Uniform(1, 5)}.')
    for name, value in attributes.items():
        if name in ("kind", "priority"):
            raise ValueError(f"{name!r} is a parameter of its own. Write {name}=... instead.")
        if callable(value):
            raise ValueError(f"{name!r} must be a value or a distribution, not a function.")


def _attributes_of(
    given: Mapping[str, Any], drawn: dict[str, Any], recorded: Mapping[str, Any]
) -> dict[str, Any]:
    attributes = {}
    for name, value in given.items():
        attributes[name] = drawn.get(f"attribute:{name}", value)
    if recorded:
        attributes.update(recorded)
    for name, value in attributes.items():
        if not isinstance(value, _UNCHANGEABLE):
            # Copied, so that changing one job's list changes no other job's.
            attributes[name] = copy.deepcopy(value)
    return attributes


class BaseSource(LoggingBlock):
    """Makes and counts jobs. A subclass says when."""

    job = Output(Job, doc="The new jobs.")

    limit: int | None = parameter(
        default=None,
        constant=True,
        validator=checks.optional(checks.whole(0)),
        doc="The most jobs to send, warm-up included.",
    )
    kind: Any = parameter(
        default="job",
        constant=True,
        validator=_check_kind,
        doc="The kind of every job, or a Choice from which each job's kind is drawn.",
    )
    priority: float | Distribution | Mapping[Any, float] = parameter(
        default=0,
        constant=True,
        validator=_check_priority,
        doc="Each job's priority: a number, a distribution, or a dict by kind. The lowest number "
        "is the most urgent.",
    )
    attributes: Mapping[str, Any] = parameter(
        default={},
        constant=True,
        validator=_check_attributes,
        doc="A value or a distribution for each attribute of your own.",
    )

    all_alike: bool = constant(doc="Whether the jobs have no attributes and nothing drawn.")
    draws: dict[str, Callable[[], Any]] = constant(doc="The samplers, by the name of the stream.")

    gap: float = state_variable(INFINITY)
    number: int = state_variable(0)
    departures: Count = state_variable(Count())

    sent: int = statistic(doc="Jobs sent.")
    throughput: float = statistic(doc="Jobs per unit of time.")

    def initialize_constants(self) -> None:
        given = {f"attribute:{name}": value for name, value in self.attributes.items()}
        given |= {"kind": self.kind, "priority": self.priority}
        self.draws = {
            name: self.sampler(value, name) for name, value in given.items() if is_random(value)
        }
        self.all_alike = not (self.draws or self.attributes or isinstance(self.priority, Mapping))

    def time_advance(self) -> float:
        return self.gap

    def finalize(self, elapsed: float) -> None:
        self.sent = self.departures.total
        self.throughput = self.departures.rate

    def _draw_job(self, recorded: Mapping[str, Any]) -> Job:
        """The job with the present number. What is ``recorded`` goes before the parameters."""
        kind, priority = self.kind, self.priority
        attributes: dict[str, Any] = {}
        if self.draws or self.attributes or recorded:
            drawn = {name: draw() for name, draw in self.draws.items()}
            attributes = _attributes_of(self.attributes, drawn, recorded)
            kind = attributes.pop("kind", drawn.get("kind", kind))
            priority = attributes.pop("priority", drawn.get("priority", priority))
        # Speed trick: Mapping is slow to test.
        if type(priority) is not int and isinstance(priority, Mapping):
            if kind not in priority:
                raise ModelError(
                    f"'priority' has no entry for the kind {kind!r}, only for {list(priority)}."
                )
            priority = priority[kind]
        job = new_job(self.now, kind, priority, attributes, self.number)
        if self._logs_:
            self._log_(job, "created")
        return job


class GroupSource(BaseSource):
    """A source at each of whose arrivals any number of jobs may come."""

    _gives_way_: ClassVar[tuple[str, ...]] = ("group",)

    group: int | Distribution = group_parameter()

    _size_of_next_group: Callable[[], Any] | None = constant(doc="None if jobs come one by one.")
    _sends_no_jobs: bool = constant()

    def initialize_constants(self) -> None:
        super().initialize_constants()
        group = later_parameter(self, GroupSource, "group", 1)
        is_single = not is_random(group) and group == 1
        self._size_of_next_group = None if is_single else self.sampler(group, "group")
        is_empty = not is_single and Distribution.of(group).support[1] == 0
        self._sends_no_jobs = self.limit == 0 or is_empty

    def _outputs_of_arrival(self, recorded: Mapping[str, Any]) -> list[tuple[Port, Job]]:
        """The outputs for one arrival. The limit may cut the last group short."""
        if self._size_of_next_group is None:
            self.number += 1
            self.departures.add()
            return [(self.job, self._draw_job(recorded))]
        size = checked_size(self._size_of_next_group())
        if self.limit is not None:
            size = min(size, self.limit - self.number)
        outputs = []
        for _ in range(size):
            self.number += 1
            self.departures.add()
            outputs.append((self.job, self._draw_job(recorded)))
        return outputs


def _check_gaps(source: "Source", field: Any, interarrival: Any) -> None:
    (checks.takes_time if source.limit is None else checks.duration)(interarrival)


class Source(GroupSource):
    """Sends jobs one after another, with gaps drawn from a distribution."""

    interarrival: Duration = parameter(
        validator=_check_gaps,
        doc="The time between one arrival and the next: a number or a distribution.",
    )
    first: float | None = parameter(
        default=None,
        constant=True,
        validator=checks.optional(checks.not_negative),
        doc="The time of the first arrival, counted from the source's creation, which is 0 unless "
        "it is added during a run. With None, the arrival comes after one interarrival time.",
    )

    draw_gap: Callable[[], float] = constant()

    def initialize_constants(self) -> None:
        super().initialize_constants()
        self.draw_gap = self.sampler(self.interarrival, "interarrival")

    def initialize_state(self) -> None:
        if not self._sends_no_jobs:
            self.gap = self.draw_gap() if self.first is None else self.first

    def internal_transition(self, elapsed: float) -> Outputs:
        if self._size_of_next_group is not None:
            outputs = self._outputs_of_arrival({})
            self.gap = INFINITY if self.number == self.limit else self.draw_gap()
            return outputs
        # Speed trick: the arrival of one job is written out, and calls as little as it can.
        self.number = number = self.number + 1
        self.departures.add()
        draw_gap = self.draw_gap
        self.gap = draw_gap() if self.limit is None or number < self.limit else INFINITY
        if not self.all_alike:
            return [(self.job, self._draw_job({}))]
        job = new_job(self.now, self.kind, self.priority, {}, number)
        if self._logs_:
            self._log_(job, "created")
        return [(self.job, job)]
