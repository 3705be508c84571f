"""Describes what a release offers to programs, so that later releases can be held to it.

To record a release, run this file with that release installed, and name a new folder.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import math
import sys
import tempfile
from pathlib import Path

import numpy as np
import typer

import softdyno as sd
import softdyno.engine
import softdyno.rl
from softdyno.blocks.catalog import models
from softdyno.cli.main import app, main
from softdyno.engine.codegen.references import is_own
from softdyno.files.bundled import bundled
from softdyno.vehicle.description.sections import SECTIONS
from softdyno.vehicle.vehicle import system_of

HILLS = sd.Cycle([0, 20, 60, 90, 150, 170], [0, 25, 38, 12, 30, 0], [0, 0.1, 0.06, -0.15, -0.05, 0])
#: The cycle and the settings of each recorded run.
RUNS = {
    "udds": ("udds", {}),
    "us06": ("us06", {"dt_s": 0.5}),
    "hills": (HILLS, {}),
}
#: Commands whose JSON keys are recorded. They run in a folder with a.csv, b.csv and drive.csv.
COMMANDS = (
    "list",
    "show compact-ev",
    "show leaf-rint",
    "show udds",
    "show a.csv",
    "run compact-ev nycc --out result.h5",
    "show result.h5",
    "run compact-ev us06 --until-empty",
    "run compact-ev nycc --battery pf18650-rint --estimator pf18650-soc",
    "run compact-petrol nycc",
    "run hess-ev nycc",
    "run series-hev nycc --balance-charge",
    "rate compact-ev",
    "rate compact-petrol",
    "compare compact-ev --batteries leaf-rint --cycles nycc",
    "bench hess-ev --controllers filter --cycles ece15",
    "bench series-hev --controllers follower --cycles ece15",
    "sweep compact-ev --vary chassis.mass_kg=1500,1600 --out sweep.h5",
    "show sweep.h5",
    "train hess-ev --controller filter --cycles nycc --generations 2 --out tuned.toml",
    "fit battery a.csv --model rint --capacity-ah 33 --out cell.toml",
    "fit estimator a.csv --model counting --capacity-ah 33 --out counter.toml",
    "fit supercap b.csv --out bank.toml",
    "fit vehicle compact-ev drive.csv --keys accessories.power_w --out car.toml",
    "replay leaf-rint a.csv",
    "replay counter.toml a.csv",
    "replay bank.toml b.csv",
)


def arguments(function):
    """Each parameter as its name, its kind, and its default if that is a plain value."""
    found = []
    for parameter in inspect.signature(function).parameters.values():
        default = parameter.default
        if default is parameter.empty:
            text = "required"
        elif isinstance(default, int | float | str | tuple | None):
            text = repr(default)
        else:
            text = "an object"
        found.append([parameter.name, parameter.kind.name, text])
    return found


def public_objects():
    for module in (sd, softdyno.engine, softdyno.rl):
        for name in module.__all__:
            yield f"{module.__name__}.{name}", getattr(module, name)


def members(kind):
    """The public attributes that softdyno's own classes give a class."""
    names = set(getattr(kind, "model_fields", ()))
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    for base in kind.__mro__:
        if base.__module__.startswith("softdyno."):
            names |= {*vars(base), *inspect.get_annotations(base)}
    return sorted(name for name in names if not name.startswith(("_", "model_")))


def python_names():
    names = []
    for name, value in public_objects():
        names.append(name)
        if inspect.isclass(value):
            names += [f"{name}.{member}" for member in members(value)]
    return names


def signatures():
    found = {}
    for name, value in public_objects():
        if inspect.isfunction(value):
            found[name] = arguments(value)
        elif inspect.isclass(value):
            for member in ("__init__", *members(value)):
                method = getattr(value, member, None)
                is_callable = inspect.isfunction(method) or inspect.ismethod(method)
                if is_callable and method.__module__.startswith("softdyno."):
                    found[f"{name}.{member}"] = arguments(method)
    return found


def flags(command=None, path="softdyno"):
    """Each command's options and positional arguments, with their defaults."""
    command = command or typer.main.get_command(app)
    found, place = {}, 0
    for parameter in command.params:
        default = "required" if parameter.required else repr(parameter.default)
        if parameter.param_type_name == "argument":
            place += 1
            found[f"{path} argument {place}"] = default
        else:
            found |= {f"{path} {option}": default for option in parameter.opts}
    for name, child in getattr(command, "commands", {}).items():
        found |= flags(child, f"{path} {name}")
    return found


def file_keys():
    """Each key of each bundled model, with its default."""
    found = {}
    for section in SECTIONS:
        for model, kind in models(section).items():
            if is_own(kind):
                for key, field in kind.model_fields.items():
                    default = "required" if field.is_required() else repr(field.default)
                    found[f"{section} {model} {key}"] = default
                found |= {f"{section} {model} {key}": "None" for key in kind.other_units}
    return found


def bundled_names():
    return [f"{kind} {name}" for kind in ("vehicle", "cycle", "part") for name in bundled(kind)]


def write_logs():
    """The files that COMMANDS read, in the current folder."""
    pulses = np.repeat(np.tile([60.0, 0.0, -20.0, 30.0], 40), 30)
    sd.virtual_test("leaf-rint", current_a=pulses, cutoff_v=3.6).save("a.csv")
    cell = sd.load_vehicle("hess-ev").blocks["bank"].replace(series=1)
    sd.virtual_test(cell, current_a=10, cutoff_v=0.6, dt_s=0.1).save("b.csv")
    run = sd.simulate("compact-ev", "nycc")
    columns = np.column_stack([run["time_s"], run["chassis.speed_mps"], run["battery.power_w"]])
    np.savetxt("drive.csv", columns, delimiter=",", header="time_s,speed_mps,power_w", comments="")


def _key_paths(value, prefix=""):
    if isinstance(value, list):
        return {path for item in value for path in _key_paths(item, f"{prefix}[]")}
    if not isinstance(value, dict):
        return set()
    paths = {f"{prefix}/{key}" for key in value}
    for key, item in value.items():
        paths |= _key_paths(item, f"{prefix}/{key}")
    return paths


def json_keys():
    found = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_logs()
        for command in COMMANDS:
            printed = io.StringIO()
            with contextlib.redirect_stdout(printed), contextlib.suppress(SystemExit):
                main([*command.split(), "--json"])
            found[command] = sorted(_key_paths(json.loads(printed.getvalue())))
    return found


def signals(vehicle):
    """Each signal that a block may read, with its unit and whether a result holds it."""
    layout = system_of(vehicle).layout
    return {
        name: f"{signal.unit}, recorded" if name in layout.recorded else signal.unit
        for name, signal in layout.signals.items()
        if signal.unit is not None
    }


def figures(vehicle, run):
    """The summary, the audit and the mean size of each signal."""
    cycle, settings = RUNS[run]
    result = sd.simulate(vehicle, cycle, **settings)
    found = {key: value for key, value in result.summary.items() if isinstance(value, float)}
    del found["energy_residual"]
    found |= {f"audit {t['block']} {t['term']}": t["energy_wh"] for t in result.audit}
    found |= {f"signal {name}": float(np.abs(result[name]).mean()) for name in result}
    return {key: value for key, value in found.items() if not math.isnan(value)}


def vehicles_to_store():
    """The bundled vehicles, and variants that hold every other model of battery and controller."""
    cars = {name: sd.load_vehicle(name) for name in bundled("vehicle")}
    for part in ("pf18650-thevenin", "pf18650-neural", "lead-acid-kinetic"):
        cars[f"compact-ev+{part}"] = cars["compact-ev"].with_battery(part)
    warming = {"battery.heat_capacity_j_per_k": 40.0, "battery.ambient_temperature_c": -5.0}
    cars["compact-ev+warming"] = cars["compact-ev+pf18650-thevenin"].with_changes(warming)
    cars["compact-ev+estimator"] = cars["compact-ev"].with_estimator("counting")
    for part in ("rule", "neural", "predictive", "optimum"):
        cars[f"hess-ev+{part}"] = cars["hess-ev"].with_controller(part)
    direct = {"converter.model": "direct", "bank.series": 150}
    cars["hess-ev+direct"] = cars["hess-ev"].with_controller("off").with_changes(direct)
    cars["series-hev+thermostat"] = cars["series-hev"].with_controller("thermostat")
    cars["series-hev+optimum"] = cars["series-hev"].with_controller("optimum")
    cars["parallel-hev+ecms"] = cars["parallel-hev"].with_controller("ecms")
    return cars


def record(folder):
    (folder / "vehicles").mkdir(parents=True)
    stored = {}
    for name, vehicle in vehicles_to_store().items():
        vehicle.save(folder / "vehicles" / f"{name}.toml")
        stored[name] = sd.load_vehicle(folder / "vehicles" / f"{name}.toml")
    records = {
        "interface": {
            "python_names": python_names(),
            "signatures": signatures(),
            "flags": flags(),
            "file_keys": file_keys(),
            "bundled_names": bundled_names(),
            "json_keys": json_keys(),
            "signals": {name: signals(vehicle) for name, vehicle in stored.items()},
        },
        "figures": {
            name: {run: figures(vehicle, run) for run in RUNS} for name, vehicle in stored.items()
        },
    }
    for name, content in records.items():
        (folder / f"{name}.json").write_text(_one_entry_a_line(content), encoding="utf-8")


def _one_entry_a_line(content):
    groups = []
    for name, group in content.items():
        if isinstance(group, dict):
            lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in group.items()]
            groups.append(f'"{name}": {{\n  ' + ",\n  ".join(lines) + "\n}")
        else:
            groups.append(f'"{name}": {json.dumps(group)}')
    return "{\n" + ",\n".join(groups) + "\n}\n"


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
