"""Turns what went wrong in a hook into a message that says where, and what to write instead."""

import re
from collections.abc import Mapping
from typing import Any

from conventions.accumulators import Tally
from conventions.basics.dates import HOW_TO_CONVERT, date_advice
from conventions.basics.text import shortened_in_middle
from conventions.declaring.declarations import Declaration
from conventions.declaring.layout import layout_of
from conventions.declaring.model import Model
from conventions.declaring.port import Port
from conventions.distributions import Distribution, kinds_of
from conventions.errors import (
    ConventionsError,
    ModelError,
    RuleBroken,
    SimulationError,
    brief,
    did_you_mean,
    nearest,
)
from conventions.kernel.node import Node

_INITIALIZATION = ("initialize", "initialize_constants", "initialize_state")
_PAIRS = "Return a list of (port, value) pairs, as in return [(self.done, job)], or None."
_DRAW = "To draw from a distribution, make self.draw = self.sampler(distribution, name) once."
_CALL = "To draw from a sampler, call it: self.draw()."
# What Python's own message mentions, and what to add to it.
_HINTS = [
    ("is read-only", "An array given as a parameter is read-only. Keep a .copy() of it as state."),
    (r"\bCount'", "Change a Count with .add(), and read its .total or .rate."),
    (r"\bTally'", "Feed a Tally with .add(value), and read its .mean, .count or .maximum."),
    (r"\bLevel'", "Change a Level with .set(value), and read its .value or .mean."),
    ("|".join(f"'{name}'" for name in kinds_of(Distribution)), _DRAW),
    ("'method-wrapper'", _CALL),
    (
        r"'(datetime\.\w+|Timedelta|Timestamp)'|dtype\('<[mM]8|(Time[Dd]elta|DateTime)64",
        HOW_TO_CONVERT,
    ),
]
# What Python says when the list of a round's inputs is taken for a dict, or for bare values.
_NOT_PAIRS = (
    r"list indices must be .*Port|'list' object has no attribute '(items|keys|values|get)'"
    r"|unsupported operand .*'tuple'"
)
_INPUTS_ARE_PAIRS = "inputs is a list of (port, value) pairs. Write for port, value in inputs:"


def place(node: Node) -> str:
    return shortened_in_middle(node.label(), 200, 80)


def _as_written(node: Node, hook: str, error: Exception | None = None) -> str:
    """What to call a hook. A base class that writes hooks for its user names the user's code."""
    name_step = getattr(type(node.model), "_name_step_", None)
    return (name_step and name_step(node.model, hook, error)) or hook


def _is_view(model: Any) -> bool:
    """Whether its base class writes its transitions, and sends what it gives to ``send``."""
    return hasattr(type(model), "_name_step_")


def hook_error(
    node: Node, hook: str, mistake: str, port: Port | None = None, step: str = ""
) -> SimulationError:
    """The error for a hook's ``mistake``, such as "returned -3". ``step`` names the hook."""
    if not step:
        # An internal transition has a port only in what it sends.
        is_sending = hook == "internal_transition" and port is not None
        step = "send" if is_sending and _is_view(node.model) else _as_written(node, hook)
    time = node.run.clock.now
    shown = int(time) if time.is_integer() and time < 1e15 else time
    subject = step if port is None else f"{step} (on port '{port}')"
    return SimulationError(
        f"{place(node)} at time {shown}: {subject} {mistake}",
        path=node.path(),
        time=time,
        hook=hook,
        port=None if port is None else str(port),
    )


def explained(
    node: Node, hook: str, error: Exception, port: Port | None = None
) -> ConventionsError:
    """The error to raise from ``error``, which came out of a hook."""
    mistake = error.mistake if isinstance(error, RuleBroken) else _attribute_mistake(node, error)
    step = _as_written(node, hook, error)
    if hook in _INITIALIZATION and (mistake or isinstance(error, ModelError)):
        return ModelError(f"{place(node)}: " + (f"{step} {mistake}" if mistake else str(error)))
    if mistake is None and isinstance(error, ModelError):
        # A message that begins by naming the step need not have it twice.
        if step != hook and str(error).lower().startswith(f"{step.lower()} "):
            return hook_error(
                node, hook, str(error)[len(step) + 1 :], port, str(error)[: len(step)]
            )
        mistake = f"failed. {error}"
    elif mistake is None:
        mistake = f"raised {type(error).__name__}" + (f": {error}" if str(error) else ".")
        if isinstance(error, AttributeError | TypeError | ValueError):
            mistake += "".join(f"\n{hint}" for sign, hint in _HINTS if re.search(sign, str(error)))
            takes_list = hook in ("external_transition", "confluent_transition")
            if takes_list and node.plan.is_parallel and re.search(_NOT_PAIRS, str(error)):
                mistake += f"\n{_INPUTS_ARE_PAIRS}"
    return hook_error(node, hook, mistake, port, step)


def _attribute_mistake(node: Node, error: Exception) -> str | None:
    """What a model's missing slot means. Explaining it afterwards costs nothing per event."""
    if not isinstance(error, AttributeError):
        return None
    if isinstance(error.obj, Tally) and re.fullmatch(r"p\d+", error.name or ""):
        share = int(str(error.name)[1:]) / 100
        return f"read '{error.name}' of a Tally.\nIn a hook, write .quantile({share})."
    if provided := re.match(r"\w+ '(now|rng)' of .* (no setter|not writable)", str(error)):
        return undeclared(node.model, provided[1])
    found = re.match(r"'(?:.*\.)?(\w+)' object (?:has no )?attribute '(\w+)'", str(error))
    owner = error.obj if error.name else node.model
    if not found or not isinstance(owner, Model) or found[1] != type(owner).__name__:
        return None
    name, declared = found[2], layout_of(type(owner)).declared
    if name in declared:
        entry = declared[name]
        return f"read the {entry.kind} '{name}' before it was set.\n{how_to_set(owner, entry)}"
    if owner is not node.model:
        return f"used '{name}', which {found[1]} does not declare. {did_you_mean(name, declared)}"
    return undeclared(owner, name)


def undeclared(model: Any, name: str) -> str:
    services = ["now", "rng", "sampler", "stop_run", "enter_context"]
    if name in services:
        return f"assigned self.{name}, which the simulation provides.\nChoose another name."
    if name == "leave_note":
        return "used self.leave_note.\nImport it from conventions, and call leave_note(self, text)."
    if name in ("send", "output", "emit"):
        if _is_view(model):
            return f"used self.{name}.\nTo send an output, call self.send(self.port, value)."
        return f"used self.{name}.\nOnly internal_transition sends outputs. {_PAIRS}"
    own = [known for known in dir(model) if not known.startswith("_") and known != name]
    match = nearest(name, own)
    has_state = hasattr(model, "time_advance") or "restructure" in model._hooks_
    declarer = "state_variable(...)" if has_state else "component()"
    return (
        f"used '{name}', which {type(model).__name__} does not declare."
        + (f" Did you mean '{match}'?" if match else "")
        + f"\nDeclare every name in the class body, as in {name} = {declarer} or constant()."
    )


def how_to_set(model: Any, entry: Declaration) -> str:
    hook = "initialize" if "initialize" in model._hooks_ else "initialize_state"
    return {
        "state variable": f"Give it an initial value, or set it in {hook}.",
        "component": "Set it in initialize to a model, a list or dict of models, or None.",
        "statistic": (
            "Set it in finalize. To gather it during the run, "
            "declare it as state_variable(..., statistic=True)."
        ),
    }.get(entry.kind, f"Set it in {model._parameter_hook_}.")


def left_unset(node: Node, hook: str, name: str) -> ConventionsError:
    entry = node.plan.layout.declared[name]
    mistake = f"left the {entry.kind} '{name}' unset.\n{how_to_set(node.model, entry)}"
    return explained(node, hook, RuleBroken(mistake))


def wrong_outputs(node: Node, outputs: Any, item: Any) -> SimulationError:
    """The error for ``item``, one of the ``outputs`` or else all of them."""
    port = item[0] if isinstance(item, tuple | list) and len(item) == 2 else None
    verb, step = ("was given", "send") if _is_view(node.model) else ("returned", "")
    if isinstance(item, Port) and isinstance(outputs, tuple | list) and len(outputs) == 2:
        mistake = f"returned a bare pair.\nPut it in a list: return [(self.{item}, value)]."
    elif isinstance(port, Port) and port._node is not node:
        mistake = (
            f"{verb} {port!r}, another model's port.\n"
            "Send on one of this model's own outputs, and couple that in the parent."
        )
    elif isinstance(port, Port):
        mistake = (
            f"{verb} the input port '{port}'.\n"
            "Values leave only through ports declared with Output()."
        )
    elif isinstance(port, tuple) and port and isinstance(port[0], Port):
        mistake = (
            f"returned the whole port array '{port[0].name}'.\n"
            f"Pick one port: (self.{port[0].name}[0], value)."
        )
    elif isinstance(outputs, Mapping):
        mistake = f"returned a dict.\n{_PAIRS}"
    else:
        mistake = f"returned {brief(outputs)}.\n{_PAIRS}"
    return hook_error(node, _sending_hook(node), mistake, step=step)


def _sending_hook(node: Node) -> str:
    return "output" if "output" in node.plan.hooks else "internal_transition"


def outputs_from(node: Node, hook: str, returned: Any, port: Port | None = None) -> SimulationError:
    """The error for outputs from a hook that has none."""
    sender = _sending_hook(node)
    advice = "Keep what to send in a state variable, return 0 from time_advance, and return it"
    if hook == "internal_transition":
        advice = "In a model with that hook, this one only changes the state. Return them"
    mistake = (
        f"returned {brief(returned)}, but only {sender} sends outputs.\n{advice} from {sender}."
    )
    return hook_error(node, hook, mistake, port)


def in_restructure(node: Node, error: Exception, port: Port) -> ConventionsError:
    """The error to raise from ``error``, which came out of restructure or of what it asked for."""
    own = f"{place(node)}: "
    if isinstance(error, ModelError) and str(error).startswith(own):
        return hook_error(node, "restructure", f"failed: {str(error).removeprefix(own)}", port)
    return explained(node, "restructure", error, port)


def wrong_time_advance(node: Node, returned: Any) -> SimulationError:
    mistake = (
        f"returned {brief(returned)}.\nReturn the time until this model's next internal "
        "transition: a number, 0 or more, or INFINITY to wait for an input." + date_advice(returned)
    )
    if isinstance(returned, Distribution) or callable(returned):
        mistake += f"\n{_CALL if callable(returned) else _DRAW}"
    return hook_error(node, "time_advance", mistake)


def endless_instant(
    node: Node, atomics: list[Node], limit: int, in_rounds: bool = False
) -> SimulationError:
    busy = [
        other
        for other in atomics
        if other.last_instant == node.last_instant and other.transitions_at_instant > 1
    ]
    busy.sort(key=lambda other: -other.transitions_at_instant)
    listed = ", ".join(f"{place(other)} ({other.transitions_at_instant:,})" for other in busy[:10])
    often = f"in more than {limit:,} rounds" if in_rounds else f"more than {limit:,} times"
    other_way = ", or make time_advance return INFINITY once the work is done"
    mistake = (
        f"was due {often} at this one instant, so time cannot move on.\n"
        f"Looping, with their transitions: {listed}{', ...' if len(busy) > 10 else ''}.\n"
        f"Give the loop a delay{'' if _is_view(node.model) else other_way}. "
        "If so many are meant, raise zero_delay_limit."
    )
    return hook_error(node, "internal_transition", mistake)


def endless_requests(node: Node, port: Port, limit: int) -> SimulationError:
    mistake = (
        f"got more than {limit:,} requests at this one instant, so time cannot move on.\n"
        "Look for a new component that makes another request at once, and give it a delay. "
        "If so many are meant, raise zero_delay_limit."
    )
    return hook_error(node, "restructure", mistake, port)


def wrong_initial_elapsed(node: Node, given: Any, advance: float | None = None) -> SimulationError:
    mistake = (
        f"set initial_elapsed to {brief(given)}.\n"
        "It must be a finite number from 0 up to the first time advance"
        + ("." if advance is None else f", which is {advance}.")
        + date_advice(given)
    )
    return hook_error(node, "initialize_state", mistake)


def replaced_accumulator(node: Node, name: str, kind: type) -> SimulationError:
    mistake = (
        f"replaced the {kind.__name__} '{name}' with {brief(getattr(node.model, name))}.\n"
        f"Write self.{name}.{'set' if hasattr(kind, 'set') else 'add'}(...), not self.{name} = ..."
    )
    return hook_error(node, "a hook", mistake)


def rebound_constant(node: Node, name: str) -> SimulationError:
    mistake = (
        f"changed the constant '{name}' during the run.\n"
        f"A constant is set once, in {node.model._parameter_hook_}. "
        "If it must change, declare it as a state_variable()."
    )
    return hook_error(node, "a hook", mistake)
