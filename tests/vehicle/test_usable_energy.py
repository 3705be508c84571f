"""A pack delivers the usable energy of its spec sheet."""

import pytest

import softdyno as sd
from softdyno.files.bundled import bundled
from softdyno.files.store.documents import read_document

LITHIUM = [
    name
    for name, path in bundled("part").items()
    if "battery" in read_document(path) and not name.startswith("lead-acid")
]


def delivered_kwh(car):
    full = car.with_changes({"battery.initial_soc": car["battery.max_soc"]})
    summary = sd.simulate(full, "wltc3b", until_empty=True).summary
    return summary["battery_wh_per_km"] * summary["range_km"] / 1000


@pytest.mark.parametrize(
    "cell",
    [pytest.param(name, marks=pytest.mark.slow if "neural" in name else ()) for name in LITHIUM],
)
def test_usable_energy_is_delivered_on_wltp(cell):
    for name, kwh, window in (
        ("generic-ev", 77, {}),
        ("generic-ev", 40, {}),
        ("compact-ev", 22, {"battery.min_soc": 0.2, "battery.max_soc": 0.9}),
    ):
        car = sd.load_vehicle(name, {"battery.usable_kwh": kwh} | window).with_battery(cell)
        assert delivered_kwh(car) == pytest.approx(kwh, rel=0.01)


def test_it_is_saved_as_given_and_gives_way_to_another_size(tmp_path):
    car = sd.load_vehicle("generic-ev", {"battery.usable_kwh": 60})
    car.save(tmp_path / "car.toml")
    back = sd.load_vehicle(tmp_path / "car.toml")
    assert back.to_dict()["battery"]["min_soc"] == 0 < back["battery.min_soc"]
    assert back["battery.parallel"] == car["battery.parallel"]
    nominal = car.with_changes({"battery.energy_kwh": 60})
    assert (nominal["battery.usable_kwh"], nominal["battery.min_soc"]) == (None, 0)
    aged = car.with_changes({"battery.state_of_health": 0.8})
    assert aged["battery.parallel"] == car["battery.parallel"]
    with pytest.raises(sd.InputError, match="cannot be given beside usable_kwh"):
        car.with_changes({"battery.energy_kwh": 60, "battery.usable_kwh": 60})


def test_a_range_calibration_is_not_bent_by_the_cell():
    """Had the sheet given this car's own range, another cell would leave the losses alone."""
    car = sd.load_vehicle("generic-ev", {"battery.usable_kwh": 64, "battery.initial_soc": 1})
    km = sd.simulate(car, "wltc3b", until_empty=True).summary["range_km"]
    other, sheet = car.with_battery("leaf-thevenin"), {"wltp": f"{km:.1f}km"}
    fit = sd.fit_vehicle(other, measured=sheet).summary
    assert (fit["loss_factor"], fit["warnings"]) == (pytest.approx(1, abs=0.03), [])
    bent = sd.fit_vehicle(other.with_changes({"battery.energy_kwh": 64}), measured=sheet).summary
    assert "set battery.usable_kwh" in bent["warnings"][0]
