"""Calls a function as Python and as its native twin, and tells whether anything differs."""

import gc
import re
import sys
import tempfile
import traceback
import warnings
from collections import deque
from contextlib import contextmanager
from inspect import CO_OPTIMIZED
from pathlib import Path
from types import CodeType, GeneratorType

import numpy as np
import pytest

from conventions.native import compiler, linking, python_steps
from conventions.native.translator import digest_of, translate

needs_native = pytest.mark.skipif(bool(linking.unavailable()), reason="Nothing can be native here.")
CALLEES = Path(__file__).with_name("callees.py")

_notes = []
_kept = []
# Only their lines of a traceback are compared. Those of python_steps.py must never show.
_traced_files = {python_steps.__file__}


def note(value):
    """Have the value compared, as it is now."""
    _notes.append(exactly(value))
    return value


def note_once(text):
    if _notes[-1:] != [text]:
        _notes.append(text)


def keep(value):
    """Have the value compared, as it is at the end of the call."""
    _kept.append(value)
    return value


def exactly(value, depth=0):
    """A text that tells apart any two values that differ in a bit or a type."""
    kind = value.__class__

    def each(parts):
        return ", ".join([exactly(part, depth + 1) for part in parts])

    if kind is float:
        # Python itself changes the sign of nan + -nan once it has run the line a few times.
        return repr(value)
    if kind is int:
        # An int that was changed in place may print well, and yet not be as Python would make it.
        text = str(value) if value.bit_length() < 99 else hex(value)
        is_sound = value is int(text) if -5 <= value <= 256 else value == int(text, 0)
        return text if is_sound else f"malformed {text}"
    if value is None or kind is bool:
        return str(value)
    if kind is str:
        return repr(re.sub("0x[0-9a-f]{8,}", "0x", value))
    if isinstance(value, np.generic | np.ndarray) and value.dtype != object:
        return f"{kind.__name__}({value.tolist()}, {value.dtype})"
    if depth > 6:
        return "..."
    if isinstance(value, list | tuple | deque | set | frozenset):
        return f"{kind.__name__}({each(value)})"
    if isinstance(value, dict):
        return f"{kind.__name__}({each(value.items())})"
    if isinstance(value, BaseException):
        places = [
            f"{frame.f_code.co_qualname}:{line}"
            for frame, line in traceback.walk_tb(value.__traceback__)
            if frame.f_code.co_filename in _traced_files
        ]
        if kind is UnboundLocalError and sys.version_info < (3, 12):
            # Once it has joined two instructions, Python 3.11 blames the line of the first.
            places = places[:-1]
        parts = [value.args, getattr(value, "name", None), value.__suppress_context__]
        return f"{kind.__name__}({each([*parts, value.__cause__, value.__context__])} at {places})"
    if kind is GeneratorType:
        return f"generator {value.__qualname__}"
    if hasattr(kind, "shown"):
        return f"{kind.__name__}({each(value.shown())})"
    return f"{kind.__name__} {exactly(repr(value))}"


def functions_in(code):
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            if inner.co_flags & CO_OPTIMIZED and not inner.co_name.endswith(("comp>", "expr>")):
                yield inner
            yield from functions_in(inner)


def link(*files):
    """Give each function in the files a twin. Return why not, by name, for those that get none."""
    files = [str(file) for file in files]
    _traced_files.update(files)
    with warnings.catch_warnings(action="ignore"):
        wholes = [compile(Path(file).read_text(), file, "exec") for file in files]
    codes = [code for whole in wholes for code in functions_in(whole)]
    translation = translate([code for code in codes if not linking.is_linked(code)])
    if translation.digests:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            linking.load(compiler.compiled(translation.source, Path(folder)))
    unlinked = [code for code in codes if not linking.is_linked(code)]
    return {code.co_qualname: translation.refused[digest_of(code)] for code in unlinked}


def names_in(path):
    names = {"__name__": path.stem}
    exec(compile(path.read_text(), path, "exec"), names)
    return names


def as_python(function, *arguments):
    return function(*arguments)


def as_native(function, *arguments):
    assert linking.is_linked(function.__code__)
    return linking.engine.call(function, *arguments)


def observed(way, function, make_arguments):
    """All that can be seen of one call: its notes, its outcome, and its arguments afterwards."""
    _notes.clear()
    _kept.clear()
    arguments = make_arguments()
    try:
        outcome = "returned " + exactly(way(function, *arguments))
    except (Exception, GeneratorExit) as error:
        outcome = "raised " + exactly(error)
    return [*_notes, outcome, *map(exactly, [*arguments, *_kept, sys.exception()])]


def first_difference(by_python, by_native):
    for index, pair in enumerate(zip([*by_python, None], [*by_native, None], strict=False)):
        if pair[0] != pair[1]:
            return f"after {by_python[:index][-2:]}\nPython: {pair[0]}\nnative: {pair[1]}"
    return None


def difference(function, make_arguments=tuple):
    """How the two ways differ, or None. Native code goes twice, since it learns as it goes."""
    expected = observed(as_python, function, make_arguments)
    for _ in range(2):
        if found := first_difference(expected, observed(as_native, function, make_arguments)):
            return found
    return None


def leak(action, shared=()):
    """What grows or shrinks each time: the memory in use, or the references to a shared object."""
    watched = [None, True, False, (), *range(-1, 4), *shared]
    readings = np.zeros((12, len(watched) + 1), int)
    for turn in range(len(readings)):
        action()
        _notes.clear()
        _kept.clear()
        sys._clear_type_cache()
        gc.collect()
        readings[turn] = [sys.getallocatedblocks(), *map(sys.getrefcount, watched)]
        steps = np.sign(np.diff(readings[: turn + 1], axis=0))
        drifts = abs(steps.sum(axis=0)) == turn
        if not drifts.any():
            return None
    index = drifts.argmax()
    return f"{['memory', *watched][index]!r} is not steady: {readings[:, index]}"


@contextmanager
def undisturbed():
    """With no warnings, and no garbage collection except on request, which is then quick."""
    gc.disable()
    gc.freeze()
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    finally:
        gc.unfreeze()
        gc.enable()
