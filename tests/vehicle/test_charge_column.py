"""A cycle's column charge_kw charges the vehicle while it stands."""

import pickle

import numpy as np
import pytest

import softdyno as sd
from softdyno.vehicle.runs.columns import set_up_for
from softdyno.vehicle.vehicle import system_of

HALF = {"battery.initial_soc": 0.3}
#: It stands from 100 to 400 s. The charger is there from 90 s on.
LAP = sd.Cycle(
    [0, 20, 80, 89, 90, 100, 400, 401, 420, 440],
    [0, 12, 12, 6.6, 6, 0, 0, 0.5, 10, 0],
    charge_kw=[0, 0, 0, 0, 30, 30, 30, 0, 0, 0],
)


@pytest.mark.parametrize(("name", "loss"), [("city-bus", 0), ("plug-in-hev", 0.12)])
@pytest.mark.parametrize("route", [False, True])
def test_it_charges_only_at_rest_and_on_dc_if_it_can(name, loss, route):
    result = sd.simulate(sd.load_vehicle(name, HALF), LAP, repeat=2, route=route)
    assert result.summary["plug_kwh"] == pytest.approx(2 * 30 * 300 / 3600, rel=0.005)
    assert not result["charger.wall_power_w"][result["chassis.speed_mps"] > 0].any()
    lost_wh = sum(row["energy_wh"] for row in result.audit if row["term"] == "charger")
    assert lost_wh == pytest.approx(1000 * loss * result.summary["plug_kwh"])
    assert result.summary["energy_residual"] < 1e-9


def test_what_is_charged_does_not_count_as_consumption():
    bus = sd.load_vehicle("city-bus", HALF | {"accessories.power_w": 0})
    plain = sd.simulate(bus, sd.Cycle(LAP.time_s, LAP.speed_mps)).summary["battery_wh_per_km"]
    assert sd.simulate(bus, LAP).summary["battery_wh_per_km"] == pytest.approx(plain, rel=1e-6)


def test_a_file_a_stored_result_a_sweep_and_a_stepper_all_agree(tmp_path):
    bus, time = sd.load_vehicle("city-bus", HALF), np.arange(441)
    columns = [np.interp(time, LAP.time_s, own) for own in (LAP.speed_mps, LAP.charge_kw)]
    rows = np.column_stack([time, *columns])
    np.savetxt(
        tmp_path / "l.csv", rows, delimiter=",", header="time_s,speed_mps,charge_kw", comments=""
    )
    result, stepper = sd.simulate(bus, tmp_path / "l.csv"), sd.Stepper(bus, LAP)
    result.save(tmp_path / "run.h5")
    while not stepper.done:
        stepper.step()
    found = [
        sd.simulate(bus, sd.load_result(tmp_path / "run.h5").cycle).summary["final_soc"],
        sd.sweep(bus, LAP, {"chassis.mass_kg": [15000, 16000]})["final_soc"][0],
        stepper.result().summary["final_soc"],
    ]
    assert found == pytest.approx([result.summary["final_soc"]] * 3) and found[0] > 0.3
    sent = pickle.loads(pickle.dumps(set_up_for(bus, [LAP])))
    assert "cycle.charge_kw" in system_of(sent).layout.feeds


def test_a_parked_vehicle_is_not_left_on_the_cycles_charger():
    stop = sd.Drive(sd.Cycle([0, 60], [0, 0]), inputs={"cycle.charge_kw": 60})
    result = sd.simulate(sd.load_vehicle("city-bus", HALF), [stop, sd.Park(hours=1)])
    assert [row["plug_kwh"] for row in result.phases] == pytest.approx([1, 0])


def test_a_charger_that_cannot_be_used_is_said_to_do_nothing():
    assert "has no plug" in " ".join(sd.simulate("series-hev", LAP).summary["warnings"])
    moving = sd.Cycle([0, 60], [5, 5], charge_kw=50)
    assert "0 at every stop" in " ".join(sd.simulate("compact-ev", moving).summary["warnings"])


@pytest.mark.parametrize(("kw", "is_outside"), [(20, False), (150, True)])
def test_life_says_when_fast_charging_is_outside_its_law(kw, is_outside):
    car = sd.load_vehicle("generic-ev", {"charger.max_dc_kw": 200})
    car = car.with_changes({"ageing.part": "nmc-ageing", "ageing.cycle_loss_pct": 60})
    day = [sd.Drive("hwfet", km=200), sd.Charge(kw=kw, to_soc=0.7, dc=True)]
    warnings = sd.life(car, day=day).summary["warnings"]
    assert any("Fast charging is outside" in warning for warning in warnings) == is_outside
