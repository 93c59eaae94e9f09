"""What to tell somebody whose process yields the wrong thing, or forgets to yield."""

from collections.abc import Generator
from typing import Any, NoReturn

from conventions import ModelError, brief
from library.checks import is_number
from library.views.processes.process import Interrupted, Process
from library.views.processes.waits import ONE_AT_A_TIME, CannotBeJoined, Target, Wait

# How Python's own TypeError begins, and what to add to it.
_MISCALLS = {
    "Resource.seize()": "Its options go by name: seize(units=2), seize(priority=1) or "
    "seize(timeout=5).",
    "Resource.release()": "Write resource.release() for one unit, or resource.release(units=2).",
    "Stock.take()": "Give the amount, and any option by name: take(30, timeout=5).",
    "Stock.put()": "Give the amount, and any option by name: put(30, timeout=5).",
    "Store.get()": "Its options go by name: get(where=fits) or get(timeout=5).",
    "Store.put()": "Give one item, and any option by name: put(item, timeout=5).",
    "ProcessModel.wait_for()": "It takes one port, process or signal, and a timeout goes by name: "
    "self.wait_for(what, timeout=5). For several, use self.first_of or self.all_of.",
    "ProcessModel.seize_all()": "Put the resources in a list: self.seize_all([rooms, nurses]).",
}


class LaterHold(tuple[float], CannotBeJoined):
    """A hold that was asked for before another wait was yielded, so that ``|`` can be explained."""

    __slots__ = ()


def explain_miscall(miscall: TypeError | AttributeError) -> None:
    if isinstance(miscall, AttributeError):
        own = [name for name in dir(miscall.obj) if not name.startswith("_")]
        is_ours = isinstance(miscall.obj, Target)
        advice = f"It has {', '.join(own)}." if is_ours else None
    elif "unpack non-iterable _NoEvent" in str(miscall):
        advice = (
            "After its timeout, a wait gives just NO_EVENT. Test for that first, or give first_of "
            "a self.hold(...) in place of its timeout."
        )
    else:
        advice = _MISCALLS.get(str(miscall).partition(" ")[0])
    if advice:
        raise ModelError(f"{miscall}. {advice}") from miscall


def unexpected(process: Process, interrupt: Interrupted) -> ModelError:
    is_preempted = isinstance(interrupt.cause, Target) and not isinstance(interrupt.cause, Process)
    what = f"was preempted from '{interrupt.cause.name}'" if is_preempted else "was interrupted"
    return ModelError(
        f"The process '{process.name}' {what} and did not expect it. "
        "Put its yield inside try: ... except Interrupted: ..."
    )


def refuse_unyielded(process: Process) -> NoReturn:
    raise ModelError(
        f"The process '{process.name}' called hold, seize, take, put or another wait without "
        "yield, so it did not wait. Write yield self.hold(5), and yield one thing at a time."
    )


def refuse_unyielded_turn(process: Process, turn: Wait) -> NoReturn:
    raise ModelError(
        f"The process '{process.name}' asked for {turn.target.name} in a with statement, but went "
        "on without yield, so it does not hold it. Write with resource.seize() as turn: and, on "
        "the next line, yield turn."
    )


def refuse_yielded(process: Process, yielded: Any, unyielded: Any) -> NoReturn:
    if isinstance(unyielded, list):
        parts = yielded if type(yielded) in (tuple, list, set) else ()
        if any(isinstance(part, Wait | LaterHold) for part in parts):
            raise ModelError(f"The process '{process.name}' yielded several waits. {ONE_AT_A_TIME}")
        refuse_unyielded(process)
    if unyielded is not None and isinstance(yielded, Wait) and yielded.is_turn:
        refuse_unyielded(process)
    advice = (
        "Yield self.hold(...), self.wait_for(...) or a resource's seize(), made anew each time."
    )
    what = brief(yielded)
    if is_number(yielded):
        advice = f"To let time pass, write yield self.hold({yielded})."
        if unyielded is not None:
            advice = "Write yield, and not yield from, in front of self.hold(...)."
    elif isinstance(yielded, Generator):
        what = "a call of another process method"
        advice = "Write yield from to go through its steps, or self.start_process(...) to start it."
    elif isinstance(yielded, Process):
        advice = "Leave out yield to go on at once, or write yield self.wait_for(process)."
    elif isinstance(yielded, Target):
        advice = f"Write {yielded._usage}."
    elif isinstance(yielded, tuple | list):
        advice = f"To send an output, call self.send(self.port, value). {advice}"
    elif yielded is None:
        advice = f"release, send, fire and interrupt take no time, so they need no yield. {advice}"
    raise ModelError(f"The process '{process.name}' yielded {what}. {advice}")
