"""Translates a block's kernels to C99, so that exported code is the code that the loop runs.

Numbers are doubles, or longs where Python has ints. A row is a pointer with a length.
"""

import ast
import inspect
import math
import textwrap
from collections.abc import Callable, Sequence
from types import FunctionType
from typing import Any, NamedTuple

from softdyno.engine.block import Block
from softdyno.engine.codegen.inheritance import base_method
from softdyno.engine.codegen.kernels import method_of
from softdyno.errors import InputError

LONG, DOUBLE, ROW, PAIR, VOID = "long", "double", "row", "pair", "void"
_SIGNS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.USub: "-", ast.Not: "!"}
_SIGNS |= {ast.And: "&&", ast.Or: "||", ast.Eq: "==", ast.NotEq: "!="}
_SIGNS |= {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_MATH = {name: name for name in "exp expm1 log sqrt floor ceil sin cos tanh isnan".split()}  # noqa: SIM905
_MATH |= {"abs": "fabs", "min": "fmin", "max": "fmax"}


class Term(NamedTuple):
    """An expression in C. That of a row has its length beside it."""

    code: str
    kind: str
    length: str = ""


def literal(value: float) -> Term:
    """A number, exactly."""
    if isinstance(value, int):
        return Term(f"({int(value)})" if value < 0 else str(int(value)), LONG)
    text = "NAN" if math.isnan(value) else repr(float(value)).replace("inf", "INFINITY")
    return Term(f"({text})" if value < 0 else text, DOUBLE)


class Translator:
    """Gathers C functions, each after those that it calls. `attribute` gives the term of self.x."""

    def __init__(self, kind: type[Block], attribute: Callable[[str], Term]) -> None:
        self.kind, self.attribute = kind, attribute
        self.functions: list[str] = []
        self._known: dict[tuple[Any, ...], Term] = {}

    def call(self, function: FunctionType, arguments: Sequence[Term], is_method: bool) -> Term:
        """A call of a Python function, which is translated for these kinds of argument."""
        key = (function, *(argument.kind for argument in arguments))
        if key not in self._known:
            name = f"{function.__name__.strip('_')}_{len(self._known)}"
            self._known[key] = Term(name, DOUBLE)
            body = _Function(self, function, arguments, is_method)
            self.functions.append(body.text(name))
            self._known[key] = Term(name, body.returns)
        passed = [f"{a.code}, {a.length}" if a.kind == ROW else a.code for a in arguments]
        name, kind, _ = self._known[key]
        return Term(f"{name}({', '.join(['s'] * is_method + passed)})", kind)


class _Function:
    def __init__(
        self, owner: Translator, function: FunctionType, arguments: Sequence[Term], is_method: bool
    ) -> None:
        self._owner, self._function, self.returns = owner, function, VOID
        try:
            tree = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
        except OSError:
            raise InputError(
                f"the source of {function.__name__} was not found. Define it in a file."
            ) from None
        assert isinstance(tree, ast.FunctionDef)
        names = [argument.arg for argument in tree.args.args[is_method:]]
        if len(names) != len(arguments):
            raise self._refusal(tree)
        self._names = {
            n: Term(f"{n}_", a.kind, f"{n}_count") for n, a in zip(names, arguments, strict=True)
        }
        self._heads = ["state *s"] * is_method + [
            f"double *{t.code}, long {t.length}" if t.kind == ROW else f"{t.kind} {t.code}"
            for t in self._names.values()
        ]
        self._unused = [
            part.split()[-1].strip("*") for head in self._heads for part in head.split(",")
        ]
        self._locals: dict[str, str] = {}
        while True:  # a name that starts as an int may turn out to be a float
            before, self._temporaries = dict(self._locals), 0
            self._lines = self._block(tree.body)
            if before == self._locals:
                break

    def text(self, name: str) -> str:
        declared = [
            f"{kind} {local} = {'{0, 0}' if kind == PAIR else 0};"
            for local, kind in self._locals.items()
        ]
        lines = [*declared, *(f"(void){name};" for name in self._unused), *self._lines]
        head = f"static inline {self.returns} {name}({', '.join(self._heads) or 'void'})"
        return "\n".join([head, "{", *(f"    {line}" for line in lines), "}"])

    def _refusal(self, node: ast.AST) -> InputError:
        code = ast.unparse(node).partition("\n")[0]
        return InputError(
            f"{self._function.__qualname__} has `{code}`, which cannot be written as C."
        )

    def _block(self, statements: Sequence[ast.stmt]) -> list[str]:
        return [line for statement in statements for line in self._statement(statement)]

    def _braced(self, head: str, statements: Sequence[ast.stmt]) -> list[str]:
        return [f"{head} {{", *(f"    {line}" for line in self._block(statements)), "}"]

    def _statement(self, node: ast.stmt) -> list[str]:
        match node:
            case ast.Expr(ast.Constant()) | ast.Pass():
                return []
            case ast.Expr(value):
                return [f"{self._term(value).code};"]
            case ast.Break() | ast.Continue():
                return [f"{ast.unparse(node)};"]
            case ast.Return(None):
                return ["return;"]
            case ast.Return(value) if value is not None:
                term = self._term(value)
                self.returns = PAIR if term.kind == PAIR else DOUBLE
                return [f"return {term.code};"]
            case ast.If(test, body, other):
                return self._braced(f"if ({self._term(test).code})", body) + (
                    self._braced("else", other) if other else []
                )
            case ast.While(test, body, []):
                return self._braced(f"while ({self._term(test).code})", body)
            case ast.For(ast.Name() as target, ast.Call(ast.Name("range"), bounds), body, []):
                terms = [self._term(bound).code for bound in bounds]
                start, stop, step = [*["0"] * (len(terms) == 1), *terms, "1"][:3]
                lines, end = self._kept(Term(stop, LONG))
                self._assign(target, Term("0", LONG))
                index, sign = self._term(target).code, ">" if step.startswith("(-") else "<"
                return lines + self._braced(
                    f"for ({index} = {start}; {index} {sign} {end.code}; {index} += {step})", body
                )
            case ast.AugAssign(target, operator, value):
                return self._assign(target, self._term(ast.BinOp(target, operator, value)))
            case ast.Assign([ast.Tuple(targets)], value):
                if isinstance(value, ast.Tuple):
                    kept = [self._kept(self._term(item)) for item in value.elts]
                else:
                    lines, pair = self._kept(self._term(value))
                    kept = [
                        (lines, Term(f"{pair.code}.first", DOUBLE)),
                        ([], Term(f"{pair.code}.second", DOUBLE)),
                    ]
                pairs = zip(targets, kept, strict=True)
                return [line for lines, _ in kept for line in lines] + [
                    line for t, (_, v) in pairs for line in self._assign(t, v)
                ]
            case ast.Assign(targets, value):
                lines, term = (
                    self._kept(self._term(value)) if targets[1:] else ([], self._term(value))
                )
                return lines + [line for target in targets for line in self._assign(target, term)]
        raise self._refusal(node)

    def _kept(self, term: Term) -> tuple[list[str], Term]:
        """The value in a variable of its own, so that what follows cannot change it."""
        if term.kind == ROW or term.code.replace(".", "").isdigit():
            return [], term
        self._temporaries += 1
        name = f"t{self._temporaries}"
        self._locals[name] = term.kind
        return [f"{name} = {term.code};"], Term(name, term.kind)

    def _assign(self, target: ast.expr, value: Term) -> list[str]:
        if isinstance(target, ast.Name):
            name, known = f"{target.id}_", self._names.get(target.id)
            if value.kind == ROW:
                self._names[target.id] = value
                return []
            if known is None or (name in self._locals and value.kind == DOUBLE):
                self._locals[name], self._names[target.id] = value.kind, Term(name, value.kind)
        return [f"{self._term(target).code} = {value.code};"]

    def _term(self, node: ast.expr) -> Term:
        match node:
            case ast.Constant(int() | float() as value):
                return literal(value)
            case ast.Name(name) if name in self._names:
                return self._names[name]
            case ast.Attribute(ast.Name("self"), name):
                return self._owner.attribute(name)
            case ast.Name() | ast.Attribute() if isinstance(
                number := self._global(node), int | float
            ):
                return literal(number)
            case ast.Subscript(row, index) if not isinstance(index, ast.Slice | ast.UnaryOp):
                return Term(f"{self._term(row).code}[{self._term(index).code}]", DOUBLE)
            case ast.Tuple([first, second]):
                return Term(f"(pair){{{self._term(first).code}, {self._term(second).code}}}", PAIR)
            case ast.UnaryOp(operator, operand) if type(operator) in _SIGNS:
                term = self._term(operand)
                return Term(f"({_SIGNS[type(operator)]}{term.code})", term.kind)
            case ast.BoolOp(joint, values):
                return Term(
                    "(" + f" {_SIGNS[type(joint)]} ".join(self._term(v).code for v in values) + ")",
                    LONG,
                )
            case ast.Compare(left, signs, others) if all(type(sign) in _SIGNS for sign in signs):
                codes = [self._term(item).code for item in (left, *others)]
                tests = [
                    f"{codes[i]} {_SIGNS[type(sign)]} {codes[i + 1]}"
                    for i, sign in enumerate(signs)
                ]
                return Term(f"({' && '.join(tests)})", LONG)
            case ast.IfExp(test, body, other):
                condition, yes, no = (self._term(item) for item in (test, body, other))
                return Term(f"({condition.code} ? {yes.code} : {no.code})", _wider(yes, no))
            case ast.BinOp(left, _, right):
                return self._arithmetic(node, self._term(left), self._term(right))
            case ast.Call(function, [ast.Name("self"), *arguments], []) if isinstance(
                method := self._global(function), FunctionType
            ):
                return self._owner.call(method, [self._term(item) for item in arguments], True)
            case ast.Call(function, arguments, []):
                return self._call(node, function, [self._term(item) for item in arguments])
        raise self._refusal(node)

    def _arithmetic(self, node: ast.BinOp, left: Term, right: Term) -> Term:
        kind, a, b = _wider(left, right), left.code, right.code
        match node.op:
            case ast.Div():
                return Term(f"({'(double)' * (kind == LONG)}{a} / {b})", DOUBLE)
            case ast.Pow():
                return Term(f"pow({a}, {b})", DOUBLE)
            case ast.FloorDiv():
                return Term(f"({kind})floor((double){a} / {b})", kind)
            case ast.Mod() if kind == LONG:
                return Term(f"(({a} % {b} + {b}) % {b})", LONG)
            case ast.RShift():
                return Term(f"({a} >> {b})", LONG)
            case operator if type(operator) in _SIGNS:
                return Term(f"({a} {_SIGNS[type(operator)]} {b})", kind)
        raise self._refusal(node)

    def _global(self, node: ast.expr) -> Any:
        if isinstance(node, ast.Attribute):
            return getattr(self._global(node.value), node.attr, None)
        return self._function.__globals__.get(node.id) if isinstance(node, ast.Name) else None

    def _call(self, node: ast.Call, function: ast.expr, terms: list[Term]) -> Term:
        name = ast.unparse(function).rpartition(".")[2]
        if ast.unparse(function) == f"self.{name}" and (
            method := method_of(self._owner.kind, name)
        ):
            return self._owner.call(method, terms, True)
        if ast.unparse(function) == f"super().{name}":
            return self._owner.call(
                base_method(self._owner.kind, self._function, name), terms, True
            )
        if isinstance(helper := self._global(function), FunctionType):
            return self._owner.call(helper, terms, False)
        if name == "len":
            return Term(terms[0].length, LONG)
        if name in ("int", "float"):
            kind = LONG if name == "int" else DOUBLE
            return Term(f"({kind}){terms[0].code}", kind)
        if name not in _MATH or not terms:
            raise self._refusal(node)
        code = terms[0].code if terms[1:] else f"{_MATH[name]}({terms[0].code})"
        for term in terms[1:]:
            code = f"{_MATH[name]}({code}, {term.code})"
        whole = name in ("abs", "min", "max") and _wider(*terms) == LONG
        return Term(f"(long){code}", LONG) if whole else Term(code, DOUBLE)


def _wider(*terms: Term) -> str:
    return LONG if all(term.kind == LONG for term in terms) else DOUBLE
