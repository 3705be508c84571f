"""How a battery loses capacity with time and with use."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import Field

from softdyno.arrays import Floats
from softdyno.blocks.fitted_range import RANGE_MARGIN, RANGE_MARGIN_K, beyond, span_rules
from softdyno.blocks.storage.battery import Battery
from softdyno.engine import (
    Axis,
    Block,
    Buffer,
    Figure,
    Input,
    NonNegative,
    Over,
    Peer,
    Rule,
    Total,
    Vector,
    constant,
    parameter,
    position,
)
from softdyno.engine.parameters import Stack, pack_stack
from softdyno.engine.tables import read_stack
from softdyno.units import HOUR, YEAR, ZERO_CELSIUS

#: A number in a kernel, and an array in a fit.
X = TypeVar("X", float, Any)
REFERENCE_C, REFERENCE_CYCLES = 25.0, 1000.0
#: The bounds of a term's exponent.
EXPONENTS = (0.1, 1.5)
#: The law says nothing of a mean current beyond this many times the largest that was tested.
MOST_OVERCURRENT = 2.0
_GAS_KJ = 8.314462e-3
Activation = Annotated[float, Field(ge=0, le=300)]


def arrhenius(activation_kj: float, celsius: X) -> X:
    """A rate as a multiple of that at 25 °C."""
    gap = 1.0 / (REFERENCE_C + ZERO_CELSIUS) - 1.0 / (celsius + ZERO_CELSIUS)
    return np.exp(activation_kj / _GAS_KJ * gap)


def calendar_rate(loss_pct: X, activation_kj: float, exponent: float, celsius: X) -> X:
    """The dose that a calendar term gathers in a year."""
    return (0.01 * loss_pct * arrhenius(activation_kj, celsius)) ** (1.0 / exponent)


def current_weight(stress: float, c_rate: X) -> X:
    """What a coulomb at this current counts for, against one at 1 C."""
    return (1.0 + stress * c_rate) / (1.0 + stress)


class Ageing(Block):
    """The loss of capacity is a sum of terms, each a dose raised to an exponent z.

    Doses add up, so a change of conditions needs no rule of its own. With A the factor of
    Arrhenius against 25 °C, and C the current in capacities an hour:

        calendar    loss = D^z              dD = (k(SOC) A)^(1/z) d(years)
        cycling     loss = k (N / 1000)^z   dN = w exp(d (depth^p - 1)) d(full cycles)

    The weight w is A (1 + s C) / (1 + s), and while charging it also has cold_share C / A_cold.
    The depth is not known within a run, so `life` applies that of each day.
    """

    section = "ageing"
    model = "power-law"
    is_add_on = True

    soc: Axis = parameter("States of charge of the calendar tables' columns.", ())
    calendar_loss_pct: Annotated[Stack, Over("soc", high=100)] = parameter(
        "Capacity loss of each calendar term in the first year at 25 °C.", ()
    )
    calendar_exponent: Vector = parameter("Exponent of time in each calendar term.", ())
    calendar_activation_kj_per_mol: Vector = parameter(
        "Activation energy of each calendar term.", ()
    )
    cycle_loss_pct: NonNegative = parameter(
        "Capacity loss after 1,000 full cycles at 1 C and 25 °C.", 0.0
    )
    cycle_exponent: Annotated[float, Field(ge=EXPONENTS[0], le=EXPONENTS[1])] = parameter(
        "Exponent of the number of cycles in the cycle loss.", 0.5
    )
    cycle_activation_kj_per_mol: Activation = parameter("Activation energy of cycle ageing.", 0.0)
    depth_stress: Annotated[float, Field(ge=0, le=30)] = parameter(
        "Depth-of-discharge stress coefficient.", 0.0
    )
    depth_exponent: Annotated[float, Field(ge=0.1, le=10)] = parameter(
        "Depth-of-discharge stress exponent.", 1.0
    )
    discharge_stress: NonNegative = parameter("C-rate stress coefficient while discharging.", 0.0)
    charge_stress: NonNegative = parameter("C-rate stress coefficient while charging.", 0.0)
    cold_share: NonNegative = parameter(
        "Extra ageing of a charge at 1 C and 25 °C from lithium plating, as a share of a cycle's.",
        0.0,
    )
    cold_activation_kj_per_mol: Activation = parameter(
        "Activation energy with which the ageing from plating grows in the cold.", 60.0
    )
    resistance_per_calendar_loss: NonNegative = parameter(
        "Resistance growth in % for each % of calendar loss.", 1.0
    )
    resistance_per_cycle_loss: NonNegative = parameter(
        "Resistance growth in % for each % of cycle loss.", 1.0
    )
    relative_error: NonNegative = parameter(
        "Relative error of the predicted loss, within the fitted ranges.", 0.25
    )
    fitted_days: Vector = parameter(
        "Shortest and longest test in the data that the law was fitted to.", ()
    )
    fitted_cycles: Vector = parameter(
        "Fewest and most equivalent full cycles in the law's data.", ()
    )
    fitted_soc: Vector = parameter("Lowest and highest SOC in the data that it was fitted to.", ())
    fitted_temperature_c: Vector = parameter(
        "Lowest and highest temperature in the data that it was fitted to.", ()
    )
    fitted_cycling_temperature_c: Vector = parameter(
        "Lowest and highest temperature of cycling in the law's data.", ()
    )
    fitted_depth: Vector = parameter("Lowest and highest depth of discharge in the law's data.", ())
    fitted_c_rate: Vector = parameter(
        "Lowest and highest C-rate in the law's data. Charging is negative.", ()
    )

    battery = Peer[Battery]("battery")
    top_up_a = Input("converter.top_up_a", "A", default=0.0)

    cycles = Figure("ageing_cycles", "full cycles at 1 C and 25 °C that would age the pack as much")
    scored_life = Figure(
        "scored_ageing_cycles", "ageing cycles, with a slow charge that refills pack and bank"
    )

    doses = Buffer(lambda block: len(block.calendar_exponent), carried=False)
    cycle_dose = Total()
    full_cycles = Total()
    #: The sum of each of those times its C-rate.
    rated_cycles = Total()
    #: The parts of the doses that were gathered outside the fitted ranges.
    doses_outside = Buffer(lambda block: len(block.calendar_exponent), carried=False)
    cycles_outside = Total()

    @constant
    def losses(self) -> Floats:
        return pack_stack(self.calendar_loss_pct)

    def tested_c_rate(self) -> float:
        """The largest current in the law's data, either way."""
        return max(map(abs, self.fitted_c_rate), default=0.0) or 1e100

    @constant
    def most_c_rate(self) -> float:
        return MOST_OVERCURRENT * self.tested_c_rate()

    def rules(self) -> Iterator[Rule]:
        terms, (low, high) = len(self.calendar_loss_pct), EXPONENTS
        for key, least, most in (
            ("calendar_exponent", low, high),
            ("calendar_activation_kj_per_mol", 0, 300),
        ):
            values = getattr(self, key)
            yield Rule(len(values) == terms, key, f"needs an entry for each of {terms} terms")
            yield Rule(all(least <= v <= most for v in values), key, f"must be {least} to {most}")
        yield Rule(all(0 <= value <= 1 for value in self.soc), "soc", "must lie between 0 and 1")
        ages = (self.cycle_loss_pct > 0) | bool(np.any(self.calendar_loss_pct))
        yield Rule(ages, "cycle_loss_pct", "or calendar_loss_pct must be above 0. Or name a part")
        yield from span_rules(self)

    def misfit(self, blocks: Mapping[str, Block]) -> str | None:
        has_battery = isinstance(blocks.get("battery"), Battery)
        return None if has_battery else "needs a battery, and this vehicle has none"

    def depth_weight(self, depth: X) -> X:
        """What a full cycle counts for when it is made up of cycles of this depth."""
        return np.exp(self.depth_stress * (depth**self.depth_exponent - 1.0))

    def calendar_rates(self, soc: Any, celsius: Any) -> list[Any]:
        """The dose of each calendar term in a year."""
        losses = (
            np.interp(soc, self.soc, k) if np.ndim(k) else k + 0 * soc
            for k in self.calendar_loss_pct
        )
        terms = zip(
            losses, self.calendar_activation_kj_per_mol, self.calendar_exponent, strict=True
        )
        return [calendar_rate(*term, celsius) for term in terms]

    def cycle_weight(self, charge_c: Any, discharge_c: Any, depth: Any, celsius: Any) -> Any:
        """What a full cycle counts for, at a steady current each way."""
        both_ways = self.weight(charge_c, celsius, True) + self.weight(discharge_c, celsius, False)
        return self.depth_weight(depth) * both_ways / 2

    def loss_of(self, doses: Any) -> tuple[Any, Any]:
        """The shares of the capacity that time and cycling took. The last dose is the cycles'."""
        exponents = np.array([*self.calendar_exponent, self.cycle_exponent])
        terms = np.maximum(doses, 0.0) ** exponents
        scale = 0.01 * self.cycle_loss_pct / REFERENCE_CYCLES**self.cycle_exponent
        return terms[..., :-1].sum(axis=-1), scale * terms[..., -1]

    def resistance_factor(self, calendar: X, cycling: X) -> X:
        """The resistance after these losses, as a multiple of the new cell's."""
        growth = self.resistance_per_calendar_loss * calendar
        return 1.0 + growth + self.resistance_per_cycle_loss * cycling

    def weight(self, c_rate: Any, celsius: Any, charging: bool) -> Any:
        """What a coulomb counts for. The rate is positive either way."""
        warmth = arrhenius(self.cycle_activation_kj_per_mol, celsius)
        if not charging:
            return warmth * current_weight(self.discharge_stress, c_rate)
        cold = self.cold_share * c_rate / arrhenius(self.cold_activation_kj_per_mol, celsius)
        return warmth * current_weight(self.charge_stress, c_rate) + cold

    def cycles_of(self, cell_current: float, seconds: float) -> float:
        """The dose of a cell's current at the pack's present temperature."""
        battery = self.battery
        c_rate = abs(cell_current) * HOUR / battery.rated_capacity
        weight: float = self.weight(c_rate, battery.temperature_c, cell_current < 0.0)
        return 0.5 * weight * c_rate * seconds / HOUR

    def cycles_to_refill(self, coulombs: float) -> float:
        """The dose of putting this charge back into the pack, slowly."""
        battery = self.battery
        weight: float = self.weight(0.0, battery.temperature_c, True)
        return 0.5 * weight * coulombs / (battery.parallel * battery.rated_capacity)

    def cycles_to_top_up(self, coulombs: float) -> float:
        """The dose of drawing this charge for a bank, slowly, and of putting it back."""
        battery = self.battery
        drawing = self.cycles_of(1e-6, 1e6 * coulombs / battery.parallel)
        return drawing + self.cycles_to_refill(coulombs)

    def commit(self) -> None:
        battery, celsius = self.battery, self.battery.temperature_c
        far = beyond(self.fitted_temperature_c, celsius, 0.0, RANGE_MARGIN_K)
        far += beyond(self.fitted_soc, battery.charge, RANGE_MARGIN, 0.0)
        column = position(self.soc, battery.charge)
        for term in range(len(self.doses)):
            loss_pct = read_stack(self.losses, term, column, 0.0)
            activation = self.calendar_activation_kj_per_mol[term]
            rate = calendar_rate(loss_pct, activation, self.calendar_exponent[term], celsius)
            self.doses[term] += rate * self.dt / YEAR
            self.doses_outside[term] += (far > 0.0) * rate * self.dt / YEAR
        if battery.cell_current != 0.0:
            c_rate = battery.cell_current * HOUR / battery.rated_capacity
            far = beyond(self.fitted_cycling_temperature_c, celsius, 0.0, RANGE_MARGIN_K)
            far += beyond(self.fitted_c_rate, c_rate, RANGE_MARGIN, 0.0)
            dose = self.cycles_of(battery.cell_current, self.dt)
            self.cycle_dose += dose
            self.cycles_outside += (far > 0.0) * dose
            self.full_cycles += 0.5 * abs(c_rate) * self.dt / HOUR
            self.rated_cycles += 0.5 * c_rate * c_rate * self.dt / HOUR

    def finish(self) -> None:
        is_known = self.rated_cycles <= self.most_c_rate * self.full_cycles
        self.cycles = self.cycle_dose if is_known else math.nan
        self.scored_life = self.cycle_dose + self.cycles_to_refill(self.battery.net_charge)
        self.scored_life += self.cycles_to_top_up(self.top_up_a * self.time)
