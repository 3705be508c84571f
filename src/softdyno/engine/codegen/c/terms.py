"""Expressions in C, and the helpers that give C's arithmetic the meaning that it has in Python."""

import math
from typing import NamedTuple

#: The kinds of value. A row is a pointer with a length, and a pair is a tuple of two numbers.
INT, DOUBLE, ROW, PAIR, VOID = "long long", "double", "row", "pair", "void"

#: Each helper's definition. One that calls another comes after it.
HELPERS = {
    "py_min": "double py_min(double a, double b) { return b < a ? b : a; }",
    "py_max": "double py_max(double a, double b) { return b > a ? b : a; }",
    "py_mod": """double py_mod(double a, double b)
{
    double rest = fmod(a, b);
    return rest == 0 ? copysign(0, b) : (rest < 0) != (b < 0) ? rest + b : rest;
}""",
    "py_floor_div": """double py_floor_div(double a, double b)
{
    double rest = fmod(a, b);
    return b == 0 ? a / b : round((a - rest) / b) - (rest != 0 && (rest < 0) != (b < 0));
}""",
    "int_min": "long long int_min(long long a, long long b) { return b < a ? b : a; }",
    "int_max": "long long int_max(long long a, long long b) { return b > a ? b : a; }",
    "int_abs": "long long int_abs(long long a) { return a < 0 ? -a : a; }",
    "int_mod": """long long int_mod(long long a, long long b)
{
    long long rest = b == 0 ? 0 : a % b;
    return rest != 0 && (rest < 0) != (b < 0) ? rest + b : rest;
}""",
    "int_floor_div": """long long int_floor_div(long long a, long long b)
{
    return b == 0 ? 0 : a / b - (a % b != 0 && (a < 0) != (b < 0));
}""",
    "int_power": """long long int_power(long long a, long long b)
{
    long long power = 1;
    while (b-- > 0) power *= a;
    return power;
}""",
}


class Term(NamedTuple):
    """An expression in C."""

    code: str
    kind: str
    #: Of a row.
    length: str = ""
    #: Whether working it out changes any state, so that the order of evaluation matters.
    has_effect: bool = False
    #: Whether it can be assigned to; of a row, whether its entries can.
    writable: bool = False


def literal(value: float) -> Term:
    """A number, exactly."""
    if isinstance(value, int):
        text, kind = str(int(value)), INT
    elif math.isnan(value):
        text, kind = "NAN", DOUBLE
    else:
        text, kind = repr(float(value)).replace("inf", "INFINITY"), DOUBLE
    return Term(f"({text})" if text.startswith("-") else text, kind)


def wider(*terms: Term) -> str:
    """The kind that holds all these numbers."""
    return INT if all(term.kind == INT for term in terms) else DOUBLE


def as_int(term: Term) -> str:
    """The code of a whole number. A variable that also holds fractions is a double in C."""
    return term.code if term.kind == INT else f"({INT}){term.code}"
