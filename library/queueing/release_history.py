"""Tells when the units of a pool have stopped coming back, as they do in a deadlock.

A pool sees only its own ports, and the parts of one job may hold and wait at the same time, so it
cannot prove a deadlock. It can see that a silence is too long for chance.
"""

import attrs

# If units are held for exponential times, chance makes so long a silence once in this many runs.
ODDS = 1e5
# So many arrivals in a row, with no release, show the same before much is known of those times.
ARRIVALS_IN_A_ROW = 12


@attrs.define
class ReleaseHistory:
    """How long units have been held since time 0, whatever the warm-up."""

    held: int = 0
    last_change: float = 0.0
    releases: int = 0
    time_held: float = 0.0
    longest_silence: float = 0.0
    last_arrival: float = 0.0
    arrivals_in_silence: int = 0

    def arrive(self, now: float) -> None:
        """Jobs that come at one instant count as one arrival."""
        if now > self.last_arrival:
            self.arrivals_in_silence += 1
        self.last_arrival = now

    def seize(self, now: float) -> None:
        self._change(now, 1)

    def release(self, now: float) -> None:
        self._change(now, -1)
        self.releases += 1

    def has_stopped(self, now: float) -> bool:
        """Whether nothing has happened for far longer than ever before, and than chance allows."""
        silence = now - self.last_change
        if not self.releases or not self.time_held:
            return False
        # The fewer the releases, the less is known of the mean, and the more must be allowed.
        by_chance: float = self.time_held * (ODDS ** (1 / self.releases) - 1)
        if self.arrivals_in_silence >= ARRIVALS_IN_A_ROW:
            by_chance = min(by_chance, 20 * self.longest_silence)
        return silence > max(by_chance, 4 * self.longest_silence)

    def _change(self, now: float, units: int) -> None:
        if self.held:
            silence = now - self.last_change
            self.time_held += self.held * silence
            if silence > self.longest_silence:
                self.longest_silence = silence
        self.held += units
        self.last_change, self.arrivals_in_silence = now, 0
