"""Hands the power split to Python at every step."""

import copy
from collections.abc import Mapping

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.control.bank.python import Observation, PythonController
from softdyno.engine.memory import empty_log, with_room
from softdyno.engine.system import NO_LOG, Run
from softdyno.errors import InputError, shorten
from softdyno.vehicle.assembly.user_code import blamed_on
from softdyno.vehicle.runs.feed import most_steps, refuse_planning
from softdyno.vehicle.vehicle import Vehicle, system_of, traits_of


class Handover:
    """A run with a PythonController. Each step is first tried on a copy, to see its load."""

    def __init__(
        self, vehicle: Vehicle, feed: Floats, steps: int, slots: Mapping[int, float] | None = None
    ) -> None:
        system, section = system_of(vehicle).for_steps(steps), traits_of(vehicle).bank_controller
        refuse_planning(system, feed)
        self._system, self._feed, self._taken = system, feed, 0
        self._steps = most_steps(feed, steps)
        self._buses = system.buses()
        for slot, value in (slots or {}).items():
            self._buses[0, slot] = value
        self._seen, self._answer = (system.slot(section, key) for key in ("seen", "answer"))
        self._advance = system.advance
        self._log = empty_log(steps, len(system.layout.recorded))
        self._advance(self._buses, feed, self._log, 0, 1)

    @property
    def done(self) -> bool:
        return self._taken >= self._steps or self.run().stopped

    def observe(self) -> Observation:
        """What the controller sees for the next step."""
        trial = self._buses.copy()
        self._advance(trial, self._feed, NO_LOG, self._taken + 1, 1)
        return Observation(*trial[0, self._seen : self._seen + len(Observation._fields)].tolist())

    def act(self, power_w: float) -> None:
        """Take the step, with this power wanted of the bank."""
        self._taken += 1
        self._buses[0, self._answer] = power_w
        self._log = with_room(self._log, self._taken)
        self._advance(self._buses, self._feed, self._log[self._taken :], self._taken, 1)

    def run(self) -> Run:
        """The run so far."""
        return Run(self._system, self._buses[0], self._log[: self._taken + 1])


def follow(vehicle: Vehicle, feed: Floats, steps: int, slots: Mapping[int, float] | None) -> Run:
    """A whole run under the controller's function. A class is made anew for each run."""
    controller = vehicle.blocks[traits_of(vehicle).bank_controller]
    assert isinstance(controller, PythonController)
    policy, handover = controller.policy(), Handover(vehicle, feed, steps, slots)
    if policy is None:
        raise InputError(
            f"files do not hold Python code. Give the controller {controller.origin} again."
        )
    with blamed_on(controller.origin):
        policy = policy() if isinstance(policy, type) else policy
    while not handover.done:
        seen = handover.observe()
        with blamed_on(f"{controller.origin} at {seen.time_s:g} s"):
            answer = policy(seen)
        if np.size(answer) != 1 or np.asarray(answer).dtype.kind not in "fiu":
            raise InputError(
                f"{controller.origin} gave {shorten(answer)} at {seen.time_s:g} s. Return one "
                "number: the watts wanted of the bank."
            )
        handover.act(np.asarray(answer).item())
    return handover.run()


def afresh(vehicle: Vehicle) -> Vehicle:
    """The vehicle with a copy of its Python controller, so that no state passes between runs."""
    section = traits_of(vehicle).bank_controller
    controller = vehicle.blocks.get(section)
    if not isinstance(controller, PythonController):
        return vehicle
    try:
        policy = copy.deepcopy(controller.policy())
    except Exception:  # it holds a file, a lock or the like; `bench` warns if its state matters
        return vehicle
    if policy is controller.policy():
        return vehicle
    return vehicle.with_block(section, PythonController.of(policy, controller.origin))
