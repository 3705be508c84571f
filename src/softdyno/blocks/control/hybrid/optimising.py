"""Energy managers that weigh fuel against charge, through the plant's own kernels."""

from softdyno.blocks.combustion.junction import CONDITIONS
from softdyno.blocks.control.hybrid.manager import Manager
from softdyno.blocks.control.planner import IMPOSSIBLE, REST, ControlSearch, Planner
from softdyno.engine import Buffer, Input, NonNegative, Positive, State, Trace, clamp, parameter

#: A joule of demand that is not met counts as this many of fuel.
_SHORTFALL_PENALTY = 100.0
_PROBES = 6.0
#: What the rehearsal keeps of each step. Row 0 has the number of steps, and then the energy of
#: the whole demand, beyond which the plan has no reason to take the battery.
_FIRST, _SECOND, _DT, _PARKED, _CONDITIONS = range(5)
_WIDTH = _CONDITIONS + CONDITIONS


class Optimising(Manager, ControlSearch):
    """The cost of a step is its fuel in grams, and the state is the SOC."""

    parked = Input("cycle.parked", "1", default=0.0)

    length = State()
    must_rest = State()

    def control_range(self, state: float) -> tuple[float, float]:
        return 1e-3, max(self.junction.most_power, 1e-3)

    def outcome(self, state: float, control: float) -> tuple[float, float]:
        junction, battery = self.junction, self.junction.battery
        junction.split(control)
        grams = junction.fuel_flow()
        grams += _SHORTFALL_PENALTY * junction.shortfall / junction.joules_per_g
        resting = control == REST
        if resting == junction.runs() or (self.must_rest > 0.0 and not resting):
            grams = IMPOSSIBLE
        power = junction.store.terminal_power(junction.battery_power)
        stored = battery.stored(battery.at_power(power * battery.per_cell)[1])
        return grams * self.length, state - stored * self.length / battery.capacity


class Ecms(Optimising):
    """Equivalent-consumption minimisation: the least fuel plus s × the energy from the battery.

    s is the usual worth of that energy in fuel, raised as the battery empties.
    """

    model = "ecms"

    equivalence: Positive = parameter("s at half full, over the usual worth", 0.95)
    feedback: NonNegative = parameter("its change over the whole SOC window", 0.5)
    payback_s: Positive = parameter("a start must earn its fuel within this time", 5.0)

    unused = Buffer(lambda block: 0)
    price = State()

    def total_cost(self, costs: list[float], stage: int, state: float, control: float) -> float:
        grams, after = self.outcome(state, control)
        return grams + self.price * (state - after)

    def decide(self) -> float:
        junction, battery = self.junction, self.junction.battery
        factor = self.equivalence + self.feedback * (0.5 - self.battery_fill)
        self.price = (
            factor * junction.grams_per_joule() * battery.cells * battery.ocv * battery.capacity
        )
        self.length, self.modes, self.probes = self.dt, 2.0, _PROBES
        self.switch_cost = junction.start_fuel() * junction.can_stop() * self.dt / self.payback_s
        return max(self.choose(self.unused, 0, self.battery_soc, self.engine_running == 0.0), 0.0)


class FuelOptimum(Optimising, Planner):
    """Dynamic programming over the whole cycle, for the least fuel with the SOC back at its start.

    The demand comes from a rehearsal. The plan takes the battery as relaxed at each SOC, so it is
    exact for a rint battery without Peukert's effect, and close for the others. On a real day it
    takes the engine's warm-up from the rehearsal too, and is only close.
    """

    model = "fuel-optimum"

    foreseen = Trace(lambda block: _WIDTH, rehearsed=True)
    costs = Trace(lambda block: 2 * block.grid)
    steps = State()
    planning = State()

    def start(self) -> None:
        battery = self.junction.battery
        self.steps, self.switch_cost = self.foreseen[0], self.junction.start_fuel()
        reach = self.foreseen[1] / self.junction.joules_per_soc() + 1e-6
        low, high = battery.initial_soc - reach, battery.initial_soc + reach
        self.set_grid(
            max(low, min(battery.min_soc, high - reach) - 1e-9),
            min(high, max(battery.max_soc, low + reach)),
            2.0,
            _PROBES,
        )

    def load_stage(self, stage: int) -> None:
        at = (stage + 1) * _WIDTH
        self.length, self.must_rest = self.foreseen[at + _DT], self.foreseen[at + _PARKED]
        self.junction.take_conditions(self.foreseen, at + _CONDITIONS)
        self.junction.set_demand(self.foreseen[at + _FIRST], self.foreseen[at + _SECOND])

    def control_range(self, state: float) -> tuple[float, float]:
        if self.planning > 0.0:
            self.junction.store.offer_at(state)
        return 1e-3, max(self.junction.most_power, 1e-3)

    def terminal_cost(self, state: float) -> float:
        """Missing charge costs well over its worth, and a surplus earns well under it."""
        battery, gap = self.junction.battery, self.junction.battery.initial_soc - state
        worth = self.junction.grams_per_joule() * battery.cells * battery.ocv * battery.capacity
        return worth * gap * (1.5 if gap > 0.0 else 0.7)

    def offer(self) -> None:
        if self.step == 1.0 and self.steps > 0.0:
            self.planning = 1.0
            self.plan(self.costs, int(self.steps))
            self.control_range(self.junction.battery.initial_soc)
            self.junction.resume()
            self.planning = 0.0

    def commit(self) -> None:
        self.foreseen[1] += (abs(self.demand_w) + self.junction.accessory_load) * self.dt

    def decide(self) -> float:
        if self.step > self.steps:
            row, at = self.foreseen, int(self.step) * _WIDTH
            row[0], row[at + _DT], row[at + _PARKED] = self.step, self.dt, self.parked
            row[at + _FIRST], row[at + _SECOND] = self.junction.step_demand()
            self.junction.note_conditions(row, at + _CONDITIONS)
            return self.demand_w + self.rated_w * clamp(0.6 - self.battery_fill, -1.0, 1.0)
        self.length, self.must_rest, resting = self.dt, self.parked, self.engine_running == 0.0
        return max(self.choose(self.costs, int(self.step) - 1, self.battery_soc, resting), 0.0)
