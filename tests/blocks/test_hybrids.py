"""Engines, gearboxes, the two hybrids and their managers."""

import numpy as np
import pytest
from helpers.support import energy_wh, random_cycle, steady

import softdyno as sd
from softdyno.units import RPM

HYBRIDS = ["series-hev", "parallel-hev"]


def test_steady_fuel_follows_the_willans_line():
    result = sd.simulate(
        sd.load_vehicle("compact-petrol", {"accessories.power_w": 0}), steady(30, 100)
    )
    force = 1380 * 9.81 * 0.0085 + 0.6 * 0.28 * 2.2 * 900
    speed, rated = 30 / 0.31 * 3.7 * 0.64, 100e3 / (5500 * RPM)
    torque, drag = force * 30 / 0.93 / speed, rated * (0.11 + 0.16 * (speed / RPM / 5500) ** 2)
    grams = 100 * (torque + drag) * speed * (1 + 0.06 * (torque / rated) ** 2) / 0.42 / 43e3
    summary = result.summary
    assert (summary["fuel_g"], result["driveline.gear"][-1]) == (pytest.approx(grams), 6)
    assert summary["fuel_l_per_100km"] == pytest.approx(grams / 743 / 0.03)
    assert summary["fuel_mpg"] * summary["fuel_l_per_100km"] == pytest.approx(235.215, abs=1e-3)
    assert summary["co2_g_per_km"] == pytest.approx(3.16 * grams / 3)


def test_a_fuel_map_is_read_at_the_operating_point():
    table = {
        "model": "map",
        "map_speed_rpm": [0, 6000],
        "map_torque_nm": [0, 200],
        "map_fuel_gps": [[0, 0], [1, 9]],
    }
    car = sd.load_vehicle(
        "compact-petrol", {"accessories.power_w": 0} | {f"engine.{k}": v for k, v in table.items()}
    )
    result = sd.simulate(car, steady(25, 5))
    rpm, torque = result["engine.speed_rpm"][-1], result["engine.torque_nm"][-1]
    assert result["engine.fuel_gps"][-1] == pytest.approx(rpm / 6000 * (1 + 8 * torque / 200))
    with pytest.raises(sd.InputError, match="efficiency above 1"):
        car.with_changes({"engine.map_fuel_gps": [[0, 0], [0.001, 0.009]]})


def test_idle_stop_cut_off_and_launch_slip():
    def run(cycle, **engine):
        changes = {"accessories.power_w": 0} | {f"engine.{k}": v for k, v in engine.items()}
        return sd.simulate(sd.load_vehicle("compact-petrol", changes), cycle)

    assert (
        run(steady(0, 10)).summary["fuel_g"]
        > 0
        == run(steady(0, 10), start_stop=True).summary["fuel_g"]
    )
    downhill = steady(30, 10, -0.1)
    assert (
        run(downhill, fuel_cut_off=False).summary["fuel_g"] > 0 == run(downhill).summary["fuel_g"]
    )
    crawl = run(steady(1, 10))
    slip = crawl["engine.torque_nm"][-1] * (1200 * RPM - 3.5 * 3.7 / 0.31)
    assert energy_wh(crawl, "clutch slip") == pytest.approx(slip * 10 / 3600)
    hills = sd.Cycle(range(0, 100, 10), [0, 9, 0, 0, 9, 0, 0, 9, 0, 0])
    assert run(hills, start_stop=True).summary["engine_starts"] == 3


@pytest.mark.parametrize(("lock_up_kmh", "faster"), [(100, 1.2), (60, 1.0)])
def test_a_torque_converter_lets_the_engine_run_ahead_until_it_locks(lock_up_kmh, faster):
    changes = {"clutch.slip_share": 0.2, "clutch.lock_up_kmh": lock_up_kmh}
    result = sd.simulate(sd.load_vehicle("compact-petrol", changes), steady(25, 10))
    shaft_speed = 25 / 0.31 * 3.7 * 0.64
    assert result["engine.speed_rpm"][-1] * RPM == pytest.approx(faster * shaft_speed)
    slip_w = result["engine.torque_nm"][-1] * (faster - 1) * shaft_speed
    assert energy_wh(result, "clutch slip") == pytest.approx(slip_w * 10 / 3600)


@pytest.mark.parametrize("name", [*HYBRIDS, "compact-petrol"])
@pytest.mark.parametrize("seed", range(12))
def test_the_audit_closes_and_limits_hold_in_any_car_on_any_road(name, seed):
    rng = np.random.default_rng(seed)
    changes = {
        "engine.max_power_kw": rng.uniform(5, 150),
        "chassis.mass_kg": rng.uniform(600, 4000),
    }
    changes |= {"engine.start_stop": bool(seed % 3), "accessories.power_w": rng.uniform(0, 4000)}
    if name in HYBRIDS:
        changes |= {
            "battery.parallel": rng.uniform(0.02, 0.5),
            "battery.initial_soc": rng.choice([0.4, 0.6, 0.8]),
        }
    result = sd.simulate(
        sd.load_vehicle(name, changes), random_cycle(rng, 300), dt_s=rng.choice([0.2, 1, 3])
    )
    assert result.summary["energy_residual"] < 1e-9
    assert result["engine.power_w"].max() <= 1000.001 * changes["engine.max_power_kw"]
    assert result["engine.speed_rpm"].max() <= 6000.01
    if name in HYBRIDS:
        assert (
            0.4 - 1e-9 <= result["battery.soc"].min() <= result["battery.soc"].max() <= 0.8 + 1e-9
        )


@pytest.mark.parametrize("name", HYBRIDS)
def test_nothing_beats_the_optimum_and_ecms_is_near(name):
    table = sd.bench(
        name, ["thermostat", "follower", "assist", "ecms", "optimum"], ["nedc", "ece15"]
    )
    excess = table["fuel_over_optimum_pct"].reshape(2, 5)
    assert excess[:, :4].min() > 0
    assert excess[0, 3] < 3
    assert table["energy_residual"].max() < 1e-9
    assert table["final_soc"][4] == pytest.approx(table["initial_soc"][4], abs=0.005)


def test_balanced_fuel_does_not_depend_on_the_first_guess(cli):
    runs = [
        cli.json(
            "run", "parallel-hev", "udds", "--balance-charge", "--set", f"battery.initial_soc={soc}"
        )
        for soc in (0.4, 1)
    ]
    assert runs[0]["fuel_g"] == pytest.approx(runs[1]["fuel_g"], rel=0.01)
    assert runs[1]["initial_soc"] == pytest.approx(runs[1]["final_soc"], abs=0.003)
    assert "is for hybrids" in cli.error("run", "compact-ev", "udds", "--balance-charge")


def test_balancing_that_cannot_converge_says_so():
    car = sd.load_vehicle("series-hev").with_controller("thermostat")
    summary = sd.simulate(car, steady(10, 60), balance_charge=True).summary
    assert "did not converge" in summary["warnings"][0]
    assert 0.4 <= summary["initial_soc"] <= 0.8


@pytest.mark.parametrize(
    ("name", "battery"), [("series-hev", "lead-acid-neural"), ("parallel-hev", "pf18650-thevenin")]
)
def test_other_batteries_follow_the_highway_cycle(name, battery):
    own, other = (
        sd.simulate(car, "hwfet").summary
        for car in (name, sd.load_vehicle(name).with_battery(battery))
    )
    assert other["max_speed_miss_kmh"] == 0
    assert other["energy_residual"] < 1e-9
    assert other["balanced_fuel_g"] == pytest.approx(own["balanced_fuel_g"], rel=0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compact-ev udds --controller ecms", "needs a hybrid"),
        ("series-hev udds --controller filter", "steers a supercapacitor bank"),
        ("parallel-hev udds --set clutch.launch_rpm=900", "remove [clutch]"),
        ("compact-ev udds --set generator.max_power_kw=9", "cannot be wired together"),
    ],
)
def test_parts_that_do_not_fit_are_named(cli, arguments, message):
    assert message in cli.error("run", *arguments.split())


def test_balanced_fuel_is_void_where_the_correction_outweighs_the_fuel():
    descent = sd.Cycle([0, 20, 200, 220], [0, 14, 14, 0], -0.05)
    summary = sd.simulate("series-hev", descent).summary
    assert summary["scored_fuel_g"] < 0
    assert np.isnan([value for key, value in summary.items() if "balanced" in key]).all()
    assert "No balanced fuel" in summary["warnings"][0]


def test_a_hybrids_mpg_and_co2_are_shown_on_the_basis_of_its_balanced_fuel(cli):
    summary = cli.json("run", "power-split-hev", "nycc")
    litres = summary["balanced_fuel_l_per_100km"]
    assert summary["balanced_fuel_mpg"] == pytest.approx(235.2146 / litres)
    assert summary["balanced_co2_g_per_km"] == pytest.approx(litres * 7.43 * 3.16)
    lines = cli("run", "power-split-hev", "nycc").splitlines()
    assert [line.split()[0] for line in lines if "mpg" in line or "CO₂" in line] == ["Balanced"] * 2
