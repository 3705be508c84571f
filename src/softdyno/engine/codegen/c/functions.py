"""Translates whole functions, statement by statement. What might differ in C is refused."""

import ast
import inspect
import textwrap
from collections.abc import Callable, Sequence
from types import FunctionType
from typing import Any

from softdyno.engine.block import Block
from softdyno.engine.codegen.c.expressions import Expressions
from softdyno.engine.codegen.c.terms import DOUBLE, HELPERS, INT, PAIR, ROW, VOID, Term, as_int
from softdyno.errors import InputError


class Translator:
    """Gathers C functions, each after those that it calls. `attribute` gives the term of self.x."""

    def __init__(self, kind: type[Block], attribute: Callable[[str], Term]) -> None:
        self.kind, self.attribute = kind, attribute
        self.helpers: set[str] = set()
        self._functions: list[str] = []
        self._known: dict[tuple[Any, ...], Term | None] = {}

    def definitions(self) -> list[str]:
        """All that the calls so far need."""
        used = [f"static inline {text}" for name, text in HELPERS.items() if name in self.helpers]
        return used + self._functions

    def call(self, function: FunctionType, arguments: Sequence[Term], is_method: bool) -> Term:
        """A call of a Python function, which is translated for these kinds of argument."""
        key = (function, *((a.kind, a.kind == ROW and a.writable) for a in arguments))
        if key not in self._known:
            name = f"{function.__name__.strip('_')}_{len(self._known)}"
            self._known[key] = None
            body = _Function(self, function, arguments, is_method)
            self._functions.append(body.text(name))
            self._known[key] = Term(name, body.returns, has_effect=body.has_effect)
        callee = self._known[key]
        if callee is None:
            raise InputError(f"{function.__qualname__} calls itself, which cannot be written as C.")
        passed = ["s"] if is_method else []
        passed += [f"{a.code}, {a.length}" if a.kind == ROW else a.code for a in arguments]
        return callee._replace(code=f"{callee.code}({', '.join(passed)})")


def _tree_of(function: FunctionType) -> ast.FunctionDef:
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    except (OSError, SyntaxError):
        raise InputError(
            f"the source of {function.__name__} was not found. Define it in a file."
        ) from None
    if not isinstance(tree, ast.FunctionDef) or hasattr(function, "__wrapped__"):
        raise InputError(f"{function.__qualname__} must be a plain def to be written as C.")
    return tree


class _Function(Expressions):
    def __init__(
        self, owner: Translator, function: FunctionType, arguments: Sequence[Term], is_method: bool
    ) -> None:
        super().__init__(owner, function)
        tree = _tree_of(function)
        names = [argument.arg for argument in tree.args.args[is_method:]]
        if len(names) != len(arguments) or any(a.kind == VOID for a in arguments):
            raise self.refusal(tree)
        self._parameters = dict(zip(names, arguments, strict=True))
        self._is_method = is_method
        self._returned: set[str] = set()
        for name, given in self._parameters.items():
            self.names[name] = Term(f"{name}_", given.kind, f"{name}_count", False, given.writable)
        while True:  # a name that starts as an int may turn out to be a float
            before, self.temporaries = dict(self.names), 0
            self._lines = self._block(tree.body)
            if before == self.names:
                break
        self.returns = next(iter(self._returned), VOID)
        if len(self._returned) > 1:
            raise self.refusal(tree)
        if self.returns != VOID and not isinstance(tree.body[-1], ast.Return):
            self._lines.append(
                "return NAN;" if self.returns == DOUBLE else "return (pair){NAN, NAN};"
            )

    def text(self, name: str) -> str:
        heads = {"s": "state *s"} if self._is_method else {}
        for term in (self.names[parameter] for parameter in self._parameters):
            heads[term.code] = f"{'double *' if term.kind == ROW else term.kind + ' '}{term.code}"
            if term.kind == ROW:
                heads[term.length] = f"{INT} {term.length}"
        own = {key: kind for key, kind in self.variables.items() if key not in heads}
        lines = [f"{kind} {key} = {'{0, 0}' if kind == PAIR else 0};" for key, kind in own.items()]
        lines.append(" ".join(f"(void){key};" for key in (*heads, *own)))
        head = f"static inline {self.returns} {name}({', '.join(heads.values()) or 'void'})"
        return "\n".join([head, *_braced("", [*lines, *self._lines])])

    def _block(self, statements: Sequence[ast.stmt]) -> list[str]:
        return [line for statement in statements for line in self._statement(statement)]

    def _statement(self, node: ast.stmt) -> list[str]:
        match node:
            case ast.Expr(ast.Constant()) | ast.Pass():
                return []
            case ast.Expr(value):
                term = self.term(value)
                return [f"{term.code};" if term.kind == VOID else f"(void){term.code};"]
            case ast.Break() | ast.Continue():
                return [f"{ast.unparse(node)};"]
            case ast.Return(None):
                self._returned.add(VOID)
                return ["return;"]
            case ast.Return(ast.expr() as value) if (term := self.term(value)).kind not in (
                ROW,
                VOID,
            ):
                self._returned.add(PAIR if term.kind == PAIR else DOUBLE)
                return [f"return {term.code};"]
            case ast.If(test, body, other):
                lines = _braced(f"if {self.condition(test).code}", self._block(body))
                return lines + _braced("else", self._block(other)) if other else lines
            case ast.While(test, body, []):
                return _braced(f"while {self.condition(test).code}", self._block(body))
            case ast.For(ast.Name(), ast.Call(over, bounds, []), _, []) if (
                self.outside(over) is range and 1 <= len(bounds) <= 3
            ):
                return self._loop(node, bounds)
            case ast.AugAssign(target, operator, value):
                return self._assign_all([target], self.term(ast.BinOp(target, operator, value)))
            case ast.Assign([ast.Tuple(targets)], value):
                return self._unpack(node, targets, value)
            case ast.Assign(targets, value):
                return self._assign_all(targets, self.term(value))
        raise self.refusal(node)

    def _loop(self, node: ast.For, bounds: Sequence[ast.expr]) -> list[str]:
        """The count is kept apart from the loop's variable, which the body may change."""
        lines: list[str] = []
        kept = [as_int(self._keep(self.number(bound), lines)) for bound in bounds]
        start = kept.pop(0) if len(kept) > 1 else "0"
        stop, step = kept[0], kept[1] if len(kept) > 1 else "1"
        counter = self.temporary(INT)
        at = counter.code
        test = f"{at} < {stop}"
        if step != "1":
            test = f"{step} > 0 ? {test} : {step} < 0 && {at} > {stop}"
        body = self._assign(node.target, counter) + self._block(node.body)
        return lines + _braced(f"for ({at} = {start}; {test}; {at} += {step})", body)

    def _unpack(self, node: ast.stmt, targets: Sequence[ast.expr], value: ast.expr) -> list[str]:
        lines: list[str] = []
        if isinstance(value, ast.Tuple):
            items = [self._keep(self.term(item), lines) for item in value.elts]
        elif (pair := self._keep(self.term(value), lines)).kind == PAIR:
            items = [Term(f"{pair.code}.{half}", DOUBLE) for half in ("first", "second")]
        else:
            raise self.refusal(node)
        if len(items) != len(targets):
            raise self.refusal(node)
        for target, item in zip(targets, items, strict=True):
            lines += self._assign(target, item)
        return lines

    def _keep(self, term: Term, lines: list[str]) -> Term:
        """The value in a variable of its own, so that what follows cannot change it."""
        if term.kind in (ROW, VOID) or term.code.replace(".", "").isdigit():
            return term
        kept = self.temporary(term.kind)
        lines.append(f"{kept.code} = {term.code};")
        return kept

    def _assign_all(self, targets: Sequence[ast.expr], value: Term) -> list[str]:
        lines: list[str] = []
        if len(targets) > 1 or (value.has_effect and isinstance(targets[0], ast.Subscript)):
            value = self._keep(value, lines)
        return lines + [line for target in targets for line in self._assign(target, value)]

    def _assign(self, target: ast.expr, value: Term) -> list[str]:
        if isinstance(target, ast.Name):
            return self._bind(target, value)
        place = self.term(target)
        if not place.writable or place.kind != DOUBLE or value.kind not in (INT, DOUBLE):
            raise self.refusal(ast.Assign([target], ast.Constant(...), lineno=0))
        self.has_effect = True
        return [f"{place.code} = {value.code};"]

    def _bind(self, target: ast.Name, value: Term) -> list[str]:
        """A name for a row is only another name, so it cannot stand for two."""
        known = self.names.get(target.id)
        if value.kind == ROW and known in (None, value):
            self.names[target.id] = value
            return []
        kinds = {value.kind, known.kind if known else value.kind}
        if kinds != {PAIR} and not kinds <= {INT, DOUBLE}:
            raise self.refusal(ast.Assign([target], ast.Constant(...), lineno=0))
        name, kind = f"{target.id}_", DOUBLE if DOUBLE in kinds else value.kind
        self.variables[name], self.names[target.id] = kind, Term(name, kind)
        return [f"{name} = {value.code};"]


def _braced(head: str, lines: Sequence[str]) -> list[str]:
    return [f"{head} {{".strip(), *(f"    {line}" for line in lines if line), "}"]
