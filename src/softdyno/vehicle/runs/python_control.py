"""Hands the power split to Python at every step."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.control.hybrid.python import PythonManager
from softdyno.blocks.control.python import InPython
from softdyno.engine.memory import empty_log, with_room
from softdyno.engine.system import NO_LOG, Run
from softdyno.errors import InputError, shorten
from softdyno.vehicle.description.user_code import blamed_on
from softdyno.vehicle.runs.schedules import most_steps, refuse_planning
from softdyno.vehicle.vehicle import Vehicle, system_of, traits_of


def _controller_of(vehicle: Vehicle) -> tuple[str, InPython]:
    section = traits_of(vehicle).in_python or ""
    block = vehicle.blocks[section]
    assert isinstance(block, InPython)
    return section, block


def _asked_for(vehicle: Vehicle) -> dict[str, str]:
    """The states that take a controller's answers, each with what it sets."""
    traits = traits_of(vehicle)
    if not isinstance(_controller_of(vehicle)[1], PythonManager):
        return {"answer": "bank"}
    asked = {"answer": "fuel cell" if traits.has_fuel_cell else "engine"}
    return asked | {"bank_answer": "bank"} if traits.manager_steers_bank else asked


class Handover:
    """A run with a controller in Python. Each step is first tried on a copy, to see its load."""

    def __init__(
        self, vehicle: Vehicle, feed: Floats, steps: int, slots: Mapping[int, float] | None = None
    ) -> None:
        system, (section, block) = system_of(vehicle).for_steps(steps), _controller_of(vehicle)
        refuse_planning(system, feed)
        if traits_of(vehicle).sees_ahead and traits_of(vehicle).is_hybrid:
            raise InputError(
                "a controller in Python cannot be rehearsed, as the hybrid's other one needs. "
                "Use one there that does not see ahead."
            )
        self._system, self._feed, self._taken = system, feed, 0
        self._steps = most_steps(feed, steps)
        self._buses = system.buses()
        for slot, value in (slots or {}).items():
            self._buses[0, slot] = value
        self._observation, first = block.observation, system.slot(section, "seen")
        self._seen = slice(first, first + len(block.observation._fields))
        self._answers = [system.slot(section, key) for key in _asked_for(vehicle)]
        self._advance = system.advance
        self._log = empty_log(steps, len(system.layout.recorded))
        self._advance(self._buses, feed, self._log, 0, 1)

    @property
    def done(self) -> bool:
        return self._taken >= self._steps or self.run().stopped

    def observe(self) -> Any:
        """What the controller sees for the next step."""
        trial = self._buses.copy()
        self._advance(trial, self._feed, NO_LOG, self._taken + 1, 1)
        return self._observation(*trial[0, self._seen].tolist())

    def act(self, *powers_w: float) -> None:
        """Take the step, with these powers wanted."""
        self._taken += 1
        for slot, power_w in zip(self._answers, powers_w, strict=True):
            self._buses[0, slot] = power_w
        self._log = with_room(self._log, self._taken)
        self._advance(self._buses, self._feed, self._log[self._taken :], self._taken, 1)

    def run(self) -> Run:
        """The run so far."""
        return Run(self._system, self._buses[0], self._log[: self._taken + 1])


def follow(vehicle: Vehicle, feed: Floats, steps: int, slots: Mapping[int, float] | None) -> Run:
    """A whole run under the controller's function. A class is made anew for each run."""
    controller, asked = _controller_of(vehicle)[1], list(_asked_for(vehicle).values())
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
        if len(powers := _numbers(answer)) != len(asked):
            count = "one number" if len(asked) == 1 else "two numbers"
            raise InputError(
                f"{controller.origin} gave {shorten(answer)} at {seen.time_s:g} s. Return {count}: "
                f"the watts wanted of the {' and of the '.join(asked)}."
            )
        handover.act(*powers)
    return handover.run()


def _numbers(answer: Any) -> list[float]:
    """None at all, unless the answer is all numbers."""
    try:
        numbers = np.asarray(answer)
    except ValueError:
        return []
    return numbers.ravel().tolist() if numbers.dtype.kind in "fiu" else []


def afresh(vehicle: Vehicle) -> Vehicle:
    """The vehicle with a copy of its Python controller, so that no state passes between runs."""
    if not traits_of(vehicle).asks_python:
        return vehicle
    section, controller = _controller_of(vehicle)
    try:
        policy = copy.deepcopy(controller.policy())
    except Exception:  # it holds a file, a lock or the like; `bench` warns if its state matters
        return vehicle
    if policy is controller.policy():
        return vehicle
    return vehicle.with_block(section, controller.of(policy, controller.origin))
