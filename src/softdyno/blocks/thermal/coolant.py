"""An engine's temperature."""

import math
from collections.abc import Iterator, Mapping

from softdyno.blocks.combustion.engine import Engine
from softdyno.blocks.storage.circuit import closing
from softdyno.blocks.thermal.environment import Thermal
from softdyno.blocks.thermal.tyres import REFERENCE_C, VISCOUS_K
from softdyno.engine import (
    Block,
    Derived,
    Figure,
    Fraction,
    Input,
    NonNegative,
    Output,
    Peer,
    Positive,
    given,
    parameter,
)
from softdyno.engine.block import Unused
from softdyno.engine.parameters import Celsius

#: The share of the engine's waste heat that stays in its block. The rest leaves with the exhaust.
_KEPT = 0.45
#: At this speed in m/s, the air takes twice the heat that it does at rest.
_DOUBLING_MPS = 8.0
_WARM_C = 80.0


class Coolant(Thermal):
    """One temperature for block and coolant, held by a thermostat, and one for the oil, which lags:

        C dT/dt = 0.45 × waste heat - G (1 + v / 8 m/s) (T - T_air) - heat for the cabin

    The chill is 0 with the oil at the thermostat's temperature and 1 at 23 °C, and exponential.
    """

    section = "coolant"
    model = "coolant"
    serves = "engine"

    heat_capacity_j_per_k_per_kw: Positive = parameter(
        "Heat capacity of block and coolant, for each kW of engine power.", 480.0
    )
    loss_w_per_k_per_kw: NonNegative = parameter(
        "Thermal conductance from engine to air at rest, for each kW of engine power.", 0.08
    )
    thermostat_c: Celsius = parameter("Coolant temperature that the thermostat holds.", 90.0)
    oil_lag_s: Positive = parameter(
        "Time constant with which the oil's temperature follows the coolant's.", 150.0
    )
    cold_friction: NonNegative = parameter(
        "Extra friction with the oil at 23 °C, as a share of the warm engine's.", 0.6
    )
    cold_enrichment: Fraction = parameter(
        "Extra fuel with the oil at 23 °C, as a share of the warm engine's.", 0.05
    )
    stop_above_c: Celsius = parameter(
        "Coolant temperature below which the engine is kept running.", 40.0
    )
    heater_stop_above_c: Celsius = parameter(
        "Coolant temperature below which the engine is kept running while it heats the cabin.", 60.0
    )
    restart_band_k: Positive = parameter(
        "Hysteresis: a stopped engine restarts this far below the temperature at which it may "
        "stop.",
        5.0,
    )

    engine = Peer[Engine]("engine")
    cabin_heat = Input("cabin.engine_heat_w", "W", default=0.0)
    cabin_wants_heat = Input("cabin.wants_engine", "1", default=0.0)
    #: A plug-in's cold engine waits until it is wanted.
    depleting = Input("plug_in.depleting", "1", default=0.0)

    coolant_c = Output("°C", "temperature of the coolant", name="engine.temperature_c")
    oil_c = Output("°C", "temperature of the oil", name="engine.oil_temperature_c")
    added_friction = Output("1", record=False)
    added_fuel = Output("1", record=False)
    keeps_running = Output("1", record=False)
    heat_capacity = Output("J/K", name="heat_capacity_j_per_k", record=False, carried=False)

    warm_after = Figure("engine_warm_up_s", "time until the coolant first reaches 80 °C")

    per_chill = Derived()

    def unused_keys(self, blocks: Mapping[str, Block]) -> Iterator[Unused]:
        yield from super().unused_keys(blocks)
        if not getattr(blocks["engine"], "start_stop", True):
            stops = ("stop_above_c", "heater_stop_above_c", "restart_band_k")
            yield Unused(stops, "engine.start_stop is false", in_any_part=True)

    def start(self) -> None:
        self.coolant_c = self.oil_c = given(self.engine.initial_temperature_c, self.air)
        self.heat_capacity = self.heat_capacity_j_per_k_per_kw * self.engine.max_power_kw
        self.per_chill = 1.0 / math.expm1(max(self.thermostat_c - REFERENCE_C, 1.0) / VISCOUS_K)
        self.after_restore()

    def after_restore(self) -> None:
        self.warm_after = 0.0 if self.coolant_c >= _WARM_C else math.nan

    def chill(self, oil_c: float) -> float:
        return math.expm1(max(self.thermostat_c - oil_c, 0.0) / VISCOUS_K) * self.per_chill

    def holds_engine_on(
        self, coolant_c: float, running: float, wants_heat: float, depleting: float
    ) -> bool:
        """Whether an engine that runs, or is stopped, must run at this temperature."""
        least = self.stop_above_c
        if wants_heat > 0.0:
            least = max(least, self.heater_stop_above_c)
        if running == 0.0:
            least -= self.restart_band_k
        waits = depleting > 0.0 and running + wants_heat == 0.0
        return coolant_c < least and not waits

    def offer(self) -> None:
        chill = self.chill(self.oil_c)
        self.added_friction = self.cold_friction * chill
        self.added_fuel = self.cold_enrichment * chill
        running, wants_heat = self.engine.running, self.cabin_wants_heat
        is_held = self.holds_engine_on(self.coolant_c, running, wants_heat, self.depleting)
        self.keeps_running = is_held and self.parked == 0.0

    def temperature_after(
        self, before: float, waste_w: float, cabin_w: float, speed: float, air: float, dt: float
    ) -> float:
        """After a step, if the thermostat stayed shut."""
        loss = self.loss_w_per_k_per_kw * self.engine.max_power_kw * (1.0 + speed / _DOUBLING_MPS)
        loss += 1e-9
        # The cabin's heat goes first, so that in a long step the air cannot take the same heat.
        after = before - cabin_w * dt / self.heat_capacity
        settled = air + _KEPT * waste_w / loss
        return after + (settled - after) * closing(dt, self.heat_capacity / loss)

    def commit(self) -> None:
        engine, before = self.engine, self.coolant_c
        waste = engine.fuel_gps * engine.joules_per_g - engine.power_w - engine.belt_load
        waste = max(waste - engine.mechanical_load, 0.0)
        after = self.temperature_after(
            before, waste, self.cabin_heat, self.speed, self.air, self.dt
        )
        self.coolant_c = min(after, max(self.thermostat_c, self.air))
        self.oil_c += (self.coolant_c - self.oil_c) * closing(self.dt, self.oil_lag_s)
        if math.isnan(self.warm_after) and self.coolant_c >= _WARM_C:
            self.warm_after = self.time - self.dt * (after - _WARM_C) / (after - before)
