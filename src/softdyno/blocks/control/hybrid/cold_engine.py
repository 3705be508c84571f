"""The least fuel in weather, when the engine warms too."""

from softdyno.blocks.control.hybrid.warming import (
    PACK_LAYERS,
    PREVIEWS,
    WarmingOptimum,
    repeat_before,
)
from softdyno.blocks.control.planner import IMPOSSIBLE, REST
from softdyno.blocks.thermal.coolant import Coolant
from softdyno.engine import Buffer, Derived, Peer, Trace, clamp, constant, position

#: What a preview run keeps of each step. The centre is the coolant's temperature in the run before.
_COOLANT_C, _CENTRE_C, _OIL_C, _CABIN_W, _WANTS_HEAT, _DEPLETING, _SPEED, _AIR, _WIDTH = range(9)
#: The coolant's temperatures in the plan, in kelvin from the centre, from air to thermostat.
_OFFSETS_K = (-150.0, -7.0, -2.5, 0.0, 2.5, 8.0, 150.0)
_COOLANTS = len(_OFFSETS_K)


class ColdOptimum(WarmingOptimum):
    """The coolant's temperature is a third state, within each layer of the pack's.

    It sets the engine's friction and enrichment, and whether the engine may stop. The oil keeps the
    distance from it that it had in the last preview run, and the cabin takes the same heat.
    """

    coolant = Peer[Coolant]("coolant")

    heating = Trace(lambda block: _WIDTH, rehearsed=PREVIEWS)
    costs = Trace(
        lambda block: 2 * block.grid * _COOLANTS * PACK_LAYERS,
        least_width=lambda block: 2 * block.grid,
    )
    #: For the stage that is being weighed: the coolant after it if the engine made no heat, what a
    #: watt of waste heat adds, and the most that the thermostat allows.
    unheated_c = Derived()
    k_per_w = Derived()
    hottest_c = Derived()
    #: Whether a running engine may stop there, and whether a stopped one may stay so.
    may_stop = Derived()
    may_stay = Derived()
    #: The coolant's temperatures in the plan after this stage.
    coolant_axis = Buffer(lambda block: _COOLANTS, carried=False)

    @constant
    def coolant_offsets(self) -> tuple[float, ...]:
        return _OFFSETS_K

    def rows_of_a_layer(self) -> int:
        return 2 * _COOLANTS if self.has_layers > 0.0 else 2

    def begin_phase(self) -> None:
        super().begin_phase()
        for at in range(0, len(self.heating), _WIDTH):
            self.heating[at + _CENTRE_C] = self.heating[at + _COOLANT_C]

    def commit(self) -> None:
        super().commit()
        row, at, coolant = self.heating, int(self.step) * _WIDTH, self.coolant
        row[at + _COOLANT_C], row[at + _OIL_C] = coolant.coolant_c, coolant.oil_c
        row[at + _CABIN_W], row[at + _WANTS_HEAT] = coolant.cabin_heat, coolant.cabin_wants_heat
        row[at + _DEPLETING] = coolant.depleting
        row[at + _SPEED], row[at + _AIR] = coolant.speed, coolant.air

    def decide(self) -> float:
        coolant, self.length = self.coolant, self.dt
        self.take_heat_flows(coolant.coolant_c, coolant.cabin_heat, coolant.speed, coolant.air)
        return super().decide()

    def take_heat_flows(self, celsius: float, cabin_w: float, speed: float, air: float) -> None:
        coolant, dt = self.coolant, self.length
        self.unheated_c = coolant.temperature_after(celsius, 0.0, cabin_w, speed, air, dt)
        heated_c = coolant.temperature_after(celsius, 1000.0, cabin_w, speed, air, dt)
        self.k_per_w = (heated_c - self.unheated_c) / 1000.0
        self.hottest_c = max(coolant.thermostat_c, air)

    def row_in_layer(self, cost: float, control: float) -> tuple[int, float]:
        junction = self.junction
        is_stopped = int(control == REST and junction.can_stop() + self.must_rest > 0.0)
        if self.has_layers == 0.0:
            return is_stopped, 0.0
        waste_w = cost / self.length * junction.joules_per_g - junction.shaft_power()
        celsius = min(self.unheated_c + self.k_per_w * max(waste_w, 0.0), self.hottest_c)
        place = position(self.coolant_axis, celsius)
        return 2 * int(place) + is_stopped, place - int(place)

    def coolant_c(self, step: int, place: int) -> float:
        """One of the coolant's temperatures in the plan, as a step begins."""
        at = step * _WIDTH
        centre_c, air = self.heating[at + _CENTRE_C], self.heating[at + _AIR]
        celsius = centre_c + self.has_layers * self.coolant_offsets[place]
        return clamp(celsius, min(air, centre_c), max(self.coolant.thermostat_c, centre_c))

    def load_axes(self, stage: int) -> None:
        super().load_axes(stage)
        for place in range(_COOLANTS):
            self.coolant_axis[place] = self.coolant_c(self.step_after(stage), place)

    def plan_layer(self, costs: list[float], stage: int, first: int) -> None:
        row, at, size = self.heating, (stage + 1) * _WIDTH, 2 * int(self.grid)
        centre_c, last_c = row[at + _CENTRE_C], IMPOSSIBLE
        for place in range(self.rows_of_a_layer() // 2):
            celsius = self.coolant_c(stage + 1, place)
            if celsius == last_c:
                repeat_before(costs, first + place * size, size)
            else:
                self.load_engine(stage, celsius, row[at + _OIL_C] + celsius - centre_c)
                self.plan_row(costs, stage, first + place * size)
            last_c = celsius

    def load_engine(self, stage: int, celsius: float, oil_c: float) -> None:
        row, at, coolant = self.heating, (stage + 1) * _WIDTH, self.coolant
        engine, chill = coolant.engine, coolant.chill(max(oil_c, row[at + _AIR]))
        wants_heat, depleting = row[at + _WANTS_HEAT], row[at + _DEPLETING]
        self.may_stop = self.may_stay = self.must_rest
        if engine.start_stop and self.must_rest == 0.0:
            self.may_stop = not coolant.holds_engine_on(celsius, 1.0, wants_heat, depleting)
            self.may_stay = not coolant.holds_engine_on(celsius, 0.0, wants_heat, depleting)
        engine.added_friction = coolant.cold_friction * chill
        engine.added_fuel, engine.may_stop = coolant.cold_enrichment * chill, self.may_stay
        self.load_demand(stage)
        self.take_heat_flows(celsius, row[at + _CABIN_W], row[at + _SPEED], row[at + _AIR])

    def keep_cost(self, costs: list[float], stage: int, at: int, state: float, cost: float) -> None:
        """To rest is to idle where the engine may not stop."""
        super().keep_cost(costs, stage, at, state, cost)
        if self.may_stay == 0.0:
            costs[at + int(self.grid)] = costs[at] + self.switch_cost
        elif self.may_stop == 0.0:
            self.coolant.engine.may_stop = 0.0
            costs[at] = min(cost, self.total_cost(costs, stage, state, REST))
            self.coolant.engine.may_stop = 1.0
