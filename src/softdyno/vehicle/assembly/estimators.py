"""Puts an estimator beside a store: its sensor's links, and the referee that scores it."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from softdyno.blocks.estimators.estimator import Counting, Estimator
from softdyno.blocks.estimators.referee import BankReferee, Referee
from softdyno.blocks.storage.battery import Battery
from softdyno.blocks.storage.supercap import Supercap
from softdyno.engine import Block
from softdyno.errors import InputError
from softdyno.units import HOUR
from softdyno.vehicle.description.parts import NamedBlock, any_part

_ON_THE_BANK = {
    "sensor.voltage": "bank.terminal_voltage_v",
    "sensor.current": "bank.current_a",
    "sensor.temperature": "bank.temperature_c",
    "sensor.series": "bank.series",
    "sensor.parallel": "bank.parallel",
}


def part_or_counting(given: Any, capacity_ah: float | None) -> NamedBlock:
    """The part; or for the name "counting", amp-hour counting over this capacity."""
    if not (isinstance(given, str) and given.lower() == "counting") or os.path.isfile(given):  # noqa: PTH113
        return any_part(given)
    if capacity_ah is None:
        raise InputError("counting needs the capacity of a battery. Give --capacity-ah.")
    return NamedBlock(Counting(capacity_ah=capacity_ah), "counting")


def watching(blocks: Mapping[str, Block]) -> tuple[dict[str, Block], dict[str, str]]:
    """The referee and the links that the vehicle's estimator needs, if it has one."""
    estimator = blocks.get("estimator")
    if not isinstance(estimator, Estimator):
        return {}, {}
    store, capacity = blocks[estimator.store], estimator.capacity_ah
    if isinstance(store, Supercap):
        volts, coulombs, _ = (values[::32] for values in store.cell_curve())
        remark = _remark(capacity, coulombs[-1] / HOUR, 0.3, "")
        charges = coulombs / HOUR / capacity
        start = store.max_voltage_v if store.initial_voltage_v is None else store.initial_voltage_v
        keys = {"voltages_v": store.series * volts, "charges": charges, "remark": remark}
        keys["first"] = float(np.interp(start, volts, charges))
        return {"referee": BankReferee.model_validate(keys)}, dict(_ON_THE_BANK)
    assert isinstance(store, Battery)
    remark = _remark(
        capacity, store.nominal_capacity_ah(), 0.1, " Swap in its cell with --battery."
    )
    if estimator.model == "soac" and store.initial_soc < 1:
        remark += " The soac estimator counts from full. Set battery.initial_soc=1."
    return {"referee": Referee(remark=remark.strip(), first=store.initial_soc)}, {}


def _remark(made_for_ah: float | None, cell_ah: float, slack: float, remedy: str) -> str:
    if made_for_ah is None or abs(cell_ah / made_for_ah - 1) <= slack:
        return ""
    return (
        f"The estimator was made for a cell of {made_for_ah:.3g} Ah, and watches one of "
        f"{cell_ah:.3g} Ah.{remedy}"
    )
