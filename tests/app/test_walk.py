"""A seeded walk over the app's actions, beside a plain account of what the user has entered."""

import copy
import random
from dataclasses import dataclass, field

import pytest
from helpers.sessions import TRIP

from softdyno.app.session import asking
from softdyno.app.workspace import changes
from softdyno.files.bundled import bundled

KEYS = {
    "chassis.mass_kg": (1200, 2200),
    "chassis.drag_coefficient": (0.2, 0.4),
    "accessories.power_w": (100, 900),
    "driveline.efficiency": (0.8, 0.99),
}
BAD_FILES = (b"", b"\x89PNG\r\n", b"[chassis]\nmas_kg = 1\n", b"no numbers at all")
#: Each study, and the column of its table that is checked.
STUDIES = {"sweep": "final_soc", "compare": "battery_heat_wh"}


@dataclass
class Account:
    chosen: str = "compact-ev"
    cycle: str = "ece15"
    accepted: dict = field(default_factory=dict)
    refused: dict = field(default_factory=dict)
    files: dict = field(default_factory=dict)
    units: dict = field(default_factory=dict)


class Walk:
    def __init__(self, user, seed):
        self.user, self.rng, self.now = user, random.Random(seed), Account()
        self.undone, self.earlier = [], []
        user.set("drive.cycle", "ece15").set("sweep.first", "chassis.rolling_resistance")
        user.set("sweep.count.chassis.rolling_resistance", "2").set(
            "compare.batteries", ("leaf-rint",)
        )
        for study in STUDIES:
            user.set(f"{study}.cycles", ("ece15",))

    def edit(self):
        key = self.rng.choice(list(KEYS))
        text = f"{self.rng.uniform(*KEYS[key]):.6g}"
        self.user.edit(key, text)
        self.now.accepted[self.now.chosen, key] = text
        self.now.refused.pop((self.now.chosen, key), None)

    def bad_edit(self):
        key, text = self.rng.choice(list(KEYS)), self.rng.choice(["-1", "much", "[1", "nan"])
        self.user.edit(key, text)
        self.now.refused[self.now.chosen, key] = text

    def drop(self):
        """Names come again, with other contents."""
        if self.rng.random() < 0.5:
            name, data = "trip.csv", TRIP.replace(b"45", b"%.4f" % self.rng.uniform(35, 50))
        else:
            car = bundled("vehicle")["compact-ev"].read_bytes()
            name, data = "car.toml", car.replace(b"1620", b"%.3f" % self.rng.uniform(1300, 1900))
        self.user.drop("drive", (name, data))
        (stored,) = self.user.state.files.keys() - self.now.files.keys()
        self.now.files[stored] = data
        setattr(self.now, "cycle" if name == "trip.csv" else "chosen", stored)

    def bad_drop(self):
        name, data = self.rng.choice(["trip.csv", "car.toml"]), self.rng.choice(BAD_FILES)
        assert self.user.drop(self.rng.choice(["drive", "logs"]), (name, data)).startswith(name)

    def answer(self):
        if self.now.cycle in self.now.files:
            unit = self.now.units[self.now.cycle] = self.rng.choice(["km/h", "mph"])
            self.user.do(changes.answer, self.now.cycle, "speed_unit", unit)

    def switch(self):
        own = [name for name in self.now.files if name.endswith(".toml")]
        self.now.chosen = self.rng.choice(["compact-ev", "lead-acid-ev", *own])
        self.user.choose(self.now.chosen)

    def switch_cycle(self):
        self.now.cycle = self.rng.choice(["ece15", *(n for n in self.now.files if ".csv" in n)])
        self.user.set("drive.cycle", self.now.cycle)

    def study(self):
        self.user.begin(self.rng.choice(list(STUDIES)))

    def cancel(self):
        study, session = self.rng.choice(list(STUDIES)), self.user.session
        self.user.begin(study).wait_until(lambda: session.studies.activities[study].began)
        self.user.act(session.studies.cancel, study)
        self.user.act(session.driving.cancel)
        self.user.rest().act(session.driving.retry)

    def reload(self):
        """A page goes, and another comes."""
        for watch in (self.user.session.watch, self.user.session.unwatch):
            self.user.act(watch, list)

    def restart(self):
        self.user.restart()

    def undo(self):
        if self.earlier:
            self.user.act(self.user.session.undo)
            self.undone.append(self.now)
            self.now = self.earlier.pop()

    def redo(self):
        if self.undone:
            self.user.act(self.user.session.redo)
            self.earlier.append(self.now)
            self.now = self.undone.pop()

    def step(self):
        actions = (
            "edit edit edit bad_edit drop bad_drop answer answer switch switch_cycle study study"
        )
        action = self.rng.choice(f"{actions} cancel reload restart undo undo redo".split())
        before, workspace = copy.deepcopy(self.now), self.user.session.workspace
        steps = workspace.steps_taken
        getattr(self, action)()
        if workspace.steps_taken != steps and action not in ("undo", "redo"):
            self.earlier.append(before)
            self.undone.clear()
        return action

    def check_inputs(self):
        state, now = self.user.state, self.now
        assert (state.chosen, asking.cycle(state)) == (now.chosen, now.cycle)
        for (label, key), text in (now.accepted | now.refused).items():
            assert state.car_named(label).typed[key] == text
        files = self.user.folder / "files"
        assert {name: (files / name).read_bytes() for name in state.files} == now.files
        units = {name: own.answers[0][1] for name, own in state.files.items() if own.answers}
        assert units == now.units

    def check_results(self):
        user, now = self.user, self.now
        accepted, refused = (
            {key: text for (label, key), text in own.items() if label == now.chosen}
            for own in (now.accepted, now.refused)
        )
        assert user.state.car.setup.changes == accepted
        assert user.session.checks.reasons.keys() == refused.keys()
        if now.cycle in now.files and now.cycle not in now.units:
            assert user.session.driving.failure.startswith(now.cycle)
        else:
            question = user.result("drive")[0]
            assert (question.setup.changes, question.names) == (accepted, [now.cycle])
            assert dict(question.sources[0].answers).get("speed_unit") == now.units.get(now.cycle)
        for study, column in ({"drive": None} | STUDIES).items():
            if user.result(study):
                assert user.command(study).split()[2] == now.chosen
                user.assert_same(study, column)


@pytest.mark.parametrize("seed", range(2))
def test_no_input_is_lost_and_every_result_is_that_of_its_command(user, seed):
    """Every other step comes before the work of the last one has ended."""
    walk, taken = Walk(user, seed), set()
    for _ in range(90):
        taken.add(walk.step())
        walk.check_inputs()
        if walk.rng.random() < 0.5:
            user.rest()
            walk.check_inputs()
            walk.check_results()
    assert len(taken) > 11
