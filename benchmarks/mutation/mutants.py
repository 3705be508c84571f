"""Small slips that could be made in the physics, each in one expression."""

import ast
import copy
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

FOLDERS = ("softdyno/blocks", "softdyno/studies/ratings")
_OPERATORS = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult}
_OPERATORS |= {ast.Pow: ast.Mult}
_COMPARISONS = {ast.Lt: ast.Gt, ast.LtE: ast.GtE, ast.Gt: ast.Lt, ast.GtE: ast.LtE}
_COMPARISONS |= {ast.Eq: ast.NotEq, ast.NotEq: ast.Eq}
_CALLS = {"min": "max", "max": "min"}
#: Numbers outside this range guard against a division by zero, or are tolerances.
_PHYSICAL = (1e-4, 1e8)


class Mutant(NamedTuple):
    """`path` is relative to src, and `span` holds the expression's offsets in bytes."""

    path: str
    line: int
    span: tuple[int, int]
    old: str
    new: str

    def __str__(self) -> str:
        return f"{self.path}:{self.line}: {self.old}  ->  {self.new}"

    def applied_to(self, source: bytes) -> bytes:
        """The lines keep their numbers."""
        start, end = self.span
        is_statement = isinstance(ast.parse(self.new).body[0], ast.AugAssign)
        breaks = "\n" * source.count(b"\n", start, end)
        text = self.new + breaks if is_statement else f"({self.new}{breaks})"
        return source[:start] + text.encode() + source[end:]


def _slip(node: ast.AST) -> ast.AST | None:
    """The node with a slip in it, if there is one for its kind."""
    new = copy.copy(node)
    match new:
        case ast.BinOp(op=op) | ast.AugAssign(op=op) if type(op) in _OPERATORS:
            new.op = _OPERATORS[type(op)]()
        case ast.Compare(ops=[op, *rest]) if type(op) in _COMPARISONS:
            new.ops = [_COMPARISONS[type(op)](), *rest]
        case ast.BoolOp(op=op):
            new.op = ast.Or() if isinstance(op, ast.And) else ast.And()
        case ast.UnaryOp(op=ast.USub() | ast.Not(), operand=operand):
            return operand
        case ast.Call(func=ast.Name(id=name)) if name in _CALLS:
            new.func = ast.Name(_CALLS[name])
        case ast.Constant(value=float(value)) if (
            value == 0 or _PHYSICAL[0] <= value <= _PHYSICAL[1]
        ):
            new.value = 2 * value or 1.0
        case _:
            return None
    return new


def _code_in(node: ast.AST) -> Iterator[ast.AST]:
    """Without the texts of messages."""
    if not isinstance(node, ast.JoinedStr | ast.Raise | ast.Assert):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from _code_in(child)


def mutants_in(src: Path) -> list[Mutant]:
    """Every slip in the body of a function."""
    found = set()
    for path in (path for folder in FOLDERS for path in (src / folder).rglob("*.py")):
        source, starts = path.read_bytes(), [0]
        for line in source.splitlines(keepends=True):
            starts.append(starts[-1] + len(line))
        functions = [own for own in ast.walk(ast.parse(source)) if isinstance(own, ast.FunctionDef)]
        for node in (node for own in functions for line in own.body for node in _code_in(line)):
            if (new := _slip(node)) is not None:
                start = starts[node.lineno - 1] + node.col_offset
                end = starts[node.end_lineno - 1] + node.end_col_offset
                texts = ast.unparse(node), ast.unparse(new)
                found.add(
                    Mutant(path.relative_to(src).as_posix(), node.lineno, (start, end), *texts)
                )
    return sorted(found)
