"""Translates assignments, branches, loops and exceptions."""

import __future__

import ast
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from conventions.native.translator.displays import Displays
from conventions.native.translator.expressions import unknown
from conventions.native.translator.places import row
from conventions.native.translator.scopes import Refusal
from conventions.native.translator.writer import Block, Handler


@dataclass
class Loop(Block):
    start: str
    end: str
    live_at_start: list[str]
    live_at_end: list[str]


class Statements(Displays):
    def block(self, statements: list[ast.stmt]) -> None:
        with self.perhaps():
            for statement in statements:
                self.emit(f"/* line {statement.lineno - self.code.co_firstlineno} */")
                live = set(self.live)
                self.statement(statement)
                assert set(self.live) == live

    def statement(self, node: ast.stmt) -> None:
        match node:
            case ast.Pass() | ast.Global() | ast.Nonlocal() | ast.Expr(value=ast.Constant()):
                pass
            case ast.Expr():
                self.drop(self.look(node.value))
            case ast.Assign():
                self._assign_all(node.targets, node.value)
            case ast.AnnAssign(value=ast.expr() as value):
                self._assign_all([node.target], value)
            case ast.AnnAssign(target=ast.Name()):
                pass
            case ast.AugAssign():
                self._augment(node)
            case ast.Delete():
                self._delete(node.targets)
            case ast.Return():
                self.give_back(self.take(node.value) if node.value else self.copy("NONE"))
            case ast.If():
                self._if(node)
            case ast.While() | ast.For():
                self._loop(node)
            case ast.Break() | ast.Continue():
                self._leave_round(is_break=isinstance(node, ast.Break))
            case ast.Match():
                self._match(node)
            case ast.FunctionDef():
                self._define(node)
            case ast.Raise():
                self._raise(node)
            case ast.Assert():
                self._assert(node)
            case ast.Try(finalbody=[]):
                self._try_except(node)
            case ast.Try():
                self._try_finally(node)
            case ast.With():
                self._with(node, node.items)
            case _:
                raise unknown(node)

    def give_back(self, value: str) -> None:
        self.jump_out(0, [value], f"{{ result = {value}; goto done; }}")
        self.hand_on(value)

    def _assign_all(self, targets: list[ast.expr], given: ast.expr) -> None:
        if len(targets) == 1 and (pairs := _side_by_side(targets[0], given)):
            for target, value in [(target, self.take(part)) for target, part in pairs]:
                self.assign(target, value)
            return
        match targets, given:
            case [ast.Name() as target], ast.BinOp(ast.Name() as left, ast.Add()) as total:
                if left.id == target.id:
                    self._update(target, total, self.look(left), total.right)
                    return
        value = self.take(given)
        for target in targets[:-1]:
            self.assign(target, self.copy(value))
        self.assign(targets[-1], value)

    def _augment(self, node: ast.AugAssign) -> None:
        target = node.target
        if isinstance(target, ast.Name):
            self._update(target, node, self.read(target.id, target), node.value)
        else:
            parts = self.parts_of(target)
            old = self.result(self.reading(target, parts), target)
            self.put(target, parts, self.operate(node, old, self.look(node.value)))

    def _update(
        self, target: ast.Name, node: ast.BinOp | ast.AugAssign, old: str, operand: ast.expr
    ) -> None:
        """Give a variable the result of an operation on its ``old`` value."""
        more = self.look(operand)
        if isinstance(node.op, ast.Add) and old in self.variables:
            call = f"SUM_FOR({old}, {more}, {int(isinstance(node, ast.AugAssign))})"
            self.assign(target, self.result(call, node, more))
        else:
            self.assign(target, self.operate(node, old, more))

    def _delete(self, targets: list[ast.expr]) -> None:
        for target in targets:
            if isinstance(target, ast.Name):
                self.drop(self.read(target.id, target))
                self.write(target.id, "0", target)
            elif isinstance(target, ast.Attribute | ast.Subscript):
                self.put(target, self.parts_of(target), "0")
            else:
                assert isinstance(target, ast.Tuple | ast.List)
                self._delete(target.elts)

    def _define(self, node: ast.FunctionDef) -> None:
        decorators = [self.take(decorator) for decorator in node.decorator_list]
        made, given = self.function(node), node.args
        parameters = (*given.args, *given.posonlyargs, given.vararg, *given.kwonlyargs, given.kwarg)
        annotations = {one.arg: one.annotation for one in parameters if one and one.annotation}
        annotations |= {"return": node.returns} if node.returns else {}
        if annotations:
            if self.code.co_flags & __future__.annotations.compiler_flag:
                annotations = {k: ast.Constant(ast.unparse(v)) for k, v in annotations.items()}
            pairs = [(self.constant(name), self.as_object(v)) for name, v in annotations.items()]
            noted = self.mapping(pairs, node)
            self.status(f"PyFunction_SetAnnotations(OBJECT({made}), OBJECT({noted}))", node, noted)
        for decorator, where in reversed([*zip(decorators, node.decorator_list, strict=True)]):
            self.hand_on(decorator, made)
            made = self.result(f"runtime.call({decorator}, {row(['0', made])}, 1, NULL)", where)
        self.write(node.name, made, node)

    # Branches and loops

    def _if(self, node: ast.If) -> None:
        otherwise, end = self.new_label(), self.new_label()
        self.jump_if(node.test, False, otherwise)
        self.block(node.body)
        self.emit(f"goto {end};")
        self.place(otherwise)
        self.block(node.orelse)
        self.place(end)

    def _loop(self, node: ast.While | ast.For) -> None:
        otherwise, end, live, iterator = self.new_label(), self.new_label(), list(self.live), ""
        with self.perhaps():
            if isinstance(node, ast.For):
                iterator = self.iterator(node.iter, node)
                start = self.begin_round(iterator, node, node, otherwise)
            else:
                self.place(start := self.new_label())
                self.fail_if("step() < 0", node.test)
                self.jump_if(node.test, False, otherwise)
            leave = partial(self.drop, iterator)
            self.blocks.append(Loop(self.handler, leave, start, end, list(self.live), live))
            self.block(node.body)
            self.blocks.pop()
        self.emit(f"goto {start};")
        self.place(otherwise)
        self.drop(iterator)
        self.block(node.orelse)
        self.place(end)

    def _leave_round(self, is_break: bool) -> None:
        depth, loop = [(d, one) for d, one in enumerate(self.blocks) if isinstance(one, Loop)][-1]
        kept, label = (loop.live_at_end, loop.end) if is_break else (loop.live_at_start, loop.start)
        self.jump_out(depth + 1, kept, f"goto {label};")

    def _match(self, node: ast.Match) -> None:
        subject, end = self.take(node.subject), self.new_label()
        live = list(self.live)
        for case in node.cases:
            other, self.live = self.new_label(), list(live)
            with self.perhaps():
                self._jump_unless_matching(case.pattern, subject, other)
                if case.guard:
                    self.jump_if(case.guard, False, other)
                self.drop(subject)
                self.block(case.body)
            self.emit(f"goto {end};")
            self.place(other)
        self.live = live
        self.drop(subject)
        self.place(end)

    def _jump_unless_matching(self, pattern: ast.pattern, subject: str, label: str) -> None:
        match pattern:
            case ast.MatchValue():
                value = self.look(pattern.value)
                self.status(f"runtime.is_Py_EQ({subject}, {value})", pattern, value)
                self.emit(f"if (!status) goto {label};")
            case ast.MatchSingleton():
                self.emit(
                    f"if ({subject} != {self.look(ast.Constant(pattern.value))}) goto {label};"
                )
            case ast.MatchAs(pattern=None):
                if pattern.name:
                    self.write(pattern.name, self.copy(subject), pattern)
            case ast.MatchOr():
                matched = self.new_label()
                for alternative in pattern.patterns:
                    self._jump_unless_matching(alternative, subject, other := self.new_label())
                    self.emit(f"goto {matched};")
                    self.place(other)
                self.emit(f"goto {label};")
                self.place(matched)
            case _:
                raise Refusal("has a match statement with a case for a list, a dict or a class")

    # Exceptions

    def _raise(self, node: ast.Raise) -> None:
        values = [self.look(part) for part in (node.exc, node.cause) if part]
        if not values:
            handled = self.hold("(Value)PyErr_GetHandledException()")
            self.hand_on(handled)
            self.emit(f"if ({handled}) {{ runtime.raise_again({handled}); {self.passing_on()} }}")
        if len(values) == 1:
            self.emit(f"runtime.raise_exception({values[0]}); {self.failure(node)}")
        else:
            self.raise_by_python("raise_from" if values else "raise_again", node, *values)
        self.hand_on(*values)

    def _assert(self, node: ast.Assert) -> None:
        if __debug__:
            self.jump_if(node.test, True, end := self.new_label())
            with self.perhaps():
                values = [self.look(node.msg)] if node.msg else []
            self.raise_by_python(
                "fail_assertion", self.blamed("RAISE_VARARGS", node.test, node), *values
            )
            self.hand_on(*values)
            self.place(end)

    def _always(self, body: Callable[[], None], tidy: Callable[[], None]) -> None:
        """Write ``body``, and on each way out of it ``tidy``, which cannot fail."""
        with self.guarded(tidy) as handler, self.perhaps():
            body()
        tidy()
        self.emit(f"goto {(end := self.new_label())};")
        self.begin_handler(handler)
        tidy()
        self.emit(self.passing_on())
        self.place(end)

    def _handling(
        self, handler: Handler, body: Callable[[str], None], traced_if: str = "1"
    ) -> None:
        """Catch what comes to ``handler``, and write ``body`` as the code that handles it."""
        self.begin_handler(handler, traced_if)
        exception = self.hold("runtime.catch_exception()")
        before = self.hold(f"runtime.swap_handled(own(OBJECT({exception})))")

        def restore() -> None:
            self.emit(f"drop(runtime.swap_handled({before}));")
            self.hand_on(before)
            self.drop(exception)

        self._always(lambda: body(exception), restore)

    def _raise_again(self, exception: str) -> None:
        self.emit(f"runtime.raise_again(own(OBJECT({exception})));")
        self.emit(self.passing_on())

    def _try_except(self, node: ast.Try) -> None:
        with self.guarded() as handler:
            self.block(node.body)
        self.block(node.orelse)
        self.emit(f"goto {(end := self.new_label())};")

        def choose(exception: str) -> None:
            handled = self.new_label()
            for clause in node.handlers:
                other = self.new_label()
                if clause.type:
                    kinds = self.as_object(clause.type)
                    self.status(f"runtime.matches({exception}, {kinds})", clause.type, kinds)
                    self.emit(f"if (!status) goto {other};")
                self._except(clause, exception)
                self.emit(f"goto {handled};")
                self.place(other)
            self._raise_again(exception)
            self.place(handled)

        # Speed trick: this is how every process ends, and its traceback is of no use.
        ends = _only_ends_iteration(node.handlers[0])
        self._handling(
            handler, choose, "!PyErr_ExceptionMatches(PyExc_StopIteration)" if ends else "1"
        )
        self.place(end)

    def _except(self, clause: ast.ExceptHandler, exception: str) -> None:
        if (name := clause.name) is None:
            self.block(clause.body)
        else:
            self.write(name, self.copy(exception), clause)
            self._always(lambda: self.block(clause.body), lambda: self.write(name, "0", clause))

    def _try_finally(self, node: ast.Try) -> None:
        with self.guarded(lambda: self.block(node.finalbody)) as handler:
            self._try_except(node) if node.handlers else self.block(node.body)
        self.block(node.finalbody)
        self.emit(f"goto {(end := self.new_label())};")

        def finish(exception: str) -> None:
            self.block(node.finalbody)
            self._raise_again(exception)

        self._handling(handler, finish)
        self.place(end)

    def _with(self, node: ast.With, items: list[ast.withitem]) -> None:
        item = items[0]
        manager = self.take(item.context_expr)
        self.emit(f"{manager} = boxed({manager});")
        where = self.blamed("BEFORE_WITH", item.context_expr, node)
        method, entered = self.pair(f"runtime.enter_with({manager})", where)

        def leave() -> None:
            self.status(f"runtime.leave_with({method}, {manager}, 0)", where, method, manager)

        def ask(exception: str) -> None:
            self.status(f"runtime.leave_with({method}, {manager}, {exception})", where)
            self.emit(f"if (status) goto {(swallowed := self.new_label())};")
            self._raise_again(exception)
            self.place(swallowed)

        with self.guarded(leave) as handler, self.perhaps():
            handler.kept.remove(entered)
            self.assign(item.optional_vars, entered) if item.optional_vars else self.drop(entered)
            self._with(node, items[1:]) if items[1:] else self.block(node.body)
        leave()
        self.emit(f"goto {(end := self.new_label())};")
        self._handling(handler, ask)
        self.drop(method, manager)
        self.place(end)


def _side_by_side(target: ast.expr, given: ast.expr) -> list[tuple[ast.expr, ast.expr]]:
    """The pairs of ``a, b = x, y``, which needs no tuple."""
    if isinstance(target, ast.Tuple) and isinstance(given, ast.Tuple):
        has_star = any(isinstance(part, ast.Starred) for part in (*target.elts, *given.elts))
        if len(target.elts) == len(given.elts) and not has_star:
            return list(zip(target.elts, given.elts, strict=True))
    return []


def _only_ends_iteration(clause: ast.ExceptHandler) -> bool:
    """Whether it is ``except StopIteration``, and reads no more than the exception's value."""
    nodes = [node for statement in clause.body for node in ast.walk(statement)]
    uses = sum(isinstance(node, ast.Name) and node.id == clause.name for node in nodes)
    values = [
        node.value for node in nodes if isinstance(node, ast.Attribute) and node.attr == "value"
    ]
    return (
        getattr(clause.type, "id", "") == "StopIteration"
        and uses == sum(getattr(owner, "id", "") == clause.name for owner in values)
        and not any(isinstance(node, ast.Raise) for node in nodes)
    )
