"""A list of GPSS blocks, run as processes."""

import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from conventions import ModelError, brief, constant, parameter, state_variable, statistic
from library import checks
from library.views import gpss
from library.views.arguments import require
from library.views.calling import blame, call_for_setup
from library.views.processes.gpss_queues import MeasuredQueue
from library.views.processes.process_model import ProcessModel
from library.views.processes.scheduler import ProcessSteps

# Each block, with the name of its kind, and the sampler of its time if it has one.
Segment = list[tuple[Any, str, Any]]

_CLOSES: dict[type, type] = {gpss.Depart: gpss.Queue, gpss.Release: gpss.Seize}
_check_count = checks.optional(checks.whole(1))


class BlockModel(ProcessModel):
    """A model written as a list of blocks that transactions pass through, as in GPSS."""

    _provided_: ClassVar[tuple[str, ...]] = ("queues",)
    _asked_for_: ClassVar[tuple[str, ...]] = ("blocks",)

    termination_count: int | None = parameter(
        default=None,
        validator=_check_count,
        doc="Stop the run once the counts of the Terminate blocks that transactions have reached "
        "add up to this.",
    )
    _segments: list[Segment] = constant()
    _capacities: dict[str, int] = constant()
    _stop_at: int | None = constant()
    _terminated: int = state_variable(0)
    _queues: dict[str, MeasuredQueue] = state_variable({})

    queues: dict[str, dict[str, float]] = statistic(doc="Each Queue's statistics, by name.")

    def blocks(self) -> Sequence[gpss.Block]:
        """Return the blocks. It is called once, and can read the parameters and constants."""
        raise ModelError(f"{type(self).__name__} has no blocks. Write def blocks(self):")

    def _after_constants(self) -> None:
        blocks = call_for_setup(self.blocks, "blocks")
        require(_check_count, self.termination_count, "The termination_count")
        self._stop_at = self.termination_count
        self._segments = self._split(blocks)
        self._capacities = _capacities(blocks)
        if self._stop_at and not any(isinstance(b, gpss.Terminate) and b.count for b in blocks):
            raise ModelError(
                "There is a termination_count, but no block takes anything off it. "
                "End a segment with Terminate(1)."
            )
        ports = Counter(block.port for block in blocks if isinstance(block, gpss.Receive))
        for port, count in ports.items():
            if count > 1:
                raise ModelError(f"{count} Receive blocks share the port '{port}'. Keep one.")

    def _split(self, blocks: Any) -> list[Segment]:
        if not isinstance(blocks, list | tuple) or not blocks:
            raise ModelError(f"blocks must return a list of blocks, but returned {brief(blocks)}.")
        segments: list[Segment] = []
        seen: Counter[str] = Counter()
        for number, block in enumerate(blocks, 1):
            if not isinstance(block, gpss.Block):
                raise ModelError(
                    f"Block {number} is {brief(block)}. Write a block with its brackets, "
                    "such as gpss.Terminate(1)."
                )
            if isinstance(block, gpss.Generate | gpss.Receive):
                segments.append([])
            elif not segments or isinstance(segments[-1][-1][0], gpss.Terminate):
                raise ModelError(
                    f"No transaction can reach block {number}, {block}. "
                    "Begin each segment with Generate or Receive."
                )
            draw = None
            if isinstance(block, gpss.Generate | gpss.Advance):
                kind = type(block).__name__.lower()
                seen[kind] += 1
                time = block.time if isinstance(block, gpss.Advance) else block.interarrival
                draw = self.sampler(time, block.stream or f"{kind} {seen[kind]}")
            segments[-1].append((block, _kind_of(block), draw))
        for segment in segments:
            _check_pairs([block for block, _, _ in segment])
        return segments

    def _before_state(self) -> None:
        super()._before_state()
        for name, capacity in self._capacities.items():
            self.add_resource(name, capacity)
        for number, ((head, _, draw), *route) in enumerate(self._segments, 1):
            for block, _, _ in route:
                if isinstance(block, gpss.Queue):
                    self._queues[block.name] = MeasuredQueue(block.name)
            name = f"transaction of segment {number}"
            if isinstance(head, gpss.Generate):
                source = self._generate(head, draw, route, name)
            else:
                assert isinstance(head, gpss.Receive)
                source = self._take_inputs(head, route, name)
            self.start_process(source, name=f"{type(head).__name__} of segment {number}")

    def _generate(
        self, block: gpss.Generate, draw_gap: Callable[[], float], route: Segment, name: str
    ) -> ProcessSteps:
        try:
            for number in itertools.islice(itertools.count(1), block.limit):
                yield self.hold(
                    block.first if number == 1 and block.first is not None else draw_gap()
                )
                self.start_process(self._transaction(route, number, block.priority), name=name)
        except Exception as error:
            blame(error, f"the block {block}")
            raise

    def _take_inputs(self, block: gpss.Receive, route: Segment, name: str) -> ProcessSteps:
        while True:
            value = yield self.wait_for(block.port)
            self.start_process(self._transaction(route, value, block.priority), name=name)

    def _transaction(self, route: Segment, value: Any, priority: float) -> ProcessSteps:
        tickets = {}
        try:
            for block, kind, draw_time in route:
                # Speed trick: comparing names is much quicker than matching classes.
                match kind:
                    case "Advance":
                        yield self.hold(draw_time())
                    case "Seize":
                        yield self._resources[block.name].seize(priority=priority)
                    case "Release":
                        self._resources[block.name].release()
                    case "Queue":
                        tickets[block.name] = self._queues[block.name].enter(self.now)
                    case "Depart":
                        self._queues[block.name].depart(tickets[block.name], self.now)
                    case "Send":
                        self.send(block.port, value)
                    case "Terminate":
                        self._terminated += block.count
                        if self._stop_at and self._terminated >= self._stop_at:
                            self.stop_run()
        except Exception as error:
            blame(error, f"the block {block}")
            raise

    def _accumulators_(self) -> dict[str, Any]:
        queues = {name: queue.measures.accumulators() for name, queue in self._queues.items()}
        return super()._accumulators_() | {"queues": queues}

    def _before_finalize(self) -> None:
        super()._before_finalize()
        self.queues = {name: queue.report() for name, queue in self._queues.items()}
        for queue in self._queues.values():
            queue.note_unserved(self)


def _kind_of(block: gpss.Block) -> str:
    """The name of its class, or of the library's class that a user's own is derived from."""
    return next(kind.__name__ for kind in type(block).__mro__ if kind.__module__ == gpss.__name__)


def _check_pairs(segment: list[gpss.Block]) -> None:
    """Each Queue needs a later Depart, each Seize a later Release, and the segment an end."""
    opened: list[tuple[type, str]] = []
    for block in segment:
        if isinstance(block, gpss.Queue) and (gpss.Queue, block.name) in opened:
            raise ModelError(f"Queue('{block.name}') comes twice with no Depart between.")
        if isinstance(block, gpss.Queue | gpss.Seize):
            opened.append((type(block), block.name))
        elif isinstance(block, gpss.Depart | gpss.Release):
            opener = _CLOSES[type(block)]
            if (opener, block.name) not in opened:
                raise ModelError(
                    f"{type(block).__name__}('{block.name}') has no "
                    f"{opener.__name__}('{block.name}') before it in its segment."
                )
            opened.remove((opener, block.name))
    if not isinstance(segment[-1], gpss.Terminate):
        raise ModelError(f"The segment that begins with {segment[0]} must end with Terminate.")
    for closer, opener in _CLOSES.items():
        for name in (name for kind, name in opened if kind is opener):
            raise ModelError(
                f"{opener.__name__}('{name}') has no {closer.__name__}('{name}') "
                "after it in its segment."
            )


def _capacities(blocks: Sequence[gpss.Block]) -> dict[str, int]:
    seizes = [block for block in blocks if isinstance(block, gpss.Seize)]
    given: dict[str, int] = {}
    for block in seizes:
        if block.capacity and given.setdefault(block.name, block.capacity) != block.capacity:
            raise ModelError(
                f"'{block.name}' is given the capacities {given[block.name]} and "
                f"{block.capacity}. Give it once."
            )
    return {block.name: given.get(block.name, 1) for block in seizes}
