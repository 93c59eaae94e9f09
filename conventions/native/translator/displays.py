"""Translates what makes a new object: containers, comprehensions, f-strings and functions."""

import ast
import sys
from functools import cached_property

from conventions.native.translator.expressions import Expressions
from conventions.native.translator.scopes import Comprehension, Nested, Refusal, names_in
from conventions.native.translator.sources import Span, nested_code, span_of

_COMPREHENSIONS = {
    ast.ListComp: ("<listcomp>", "PyList_New(0)", "PyList_Append"),
    ast.SetComp: ("<setcomp>", "PySet_New(NULL)", "PySet_Add"),
    ast.DictComp: ("<dictcomp>", "PyDict_New()", "PyDict_SetItem"),
}
# Python builds a longer dict or set piece by piece, so a key that it cannot hash fails sooner.
_MOST_AT_ONCE = 15


class Displays(Expressions):
    def look_further(self, node: ast.expr) -> str:
        match node:
            case ast.List(
                elts=[
                    ast.Tuple(elts=[ast.Attribute() | ast.Name() | ast.Subscript() as port, value])
                ]
            ) if not isinstance(value, ast.Starred):
                return self.packed([self.take(port), self.take(value)], node, "output")
            case ast.Tuple() | ast.List():
                return self.sequence(node.elts, node, type(node).__name__.lower())
            case ast.Dict():
                return self._dict(node)
            case ast.Set():
                return self._set(node)
            case ast.ListComp() | ast.SetComp() | ast.DictComp():
                return self._comprehension(node)
            case ast.Slice():
                ends = (node.lower, node.upper, node.step)
                values = [self.as_object(end) if end else "NONE" for end in ends]
                return self.result(f"(Value)PySlice_New({_objects(values)})", node, *values)
            case ast.JoinedStr():
                if len(node.values) == 1:
                    return self.look(node.values[0])
                parts = self.sequence(node.values, node, "tuple")
                call = f"(Value)PyUnicode_Join({_objects([self.constant(''), parts])})"
                return self.result(call, node, parts)
            case ast.FormattedValue():
                return self._field(node)
            case ast.Lambda():
                return self.function(node)
            case ast.GeneratorExp():
                made, iterator = self.function(node), self.iterator(node.generators[0].iter, node)
                call = f"(Value)PyObject_CallOneArg({_objects([made, iterator])})"
                return self.result(call, node, made, iterator)
        return super().look_further(node)

    def _field(self, node: ast.FormattedValue) -> str:
        value = self.look(node.value)
        form = self.as_object(node.format_spec) if node.format_spec else "0"
        if node.conversion >= 0 and node.format_spec and len(list(ast.walk(node.format_spec))) > 2:
            raise Refusal("has a field of an f-string with both a conversion and a computed format")
        return self.result(f"runtime.format({value}, {node.conversion}, {form})", node, value, form)

    def _dict(self, node: ast.Dict) -> str:
        made, pairs = None, []
        for key, value in zip(node.keys, node.values, strict=True):
            if key is not None:
                pairs.append((self.as_object(key), self.as_object(value)))
            if key is None or len(node.keys) > _MOST_AT_ONCE:
                made, pairs = self._merged(made, self.mapping(pairs, node), node), []
            if key is None:
                made = self._merged(made, self.look(value), node)
        return self._merged(made, self.mapping(pairs, node), node)

    def _merged(self, made: str | None, more: str, where: ast.AST) -> str:
        return more if made is None else self.by_python("merged", where, made, more)

    def _set(self, node: ast.Set) -> str:
        # Python makes such a set from a ready one, which may put its members in another order.
        if not any(isinstance(part, ast.Name) for part in ast.walk(node)):
            raise Refusal("makes a set of constants. Keep it in a global or a constant")
        if len(node.elts) > _MOST_AT_ONCE or any(type(part) is ast.Starred for part in node.elts):
            raise Refusal("makes a long set, or one with * in it")
        members = self.sequence(node.elts, node, "tuple")
        return self.result(f"(Value)PySet_New(OBJECT({members}))", node, members)

    # Loops

    def iterator(self, node: ast.expr, whole: ast.AST) -> str:
        iterable, where = self.as_object(node), self.blamed("GET_ITER", node, whole)
        return self.result(f"(Value)PyObject_GetIter(OBJECT({iterable}))", where, iterable)

    def begin_round(
        self, iterator: str, loop: ast.For | ast.comprehension, whole: ast.AST, end: str
    ) -> str:
        """Assign the next item, or jump to ``end``. Return the label that begins a round."""
        self.place(start := self.new_label())
        where = self.blamed("FOR_ITER", loop.iter, whole)
        item = self.result(f"runtime.next_item({iterator})", where)
        self.emit(f"if ({item} == DECLINED) goto {end};")
        self.assign(loop.target, item)
        return start

    def _comprehension(self, node: Comprehension) -> str:
        name, empty, _ = _COMPREHENSIONS[type(node)]
        iterator = self.iterator(node.generators[0].iter, node)
        made = self.result(f"(Value){empty}", node)
        outside, enclosing = self.named, self.enclosing
        names = {name.id: None for loop in node.generators for name in names_in(loop.target)}
        own = {name: self.new_variable() for name in names}
        self.named = outside | own
        # An error may have cut the last time short.
        for variable in own.values():
            self.emit(f"ASSIGN({variable}, 0);")
        if sys.version_info >= (3, 12):
            self._rounds(node, 0, iterator, made)
        else:
            # Here a comprehension has a line of its own in a traceback.
            self.enclosing = set(outside.values())
            with self.guarded(scope=name) as handler:
                self._rounds(node, 0, iterator, made)
            self.emit(f"goto {(end := self.new_label())};")
            self.begin_handler(handler)
            self.emit(self.failure(node))
            self.place(end)
        self.named, self.enclosing = outside, enclosing
        for variable in own.values():
            self.emit(f"ASSIGN({variable}, 0);")
        self.drop(iterator)
        return made

    def _rounds(self, node: Comprehension, index: int, iterator: str, made: str) -> None:
        loop, end = node.generators[index], self.new_label()
        with self.perhaps():
            start = self.begin_round(iterator, loop, node, end)
            for condition in loop.ifs:
                self.jump_if(condition, False, start)
            if index + 1 < len(node.generators):
                inner = self.iterator(node.generators[index + 1].iter, node)
                self._rounds(node, index + 1, inner, made)
                self.drop(inner)
            else:
                parts = [node.key, node.value] if isinstance(node, ast.DictComp) else [node.elt]
                values = [self.as_object(part) for part in parts]
                add = _COMPREHENSIONS[type(node)][2]
                self.status(f"{add}({_objects([made, *values])})", node, *values)
        self.emit(f"goto {start};")
        self.place(end)

    # Functions

    @cached_property
    def _nested_code(self) -> dict[Span, int]:
        return nested_code(self.code)

    def function(self, node: Nested) -> str:
        """The Python function that a def, a lambda or a generator expression makes."""
        index = self._nested_code.get(span_of(node))
        if index is None or getattr(node, "type_params", None):
            raise Refusal("defines a function that is generic, or can never be reached")
        defaults = "0"
        if not isinstance(node, ast.GeneratorExp):
            if any(node.args.kw_defaults):
                raise Refusal("defines a function with a default for a keyword-only parameter")
            if node.args.defaults:
                defaults = self.sequence(node.args.defaults, node, "tuple")
        cells = [self.cell_of(name) for name in self.code.co_consts[index].co_freevars]
        if None in cells:
            raise Refusal("defines a function whose variables could not be traced")
        closure = (
            self.packed([self.hold(f"own(OBJECT({c}))") for c in cells], node) if cells else "0"
        )
        call = (
            f"runtime.make_function(function, {self.running_code}, {index}, {closure}, {defaults})"
        )
        return self.result(call, node, closure, defaults)


def _objects(values: list[str]) -> str:
    return ", ".join(f"OBJECT({value})" for value in values)
