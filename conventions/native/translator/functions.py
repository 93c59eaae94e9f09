"""Translates a whole function. A generator keeps its variables in an object between yields."""

import ast
import inspect
from types import CodeType

from conventions.native.translator.scopes import Refusal, Scope
from conventions.native.translator.sources import Definition
from conventions.native.translator.statements import Statements
from conventions.native.translator.writer import Tables


class Function(Statements):
    """The C for one function, whose entry is called ``name``."""

    def __init__(self, tables: Tables, name: str, definition: Definition, code: CodeType) -> None:
        self._is_generator = bool(code.co_flags & inspect.CO_GENERATOR)
        form = "generator->values[{}]" if self._is_generator else "v{}"
        super().__init__(tables, Scope(definition, code), code, form)
        self._name = name
        self._points: list[int] = []
        self._spare: list[str] = []
        if code.co_flags & inspect.CO_ITERABLE_COROUTINE:
            raise Refusal("is a coroutine")
        if self._is_generator:
            self.fail_if("!sent", definition)
            self.emit("drop(sent);")
        elif self.scope.parameters[:1] == ("self",):
            # Speed trick: the C compiler then knows that it is an object.
            self.emit(f"{self.named['self']} = boxed({self.named['self']});")
        for variable in sorted(self.cells):
            self.emit(f"{variable} = boxed({variable});")
            cell = self.result(f"(Value)PyCell_New(OBJECT({variable}))", definition)
            self.emit(f"ASSIGN({variable}, {cell});")
            self.hand_on(cell)
        if isinstance(definition, ast.Lambda):
            self.give_back(self.take(definition.body))
        else:
            self.block(definition.body)
            self.give_back(self.copy("NONE"))
        self.lines += self.exits()
        self.begin_handler(self.handler)
        self.place("done")

    def look_further(self, node: ast.expr) -> str:
        if isinstance(node, ast.Yield):
            sent = self._yield(self.take(node.value) if node.value else self.copy("NONE"))
            return self.result(sent, node)
        if not isinstance(node, ast.YieldFrom):
            return super().look_further(node)
        inner, start, end = self.iterator(node.value, node), self.new_label(), self.new_label()
        self.emit("sent = own(Py_None);")
        self.place(start)
        value = self.result(f"runtime.delegate({inner}, sent, &is_over)", node)
        self.emit(f"if (is_over) goto {end};")
        self._yield(value, is_delegating=True)
        self.emit(f"goto {start};")
        self.place(end)
        self.live.append(value)
        self.drop(inner)
        return value

    def _yield(self, value: str, is_delegating: bool = False) -> str:
        self.hand_on(value)
        while len(self._spare) < len(self.live):
            self._spare.append(self.new_variable())
        self._points.append(point := 2 * len(self._points) + 2 + is_delegating)
        for temporary, spare in zip(self.live, self._spare, strict=False):
            self.emit(f"{spare} = {temporary};")
        self.emit(f"generator->point = {point}; return {value};")
        self.place(f"after_yield{point}")
        for temporary, spare in zip(self.live, self._spare, strict=False):
            self.emit(f"{temporary} = {spare}; {spare} = 0;")
        return "sent"

    def text(self) -> str:
        count = len(self.scope.parameters)
        declarations = [
            f"static const Position positions[] = {{{', '.join(self.positions) or '{0}'}}};",
            f"Value {', '.join(['result = 0', 'text', *sorted(self.temporaries)])};",
            "Method method; int status, is_over, at = 0;",
        ]
        arity = count if count == self.code.co_argcount else "MATCHED"
        entry = f"static Value {self._name}(PyObject *function, Value *arguments, int count) {{"
        entry += f"\n    ENTER({self._name}, {arity})"
        if not self._is_generator:
            declarations += [
                f"Value {variable} = {f'arguments[{index}]' if index < count else 0};"
                for index, variable in enumerate(self.variables)
            ]
            ending = [f"{'release' if v in self.sure else 'drop'}({v});" for v in self.variables]
            return self._whole(entry, [*declarations, "DEEPER;"], [*ending, "SHALLOWER;"])
        points = [f"case {n}: goto after_yield{n};" for n in self._points]
        declarations += [
            "PyObject *function = generator->function;",
            f"switch (generator->point) {{ {' '.join(points)} }}",
        ]
        ending = ["generator->point = FINISHED;"]
        ending += [f"ASSIGN({name}, 0);" for name in self.variables if name not in self._spare]
        head = f"static Value resume_{self._name}(Generator *generator, Value sent) {{"
        given = f"function, resume_{self._name}, {len(self.variables)}, arguments, {count}"
        making = f"{entry}\n    return runtime.make_generator({given});\n}}\n"
        return self._whole(head, declarations, ending) + making

    def _whole(self, head: str, declarations: list[str], ending: list[str]) -> str:
        before, after = ([f"    {line}" for line in part] for part in (declarations, ending))
        return "\n".join([head, *before, *self.lines, *after, "    return result;", "}", ""])
