"""Describes what softdyno offers to programs, so that later releases can be held to it.

At a release, run this file to add what is new to tests/releases. It changes no entry that is there.
"""

import contextlib
import dataclasses
import functools
import inspect
import io
import json
import math
import re
import tempfile
from pathlib import Path

import numpy as np
import typer

import softdyno as sd
import softdyno.engine
import softdyno.rl
from softdyno.blocks.catalog import models
from softdyno.cli.main import app, main
from softdyno.engine import Block, Output
from softdyno.engine.codegen.references import is_own
from softdyno.files.bundled import bundled
from softdyno.vehicle.description.sections import SECTIONS
from softdyno.vehicle.vehicle import system_of

ROOT = Path(__file__).parents[2]
RECORD = ROOT / "tests" / "releases"

HILLS = sd.Cycle([0, 20, 60, 90, 150, 170], [0, 25, 38, 12, 30, 0], [0, 0.1, 0.06, -0.15, -0.05, 0])
WINDY = sd.Cycle(
    HILLS.time_s,
    0.6 * HILLS.speed_mps,
    HILLS.grade,
    weather={
        "temperature_c": [30, 33, 36, 35, 31, 30],
        "sun_w_per_m2": 700,
        "headwind_mps": [0, 5, 8, -3, -6, 0],
        "altitude_m": 1500,
    },
)
ERRAND = sd.Cycle(
    [0, 20, 80, 100, 400, 420, 500, 520], [0, 6, 6, 0, 0, 5, 6, 0], parked_s=[110, 390]
)
#: The cycle, the settings and the changed keys of the runs that every stored vehicle makes.
RUNS = {
    "udds": ("udds", {}, {}),
    "us06": ("us06", {"dt_s": 0.5}, {}),
    "hills": (HILLS, {}, {}),
}
#: The same for the runs that only the bundled ones make.
FURTHER_RUNS = {
    "cold": ("nycc", {}, {"environment.temperature_c": -7}),
    "windy": (WINDY, {}, {}),
    "errand": (ERRAND, {}, {"environment.temperature_c": 2}),
    "route": (HILLS, {"route": True}, {}),
}
CLIMATE = [-2, 0, 5, 10, 16, 21, 24, 23, 18, 12, 6, 0]
#: The function, the stored vehicle and the options of each recorded study.
STUDIES = {
    "rate compact-ev": ("rate", "compact-ev", {}),
    "rate compact-petrol": ("rate", "compact-petrol", {}),
    "rate series-hev": ("rate", "series-hev", {}),
    "rate plug-in-hev": ("rate", "plug-in-hev", {}),
    "rate fuel-cell-ev": ("rate", "fuel-cell-ev", {}),
    "life compact-ev": ("life", "compact-ev", {"km_per_day": 50}),
    "life compact-ev in a climate": (
        "life",
        "compact-ev",
        {"km_per_day": 50, "ambient_c": CLIMATE, "days_per_week": 5, "extreme_c": -15},
    ),
    "life series-hev": ("life", "series-hev", {"km_per_day": 30}),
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
    "run compact-ev nycc --ambient-c -7 --set pack_climate.max_heating_kw=2",
    "run compact-petrol nycc --ambient-c -7",
    "run fuel-cell-ev nycc",
    "run plug-in-hev nycc",
    "run hess-ev nycc --set prices.energy_per_kwh=0.3 --set ageing.part=nmc-ageing",
    "rate compact-ev --cycles wltp",
    "rate plug-in-hev",
    "rate fuel-cell-ev",
    "size compact-ev --sprint-s 9 --range-km 200",
    "life compact-ev --km-per-day 50 --ambient-c 15 --extreme-c -10 --set prices.energy_per_kwh=1",
    "bench fuel-cell-ev --controllers follower --cycles ece15",
    "fit vehicle compact-ev --measured hwfet=140 --out calibrated.toml",
    "fit ageing study.csv --out law.toml",
    "replay law.toml study.csv",
    "show nmc-ageing",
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


@functools.cache
def words_in_the_manual():
    """Every word in the code of the README, the manual and the examples."""
    code = [path.read_text(encoding="utf-8") for path in (ROOT / "examples").glob("*.py")]
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        code += re.findall(r"(?s)```(?:python|\{eval-rst).*?```|`[^`\n]+`", page.read_text("utf-8"))
    return set(re.findall(r"\w+", " ".join(code)))


def members(kind):
    """The public attributes that softdyno's own classes give a class."""
    names = set(getattr(kind, "model_fields", ()))
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    for base in kind.__mro__:
        if base.__module__.startswith("softdyno."):
            names |= {*vars(base), *inspect.get_annotations(base)}
    return sorted(name for name in names if not name.startswith(("_", "model_")))


def offered_members(kind):
    """Of a block, only its keys, its signals, and what the manual or an example names."""
    if not issubclass(kind, Block):
        return members(kind)
    outputs = {name for name, port in kind.ports().items() if isinstance(port, Output)}
    in_its_docstring = re.findall(r"(?:`|self\.)(\w+)", kind.__doc__)
    offered = {*kind.model_fields, *outputs, *words_in_the_manual(), *in_its_docstring}
    return [name for name in members(kind) if name in offered]


def python_names(members=members):
    names = []
    for name, value in public_objects():
        names.append(name)
        if inspect.isclass(value):
            names += [f"{name}.{member}" for member in members(value)]
    return names


def signatures(members=members):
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
    check_ups = ["days,temperature_c,soc,capacity_rel"] + [
        f"{days},{celsius},{soc},{1 - 1e-4 * celsius * soc * days**0.5}"
        for celsius in (25, 45)
        for soc in (0.3, 0.6, 0.9)
        for days in range(0, 601, 100)
    ]
    Path("study.csv").write_text("\n".join(check_ups), encoding="utf-8")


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


def stored_vehicle(name):
    return sd.load_vehicle(RECORD / "vehicles" / f"{name}.toml")


def figures(vehicle, run):
    """The summary, the audit and the mean size of each signal."""
    cycle, settings, changes = (RUNS | FURTHER_RUNS)[run]
    result = sd.simulate(vehicle.with_changes(changes), cycle, **settings)
    found = {key: value for key, value in result.summary.items() if isinstance(value, float)}
    del found["energy_residual"]
    found |= {f"audit {t['block']} {t['term']}": t["energy_wh"] for t in result.audit}
    found |= {f"signal {name}": float(np.abs(result[name]).mean()) for name in result}
    return _rounded(found)


def study_figures(study):
    """The summary, with the first of its rows."""
    function, name, options = STUDIES[study]
    summary = getattr(sd, function)(stored_vehicle(name), **options).summary
    first_row = {f"row {key}": value for key, value in summary.get("rows", [{}])[0].items()}
    return _rounded(summary | first_row)


def _rounded(found):
    numbers = {key: value for key, value in found.items() if isinstance(value, float)}
    return {key: float(f"{value:.9g}") for key, value in numbers.items() if not math.isnan(value)}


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


def _merged(then, now):
    """Both records together. Where they differ, the earlier one holds."""
    if isinstance(then, dict):
        return now | {key: _merged(own, now.get(key, own)) for key, own in then.items()}
    is_a_set = isinstance(then, list) and all(isinstance(item, str) for item in then)
    return sorted({*then, *now}) if is_a_set else then


def record():
    stored = {}
    for name, vehicle in vehicles_to_store().items():
        if not (path := RECORD / "vehicles" / f"{name}.toml").exists():
            vehicle.save(path)
        stored[name] = stored_vehicle(name)
    cold = FURTHER_RUNS["cold"][2]
    records = {
        "interface": {
            "python_names": python_names(offered_members),
            "signatures": signatures(offered_members),
            "flags": flags(),
            "file_keys": file_keys(),
            "bundled_names": bundled_names(),
            "json_keys": json_keys(),
            "signals": {name: signals(vehicle) for name, vehicle in stored.items()},
            "signals_in_the_cold": {
                name: signals(stored[name].with_changes(cold)) for name in bundled("vehicle")
            },
        },
        "figures": {
            name: {
                run: figures(vehicle, run)
                for run in (RUNS | FURTHER_RUNS if name in bundled("vehicle") else RUNS)
            }
            for name, vehicle in stored.items()
        },
        "studies": {"figures": {study: study_figures(study) for study in STUDIES}},
    }
    for name, content in records.items():
        path = RECORD / f"{name}.json"
        then = json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
        path.write_text(_one_entry_a_line(_merged(then, content)), encoding="utf-8")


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
    record()
