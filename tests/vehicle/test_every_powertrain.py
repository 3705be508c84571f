"""Every drive with every supply that it can take. They run as plain Python, to spare compiling."""

import numpy as np
import pytest

import softdyno as sd
from softdyno.engine import Block, Energy, Source
from softdyno.vehicle.description.powertrain import BUNDLED

DONORS = ("awd-ev", "power-split-hev", "fuel-cell-hess", "series-hev", "compact-petrol")
BLOCKS = {name: b for own in DONORS[::-1] for name, b in sd.load_vehicle(own).blocks.items()}
BLOCKS["battery"] = sd.load_vehicle("fuel-cell-ev").blocks["battery"].replace(initial_soc=0.45)
BLOCKS["battery_converter"] = sd.load_vehicle(
    "compact-ev", {"battery_converter.max_power_kw": 25}
).blocks["battery_converter"]
del BLOCKS["controller"], BLOCKS["bank_controller"]
#: It asks for more than any of them can give, and brakes harder than any can regenerate.
HARSH = sd.Cycle([0, 3, 12, 30, 40, 46, 60], [0, 0, 30, 42, 42, 0, 8], [0, 0, 0.05, 0, -0.1, 0, 0])


@pytest.mark.parametrize("day", [{}, {"environment.temperature_c": -20}], ids=["mild", "cold"])
@pytest.mark.parametrize("powertrain", BUNDLED, ids=lambda own: own.name)
def test_the_audit_closes(powertrain, day, plain_python, tmp_path):
    blocks = {name: BLOCKS[name] for name in powertrain.sections if name in BLOCKS}
    if not {"engine", "fuel_cell"} & set(blocks):
        blocks["battery"] = blocks["battery"].replace(initial_soc=0.8)
    car = sd.Vehicle(blocks, "mixed").with_changes(day)
    assert car.powertrain == powertrain.name
    if "bank" in blocks:
        car = car.with_controller("filter")
    car.save(tmp_path / "car.toml")
    run = sd.simulate(tmp_path / "car.toml", HARSH)
    assert run.summary["energy_residual"] < 1e-9
    assert run.summary["distance_km"] > 0.3
    assert np.isfinite([run[name] for name in run]).all()


class Cartridge(Block):
    """A fuel cell as a user might have written one for the electric bus."""

    power_w = Source()
    used = Energy("methanol", stored=True)

    def offer(self):
        self.power_w = 100.0

    def commit(self):
        self.used -= self.power_w * self.dt


@pytest.mark.parametrize("name", ["fuel_cell", "plug_in", "battery_converter", "mg1", "axles"])
def test_a_users_block_may_have_the_name_of_a_section(name, plain_python, tmp_path):
    sd.load_vehicle("compact-ev").with_block(name, Cartridge()).save(tmp_path / "car.toml")
    run = sd.simulate(tmp_path / "car.toml", sd.Cycle([0, 10], [0, 0]))
    assert run.vehicle.powertrain == "electric"
    assert run["battery.power_w"][-1] == pytest.approx(150)
