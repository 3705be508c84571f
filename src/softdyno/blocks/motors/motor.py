"""What all motor models share: limits, and the balance of shaft and electric power."""

import math
from collections.abc import Iterator, Mapping
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from softdyno.blocks.false_position import Bracket, narrowed, next_guess
from softdyno.blocks.scaling import USUAL_KW, Scalable, peak_kw
from softdyno.engine import (
    Axis,
    Block,
    Derived,
    Energy,
    Input,
    NonNegative,
    Output,
    Over,
    Positive,
    Table,
    Tally,
    clamp,
    given,
    parameter,
    position,
    read,
)
from softdyno.engine.block import Alternatives, Essentials, Unused, UsualRanges
from softdyno.engine.parameters import Celsius
from softdyno.engine.ports import Fault, noinline
from softdyno.units import RPM

#: A rating counts as reached at this share of it.
_REACHED = 0.98


class Motor(Scalable):
    """The base of all motor models, with their inverters. Subclass it and write `loss`.

    Electric power is shaft power plus that loss. Torque is held within the ratings and
    `torque_limit`, and then within what the supply can give and take. A motor whose supply cannot
    even cover its idle loss is switched off, and turns freely.

    Examples
    --------
    >>> class Copper(Motor):
    ...     def loss(self, speed, torque):
    ...         return 0.08 * torque**2
    """

    section = "motor"
    usual_kg = 0.833
    map_keys: ClassVar[tuple[str, ...]] = (
        "max_torque_nm",
        "torque_curve_nm",
        "regen_torque_curve_nm",
    )
    scaled_keys: ClassVar[tuple[str, ...]] = (
        *Scalable.scaled_keys,
        *map_keys,
        "continuous_power_kw",
        "max_regen_power_kw",
        "max_current_a",
    )
    usual_ranges: ClassVar[UsualRanges] = {
        "max_power_kw": USUAL_KW,
        "max_regen_power_kw": USUAL_KW,
        "continuous_power_kw": USUAL_KW,
    }
    essential_kernels: ClassVar[Essentials] = dict.fromkeys(("start", "request", "commit"))
    alternatives: ClassVar[Alternatives] = ((("max_torque_nm",), ("base_speed_rpm",)),)

    max_power_kw: Positive = parameter(
        "Rated power at the shaft. Raising it over a torque curve scales that curve."
    )
    max_torque_nm: Positive | None = parameter("Rated torque at the shaft.", None)
    base_speed_rpm: Positive | None = parameter(
        "Base speed, at which full torque reaches rated power. It sets the torque.", None
    )
    max_speed_rpm: Positive = parameter("Highest motor speed. The vehicle is not driven past it.")
    max_regen_power_kw: NonNegative | None = parameter(
        "Maximum shaft power when generating. Default: max_power_kw.", None
    )
    continuous_power_kw: Positive | None = parameter(
        "Continuous power at the shaft. It gives the motor a temperature, and derates it to this.",
        None,
    )
    max_temperature_c: Annotated[Celsius, Field(ge=80)] = parameter(
        "Winding temperature at which the motor is derated to its continuous power.", 150.0
    )
    thermal_time_constant_s: Positive = parameter(
        "Time constant with which the winding and the inverter warm and cool.", 300.0
    )
    initial_temperature_c: Celsius | None = parameter(
        "Winding temperature at the start. Default: that of the air, or 25 °C.", None
    )
    map_speed_rpm: Axis = parameter("Speeds of the torque curves.", ())
    torque_curve_nm: Annotated[Table, Over("map_speed_rpm")] = parameter(
        "Maximum torque at each map_speed_rpm.", None
    )
    regen_torque_curve_nm: Annotated[Table, Over("map_speed_rpm")] = parameter(
        "Maximum generating torque at each speed, as positive numbers. Default: torque_curve_nm.",
        None,
    )
    min_voltage_v: NonNegative = parameter(
        "Lowest bus voltage at which the inverter works. Power is limited to stay above it.", 0.0
    )
    max_current_a: Positive | None = parameter(
        "Maximum current that may be drawn from the battery. Default: no limit.", None
    )
    mass_kg: NonNegative = parameter(
        "Mass of this part. It is added to chassis.glider_mass_kg, if that is given.", 0.0
    )

    speed = Input("driveline.shaft_speed_radps", "rad/s")
    torque_request = Input("driveline.torque_request_nm", "Nm")
    supply_max = Input("bus.spare_max_w", "W")
    supply_min = Input("bus.spare_min_w", "W")
    #: The share of its peak ratings that a hot motor may use. The wiring links it.
    available_share = Input("motor_heat.available_share", "1", default=1.0)
    #: What the machines nearer the wheel have drawn in this request.
    machines = Tally("machines_w")

    speed_rpm = Output("rpm", "mean shaft speed")
    torque_nm = Output("Nm", "shaft torque; negative when generating")
    power_w = Output("W", "electric power drawn")
    max_speed_radps = Output("rad/s", record=False, carried=False)

    heat = Energy("motor")
    negative_loss = Fault("gave more power than it took")

    parts_mass = Tally("parts_mass_kg")
    rated_torque = Derived()
    rated_power = Derived()
    regen_power = Derived()
    loss_now = Derived()

    def loss(self, speed: float, torque: float) -> float:
        """Watts lost in machine and inverter at a speed in rad/s and a torque in Nm."""
        raise NotImplementedError

    def curve_peak_kw(self) -> float | None:
        if self.torque_curve_nm is None or self.max_power_kw is None:
            return None
        most_nm = self.max_torque_nm or math.inf
        return peak_kw(self.map_speed_rpm, self.torque_curve_nm, most_nm, self.max_speed_rpm)

    def base_rpm(self) -> float:
        """The speed at which full torque reaches full power."""
        if self.max_torque_nm is None:
            return self.base_speed_rpm or 0.0
        return 1000 * self.max_power_kw / (self.max_torque_nm * RPM)

    def implausible(self, blocks: Mapping[str, Block]) -> Iterator[str]:
        """A rating that its other keys keep it from."""
        rated_nm = 1000 * self.max_power_kw / (self.base_rpm() * RPM)
        most_kw = rated_nm * self.max_speed_rpm * RPM / 1000
        if most_kw >= _REACHED * self.max_power_kw:
            yield from super().implausible(blocks)
        else:
            remedy = "Raise max_torque_nm" if self.max_torque_nm else "Lower base_speed_rpm"
            yield (
                f"max_power_kw is {self.max_power_kw:g}, but {rated_nm:.4g} Nm at max_speed_rpm "
                f"give only {most_kw:.3g} kW. {remedy}."
            )

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        if self is not blocks.get("motor", self):
            cause = "those of [motor] hold for the battery"
            yield Unused(("min_voltage_v", "max_current_a"), cause)
        if self.continuous_power_kw is None:
            of_heat = ("max_temperature_c", "thermal_time_constant_s", "initial_temperature_c")
            yield Unused(of_heat, "there is no continuous_power_kw")
        elif not any(self is blocks.get(name) for name in ("motor", "rear_motor", "mg1")):
            yield Unused(("continuous_power_kw",), "only motor, rear_motor and mg1 can be derated")
        elif self.continuous_power_kw >= self.max_power_kw:
            cause = "it is not below max_power_kw"
            yield Unused(("continuous_power_kw",), cause, effect="derates nothing")
        if self.torque_curve_nm is not None:
            curve_nm = float(np.max(self.torque_curve_nm))
            if curve_nm < _REACHED * (self.max_torque_nm or 0):
                cause = f"torque_curve_nm peaks at {curve_nm:.4g} Nm"
                yield Unused(("max_torque_nm",), cause, in_any_part=True, effect="is not reached")

    def start(self) -> None:
        self.parts_mass += self.mass_kg
        self.rated_power = 1000.0 * self.max_power_kw
        self.regen_power = 1000.0 * given(self.max_regen_power_kw, self.max_power_kw)
        base_speed = given(self.base_speed_rpm, 1.0) * RPM
        self.rated_torque = given(self.max_torque_nm, self.rated_power / base_speed)
        self.max_speed_radps = self.max_speed_rpm * RPM
        self.prepare()

    def prepare(self) -> None:
        """Work out what the loss model keeps fixed."""

    def torque_limit(self, speed: float) -> float:
        """The highest torque in Nm at a speed in rad/s."""
        if len(self.torque_curve_nm) == 0:
            return self.rated_torque
        row = position(self.map_speed_rpm, speed / RPM)
        return min(self.rated_torque, read(self.torque_curve_nm, row))

    def regen_torque_limit(self, speed: float) -> float:
        """The same when generating, as a positive number."""
        if len(self.regen_torque_curve_nm) == 0:
            return self.torque_limit(speed)
        return read(self.regen_torque_curve_nm, position(self.map_speed_rpm, speed / RPM))

    def peak_torque(self, speed: float) -> float:
        """By the ratings of torque and power alone."""
        return min(self.rated_torque, self.rated_power / max(abs(speed), 1e-9))

    def within_ratings(self, speed: float, torque: float) -> float:
        if speed > self.max_speed_radps * (1.0 + 1e-12):
            return 0.0
        if self.available_share < 1.0:
            most = self.available_share * self.peak_torque(speed)
            torque = clamp(torque, -most, most)
        if torque > 0.0:
            torque = min(torque, self.torque_limit(speed))
        else:
            torque = clamp(torque, -self.regen_torque_limit(speed), 0.0)
        if torque * speed > self.rated_power:
            return self.rated_power / speed
        if torque * speed < -self.regen_power:
            return -self.regen_power / speed
        return torque

    def electric_power(self, speed: float, torque: float) -> float:
        return torque * speed + self.loss(speed, torque)

    def within_supply(self, speed: float, torque: float, low: float, high: float) -> float:
        """The most of a torque that keeps electric power between two bounds; NaN if none does."""
        return self.torque_within(speed, 0.0, torque, low, high)

    @noinline
    def torque_within(
        self, speed: float, least: float, torque: float, low: float, high: float
    ) -> float:
        """The same, where the torque may give way as far as `least` in place of zero."""
        power = self.electric_power(speed, torque)
        if low <= power <= high:
            return torque
        idle = self.electric_power(speed, least)
        if not low <= idle <= high:
            return math.nan
        bound, inward = (high, -1.0) if power > high else (low, 1.0)
        # It aims just inside the bound, so that a guess on either side of the aim is allowed.
        slack = 5e-10 * max(abs(bound), 1.0)
        aim = bound + inward * slack
        bracket = Bracket(least, inward * (idle - aim), torque, inward * (power - aim), 0.0)
        for _ in range(40 if bracket.inside_margin > 0.0 else 0):
            guess = next_guess(bracket)
            margin = inward * (self.electric_power(speed, guess) - aim)
            if abs(margin) < slack:
                return guess
            bracket = narrowed(bracket, guess, margin)
        return bracket.inside

    def most_torque(self, speed: float) -> float:
        return self.within_ratings(speed, math.inf)

    def accessory_torque(self, speed: float) -> float:
        """Unlike an engine, it drives no alternator."""
        return 0.0

    def allowed(self, speed: float, torque: float, low: float, high: float) -> tuple[float, float]:
        """What it would give of a torque, on a supply with these bounds, and the loss at that."""
        torque = self.within_ratings(speed, torque)
        loss = self.loss(speed, torque)
        if low <= torque * speed + loss <= high:
            return torque, loss
        torque = self.within_supply(speed, torque, low, high)
        return (0.0, 0.0) if math.isnan(torque) else (torque, self.loss(speed, torque))

    def request(self) -> None:
        low, high = self.supply_min - self.machines, self.supply_max - self.machines
        torque, loss = self.allowed(self.speed, self.torque_request, low, high)
        self.torque_nm, self.loss_now = torque, loss
        self.power_w = torque * self.speed + loss
        self.machines += self.power_w

    def commit(self) -> None:
        self.speed_rpm = self.speed * (1.0 / RPM)
        self.heat += self.loss_now * self.dt
        if self.loss_now < 0.0:
            self.negative_loss -= self.loss_now * self.dt


def loss_at_efficiency(shaft_power: float, efficiency: float) -> float:
    """The loss of a machine that passes on that share of what enters it, either way."""
    if shaft_power > 0.0:
        return shaft_power * (1.0 / efficiency - 1.0)
    return shaft_power * (efficiency - 1.0)
