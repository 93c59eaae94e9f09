"""The blocks that a :class:`~library.BlockModel` lists, in the manner of GPSS."""

from typing import Any

import attrs

from conventions import Distribution, Port
from library import checks
from library.views.arguments import require

__all__ = [
    "Advance",
    "Block",
    "Depart",
    "Generate",
    "Queue",
    "Receive",
    "Release",
    "Seize",
    "Send",
    "Terminate",
]


def _field(check: checks.Check, **options: Any) -> Any:
    def validate(block: object, field: Any, value: Any) -> None:
        require(check, value, f"The {field.name} of {type(block).__name__}")

    return attrs.field(validator=validate, **options)


def _text(value: Any) -> None:
    if not isinstance(value, str):
        raise ValueError("it must be text, such as 'cashier'.")


def _port(value: Any) -> None:
    if not isinstance(value, Port):
        raise ValueError("it must be one of the model's ports, such as self.done.")


class Block:
    """The base of the blocks."""

    __slots__ = ()


@attrs.frozen
class Generate(Block):
    """Begins a segment with transactions that are ``interarrival`` apart, numbered from 1.

    The first comes after one gap, or at the time ``first``. At most ``limit`` are made.
    ``priority`` orders them at each Seize, lowest first. ``stream`` names the random stream.
    """

    interarrival: Distribution | float = _field(checks.duration)
    first: float | None = _field(checks.optional(checks.not_negative), default=None, kw_only=True)
    limit: int | None = _field(checks.optional(checks.whole(0)), default=None, kw_only=True)
    priority: float = _field(checks.finite, default=0, kw_only=True)
    stream: str | None = _field(checks.optional(_text), default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.limit is None:
            require(checks.takes_time, self.interarrival, "With no limit, Generate's interarrival")


@attrs.frozen
class Receive(Block):
    """Begins a segment with a transaction for each value that arrives on an input port."""

    port: Port = _field(_port)
    priority: float = _field(checks.finite, default=0, kw_only=True)


@attrs.frozen
class Queue(Block):
    """Starts to measure a wait, reported as ``queues[name]``. It never holds a transaction up."""

    name: str = _field(_text)


@attrs.frozen
class Depart(Block):
    """Ends the wait that the Queue of this name began."""

    name: str = _field(_text)


@attrs.frozen
class Seize(Block):
    """Waits for one unit of a resource, reported as ``resources[name]``.

    The resource has one unit, unless some Seize of that name gives a ``capacity``.
    """

    name: str = _field(_text)
    capacity: int | None = _field(checks.optional(checks.whole(1)), default=None, kw_only=True)


@attrs.frozen
class Release(Block):
    """Gives back the unit that the Seize of this name took."""

    name: str = _field(_text)


@attrs.frozen
class Advance(Block):
    """Lets ``time`` pass: a number or a distribution. ``stream`` names the random stream."""

    time: Distribution | float = _field(checks.duration)
    stream: str | None = _field(checks.optional(_text), default=None, kw_only=True)


@attrs.frozen
class Send(Block):
    """Sends the transaction's number, or the value it was received as, on an output port."""

    port: Port = _field(_port)


@attrs.frozen
class Terminate(Block):
    """Ends a segment, and takes ``count`` off the model's termination count."""

    count: int = _field(checks.whole(0), default=0)
