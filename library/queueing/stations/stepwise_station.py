"""The station that features are added to.

It does what Station does, in small steps that a subclass extends. Each feature is one subclass,
which calls super() in every step that it extends, so a class that derives from several has all
their features.
"""

from collections import deque
from operator import attrgetter
from typing import Any

import attrs

from conventions import INFINITY, Level, Outputs, Port, state_variable
from library.queueing.job import Job
from library.queueing.long_line import line_up
from library.queueing.stations.agenda import ROUNDING, Agenda
from library.queueing.stations.station import BaseStation
from library.queueing.unserved import note_unserved

rank_of = attrgetter("rank")
_blank = object.__new__


@attrs.define
class Visit:
    """One job's stay."""

    job: Job
    rank: tuple[float, int]  # The lowest is served first.
    service: float
    service_left: float
    waiting_since: float
    waited: float = 0.0
    gives_up_at: float = attrs.field(default=INFINITY, repr=False)
    has_had_service: bool = attrs.field(default=False, repr=False)
    has_begun: bool = attrs.field(default=False, repr=False)

    def waited_by(self, now: float) -> float:
        """All its time in the line, if it is there now."""
        return self.waited + (now - self.waiting_since)


def _new_visit(job: Job, rank: tuple[float, int], service: float, now: float) -> Visit:
    """Speed trick: the same as ``Visit(...)``, whose generated ``__init__`` is never native."""
    visit = _blank(Visit)
    visit.job = job
    visit.rank = rank
    visit.service = visit.service_left = service
    visit.waiting_since = now
    visit.waited = 0.0
    visit.gives_up_at = INFINITY
    visit.has_had_service = visit.has_begun = False
    return visit


@attrs.define
class Server:
    """One server. It may hold a job without working on it, when it is broken or blocked."""

    index: int
    visit: Visit | None = None
    working_since: float | None = None
    on_duty: bool = True
    broken: bool = False
    blocked: bool = False


class StepwiseStation(BaseStation):
    """A station with no added feature."""

    waiting: deque[Visit] = state_variable(deque())
    pool: list[Server] = state_variable()
    agenda: Agenda = state_variable(Agenda())
    outbox: list[tuple[Port, Any]] = state_variable([])
    remaining: float = state_variable(INFINITY)
    ticket: int = state_variable(0)
    content: Level = state_variable(Level(0, max_values=0))

    def initialize_state(self) -> None:
        super().initialize_state()
        self.pool = [Server(index) for index in range(self._most_servers())]
        self._prepare()
        self._settle()

    def time_advance(self) -> float:
        return self.remaining

    def external_transition(self, elapsed: float, port: Port, value: Any) -> None:
        self._receive(port, value)
        # What is due at this instant, such as the end of a shift, decides who can serve.
        if elapsed < self.remaining:
            self._assign()
        self._settle()

    def internal_transition(self, elapsed: float) -> Outputs:
        for action, subject in self.agenda.take_due(self.now):
            # "send" needs no step, since every internal transition sends.
            match action:
                case "finish":
                    self._finish(subject)
                case "change_shift":
                    self._change_shift(subject)
                case "repair":
                    self._repair(subject)
                case "fail":
                    self._fail(subject)
                case "give_up":
                    self._give_up(subject)
        self._assign()
        outputs, self.outbox = self.outbox, []
        self._settle()
        return outputs

    def finalize(self, elapsed: float) -> None:
        super().finalize(elapsed)
        self.mean_in_system = self.content.mean
        waited = [visit.waited_by(self.now) for visit in self.waiting]
        quiet = None if self.order == "fifo" else elapsed
        note_unserved(self, waited, self.wait, self.ticket, quiet=quiet, closed=self._ends_closed())

    def _ends_closed(self) -> bool:
        """Whether closing time, and not chance, has kept the waiting jobs from being served."""
        return False

    def _most_servers(self) -> int:
        return self.servers

    def _prepare(self) -> None:
        """Put on the agenda what is known from the start."""

    # Only the feature that plans one of these four actions has a step for it.

    def _change_shift(self, shift: int) -> None:
        raise NotImplementedError("See StaffedStation.")

    def _repair(self, index: int) -> None:
        raise NotImplementedError("See UnreliableStation.")

    def _fail(self, index: int) -> None:
        raise NotImplementedError("See UnreliableStation.")

    def _give_up(self, rank: tuple[float, int]) -> None:
        raise NotImplementedError("See ImpatientStation.")

    def _settle(self) -> None:
        now = self.now
        if self.outbox:
            self.agenda.plan(now, "send")
        self.queue_length.set(len(self.waiting))
        self.content.set(self.inside)
        due = self.agenda.next_time()
        self.remaining = due - now if due > now else 0.0

    def _receive(self, port: Port, job: Any) -> None:
        self.arrivals.add()
        if self._logs_:
            self._log_(job, "arrived")
        self.ticket += 1
        service = self.draw_service(job)
        priority = job.priority if self.order == "priority" else 0
        rank = (priority, -self.ticket if self.order == "lifo" else self.ticket)
        visit = _new_visit(job, rank, service, self.now)
        if self.inside < self.places:
            self._admit(visit)
        else:
            self._find_full(visit)

    def _find_full(self, visit: Visit) -> None:
        self.losses.add()
        if self._logs_:
            self._log_(visit.job, "turned_away")
        self.outbox.append((self.turned_away, visit.job))

    def _admit(self, visit: Visit) -> None:
        self.inside += 1
        self._line_up(visit)

    def _line_up(self, visit: Visit) -> None:
        visit.waiting_since = self.now
        self.waiting = line_up(self.waiting, visit, rank_of)

    def _switch_duty(self, server: Server) -> None:
        server.on_duty = not server.on_duty

    def _assign(self) -> None:
        """Give waiting jobs to the servers that are free."""
        if not self.waiting:
            return
        for server in self.pool:
            if server.visit is None and server.on_duty and not server.broken:
                self._begin(server, self.waiting.popleft())
                if not self.waiting:
                    return

    def _begin(self, server: Server, visit: Visit) -> None:
        server.visit = visit
        if self._logs_:
            self._log_(visit.job, "started")
        visit.waited += self.now - visit.waiting_since
        self._stop_waiting(visit)
        self._work(server, visit)

    def _stop_waiting(self, visit: Visit) -> None:
        self._tally_wait(visit)

    def _tally_wait(self, visit: Visit) -> None:
        self.wait.add(visit.waited)
        if self.by_kind:
            self._add_by_kind(self.wait_by_kind, visit.job, visit.waited)

    def _work(self, server: Server, visit: Visit) -> None:
        server.working_since = now = self.now
        self.busy.set(self.busy.value + 1)
        self.agenda.plan(now + visit.service_left, "finish", server.index)

    def _pause(self, server: Server) -> Visit:
        """Stop the work of a server that is working."""
        visit = server.visit
        assert visit is not None and server.working_since is not None
        now = self.now
        worked = now - server.working_since
        visit.service_left = visit.service_left - worked if visit.service_left > worked else 0.0
        if worked > now * ROUNDING:
            visit.has_had_service = True
        server.working_since = None
        self.busy.set(self.busy.value - 1)
        self.agenda.cancel("finish", server.index)
        return visit

    def _finish(self, index: int) -> None:
        server = self.pool[index]
        visit = self._pause(server)
        if self._logs_:
            self._log_(visit.job, "finished")
        self._release(server, visit)

    def _release(self, server: Server, visit: Visit) -> None:
        server.visit = None
        self.departures.add()
        self._leave(self.done, visit)

    def _leave(self, port: Port, visit: Visit) -> None:
        self.inside -= 1
        self.outbox.append((port, visit.job))
