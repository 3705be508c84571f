"""Translates the expressions of one function."""

import ast
import builtins
import inspect
import math
from collections.abc import Callable, Sequence
from types import FunctionType
from typing import TYPE_CHECKING, Any

import numpy as np

from softdyno.engine.codegen.c.terms import DOUBLE, INT, PAIR, ROW, Term, as_int, literal, wider
from softdyno.engine.codegen.inheritance import base_method
from softdyno.engine.codegen.kernels import method_of
from softdyno.errors import InputError

if TYPE_CHECKING:
    from softdyno.engine.codegen.c.functions import Translator

_SIGNS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*"}
_COMPARISONS: dict[type, str] = {
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
}
_SAME_IN_C = ("exp", "expm1", "log", "sqrt", "sin", "cos", "tanh", "asinh", "floor", "ceil")
#: Functions of one number, each as its code and its kind.
_OF_ONE: dict[Any, tuple[str, str]] = {
    math.erf: ("erf({})", DOUBLE),
    **{
        getattr(module, name): (name + "({})", DOUBLE)
        for module in (math, np)
        for name in _SAME_IN_C
    },
    math.floor: (f"({INT})floor({{}})", INT),
    math.ceil: (f"({INT})ceil({{}})", INT),
    math.isnan: ("(isnan((double){}) != 0)", INT),
    np.isnan: ("(isnan((double){}) != 0)", INT),
    int: (f"({INT}){{}}", INT),
    float: ("(double){}", DOUBLE),
}


class Expressions:
    """`names` has the function's own variables, and `variables` what must be declared for it."""

    def __init__(self, owner: "Translator", function: FunctionType) -> None:
        self._owner, self._function = owner, function
        self._outside = vars(builtins) | function.__globals__
        self._outside |= inspect.getclosurevars(function).nonlocals
        self.names: dict[str, Term] = {}
        self.variables: dict[str, str] = {}
        self.temporaries = 0
        self.has_effect = False

    def refusal(self, node: ast.AST) -> InputError:
        code = ast.unparse(node).partition("\n")[0]
        return InputError(
            f"{self._function.__qualname__} has `{code}`, which cannot be written as C."
        )

    def temporary(self, kind: str) -> Term:
        self.temporaries += 1
        name = f"t{self.temporaries}"
        self.variables[name] = kind
        return Term(name, kind)

    def number(self, node: ast.expr) -> Term:
        term = self.term(node)
        if term.kind not in (INT, DOUBLE):
            raise self.refusal(node)
        return term

    def condition(self, node: ast.expr) -> Term:
        """Whether the value counts as true."""
        if isinstance(node, ast.BoolOp):
            parts = [self.condition(value) for value in node.values]
            joint = " && " if isinstance(node.op, ast.And) else " || "
            return _of(parts, f"({joint.join(part.code for part in parts)})", INT)
        term = self.number(node)
        if isinstance(node, ast.Compare):
            return term
        return _of([term], f"({term.code} != 0)", INT)

    def term(self, node: ast.expr) -> Term:
        match node:
            case ast.Name(name) if name in self.names:
                return self.names[name]
            case ast.Attribute(ast.Name("self"), name):
                return self._owner.attribute(name)
            case ast.Constant() | ast.Name() | ast.Attribute():
                value = node.value if isinstance(node, ast.Constant) else self.outside(node)
                if isinstance(value, float) or (isinstance(value, int) and abs(value) < 2**63):
                    return literal(value)
            case ast.Subscript():
                return self._entry(node)
            case ast.Tuple([first, second]):
                items = [self.number(first), self.number(second)]
                return self._in_order(
                    items, lambda a, b: Term(f"(pair){{{a.code}, {b.code}}}", PAIR)
                )
            case ast.UnaryOp(ast.Not(), operand):
                truth = self.condition(operand)
                return _of([truth], f"(!{truth.code})", INT)
            case ast.UnaryOp(ast.USub(), operand):
                term = self.number(operand)
                return _of([term], f"(-{term.code})", term.kind)
            case ast.BoolOp(joint, values):
                return self._first_deciding(isinstance(joint, ast.Or), values)
            case ast.Compare():
                return self._comparison(node)
            case ast.IfExp(test, body, other):
                truth, yes, no = self.condition(test), self.number(body), self.number(other)
                return _of(
                    [truth, yes, no], f"({truth.code} ? {yes.code} : {no.code})", wider(yes, no)
                )
            case ast.BinOp(left, _, right):
                operands = [self.number(left), self.number(right)]
                return self._in_order(operands, lambda a, b: self._arithmetic(node, a, b))
            case ast.Call(_, _, []):
                return self._call(node)
        raise self.refusal(node)

    def outside(self, node: ast.expr) -> Any:
        """What a name from outside the function stands for, if it is one."""
        if isinstance(node, ast.Attribute):
            return getattr(self.outside(node.value), node.attr, None)
        if isinstance(node, ast.Name) and node.id not in self._function.__code__.co_varnames:
            return self._outside.get(node.id)
        return None

    def _in_order(self, operands: Sequence[Term], join: Callable[..., Term]) -> Term:
        """C works operands out in any order. Where that matters, they go into variables first."""
        if len(operands) < 2 or not any(operand.has_effect for operand in operands):
            joined = join(*operands)
            return _of([*operands, joined], joined.code, joined.kind)
        steps, kept = [], []
        for operand in operands:
            kept.append(operand if operand.kind == ROW else self.temporary(operand.kind))
            if operand.kind != ROW:
                steps.append(f"{kept[-1].code} = {operand.code}")
        joined = join(*kept)
        return Term(f"({', '.join([*steps, joined.code])})", joined.kind, has_effect=True)

    def _entry(self, node: ast.Subscript) -> Term:
        whole, index = self.term(node.value), self.number(node.slice)
        if whole.kind == PAIR and index.code in ("0", "1"):
            return _of(
                [whole], f"{whole.code}.{'first' if index.code == '0' else 'second'}", DOUBLE
            )
        if whole.kind != ROW or index.has_effect or isinstance(node.slice, ast.UnaryOp):
            raise self.refusal(node)
        return Term(f"{whole.code}[{as_int(index)}]", DOUBLE, writable=whole.writable)

    def _first_deciding(self, is_or: bool, values: Sequence[ast.expr]) -> Term:
        """`and` and `or` give one of their operands."""
        first = self.number(values[0])
        if len(values) == 1:
            return first
        rest, kept = self._first_deciding(is_or, values[1:]), self.temporary(first.kind)
        test = f"({kept.code} = {first.code}) {'!=' if is_or else '=='} 0"
        return _of([first, rest], f"({test} ? {kept.code} : {rest.code})", wider(first, rest))

    def _comparison(self, node: ast.Compare) -> Term:
        terms = [self.number(item) for item in (node.left, *node.comparators)]
        in_chain = len(terms) > 2 and any(term.has_effect for term in terms)
        if in_chain or not all(type(sign) in _COMPARISONS for sign in node.ops):
            raise self.refusal(node)

        def join(*sides: Term) -> Term:
            tests = [
                f"{sides[place].code} {_COMPARISONS[type(sign)]} {sides[place + 1].code}"
                for place, sign in enumerate(node.ops)
            ]
            return Term(f"({' && '.join(tests)})", INT)

        return self._in_order(terms, join)

    def _arithmetic(self, node: ast.BinOp, left: Term, right: Term) -> Term:
        kind, a, b = wider(left, right), left.code, right.code
        match node.op:
            case ast.Div():
                return Term(f"((double){a} / {b})" if kind == INT else f"({a} / {b})", DOUBLE)
            case ast.FloorDiv():
                return self._helper("floor_div", left, right)
            case ast.Mod():
                return self._helper("mod", left, right)
            case ast.Pow() if kind == INT and b.isdigit():
                return self._helper("power", left, right)
            case ast.Pow() if kind == DOUBLE or _is_written_out(node):
                return Term(f"pow({a}, {b})", DOUBLE)
            case ast.RShift() if b.isdigit() and int(b) < 64:
                return Term(f"(({INT}){a} >> {b})", INT)
            case operator if type(operator) in _SIGNS:
                if kind == INT and not (a in self.variables or b in self.variables):
                    a = f"({INT}){a}"  # a literal or a comparison has only 32 bits
                return Term(f"({a} {_SIGNS[type(operator)]} {b})", kind)
        raise self.refusal(node)

    def _helper(self, job: str, *operands: Term) -> Term:
        kind = wider(*operands)
        name = f"int_{job}" if kind == INT else f"py_{job}"
        self._owner.helpers.add(name)
        return Term(f"{name}({', '.join(operand.code for operand in operands)})", kind)

    def _call(self, node: ast.Call) -> Term:
        arguments, is_method = node.args, True
        match node.func:
            case ast.Attribute(ast.Name("self"), name):
                callee = method_of(self._owner.kind, name)
            case ast.Attribute(ast.Call(ast.Name("super"), []), name):
                callee = base_method(self._owner.kind, self._function, name)
            case _:
                callee = self.outside(node.func)
                is_method = bool(arguments) and ast.unparse(arguments[0]) == "self"
                arguments = arguments[is_method:]
        if isinstance(callee, FunctionType):
            function, terms = callee, [self.term(argument) for argument in arguments]
            call = self._in_order(terms, lambda *own: self._owner.call(function, own, is_method))
            self.has_effect |= call.has_effect
            return call
        if is_method or not arguments or not callable(callee):
            raise self.refusal(node)
        if callee is len and (row := self.term(arguments[0])).kind == ROW:
            return Term(row.length, INT)
        numbers = [self.number(argument) for argument in arguments]
        return self._in_order(numbers, lambda *own: self._library_call(node, callee, own))

    def _library_call(self, node: ast.Call, callee: Any, numbers: Sequence[Term]) -> Term:
        first, *others = numbers
        if others and callee in (min, max):
            for other in others:
                first = self._helper(callee.__name__, first, other)
            return first
        if not others and callee in (abs, np.abs):
            whole = first.kind == INT
            return self._helper("abs", first) if whole else Term(f"fabs({first.code})", DOUBLE)
        if not others and callee in _OF_ONE:
            code, kind = _OF_ONE[callee]
            return Term(code.format(first.code), kind)
        raise self.refusal(node)


def _of(parts: Sequence[Term], code: str, kind: str) -> Term:
    """A term that is made of others."""
    return Term(code, kind, has_effect=any(part.has_effect for part in parts))


def _is_written_out(node: ast.expr) -> bool:
    """Whether it is made of literals, such as 10**-3, so that Python works it out beforehand."""
    parts = (part for part in ast.walk(node) if isinstance(part, ast.expr))
    return all(isinstance(part, ast.Constant | ast.UnaryOp | ast.BinOp) for part in parts)
