"""The rare steps of native code, left to Python so that their effects and messages are its own."""

import ast
import sys
from collections.abc import Callable
from functools import cache
from types import FunctionType, TracebackType
from typing import Any, NoReturn


def pause() -> None:
    """Entering any function lets the interpreter handle signals and switch threads."""


class Overriding:
    """Shows the runtime how a class looks from C when it has these methods of its own."""

    def __new__(cls) -> NoReturn:
        raise NotImplementedError

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise NotImplementedError


def extend(items: list[Any], more: Any) -> None:
    items += [*more]


def merged(entries: dict[Any, Any], more: Any) -> dict[Any, Any]:
    return {**entries, **more}


def call_unpacking(function: Any, positional: Any, named: Any, *more: Any) -> Any:
    if more:
        return function(*positional, **(named or {}), **more[0])
    return function(*positional, **named) if named else function(*positional)


def unpack(value: Any, count: int, starred: int) -> Any:
    return _unpacker(count, starred)(value)


@cache
def _unpacker(count: int, starred: int) -> Any:
    names = [f"item{index}" for index in range(count)]
    targets = ", ".join(["*" * (index == starred) + name for index, name in enumerate(names)])
    source = f"def unpack(value):\n [{targets}] = value\n return [{', '.join(names)}]"
    return FunctionType(compile(source, __file__, "exec").co_consts[0], globals())


def read_global(function: Any, name: str) -> Any:
    for names in (function.__globals__, function.__builtins__):
        try:
            return names[name]
        except KeyError:
            pass
    raise NameError(f"name '{name}' is not defined", name=name)


def refuse_unbound(name: str) -> NoReturn:
    raise UnboundLocalError(
        f"cannot access local variable '{name}' where it is not associated with a value"
    )


def refuse_unbound_free(name: str) -> NoReturn:
    raise NameError(
        f"cannot access free variable '{name}' where it is not associated with a value in "
        "enclosing scope",
        name=name,
    )


def raise_(exception: Any) -> NoReturn:
    raise exception


def raise_from(exception: Any, cause: Any) -> NoReturn:
    raise exception from cause


def raise_again() -> NoReturn:
    raise


def fail_assertion(*message: Any) -> NoReturn:
    raise AssertionError(*message)


def refuse_to_catch(kinds: Any) -> NoReturn:
    raise TypeError("catching classes that do not inherit from BaseException is not allowed")


def refuse_manager(manager: Any) -> None:
    with manager:
        pass


def as_method(manager: Any, special: Any) -> Callable[..., Any]:
    bind = getattr(type(special), "__get__", None)
    bound = special if bind is None else bind(special, manager, type(manager))
    return lambda _, *arguments: bound(*arguments)


def name_missing(error: AttributeError, owner: Any, name: str) -> None:
    if error.name is None and error.obj is None:
        error.name, error.obj = name, owner


# Generators

# What a native generator shows as its frame, until it has finished.
BLANK_FRAME = (None for _ in ()).gi_frame  # type: ignore[attr-defined]


def refuse_stop_iteration(stop: StopIteration) -> NoReturn:
    try:
        raise RuntimeError("generator raised StopIteration") from stop
    except RuntimeError as error:
        error.__context__ = stop
        raise


def exception_to_throw(arguments: tuple[Any, ...]) -> BaseException:
    """What ``throw(*arguments)`` raises in a generator."""
    receiver = _receiver()
    next(receiver)
    try:
        receiver.throw(*arguments)
    except StopIteration as stop:
        exception: BaseException = stop.value
    return exception.with_traceback(exception.__traceback__ and exception.__traceback__.tb_next)


def _receiver() -> Any:
    try:
        yield
    except BaseException as exception:
        return exception


def throw_into(inner: Any, exception: BaseException) -> tuple[bool, Any] | None:
    """Pass an exception down a ``yield from``. Give whether that ended it, and the value.

    With None, the exception is raised in the outer generator.
    """
    if isinstance(exception, GeneratorExit):
        if hasattr(inner, "close"):
            inner.close()
        return None
    if not hasattr(inner, "throw"):
        if sys.version_info >= (3, 12) and isinstance(exception, StopIteration):
            return (True, exception.value)
        return None
    try:
        return (False, inner.throw(exception))
    except StopIteration as stop:
        return (True, stop.value)


# Tracebacks


def traceback_entry(function: FunctionType, scope: str, *span: int) -> TracebackType:
    """What a traceback would have if an error passed through that place of the Python function."""
    code = function.__code__
    line, end_line = (code.co_firstlineno + offset for offset in span[:2])
    position = (line, span[2], end_line, span[3])
    tree = ast.parse("lambda: (yield)", mode="eval")
    for node in ast.walk(tree):
        vars(node).update(zip(ast.expr._attributes, position, strict=True))
    generator_code = compile(tree, code.co_filename, "eval").co_consts[0]
    qualified_name = f"{code.co_qualname}.<locals>.{scope}" if scope else code.co_qualname
    named = generator_code.replace(co_name=scope or code.co_name, co_qualname=qualified_name)
    # A generator's frame leads to no caller's, so keeping it keeps nobody's variables.
    stand_in = FunctionType(named, function.__globals__)()
    next(stand_in)
    return TracebackType(None, stand_in.gi_frame, stand_in.gi_frame.f_lasti, line)
