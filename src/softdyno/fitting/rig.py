"""A virtual test bench: runs a storage model through a profile, and gives an ordinary log."""

import numpy as np
from numpy.typing import ArrayLike

from softdyno.arrays import Floats
from softdyno.blocks.rigs.tester import BankTester, BatteryTester
from softdyno.engine import Block
from softdyno.engine.ports import COMPLETED
from softdyno.engine.run import Batch, Run
from softdyno.engine.runner import Runner, Schedule
from softdyno.engine.system import System
from softdyno.errors import InputError
from softdyno.files.cycle import check_steps, step_times
from softdyno.files.disk import PathLike
from softdyno.files.log import Log
from softdyno.vehicle.description.parts import any_part
from softdyno.vehicle.description.sections import changed
from softdyno.vehicle.part import Part

#: The longest test, in steps.
MAX_TEST_STEPS = 2_000_000
_TEMPERATURE_KEYS = {"battery": "ambient_temperature_c", "bank": "temperature_c"}


def _wired(store: Block, **settings: float | None) -> System:
    tester = BankTester if store.section == "bank" else BatteryTester
    links = {"bank.demand": "bus.load_w"}
    return System({"bench": tester.model_validate(settings), store.section: store}, links)


def _feed(
    system: System, time_s: Floats, demand: Floats, by_current: ArrayLike, celsius: ArrayLike
) -> Floats:
    series = {"demand": demand, "by_current": by_current, "temperature_c": celsius}
    return system.feed(time_s, {f"bench.{key}": values for key, values in series.items()})


def drive(
    store: Block,
    time_s: Floats,
    demand: Floats,
    by_current: ArrayLike,
    celsius: ArrayLike,
    *,
    endless: bool = True,
) -> Run:
    """Follow a profile to its end, or unless `endless`, until the store is empty.

    Entry k of each series is for the step that ends at time k.
    """
    system = _wired(store, endless=float(endless))
    feed = _feed(system, time_s, demand, by_current, celsius)
    return Runner(system).complete(Schedule.once(feed)).run()


def at_rest(battery: Block, time_s: Floats, soc: Floats, celsius: float) -> Batch:
    """A rest from each of these states of charge."""
    system = _wired(battery, endless=1.0)
    runner = Runner(system, {"battery.initial_soc": soc}, copies=len(soc), record=False)
    return runner.complete(Schedule.once(_feed(system, time_s, 0 * time_s, True, celsius))).batch()


def discharge(
    store: Block,
    profile: Floats,
    by_current: bool,
    celsius: float,
    cutoff_v: float,
    dt_s: float,
) -> Run:
    """Repeat a profile until the store is empty, falls short or reaches the cut-off."""
    system = _wired(store, cutoff_v=cutoff_v)
    time = step_times(len(profile) * dt_s, dt_s)
    feed = _feed(system, time, np.append(0.0, profile), by_current, celsius)
    schedule = Schedule(feed, len(profile), MAX_TEST_STEPS)
    unrecorded = Runner(system, record=False).complete(schedule)
    if unrecorded.run().stop_reason() == COMPLETED:
        raise InputError(
            f"the test does not reach its cut-off within the limit of {MAX_TEST_STEPS:,} steps. "
            "Use a profile that discharges more, or a longer step."
        )
    return Runner(system).complete(schedule.cut_to(unrecorded.steps_taken)).run()


def terminals(run: Run) -> tuple[Floats, Floats]:
    """The mean voltage and current that the tester saw in each step."""
    signals = run.signals()
    if "bank.current_a" in signals:
        return signals["bank.terminal_voltage_v"], signals["bank.current_a"]
    return signals["battery.voltage_v"], signals["battery.current_a"]


def log_of(run: Run, celsius: float, name: str) -> Log:
    """A run's means as samples, each in the middle of its step, after one at rest."""
    time = run.signals()["time_s"]
    middles = np.concatenate([[0.0, 0.0], (time[1:] + time[:-1]) / 2, time[-1:]])
    volts, amps = (np.concatenate([v[:2], v[1:], v[-1:]]) for v in terminals(run))
    notes = ("These data are simulated.",)
    return Log(middles, volts, amps, np.full(len(volts), float(celsius)), name=name, notes=notes)


def virtual_test(
    part: "PathLike | Part | Block",
    *,
    current_a: ArrayLike | None = None,
    power_w: ArrayLike | None = None,
    temperature_c: float = 25.0,
    cutoff_v: float = 0.0,
    dt_s: float = 1.0,
) -> Log:
    """Test a storage model as a laboratory would, and give the simulated log.

    Parameters
    ----------
    part : str, path, Part or Block
        A battery or a bank.
    current_a, power_w : float or array
        Give one of them, in A or in W: one number, or one for each step. It is repeated until the
        voltage reaches the cut-off, or the model its own limits. Positive values discharge.
    temperature_c : float
        The cell's temperature in °C.
    cutoff_v : float
        The voltage in V at which the test ends.
    dt_s : float
        The step in s.

    Returns
    -------
    Log
        It can be fitted, replayed or saved as a measured one can.

    Examples
    --------
    >>> virtual_test("pf18650-thevenin", current_a=2.9, temperature_c=0, cutoff_v=2.8).discharged_ah
    """
    stored = any_part(part)
    if stored.block.section not in _TEMPERATURE_KEYS:
        raise InputError(f"{stored.name} is no storage model. Give a battery or a bank.")
    if (current_a is None) == (power_w is None):
        raise InputError("give one of current_a and power_w.")
    profile = np.ravel(np.asarray(power_w if current_a is None else current_a, dtype=float))
    if not (len(profile) and np.isfinite(profile).all() and 0 <= cutoff_v < 1e9):
        raise InputError(
            "the profile and the cut-off must be finite numbers, the cut-off from 0 up."
        )
    check_steps(len(profile))
    block = changed(stored.block, {_TEMPERATURE_KEYS[stored.block.section]: temperature_c})
    run = discharge(block, profile, current_a is not None, temperature_c, cutoff_v, dt_s)
    return log_of(run, temperature_c, f"{stored.name} at {temperature_c:g} °C, simulated")
