"""Writes the lines of one C function, and keeps count of the references that it holds.

An expression's value is put in a *temporary*, which is *live* until it is dropped or handed on.
So it is known, at each place where an error can come, what must be dropped on the way out.
"""

import ast
import marshal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from typing import Any


class Tables:
    """The static data that the functions of one module share."""

    def __init__(self) -> None:
        self.constants: list[Any] = []
        self.sites: list[str] = []
        self._indices: dict[bytes, int] = {}

    def constant(self, value: Any) -> str:
        # By its bytes, since 1, 1.0 and True are equal, as are 0.0 and -0.0.
        index = self._indices.setdefault(marshal.dumps(value, 2), len(self.constants))
        if index == len(self.constants):
            self.constants.append(_interned(value))
        return f"constants[{index}]"

    def site(self, kind: str) -> str:
        self.sites.append(f"static {kind} site{len(self.sites)} = BLANK_{kind};")
        return f"&site{len(self.sites) - 1}"


def _interned(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_interned, value))
    return sys.intern(value) if isinstance(value, str) else value


@dataclass
class Handler:
    """Where errors go. ``kept`` are the temporaries that are still live there."""

    label: str
    kept: list[str]
    scope: str = ""


@dataclass
class Block:
    """What a return, break or continue passes on its way out, and what it must do there."""

    outer: Handler
    leave: Callable[[], None]


class Writer:
    def __init__(self, tables: Tables, first_line: int) -> None:
        self.tables = tables
        self.lines: list[str] = []
        self.live: list[str] = []
        self.temporaries: set[str] = set()
        self.handler = Handler("failed", [])
        self.blocks: list[Block] = []
        self.positions: dict[str, int] = {}
        self._first_line = first_line
        self._exits: dict[str, str] = {}
        self._numbers = count()

    def emit(self, line: str) -> None:
        self.lines.append(f"    {line}")

    def new_label(self) -> str:
        return f"label{next(self._numbers)}"

    def place(self, label: str) -> None:
        self.lines.append(f"{label}:;")

    # References

    def hold(self, value: str) -> str:
        """A new temporary for a C expression that gives a new reference."""
        name = next(name for index in count() if (name := f"t{index}") not in self.live)
        self.temporaries.add(name)
        self.live.append(name)
        self.emit(f"{name} = {value};")
        return name

    def hand_on(self, *names: str) -> None:
        self.live = [name for name in self.live if name not in names]

    def drop(self, *values: str) -> None:
        """Be done with values, of which only the live temporaries hold a reference."""
        for value in values:
            if value in self.live:
                self.emit(f"release({value});")
                self.hand_on(value)

    def result(self, call: str, where: ast.AST, *used: str) -> str:
        """Make a call that may fail, and be done with the values that it used."""
        name = self.hold(call)
        self.drop(*used)
        self.hand_on(name)
        self.fail_if(f"!{name}", where)
        self.live.append(name)
        return name

    def status(self, call: str, where: ast.AST, *used: str) -> None:
        """The same for a call that gives a number, which is then in ``status``, or -1."""
        self.emit(f"status = {call};")
        self.drop(*used)
        self.fail_if("status < 0", where)

    def pair(self, call: str, where: ast.AST, *used: str) -> tuple[str, str]:
        """The same for a call that gives a Method."""
        self.emit(f"method = {call};")
        self.drop(*used)
        self.fail_if("!method.callee", where)
        return self.hold("method.callee"), self.hold("method.self")

    # Errors

    def fail_if(self, condition: str, where: ast.AST) -> None:
        self.emit(f"if (rarely({condition})) {self.failure(where)}")

    def failure(self, where: ast.AST) -> str:
        """A statement for an error that arose at ``where``."""
        index = self.positions.setdefault(self._position(where), len(self.positions))
        return f"{{ at = {index}; goto {self._exit(self.handler.label)}; }}"

    def passing_on(self) -> str:
        """A statement for an error whose traceback already has this function in it."""
        return f"goto {self._exit(self.handler.label + '_again')};"

    def _exit(self, label: str) -> str:
        for name in self.live:
            if name not in self.handler.kept:
                step = f"drop_slowly({name}); goto {label};"
                label = self._exits.get(step) or self._exits.setdefault(step, self.new_label())
        return label

    def exits(self) -> list[str]:
        return [f"{label}: {step}" for step, label in self._exits.items()]

    def _position(self, node: Any) -> str:
        line, column = node.lineno, node.col_offset
        named = node.func if isinstance(node, ast.Call) else node
        if isinstance(named, ast.Attribute) and named.end_lineno != line:
            # Python points at the line of the attribute's name.
            line, column = named.end_lineno, max(0, (named.end_col_offset or 0) - len(named.attr))
        first = self._first_line
        return f"{{{line - first}, {node.end_lineno - first}, {column}, {node.end_col_offset}}}"

    @contextmanager
    def guarded(
        self, leave: Callable[[], None] = lambda: None, scope: str = ""
    ) -> Iterator[Handler]:
        """Errors in the code that is written meanwhile go to a handler of their own."""
        outer = self.handler
        self.blocks.append(Block(outer, leave))
        self.handler = handler = Handler(self.new_label(), list(self.live), scope)
        yield handler
        self.blocks.pop()
        self.handler = outer

    def begin_handler(self, handler: Handler, traced_if: str = "1") -> None:
        self.live = list(handler.kept)
        self.place(handler.label)
        arguments = f'function, &positions[at], "{handler.scope}"'
        self.emit(f"if ({traced_if}) runtime.add_traceback({arguments});")
        self.place(f"{handler.label}_again")

    def jump_out(self, depth: int, kept: list[str], jump: str) -> None:
        """Leave all but ``depth`` blocks, drop all but what is ``kept``, and jump."""
        live, handler, blocks = list(self.live), self.handler, list(self.blocks)
        while len(self.blocks) > depth:
            block = self.blocks.pop()
            self.handler = block.outer
            block.leave()
        self.drop(*[name for name in self.live if name not in kept])
        self.emit(jump)
        self.live, self.handler, self.blocks = live, handler, blocks
