"""softdyno: a chassis dynamometer in software.

>>> import softdyno as sd
>>> result = sd.simulate("compact-ev", "udds")

The names here, and those of `softdyno.engine` for writing blocks, are the public interface.
Each is imported when first used, so that the command starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from softdyno.errors import InputError
from softdyno.version import __version__

if TYPE_CHECKING:
    from softdyno.blocks.accessories import Accessories
    from softdyno.files.cycle import Cycle
    from softdyno.files.cycle_reader import load_cycle
    from softdyno.files.log import Log
    from softdyno.files.log_reader import load_log
    from softdyno.fitting.importing import import_part
    from softdyno.vehicle.parts import Part, load_part
    from softdyno.vehicle.result import Result, load_result
    from softdyno.vehicle.simulation import simulate
    from softdyno.vehicle.stepper import Stepper
    from softdyno.vehicle.vehicle import Vehicle, load_vehicle

_HOMES = {
    "Accessories": "blocks.accessories",
    "Cycle": "files.cycle",
    "Log": "files.log",
    "Part": "vehicle.parts",
    "Result": "vehicle.result",
    "Stepper": "vehicle.stepper",
    "Vehicle": "vehicle.vehicle",
    "import_part": "fitting.importing",
    "load_cycle": "files.cycle_reader",
    "load_log": "files.log_reader",
    "load_part": "vehicle.parts",
    "load_result": "vehicle.result",
    "load_vehicle": "vehicle.vehicle",
    "simulate": "vehicle.simulation",
}

__all__ = [
    "Accessories",
    "Cycle",
    "InputError",
    "Log",
    "Part",
    "Result",
    "Stepper",
    "Vehicle",
    "__version__",
    "import_part",
    "load_cycle",
    "load_log",
    "load_part",
    "load_result",
    "load_vehicle",
    "simulate",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'softdyno' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"softdyno.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
