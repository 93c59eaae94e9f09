"""What a station is going to do, and when."""

from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterator
from typing import Any

import attrs

from conventions import INFINITY

# At one instant, actions go in this order. So a job that ends as its server fails is done, and one
# whose patience ends as a server comes free is served.
ACTIONS = ("send", "finish", "change_shift", "repair", "fail", "give_up")
# Times that differ by less than this share of themselves differ only by rounding.
ROUNDING = 1e-14


@attrs.define
class Agenda:
    """At most one time for each action and subject. What is cancelled takes no memory."""

    entries: list[tuple[float, str, Any]] = attrs.Factory(list)
    times: dict[tuple[str, Any], float] = attrs.field(factory=dict, repr=False)

    def next_time(self) -> float:
        return self.entries[0][0] if self.entries else INFINITY

    def plan(self, time: float, action: str, subject: Any = 0) -> None:
        self.cancel(action, subject)
        self.times[action, subject] = time
        insort(self.entries, (time, action, subject))

    def cancel(self, action: str, subject: Any) -> None:
        time = self.times.pop((action, subject), None)
        if time is not None:
            del self.entries[bisect_left(self.entries, (time, action, subject))]

    def take_due(self, now: float) -> Iterator[tuple[str, Any]]:
        """Take out the first entry and all that tie with it, unless cancelled on the way."""
        horizon = max(now, self.next_time()) * (1 + ROUNDING)
        due = self.entries[: bisect_right(self.entries, horizon, key=lambda entry: entry[0])]
        due.sort(key=lambda entry: (ACTIONS.index(entry[1]), entry[2]))
        for time, action, subject in due:
            if self.times.get((action, subject)) == time:
                self.cancel(action, subject)
                yield action, subject
