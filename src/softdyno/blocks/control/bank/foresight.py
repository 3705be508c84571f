"""What the controllers that see ahead share: the load to come, and what a step would cost."""

from softdyno.blocks.control.bank.controller import Controller
from softdyno.blocks.control.planner import Planner
from softdyno.blocks.electric.dcdc import DcDc
from softdyno.blocks.storage.battery import Battery
from softdyno.blocks.storage.circuit import solve_cell
from softdyno.blocks.storage.supercap import Supercap
from softdyno.engine import Derived, Peer, Trace, clamp

#: What the rehearsal keeps of each step. In row 0, the first is the number of steps.
LOAD, DT, SPEED, EMF, DISCHARGE, CHARGE, MOST, LEAST, WIDTH = range(9)
#: What a joule of load that is not met costs, in A² s.
_SHORTFALL_PENALTY = 1e3


class Foresight(Controller, Planner):
    """Minimises the integral of the battery's squared current, over the bank's energy.

    The load and the battery's circuit at each step come from a rehearsal with the bank idle, in
    which the load is never cut short. The bank and the converter are asked what each control would
    do, through their own kernels. A load that both stores cannot meet costs more than all else.
    """

    bank = Peer[Supercap]("bank")
    converter = Peer[DcDc]("converter")
    battery = Peer[Battery]("battery")

    foreseen = Trace(lambda block: WIDTH, rehearsed=True)
    steps = Derived()
    whole_charge = Derived()
    whole_time = Derived()
    # The stage that is being weighed.
    demand = Derived()
    length = Derived()
    emf = Derived()
    discharge_resistance = Derived()
    charge_resistance = Derived()
    most = Derived()
    least = Derived()

    def steer(self) -> float:
        """The bank's power for this step, once there has been a rehearsal."""
        raise NotImplementedError

    def prepare(self) -> None:
        """Called as a phase begins, after its preview run."""

    def begin_phase(self) -> None:
        self.steps = self.foreseen[0]
        self.rehearsing = self.steps == 0.0 and self.converter.parked == 0.0
        self.whole_charge = self.whole_time = 0.0
        self.set_grid(self.bank.least, self.bank.most, 1.0, 2.0)
        if self.steps > 0.0:
            self.prepare()

    def decide(self) -> float:
        if self.step > self.steps:
            self.record_step()
            return 0.0
        power = self.steer()
        self.bank.offer()
        self.converter.set_limits()
        return power

    def record_step(self) -> None:
        battery, row, at = self.battery, self.foreseen, int(self.step) * WIDTH
        to_pack = battery.series / battery.parallel
        row[0] = self.step
        row[at + LOAD], row[at + DT], row[at + SPEED] = self.load_w, self.dt, self.speed_mps
        row[at + EMF] = battery.emf * battery.series
        row[at + DISCHARGE] = battery.discharge_resistance * to_pack
        row[at + CHARGE] = battery.charge_resistance * to_pack
        row[at + MOST], row[at + LEAST] = self.converter.store_max, self.converter.store_min
        if self.converter.parked > 0.0:
            row[at + MOST] = row[at + LEAST] = 0.0

    def load_step(self, step: int) -> None:
        """Make one step the stage."""
        row, at = self.foreseen, step * WIDTH
        self.demand, self.length, self.emf = row[at + LOAD], row[at + DT], row[at + EMF]
        self.discharge_resistance, self.charge_resistance = row[at + DISCHARGE], row[at + CHARGE]
        self.most, self.least = row[at + MOST], row[at + LEAST]

    def load_present(self) -> None:
        """Make this step the stage, with the load and the limits as they have turned out."""
        self.load_step(int(self.step))
        self.demand = self.load_w
        self.most, self.least = self.converter.store_max, self.converter.store_min

    def battery_current(self, power: float) -> float:
        power = self.converter.terminal_power(clamp(power, self.least, self.most))
        return solve_cell(power, self.emf, self.discharge_resistance, self.charge_resistance)[1]

    def control_range(self, state: float) -> tuple[float, float]:
        self.bank.set_limits(state, self.bank.voltage_at(state), self.length)
        self.converter.set_limits()
        low, high = self.converter.low, self.converter.high
        return clamp(self.demand - self.most, low, high), clamp(self.demand - self.least, low, high)

    def cost_rate(self, current: float) -> float:
        """What a second at this battery current costs."""
        return current * current

    def outcome(self, state: float, control: float) -> tuple[float, float]:
        bank, current = self.bank, self.battery_current(self.demand - control)
        drawn = bank.drawn(bank.current_at(self.converter.convert(control)[0]), self.length)
        shortfall = max(self.demand - control - self.most, 0.0)
        cost = self.cost_rate(current) + _SHORTFALL_PENALTY * shortfall
        return cost * self.length, (state - drawn) * bank.kept

    def top_up_charge(self, state: float) -> float:
        return self.converter.top_up_charge(state, self.foreseen[int(self.steps) * WIDTH + EMF])

    def closing_cost(self, state: float) -> float:
        """What the top-up adds to the integral, if the cycle ends in this state."""
        extra = self.top_up_charge(state)
        return extra * (2.0 * self.whole_charge + extra) / self.whole_time

    def add_to_totals(self, step: int) -> None:
        """Add a step to the totals of the cycle."""
        self.load_step(step)
        self.whole_charge += self.battery_current(self.demand) * self.length
        self.whole_time += self.length
