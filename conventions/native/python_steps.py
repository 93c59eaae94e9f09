"""The rare steps of native code, left to Python so that their effects and messages are its own."""

import ast
import sys
from collections.abc import Callable
from functools import cache, lru_cache
from types import CodeType, FunctionType, TracebackType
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
    if len(arguments) == 1 and isinstance(arguments[0], BaseException):
        return arguments[0]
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


def add_traceback(error: BaseException, function: FunctionType, scope: str, *span: int) -> None:
    """Put a line in the traceback as if the error had passed through the Python function."""
    code = function.__code__
    first = code.co_firstlineno
    stand_in = _stand_in(code.co_filename, code.co_name, code.co_qualname, scope, first, span)
    frame = FunctionType(stand_in, function.__globals__)()
    # An exception that is a frozen dataclass would refuse an assignment.
    entry = TracebackType(error.__traceback__, frame, frame.f_lasti, first + span[0])
    BaseException.with_traceback(error, entry)


@lru_cache(maxsize=1024)
def _stand_in(
    file: str, name: str, qualified_name: str, scope: str, first: int, span: tuple[int, ...]
) -> CodeType:
    """The code of a function that stands at that place, and returns its own frame."""
    if scope:
        name, qualified_name = scope, f"{qualified_name}.<locals>.{scope}"
    position = (first + span[0], span[2], first + span[1], span[3])
    tree = ast.parse("lambda: (0.5).__call__()", mode="eval")
    for node in ast.walk(tree):
        vars(node).update(zip(ast.expr._attributes, position, strict=True))
    code: CodeType = compile(tree, file, "eval").co_consts[0]
    constants = tuple([sys._getframe if held == 0.5 else held for held in code.co_consts])
    return code.replace(co_consts=constants, co_name=name, co_qualname=qualified_name)
