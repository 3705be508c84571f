"""Lets a kernel call its base's kernel with `super()`, which numba cannot compile.

Each `super().commit` becomes `self.<alias>`, and the block gets the base's function under that
alias. The bytecode is changed, not the source, as a class typed into a shell has no source.
"""

import dis
import functools
import sys
from types import FunctionType
from typing import Any

from softdyno.errors import InputError

_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD", "LOAD_SUPER_ATTR")


def _owner(function: FunctionType) -> Any:
    """The class in whose body the function stands, if it mentions `super`."""
    cells = dict(zip(function.__code__.co_freevars, function.__closure__ or (), strict=True))
    return cells["__class__"].cell_contents if "__class__" in cells else None


def _alias(function: FunctionType, name: str) -> str:
    owner = _owner(function)
    return f"{name}_after_{owner.__name__}_{len(owner.__mro__)}"


def base_method(kind: type, function: FunctionType, name: str) -> FunctionType:
    """What `super().name` means in the function, for a block of this class."""
    method = getattr(super(_owner(function), kind), name, None)
    if not isinstance(method, FunctionType):
        raise InputError(f"{function.__qualname__} calls super().{name}, which no base class has.")
    return method


def base_methods(kind: type, function: FunctionType) -> dict[str, FunctionType]:
    """The functions that this one calls through `super()`, by alias."""
    found, waiting = {}, False
    for instruction in dis.get_instructions(function) if _owner(function) else ():
        name = instruction.argval
        if instruction.opname == "LOAD_GLOBAL":
            if waiting:
                raise InputError(f"{function.__qualname__}: write super() with no arguments.")
            waiting = name == "super"
        elif waiting and instruction.opname in _ATTRIBUTE_LOADS:
            found[_alias(function, name)] = base_method(kind, function, name)
            waiting = False
    return found


@functools.cache
def without_super(function: FunctionType) -> FunctionType:
    """The function with each `super().name` replaced by `self.<alias>`."""
    if _owner(function) is None:
        return function
    from bytecode import Bytecode, Instr

    code, waiting = Bytecode.from_code(function.__code__), False
    original = list(code)
    code.clear()
    for item in original:
        if isinstance(item, Instr) and item.name == "LOAD_GLOBAL" and "super" in item.arg:  # type: ignore[operator]
            waiting = True
        elif not waiting:
            code.append(item)
        elif isinstance(item, Instr) and item.name in _ATTRIBUTE_LOADS:
            code.append(Instr("LOAD_FAST", code.argnames[0], location=item.location))
            code.append(Instr(*_load_alias(function, item), location=item.location))
            waiting = False
    rewritten = FunctionType(
        code.to_code(),
        function.__globals__,
        function.__name__,
        function.__defaults__,
        function.__closure__,
    )
    rewritten.__kwdefaults__ = function.__kwdefaults__
    vars(rewritten).update(vars(function))
    return rewritten


def _load_alias(function: FunctionType, load: Any) -> tuple[str, Any]:
    """The name and the argument of the instruction that takes the place of an attribute's load."""
    if sys.version_info < (3, 12):
        return load.name, _alias(function, load.arg)
    is_call, name = load.arg[0], load.arg[-1]
    return "LOAD_ATTR", (is_call, _alias(function, name))
