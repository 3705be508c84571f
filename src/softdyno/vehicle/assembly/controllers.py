"""From the ways that users name a controller to its block."""

import os
from typing import Any

from softdyno.blocks.control.bank.python import PythonController
from softdyno.engine import Block
from softdyno.errors import InputError, shorten
from softdyno.vehicle.assembly.parts import Part, as_part
from softdyno.vehicle.assembly.user_code import load_named, names_code
from softdyno.vehicle.named import name_of


def as_controller(given: Any, *, for_hybrid: bool = False) -> Block:
    """A bundled name, a part or its file, my.py:name, a block or its class, or a function."""
    origin = name_of(given)
    if names_code(given):
        given = load_named(given)
    elif origin.lower() == "optimum" and for_hybrid and not os.path.isfile(origin):  # noqa: PTH113
        given = "fuel-optimum"
    is_block_class = isinstance(given, type) and issubclass(given, Block)
    if is_block_class or isinstance(given, str | os.PathLike | Part | Block):
        return as_part(given, "controller").block
    if not callable(given):
        raise InputError(
            f"{origin} is {shorten(given)}, which is no controller. Give a function of one "
            "argument, or a subclass of softdyno.Controller."
        )
    return PythonController.of(given, origin)
