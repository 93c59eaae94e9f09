"""Finds, at the end of a run, processes that wait for each other in a ring."""

from collections import Counter
from collections.abc import Iterable, Mapping

from conventions import INFINITY, Atomic, leave_note
from library.views.processes.bundles import Bundle
from library.views.processes.process import Process
from library.views.processes.resources import Request, Resource
from library.views.processes.several import FirstOf
from library.views.processes.waits import Wait

_MOST_NAMED = 6


def note_deadlock(model: Atomic, processes: Iterable[Process], resources: list[Resource]) -> bool:
    """Leave a note if there is a deadlock, and return whether there is."""
    waits = {process: process._wait for process in processes if process._wait is not None}
    ring = _Search(waits, resources).ring()
    if ring:
        stories = Counter(_story(process, waits[process]) for process in ring)
        told = [story + f" ({count:,} of them)" * (count > 1) for story, count in stories.items()]
        leave_note(
            model,
            "The run has a deadlock: some processes each wait for what only the others can give "
            "up, so none can go on, and the statistics leave out their waits. Take resources "
            "together with seize_all, or in the same order in every process.",
            detail=f"Since time {max(waits[process].since for process in ring):g}, "
            + "; ".join(told[:_MOST_NAMED] + ["and more"] * (len(told) > _MOST_NAMED))
            + ".",
        )
    return bool(ring)


class _Search:
    """Lets every process go that some future could let go. Those that are left are stuck."""

    def __init__(self, waits: Mapping[Process, Wait], resources: list[Resource]) -> None:
        self._stuck = {process: wait for process, wait in waits.items() if wait.due() == INFINITY}
        self._free = {resource: resource._capacity.most_to_come() for resource in resources}
        self._holders: dict[Resource, list[Request]] = {resource: [] for resource in resources}
        for process in self._stuck:
            for request in process._held:
                self._holders[request.target].append(request)
                self._free[request.target] -= request.held
        # A line is strict, so its first stuck request keeps back all those behind it.
        self._lines = {
            resource: [place[2] for place in resource._line][::-1] for resource in resources
        }

    def ring(self) -> list[Process]:
        size = None
        while size != len(self._stuck):
            size = len(self._stuck)
            # Both ways, since a process usually waits for an earlier one or for one that it began.
            for process in (*self._stuck, *reversed(self._stuck)):
                if process in self._stuck and self._awaited(self._stuck[process]) is None:
                    del self._stuck[process]
                    for request in process._held:
                        self._free[request.target] += request.held
        awaited = {process: self._awaited(wait) or [] for process, wait in self._stuck.items()}
        # The others only queue behind the ring, or wait for units that nobody has.
        while True:
            wanted = {other for others in awaited.values() for other in others}
            kept = {
                process: others
                for process, others in awaited.items()
                if process in wanted and any(other in awaited for other in others)
            }
            if len(kept) == len(awaited):
                return list(kept)
            awaited = kept

    def _awaited(self, wait: Wait) -> list[Process] | None:
        """The stuck processes that keep a wait from ending, or None if it could end."""
        target = wait.target
        if wait.parts:
            reasons = [self._awaited(part) for part in wait.parts if part.whole is wait]
            if None in reasons and isinstance(target, FirstOf):
                return None
        elif isinstance(target, Process):
            reasons = [[target] if target in self._stuck else None]
        elif isinstance(target, Bundle):
            reasons = [self._in_the_way(wait, each, units) for each, units in target.needs.items()]
        elif isinstance(target, Resource):
            reasons = [self._in_the_way(wait, target, wait.asked)]
        else:  # Any process may yet fill a stock or fire a signal.
            return None
        blocking = [reason for reason in reasons if reason is not None]
        return [process for reason in blocking for process in reason] if blocking else None

    def _in_the_way(self, wait: Wait, resource: Resource, units: int) -> list[Process] | None:
        holders = [holder for holder in self._holders[resource] if holder.process in self._stuck]
        free = self._free[resource]
        if getattr(wait, "preempts", False):
            others = [holder for holder in holders if holder.process is not wait.process]
            free += sum(holder.held for holder in others if holder.priority > wait.priority)
        if units > free:
            return [holder.process for holder in holders]
        line = self._lines[resource]
        while line and line[-1].process not in self._stuck:
            line.pop()
        return [line[-1].process] if line and line[-1].place < wait.place else None


def _story(process: Process, wait: Wait) -> str:
    held = " and ".join(dict.fromkeys(request.target.name for request in process._held))
    return f"'{process.name}' {f'holds {held} and ' if held else ''}waits for {wait.target.name}"
