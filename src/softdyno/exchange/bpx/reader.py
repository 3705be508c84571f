"""Makes a spme battery of a BPX file."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from softdyno.blocks.storage.battery import Battery
from softdyno.blocks.thermal.pack_heat import SOAK_S
from softdyno.errors import InputError, at, shorten
from softdyno.exchange.bpx.electrodes import electrode_keys, short_table
from softdyno.exchange.bpx.functions import function_at, needed_knots
from softdyno.exchange.bpx.sections import Sections
from softdyno.exchange.fields import Fields
from softdyno.exchange.rounding import plain
from softdyno.files.disk import read_bytes
from softdyno.files.formats.kinds import BPX, HEAD_BYTES
from softdyno.fitting.battery.replay import rms
from softdyno.fitting.fit import listed
from softdyno.fitting.rig import drive, terminals
from softdyno.units import MICROMETRE, ZERO_CELSIUS
from softdyno.vehicle.description.sections import build
from softdyno.vehicle.part import Part

_LAYERS = {"anode": "Negative electrode", "separator": "Separator", "cathode": "Positive electrode"}
_PAIRS = "Number of electrode pairs connected in parallel to make a cell"
_OF_HEAT = ("Density [kg.m-3]", "Volume [m3]", "Specific heat capacity [J.K-1.kg-1]")
_TRANSFER = "Heat transfer coefficient [W.m-2.K-1]"
#: The electrolyte's tables reach over these multiples of its concentration at rest.
_SALT = np.linspace(0.01, 4, 400)
#: So many of the file's own tests are replayed, each in so many steps.
_MOST_TESTS, _TEST_STEPS = 5, 4000


def is_bpx(path: Path) -> bool:
    """Whether the file looks like one."""
    return bool(re.match(BPX, read_bytes(path, 10**12, HEAD_BYTES).replace(b"\0", b""), re.DOTALL))


def _electrolyte(file: Sections) -> dict[str, Any]:
    section, old = file.parameters("Electrolyte"), "Initial concentration [mol.m-3]"
    new = "Initial electrolyte concentration [mol.m-3]"
    salt = section.positive(old) if old in section else file.initial.positive(new, 1000.0)
    if old not in section and new not in file.initial:
        file.simplified.append("the electrolyte is assumed to have 1000 mol/m³")
    names = {
        "electrolyte_diffusivity_um2_per_s": ("Diffusivity [m2.s-1]", MICROMETRE**2),
        "electrolyte_conductivity_siemens_per_m": ("Conductivity [S.m-1]", 1.0),
    }
    x, tables = salt * _SALT, {}
    for key, (name, unit) in names.items():
        values = function_at(section, name, x) / unit
        usual = np.interp(salt, x, values)
        if not 1e-9 < usual < 1e9:
            raise section.problem(name, f"must be above 0 at x = {salt:g}, not {usual * unit:g}")
        tables[key] = np.clip(np.nan_to_num(values), 0.01 * usual, 100 * usual)
    kept = needed_knots(x, list(tables.values()), [0.005 * own for own in tables.values()])
    kept |= np.isclose(x, salt)
    keys = {
        "salt_mol_per_m3": salt,
        "electrolyte_mol_per_m3": plain(x[kept], 6),
        **{key: short_table(values[kept]) for key, values in tables.items()},
        "transference_number": section.number("Cation transference number"),
    }
    for key, name in (("diffusion", "Diffusivity"), ("conduction", "Conductivity")):
        energy = section.number(f"{name} activation energy [J.mol-1]", 0.0)
        keys[f"electrolyte_{key}_energy_j_per_mol"] = energy
    separator_m = file.parameters("Separator").positive("Thickness [m]")
    keys["separator_thickness_um"] = plain(separator_m / MICROMETRE)
    for layer, title in _LAYERS.items():
        keys[f"{layer}_porosity"] = file.parameters(title).positive("Porosity")
        efficiency = file.parameters(title).positive("Transport efficiency")
        keys[f"{layer}_transport_efficiency"] = efficiency
    return keys


def _temperatures(file: Sections) -> dict[str, float]:
    cell, keys = file.parameters("Cell"), {}
    for key, name, newer in (
        ("reference_temperature_c", "Reference temperature [K]", cell),
        ("ambient_temperature_c", "Ambient temperature [K]", file.surroundings),
        ("initial_temperature_c", "Initial temperature [K]", file.initial),
    ):
        if name in newer or name in cell:
            keys[key] = plain((newer if name in newer else cell).number(name) - ZERO_CELSIUS)
    if "reference_temperature_c" not in keys:
        file.simplified.append("the reference temperature is assumed to be 25 °C")
    if keys.get("initial_temperature_c") == keys.get("ambient_temperature_c", 25.0):
        del keys["initial_temperature_c"]
    return keys


def _mass_and_heat(file: Sections) -> dict[str, float]:
    cell = file.parameters("Cell")
    density, volume, specific_heat = (cell.number(name, 0.0) for name in _OF_HEAT)
    surface_m2 = cell.number("External surface area [m2]", 0.0)
    mass = density * volume
    if not mass * specific_heat:
        lacking = "heat capacity" if mass else "mass and no heat capacity"
        file.simplified.append(f"the cell has no {lacking}, as the file gives none")
        return {"cell_mass_kg": plain(mass, 4)}
    if surface_m2 and _TRANSFER in file.surroundings:
        cooling = surface_m2 * file.surroundings.number(_TRANSFER)
    else:
        cooling = mass * specific_heat / SOAK_S
        file.simplified.append("cooling_w_per_k is assumed to be that of a cell in a pack")
    keys = {"cell_mass_kg": mass, "heat_capacity_j_per_k": mass * specific_heat}
    return {key: plain(value, 4) for key, value in (keys | {"cooling_w_per_k": cooling}).items()}


def _keys(file: Sections) -> dict[str, Any]:
    cell = file.parameters("Cell")
    keys: dict[str, Any] = {
        "model": "spme",
        "electrode_area_m2": plain(cell.positive("Electrode area [m2]") * cell.positive(_PAIRS)),
        "min_voltage_v": cell.number("Lower voltage cut-off [V]"),
        "max_voltage_v": cell.number("Upper voltage cut-off [V]"),
        **_temperatures(file),
        **_mass_and_heat(file),
    }
    for key, section, name in (
        ("initial_soc", file.initial, "Initial state-of-charge"),
        ("contact_resistance_ohm", file.user_defined, "Contact resistance [Ohm]"),
    ):
        if name in section:
            keys[key] = section.number(name)
    for name in ("anode", "cathode"):
        keys |= {f"{name}_{key}": own for key, own in electrode_keys(_LAYERS[name], file).items()}
    if file.has("Electrolyte"):
        return keys | _electrolyte(file)
    file.simplified.append("the file has no electrolyte, so this is a plain single-particle model")
    return keys


def _test_error_mv(test: Fields, cell: Battery) -> float:
    """The cell is driven with the test's current. The first sample is often one at rest."""
    time, volts, amps = (test.array(key) for key in ("Time [s]", "Voltage [V]", "Current [A]"))
    kelvin = test.array("Temperature [K]") if "Temperature [K]" in test else np.nan * time
    if time.ndim != 1 or not time.shape == volts.shape == amps.shape == kelvin.shape:
        raise InputError("its series differ in length.")
    time = time - time[0]
    if (np.diff(time) < 0).any() or time[-1] < 1 or (kelvin < 200).any():
        raise InputError("its times must rise, and its temperatures be in kelvin.")
    ends = np.linspace(0, time[-1], _TEST_STEPS + 1)
    middles = ends - ends[1] / 2
    demand, celsius = (np.interp(middles, time, own) for own in (-amps, kelvin - ZERO_CELSIUS))
    alone = cell.replace(series=1, parallel=1.0)
    simulated = terminals(drive(alone, ends, demand, True, celsius))[0]
    return 1000 * rms((np.interp(time, middles, simulated) - volts)[1:])


def _own_tests(file: Sections, cell: Battery) -> Iterator[str]:
    tests, scores = file.whole.within("Validation"), []
    for name in tests.keys()[:_MOST_TESTS]:
        try:
            scores.append(f"{_test_error_mv(tests.within(name), cell):.3g} mV on {shorten(name)}")
        except InputError as error:
            yield f"The file's test {shorten(name)} was not replayed: {error.message}"
    if scores:
        yield f"RMS error against the file's own measurements: {', '.join(scores)}."


def read_bpx(path: Path, changes: Mapping[str, Any]) -> Part:
    """The cell, with notes on what was simplified and left out."""
    file = Sections(path)
    keys = _keys(file)
    with at("as a spme battery"):
        cell = build("battery", keys, {k.removeprefix("battery."): v for k, v in changes.items()})
    assert isinstance(cell, Battery)
    rated_ah = file.parameters("Cell").number("Nominal cell capacity [A.h]", 0.0)
    notes = [f"Simplified: {'; '.join(file.simplified)}."] if file.simplified else []
    if left_out := file.left_out():
        notes.append(f"Left out: {listed([shorten(key) for key in left_out])}.")
    source = " ".join([f"Imported from the BPX file {path.name}.", *notes])
    rated = f", and the file rates the cell at {rated_ah:g}" if rated_ah else ""
    notes.append(
        f"From full to empty the electrodes hold {cell.nominal_capacity_ah():.4g} Ah{rated}."
    )
    if file.whole.holds_keys("Validation"):
        notes += _own_tests(file, cell)
    return Part(cell, file.header.text("Title", path.stem)[:200], source, tuple(notes))
