"""A virtual test bench: runs a storage model through a profile, and gives an ordinary log."""

import numpy as np
from numpy.typing import ArrayLike

from softdyno.arrays import Floats
from softdyno.blocks.bench import Bench
from softdyno.blocks.storage.battery import Battery
from softdyno.engine import Block
from softdyno.engine.layout import STEP
from softdyno.engine.system import COMPLETED, NO_LOG, Run, System
from softdyno.errors import InputError
from softdyno.files.cycle import check_steps, step_times
from softdyno.files.disk import PathLike
from softdyno.files.log import Log
from softdyno.vehicle.parts import Part, as_part
from softdyno.vehicle.sections import build

#: The longest test, in steps.
MAX_TEST_STEPS = 2_000_000


def _wired(battery: Battery, tester: Bench) -> System:
    return System({"bench": tester, "battery": battery}, {"battery.backup_power": "bench.endless"})


def _feed(
    system: System, time_s: Floats, demand: Floats, by_current: ArrayLike, celsius: ArrayLike
) -> Floats:
    series = {"demand": demand, "by_current": by_current, "temperature_c": celsius}
    return system.feed(time_s, {f"bench.{key}": values for key, values in series.items()})


def drive(
    battery: Battery, time_s: Floats, demand: Floats, by_current: ArrayLike, celsius: ArrayLike
) -> Run:
    """Follow a profile to its end. Entry k of each series is for the step that ends at time k."""
    system = _wired(battery, Bench(endless=1.0))
    return system.run(_feed(system, time_s, demand, by_current, celsius))


def discharge(
    battery: Battery,
    profile: Floats,
    by_current: bool,
    celsius: float,
    cutoff_v: float | None,
    dt_s: float,
) -> Run:
    """Repeat a profile until the battery is empty, or with a cut-off, until it falls short."""
    system = _wired(battery, Bench(cutoff_v=cutoff_v))
    time = step_times(len(profile) * dt_s, dt_s)
    feed = _feed(system, time, np.append(0.0, profile), by_current, celsius)
    buses = system.buses()
    system.advance(buses, feed, NO_LOG, 0, MAX_TEST_STEPS + 1)
    if Run(system, buses[0], NO_LOG).stop_reason() == COMPLETED:
        raise InputError(
            f"the test does not reach its cut-off within the limit of {MAX_TEST_STEPS:,} steps. "
            "Use a profile that discharges more, or a longer step."
        )
    return system.run(feed, int(buses[0, STEP]))


def log_of(run: Run, section: str, name: str) -> Log:
    """A run's means as samples, each in the middle of its step."""
    signals = run.signals()
    time = signals["time_s"]
    middles = np.concatenate([[0.0], (time[1:] + time[:-1]) / 2, time[-1:]])
    volts, amps, celsius = (
        np.concatenate([values[1:2], values[1:], values[-1:]])
        for values in (
            signals[f"{section}.{key}"] for key in ("voltage_v", "current_a", "temperature_c")
        )
    )
    return Log(middles, volts, amps, celsius, name=name, notes=("These data are simulated.",))


def virtual_test(
    part: "PathLike | Part | Block",
    *,
    current_a: ArrayLike | None = None,
    power_w: ArrayLike | None = None,
    temperature_c: float = 25.0,
    cutoff_v: float = 0.0,
    dt_s: float = 1.0,
) -> Log:
    """Test a storage model as a laboratory would, and give the log. It is simulated data.

    The current or the power is one number, or one for each step, repeated until the voltage
    reaches the cut-off or the model its own limits. Positive values discharge.
    """
    stored = as_part(part, "battery")
    if (current_a is None) == (power_w is None):
        raise InputError("give one of current_a and power_w.")
    profile = np.ravel(np.asarray(power_w if current_a is None else current_a, dtype=float))
    if not (len(profile) and np.isfinite(profile).all() and 0 <= cutoff_v < 1e9):
        raise InputError(
            "the profile and the cut-off must be finite numbers, the cut-off from 0 up."
        )
    check_steps(len(profile))
    section, changes = stored.block.section, {"ambient_temperature_c": temperature_c}
    block = build(section, stored.block.given_parameters(), changes, kind=type(stored.block))
    assert isinstance(block, Battery)
    run = discharge(block, profile, current_a is not None, temperature_c, cutoff_v, dt_s)
    return log_of(run, section, f"{stored.name} at {temperature_c:g} °C, simulated")
