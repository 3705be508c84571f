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
    from softdyno.fitting.battery import fit_battery
    from softdyno.fitting.exchange import export_part, import_part
    from softdyno.fitting.fit import Fit
    from softdyno.fitting.rig import virtual_test
    from softdyno.report.page import Finding
    from softdyno.report.table import Table
    from softdyno.studies.compare import compare
    from softdyno.studies.replay import replay
    from softdyno.vehicle.parts import Part, load_part
    from softdyno.vehicle.result import Result, load_result
    from softdyno.vehicle.simulation import simulate
    from softdyno.vehicle.stepper import Stepper
    from softdyno.vehicle.vehicle import Vehicle, load_vehicle

_HOMES = {
    "Accessories": "blocks.accessories",
    "Cycle": "files.cycle",
    "Finding": "report.page",
    "Fit": "fitting.fit",
    "Log": "files.log",
    "Part": "vehicle.parts",
    "Result": "vehicle.result",
    "Stepper": "vehicle.stepper",
    "Table": "report.table",
    "Vehicle": "vehicle.vehicle",
    "compare": "studies.compare",
    "export_part": "fitting.exchange",
    "fit_battery": "fitting.battery",
    "import_part": "fitting.exchange",
    "load_cycle": "files.cycle_reader",
    "load_log": "files.log_reader",
    "load_part": "vehicle.parts",
    "load_result": "vehicle.result",
    "load_vehicle": "vehicle.vehicle",
    "replay": "studies.replay",
    "simulate": "vehicle.simulation",
    "virtual_test": "fitting.rig",
}

__all__ = [
    "Accessories",
    "Cycle",
    "Finding",
    "Fit",
    "InputError",
    "Log",
    "Part",
    "Result",
    "Stepper",
    "Table",
    "Vehicle",
    "__version__",
    "compare",
    "export_part",
    "fit_battery",
    "import_part",
    "load_cycle",
    "load_log",
    "load_part",
    "load_result",
    "load_vehicle",
    "replay",
    "simulate",
    "virtual_test",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'softdyno' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"softdyno.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
