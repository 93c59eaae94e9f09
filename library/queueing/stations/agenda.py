"""What a station is going to do, and when."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import Any

import attrs

from conventions import INFINITY
from library.queueing.long_line import SHORT, LongLine

# At one instant, actions go in this order. So a job that ends as its server fails is done, and one
# whose patience ends as a server comes free is served.
ACTIONS = ("send", "finish", "change_shift", "repair", "fail", "give_up")
# Times that differ by less than this share of themselves differ only by rounding.
ROUNDING = 1e-14

# When, a ticket that gives the order of planning, what to do, and to what.
Entry = tuple[float, int, str, Any]


@attrs.define
class Agenda:
    """At most one time for each action and subject. What is cancelled takes no memory."""

    entries: list[Entry] | LongLine[Entry] = attrs.Factory(list)
    planned: dict[tuple[str, Any], Entry] = attrs.field(factory=dict, repr=False)
    ticket: int = 0

    def next_time(self) -> float:
        return self.entries[0][0] if self.entries else INFINITY

    def plan(self, time: float, action: str, subject: Any = 0) -> None:
        self.ticket += 1
        entry = (time, self.ticket, action, subject)
        # Speed trick: there is seldom an earlier plan, and then one look in the dict is enough.
        if self.planned.setdefault((action, subject), entry) is not entry:
            self.cancel(action, subject)
            self.planned[action, subject] = entry
        entries = self.entries
        if isinstance(entries, list):
            insort(entries, entry)
            # A plain list stays the quicker for longer than a deque does.
            if len(entries) > 16 * SHORT:
                self.entries = LongLine(entries, tuple)
        else:
            entries.add(entry)
            if len(entries) < SHORT:
                self.entries = list(entries)

    def cancel(self, action: str, subject: Any) -> None:
        if entry := self.planned.pop((action, subject), None):
            entries = self.entries
            if isinstance(entries, list):
                del entries[0 if entries[0] is entry else bisect_left(entries, entry)]
            else:
                entries.take_out(entry)

    def take_due(self, now: float) -> Iterator[tuple[str, Any]]:
        """Take out the first entry and all that tie with it, unless cancelled on the way."""
        entries = self.entries
        if not entries:
            return
        time, _, action, subject = entries[0]
        horizon = (time if time > now else now) * (1 + ROUNDING)
        # Speed trick: most entries tie with no other, and need no sorting.
        if (len(entries) == 1 or entries[1][0] > horizon) and action in ACTIONS:
            del entries[0], self.planned[action, subject]
            yield action, subject
            return
        for entry in _in_order_of_actions(entries, horizon):
            _, _, action, subject = entry
            if self.planned.get((action, subject)) is entry:
                self.cancel(action, subject)
                yield action, subject


def _in_order_of_actions(entries: Iterable[Entry], horizon: float) -> list[Entry]:
    due = takewhile(lambda entry: entry[0] <= horizon, entries)
    return sorted(due, key=lambda entry: (ACTIONS.index(entry[2]), entry[1]))
