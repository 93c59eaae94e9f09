"""A note for a run whose mean wait misleads, because it leaves out the jobs still waiting.

A batch shows a note that even one of its runs has. So a line must be out of the ordinary to get
one: closed, grown beyond chance, or standing still.
"""

import math
from collections.abc import Sequence

from conventions import Atomic, Tally, leave_note

# So many mean gaps with no arrival show that the arrivals have stopped.
GAPS_OF_SILENCE = 15
# Closing time leaves an odd job behind even in a sound design. So many, or such a share, is more.
STRANDED_JOBS = 10
STRANDED_SHARE = 1 / 12


def note_unserved(
    model: Atomic,
    waited: Sequence[float],
    counted: Tally,
    came: int,
    *,
    quiet: float | None = None,
    closed: bool = False,
    line: str = "",
) -> None:
    """Leave a note if the jobs that are still waiting would change the mean wait much.

    ``waited`` is how long each of them has waited so far, ``counted`` has the waits in the mean,
    and ``came`` is the number of jobs since time 0. ``quiet`` is a time for which none has come,
    and is needed where later jobs may overtake. ``closed`` says that nobody is on duty to serve
    them, and ``line`` tells a model's lines apart.
    """
    if not waited:
        return
    left_out = len(waited) / (len(waited) + counted.count)
    if closed:
        # By their number alone, since their waits tell only how long the run went on after closing.
        # A job that came at the last instant of the run may not have been kept waiting at all.
        applies = len(waited) >= STRANDED_JOBS or left_out >= (
            STRANDED_SHARE if any(waited) else 0.2
        )
        cause = (
            "They were left at closing time, with nobody on duty to serve them. Keep a server on "
            "until the line is empty, or add servers before closing if the line is long by then."
        )
    elif _is_beyond_chance(len(waited), came) and (
        left_out >= 0.1 or _raises_mean(waited, counted, by=0.1)
    ):
        applies = True
        cause = (
            "The line had grown longer than chance would explain, which is a sign of overload. "
            "Check whether the servers keep up with the arrivals."
        )
    else:
        applies = _stands_still(model.now, waited, counted, came, quiet)
        cause = (
            "The line had stood still for a long time. Check whether the servers are broken, "
            "blocked, or held for good."
        )
    if applies:
        leave_note(
            model,
            f"The mean wait{line and ' for ' + line} is misleading, because it leaves out the jobs "
            f"that were still waiting when the run ended. {cause}",
            detail=_figures(waited, counted),
        )


def closing_matters(now: float, period: float | None, waiting: int, counted: Tally) -> bool:
    """Whether a mean wait leaves out what closing does to the jobs that are waiting then."""
    # After the first period, the mean has the waits of jobs that earlier closings held over.
    return period is None or now <= period or waiting > counted.count


def note_unbatched(model: Atomic, waited: Sequence[float], counted: Tally, came: int) -> None:
    """The same for jobs that wait for each other. Many of those are no sign of overload."""
    if waited and _stands_still(model.now, waited, counted, came):
        leave_note(
            model,
            "The mean wait is misleading, because it leaves out the jobs of a last batch that "
            "never filled. To send that batch, give a timeout that ends within the run.",
            detail=_figures(waited, counted),
        )


def _is_beyond_chance(waiting: int, came: int) -> bool:
    # Even at a load of 1, chance makes a line only about as long as the square root of the number
    # of jobs that have been through it. These margins are about four standard deviations.
    return waiting >= max(16, 4 + 6 * math.sqrt(max(0, came - waiting)))


def _stands_still(
    now: float, waited: Sequence[float], counted: Tally, came: int, quiet: float | None = None
) -> bool:
    """Whether no job has come for long, and all that wait have waited longer than any other."""
    shortest = min(waited)
    quiet = shortest if quiet is None else quiet
    mean_gap = (now - quiet) / max(came, counted.count + len(waited))
    return (
        quiet > GAPS_OF_SILENCE * mean_gap
        and shortest > counted.maximum
        and _raises_mean(waited, counted, by=0.5)
    )


def _raises_mean(waited: Sequence[float], counted: Tally, by: float) -> bool:
    """Whether the waits so far would raise the mean by more than this share of itself."""
    total = counted.count * counted.mean + math.fsum(waited)
    return total / (counted.count + len(waited)) > (1 + by) * counted.mean


def _figures(waited: Sequence[float], counted: Tally) -> str:
    return (
        f"It leaves out {len(waited):,} of {len(waited) + counted.count:,} jobs, whose mean wait "
        f"so far is {math.fsum(waited) / len(waited):.4g}."
    )
