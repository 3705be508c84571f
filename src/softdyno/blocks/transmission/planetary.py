"""The planetary set of a power-split hybrid."""

import math
from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from softdyno.blocks.combustion.engine_junction import EngineJunction
from softdyno.blocks.false_position import Bracket, narrowed, next_guess
from softdyno.blocks.motors.motor import Motor
from softdyno.engine import (
    Block,
    Derived,
    Figure,
    Input,
    Output,
    Peer,
    Positive,
    clamp,
    parameter,
)
from softdyno.engine.ports import noinline
from softdyno.units import HOUR, RPM

#: The engine's power is sought to within this share of its rating.
_TOLERANCE = 1e-7
_MORE, _LESS = 1.0, -1.0


class Planetary(EngineJunction):
    """The engine turns the carrier, MG1 the sun, and the ring drives the wheels with the motor.

    With k the ring's teeth over the sun's, and no inertia:

        ω_sun = (1 + k) ω_engine - k ω_ring      T_sun = T_engine / (1 + k)      T_ring = k T_sun

    MG1 holds the sun against that torque, and the engine on its best-efficiency line as far as
    MG1's speed allows. The motor gives or takes what the ring lacks. When the sun turns backwards,
    as at high road speed and light load, MG1 drives it and the motor generates: power circulates.
    """

    section = "planetary"
    model = "planetary"

    ring_to_sun: Annotated[float, Field(gt=1, le=20)] = parameter(
        "Teeth of the ring gear over those of the sun gear.", 2.6
    )
    motor_ratio: Positive = parameter("Motor speed over the speed of the ring gear.", 2.636)

    mg1 = Peer[Motor]("mg1")
    motor = Peer[Motor]("motor")
    shaft_speed = Input("driveline.shaft_speed_radps", "rad/s")
    torque_request = Input("driveline.torque_request_nm", "Nm")

    ring_speed_rpm = Output("rpm", "mean speed of the ring")
    sun_speed_rpm = Output(
        "rpm", "speed of the sun gear; negative when it turns against the engine"
    )
    ring_torque_nm = Output("Nm", "torque that the engine puts on the ring")
    sun_torque_nm = Output("Nm", "torque that the engine puts on the sun gear")
    circulating_w = Output("W", "power that MG1 puts back into the sun while the motor generates")
    torque_nm = Output("Nm", record=False)
    max_speed_radps = Output("rad/s", record=False, carried=False)
    motor_speed = Output("rad/s", name="motor_speed_radps", record=False)
    motor_torque = Output("Nm", name="motor_torque_nm", record=False)
    #: A machine knows no reverse, so MG1's torque is counted in the sense in which it turns.
    mg1_speed = Output("rad/s", name="mg1_speed_radps", record=False)
    mg1_torque = Output("Nm", name="mg1_torque_nm", record=False)
    #: The machines' supply: without bound, as `split` keeps to the storage's, or none.
    machine_max_w = Output("W", record=False)
    machine_min_w = Output("W", record=False)

    circulated_wh = Figure("circulated_wh", "energy that circulated through both machines")
    circulation_loss_wh = Figure(
        "circulation_loss_wh", "loss in both machines while power circulates"
    )

    # The demand that was set, and what the parts can do at its speed.
    speed = Derived()
    torque = Derived()
    must_turn = Derived()
    slowest = Derived()
    fastest = Derived()
    motor_most = Derived()
    motor_least = Derived()
    # What `try_power` found.
    sun_speed = Derived()
    motor_wanted = Derived()
    others_power = Derived()
    # What the storage leaves for both machines.
    low = Derived()
    high = Derived()

    def misfit(self, blocks: Mapping[str, Block]) -> str | None:
        needed = (1 + self.ring_to_sun) * getattr(blocks.get("engine"), "idle_speed_rpm", 0)
        if getattr(blocks.get("mg1"), "max_speed_rpm", math.inf) <= needed:
            return f"set turns MG1 at {needed:.0f} rpm as the engine idles. Raise mg1.max_speed_rpm"
        return None

    def start(self) -> None:
        self.find_best_efficiency_line()
        k = self.ring_to_sun
        by_the_sun = ((1.0 + k) * self.engine.max_speed + self.mg1.max_speed_radps) / k
        self.max_speed_radps = min(self.motor.max_speed_radps / self.motor_ratio, by_the_sun)

    def step_demand(self) -> tuple[float, float]:
        return self.shaft_speed, self.torque_request

    def set_demand(self, speed: float, torque: float) -> None:
        engine, k, sun_limit = self.engine, self.ring_to_sun, self.mg1.max_speed_radps
        self.speed, self.torque, self.demand = speed, torque, speed * torque
        slowest = (k * speed - sun_limit) / (1.0 + k)
        self.must_turn = slowest > 0.0 or engine.may_stop + self.parked == 0.0
        self.slowest = max(slowest, engine.idle_speed)
        fastest = min((k * speed + sun_limit) / (1.0 + k), 1.0 / engine.per_peak_speed)
        self.fastest = max(fastest, self.slowest)
        self.most_power = self.fastest * self.most_torque(self.fastest)
        self.motor_speed = speed * self.motor_ratio
        self.motor_most = self.motor.within_ratings(self.motor_speed, math.inf)
        self.motor_least = self.motor.within_ratings(self.motor_speed, -math.inf)

    def sun_speed_at(self, engine_speed: float) -> float:
        return (1.0 + self.ring_to_sun) * engine_speed - self.ring_to_sun * self.speed

    def most_torque(self, engine_speed: float) -> float:
        """That of the engine, as far as MG1 can hold the sun against it."""
        sun = self.sun_speed_at(engine_speed)
        held = abs(self.mg1.within_ratings(abs(sun), -math.inf if sun >= 0.0 else math.inf))
        return min(self.engine.most_torque(engine_speed), (1.0 + self.ring_to_sun) * held)

    def turn_engine(self, speed: float, torque: float) -> None:
        """Set the engine's point, and all that the set makes of it."""
        self.engine_speed, self.engine_torque = speed, torque
        self.sun_speed = self.sun_speed_at(speed)
        self.sun_torque_nm = torque / (1.0 + self.ring_to_sun)
        self.ring_torque_nm = self.ring_to_sun * self.sun_torque_nm
        self.mg1_speed = abs(self.sun_speed)
        self.mg1_torque = -self.sun_torque_nm if self.sun_speed >= 0.0 else self.sun_torque_nm

    @noinline
    def try_power(self, power: float) -> None:
        """Run the engine at a power, with the motor as near to the rest as its ratings allow."""
        speed = torque = 0.0
        if power > 0.0 or self.must_turn > 0.0:
            speed = clamp(self.frugal_speed(power), self.slowest, self.fastest)
            most = self.most_torque(speed)
            if power > speed * most:
                speed = min(power / max(most, 1e-9), self.fastest)
                most = self.most_torque(speed)
            torque = min(power / speed, most)
        self.turn_engine(speed, torque)
        self.motor_wanted = (self.torque - self.ring_torque_nm) / self.motor_ratio
        self.motor_torque = clamp(self.motor_wanted, self.motor_least, self.motor_most)
        self.others_power = self.mg1.electric_power(self.mg1_speed, self.mg1_torque)
        self.battery_power = self.others_power + self.motor.electric_power(
            self.motor_speed, self.motor_torque
        )

    def need(self, direction: float) -> float:
        """Above 0 if the storage or the motor needs more engine power, or at -1, less."""
        watts_per_nm = max(self.motor_speed, self.slowest)
        if direction == _MORE:
            beyond = (self.motor_wanted - self.motor_most) * watts_per_nm
            return max(self.battery_power - self.high, beyond)
        beyond = (self.motor_least - self.motor_wanted) * watts_per_nm
        return max(self.low - self.battery_power, beyond)

    @noinline
    def meet_need(self, power: float, direction: float) -> float:
        """Move the engine's power that way until the need is met."""
        slack = 0.5 * _TOLERANCE * self.rated_power
        unmet_margin = -self.need(direction) - slack
        furthest = self.most_power if direction == _MORE else 0.0
        self.try_power(furthest)
        bracket = Bracket(furthest, -self.need(direction) - slack, power, unmet_margin, 0.0)
        if bracket.inside_margin <= 0.0:
            return furthest
        for _ in range(40):
            guess = next_guess(bracket)
            self.try_power(guess)
            margin = -self.need(direction) - slack
            if abs(margin) <= slack:
                return guess
            bracket = narrowed(bracket, guess, margin)
        self.try_power(bracket.inside)
        return bracket.inside

    def give_way(self) -> None:
        """The engine can do no more, so the motor gives way to the storage's limits."""
        low, high, least = self.low - self.others_power, math.inf, 0.0
        if self.battery_power > self.high:
            low, high = -math.inf, self.high - self.others_power
            if self.motor.electric_power(self.motor_speed, 0.0) > high:
                least = max(-self.ring_torque_nm / self.motor_ratio, self.motor_least)
        torque = self.motor.torque_within(self.motor_speed, least, self.motor_torque, low, high)
        if math.isnan(torque):
            self.switch_off()
        else:
            self.motor_torque = torque
            self.battery_power = self.others_power + self.motor.electric_power(
                self.motor_speed, torque
            )

    def switch_off(self) -> None:
        """Both machines turn freely."""
        self.turn_engine(self.slowest * self.must_turn, 0.0)
        self.motor_torque = self.battery_power = self.machine_max_w = self.machine_min_w = 0.0

    def split(self, power: float) -> None:
        served = min(self.accessory_load, self.storage_max)
        self.low, self.high = min(self.storage_min - served, 0.0), self.storage_max - served
        self.machine_min_w, self.machine_max_w = -math.inf, math.inf
        power = clamp(power, 0.0, self.most_power)
        self.try_power(power)
        if self.need(_MORE) > 0.0:
            power = self.meet_need(power, _MORE)
        if power > 0.0 and self.need(_LESS) > 0.0:
            self.meet_need(power, _LESS)
        if not self.low <= self.battery_power <= self.high:
            self.give_way()
        self.torque_nm = self.torque
        if self.motor_torque != self.motor_wanted or self.machine_max_w == 0.0:
            self.torque_nm = self.ring_torque_nm + self.motor_torque * self.motor_ratio
        self.battery_power += served
        lacking = max(self.torque - self.torque_nm, 0.0) * self.speed
        self.shortfall = lacking + self.accessory_load - served

    def request(self) -> None:
        self.split(self.wanted)
        if self.parked > 0.0:
            self.switch_off()

    def commit(self) -> None:
        self.count_nan()
        self.ring_speed_rpm, self.sun_speed_rpm = self.speed / RPM, self.sun_speed / RPM
        self.circulating_w = 0.0
        if self.torque > 0.0 and self.motor_torque < 0.0 and self.sun_speed < 0.0:
            self.circulating_w = -self.sun_speed * self.sun_torque_nm
            self.circulated_wh += self.circulating_w * self.dt / HOUR
            self.circulation_loss_wh += (self.mg1.loss_now + self.motor.loss_now) * self.dt / HOUR
