"""Parts that wait for each other."""

from collections.abc import Callable
from typing import Any

import attrs

from conventions import (
    INFINITY,
    Count,
    Input,
    Level,
    ModelError,
    Output,
    Outputs,
    Port,
    Tally,
    brief,
    leave_note,
    parameter,
    state_variable,
    statistic,
)
from library import checks
from library.queueing.job import Identity, Job, check_by, value_of
from library.queueing.measures import ByKind, Measuring

# A set that so many later ones have passed, and that has waited so many times as long as any
# part that was joined, has probably lost a part.
PASSED_BY = 30
TIMES_THE_LONGEST = 4
# So many parts with none joined are more than the start of an ordinary run.
NONE_JOINED = 100


@attrs.define
class PartialSet:
    """The parts with one key that have come so far, and when, by the index of their port."""

    parts: dict[int, tuple[Job, float]]
    joined_before: int = attrs.field(repr=False)


class Join(Measuring):
    """Waits for one part on each of its inputs, all with the same key, and sends them on as one.

    The job that it sends is a copy of the one from ``part[0]``, with all the parts as its
    ``members``, in the order of the ports.
    """

    part = Input(Job, count="parts", doc="The parts.")
    done = Output(Job, doc="The joined jobs.")

    parts: int = parameter(
        default=2, validator=checks.whole(1), doc="How many parts make one joined job."
    )
    by: str | Callable[[Job], Any] | None = parameter(
        default=None,
        constant=True,
        validator=checks.optional(check_by),
        doc='The key that says which parts belong together: the name of an attribute, "kind", '
        '"priority", or a function of the job. With None, they are those that began as one job.',
    )

    waiting: dict[Any, PartialSet] = state_variable({}, doc="The incomplete sets, by key.")
    to_send: list[Job] = state_variable([])
    arrivals: Count = state_variable(Count())
    sent: Count = state_variable(Count())
    content: Level = state_variable(Level(0, max_values=0))
    _joined_since_start: int = state_variable(0)
    _longest_wait: float = state_variable(0.0)
    wait: Tally = state_variable(
        statistic=True, doc="Summary of the waits of the parts that were joined."
    )
    wait_by_kind: dict[Any, Tally] = state_variable(
        statistic=True, doc="The same for each kind of part, with by_kind=True."
    )
    wait_by_part: dict[int, Tally] = state_variable(
        statistic=True, doc="The waits at each input, by its number. The latest part waits least."
    )

    mean_wait: float = statistic(doc="The mean time from a part's arrival until it was joined.")
    mean_in_system: float = statistic(doc="Parts inside, averaged over time.")
    throughput: float = statistic(doc="Joined jobs sent per unit of time.")
    joined: int = statistic(doc="Joined jobs sent.")
    unmatched: int = statistic(doc="Parts that were still waiting for another at the end.")
    arrived: int = statistic(doc="Parts that came.")
    departed: int = statistic(doc="Parts that left inside a joined job.")
    in_system: int = statistic(doc="Parts still inside at the end.")

    def initialize_state(self) -> None:
        self.wait = self._new_tally()
        self.wait_by_kind = ByKind(self.by_kind)
        self.wait_by_part = {index: self._new_tally() for index in range(len(self.part))}

    def time_advance(self) -> float:
        return 0.0 if self.to_send else INFINITY

    def external_transition(self, elapsed: float, port: Port, job: Job) -> None:
        key, index = self._key_of(job), port.index or 0
        if (found := self.waiting.get(key)) is None:
            found = self.waiting[key] = PartialSet({}, self._joined_since_start)
        if index in found.parts:
            raise self._came_twice(job, port, key, found.parts[index][1])
        found.parts[index] = (job, self.now)
        self.arrivals.add()
        if self._logs_:
            self._log_(job, "arrived")
        self.content.set(self.content.value + 1)
        if len(found.parts) == len(self.part):
            del self.waiting[key]
            self._join([part for _, part in sorted(found.parts.items())])

    def internal_transition(self, elapsed: float) -> Outputs:
        jobs, self.to_send = self.to_send, []
        self.sent.add(len(jobs))
        self.content.set(self.content.value - len(jobs) * len(self.part))
        return [(self.done, job) for job in jobs]

    def _key_of(self, job: Job) -> Any:
        if self.by is None:
            return Identity(job)
        key = value_of(job, self.by, "join")
        try:
            hash(key)
            is_key = key is not None and key != "" and bool(key == key)
        except TypeError:
            is_key = False
        if not is_key:
            raise ModelError(
                f"'by' gave {brief(key)} for {job}, which cannot say what the part belongs to. "
                "Give every part a key such as an order's number: a number, a text or a tuple."
            )
        return key

    def _came_twice(self, job: Job, port: Port, key: Any, first_time: float) -> ModelError:
        if self.by is None:
            what = "It or a copy of it"
            advice = (
                "Couple each branch to a part of its own. If these are different jobs, make each "
                "with Job(...), since a copy counts as the same job."
            )
        else:
            what = f"A part with the same key, {brief(key)},"
            advice = (
                "Couple each branch to a part of its own, and give 'by' a key that no two sets "
                "share, such as an order's number."
            )
        return ModelError(
            f"{job} came twice to {port}. {what} came at time {first_time:g}, and is still "
            f"waiting. {advice}"
        )

    def _join(self, parts: list[tuple[Job, float]]) -> None:
        for (job, arrival), wait_of_part in zip(parts, self.wait_by_part.values(), strict=True):
            waited = self.now - arrival
            self.wait.add(waited)
            if self._logs_:
                self._log_(job, "started", "finished")
            wait_of_part.add(waited)
            if self.by_kind:
                self._add_by_kind(self.wait_by_kind, job, waited)
            self._longest_wait = max(self._longest_wait, waited)
        self._joined_since_start += 1
        members, _ = zip(*parts, strict=True)
        self.to_send.append(attrs.evolve(members[0], members=members))

    def finalize(self, elapsed: float) -> None:
        self.mean_wait = self.wait.mean
        self.mean_in_system, self.in_system = self.content.mean, self.content.value
        self.throughput, self.joined = self.sent.rate, self.sent.total
        self.arrived, self.departed = self.arrivals.total, self.joined * len(self.part)
        self.unmatched = sum(len(one.parts) for one in self.waiting.values())
        self._note_unmatched()

    def _note_unmatched(self) -> None:
        ports_used = {index for one in self.waiting.values() for index in one.parts}
        detail = f"Unmatched parts at the end: {self.unmatched:,}."
        if not self._joined_since_start:
            if len(ports_used) == len(self.part) or self.unmatched >= NONE_JOINED:
                leave_note(
                    self,
                    "Parts came, but none was ever joined. Check that every input is coupled, and "
                    "that the parts have the same key. Parts from different sources did not begin "
                    "as one job, so they need a key such as by=lambda job: job.number.",
                    detail=detail,
                )
        elif any(map(self._seems_stranded, self.waiting.values())):
            leave_note(
                self,
                "Some parts were still waiting long after later ones had been joined, so the mean "
                "wait and the times in the system leave them out. Check whether the parts that "
                "they wait for were turned away, gave up, or took another route.",
                detail=detail,
            )

    def _seems_stranded(self, incomplete: PartialSet) -> bool:
        waited = self.now - min(arrival for _, arrival in incomplete.parts.values())
        return (
            self._joined_since_start - incomplete.joined_before >= PASSED_BY
            and waited > TIMES_THE_LONGEST * self._longest_wait
        )
