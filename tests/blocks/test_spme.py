"""The electrochemical battery, against closed forms of each of its losses."""

import numpy as np
import pytest
import scipy.optimize
from helpers.support import bench_run, energy_wh

import softdyno as sd
from softdyno.blocks.storage.electrochemical.spme import Spme
from softdyno.fitting.rig import drive

F, R = 96485.33212, 8.314462618
#: Each electrode holds 2 × 96485 C, of which the cell uses 0.8.
COULOMBS = 0.8 * 2 * F
IDEAL = {
    "thickness_um": 100.0,
    "active_share": 0.5,
    "particle_radius_um": 5.0,
    "max_concentration_mol_per_m3": 40_000.0,
    "min_stoichiometry": 0.1,
    "max_stoichiometry": 0.9,
    "stoichiometry": [0, 1],
    "diffusivity_um2_per_s": 1e9,
    "rate_constant_mol_per_m2_per_s": 1e6,
}
SALT = {"electrolyte_diffusivity_um2_per_s": 200.0, "transference_number": 0.3}
SALT |= {"anode_transport_efficiency": 0.2, "cathode_transport_efficiency": 0.25}


def cell(**changes):
    """It has flat potentials and no losses, until some are set."""
    keys = {f"{side}_{key}": value for side in ("anode", "cathode") for key, value in IDEAL.items()}
    keys |= {"electrode_area_m2": 1.0, "anode_ocp_v": 0.1, "cathode_ocp_v": 4.1, "initial_soc": 0.5}
    return Spme(**keys | changes)


def signals(own, amps, dt=1.0, celsius=25.0):
    run = drive(own, dt * np.arange(len(amps) + 1), np.append(0.0, amps), True, celsius)
    return {name.removeprefix("battery."): values[1:] for name, values in run.signals().items()}


def test_the_capacity_is_that_of_the_smaller_electrode():
    assert cell().nominal_capacity_ah() == pytest.approx(COULOMBS / 3600)
    thin = cell(cathode_thickness_um=50.0, anode_ocp_v=[1.0, 0.0])
    assert thin.nominal_capacity_ah() == pytest.approx(COULOMBS / 7200)
    assert np.array(thin.ocv_v)[0, [0, -1]] == pytest.approx([4.1 - 0.5, 4.1 - 0.1])


@pytest.mark.parametrize("dt", [0.1, 1, 60])
def test_a_particles_surface_follows_the_series_solution(dt):
    own = cell(cathode_ocp_v=[4.5, 3.5], cathode_diffusivity_um2_per_s=0.01, initial_soc=1.0)
    ends = dt * np.arange(round(600 / dt) + 1)
    roots = np.array(
        [
            scipy.optimize.brentq(lambda x: np.tan(x) - x, n * np.pi + 1, (n + 0.5) * np.pi - 1e-6)
            for n in range(1, 300)
        ]
    )
    time_s, filling = 5.0**2 / 0.01, 40 / (2 * F)
    decays = (2 / roots**4 * np.exp(-np.outer(ends, roots**2) / time_s)).sum(axis=1)
    integral = filling * (ends**2 / 2 + time_s / 3 * (ends / 5 + time_s * decays))
    volts = signals(own, np.full(len(ends) - 1, 40.0), dt)["voltage_v"]
    assert filling * time_s / 15 > 0.03
    assert volts == pytest.approx(4.5 - 0.1 - 0.1 - np.diff(integral) / dt, abs=5e-4)


@pytest.mark.parametrize("celsius", [25, -5])
def test_the_charge_transfer_is_that_of_butler_and_volmer_in_the_same_step(celsius):
    own = cell(anode_rate_constant_mol_per_m2_per_s=4e-6, anode_reaction_energy_j_per_mol=50_000.0)
    amps, kelvin = np.array([100, -3, 0.5, -80, 0, 20]), celsius + 273.15
    rate = 4e-6 * np.exp(50_000 / R * (1 / 298.15 - 1 / kelvin))
    exchange_a = F * rate * np.sqrt(0.5 * 0.5) * 3 * 0.5 * 100 / 5
    lost = 2 * R * kelvin / F * np.arcsinh(amps / (2 * exchange_a))
    found = signals(own, amps, celsius=celsius)
    assert found["voltage_v"] == pytest.approx(4 - lost, abs=1e-6)
    assert found["current_a"] == pytest.approx(amps, abs=1e-6)
    assert found["anode_potential_v"] == pytest.approx(0.1 + lost, abs=1e-6)


def test_the_ohmic_losses_count_a_third_of_each_electrode():
    keys = {"anode_conductivity_siemens_per_m": 0.5, "cathode_conductivity_siemens_per_m": 2.0}
    keys |= {"electrolyte_conductivity_siemens_per_m": 0.8, "contact_resistance_ohm": 1e-4}
    found = signals(cell(**keys, anode_transport_efficiency=0.2), [-50.0])
    solid, ionic = 1e-4 * (1 / 0.5 + 1 / 2) / 3, 1e-6 * (100 / 0.6 + 20 / 0.3 + 100 / 0.48) / 0.8
    assert found["voltage_v"] == pytest.approx(4 + 50 * (solid + ionic + 1e-4))
    at_separator = 1e-4 / (3 * 0.8 * 0.2) - 1e-4 / (6 * 0.5)
    assert found["anode_potential_v"] == pytest.approx(0.1 - 50 * at_separator)


@pytest.mark.parametrize("dt", [1, 60])
def test_the_salt_settles_to_its_parabolas(dt):
    x = np.linspace(0, 220, 22_001)
    layer = np.digitize(x, [100, 120])
    ionic = 20 * np.minimum(np.minimum(x / 100, 1), (220 - x) / 100)
    slope = -0.7 * ionic / (F * 200e-12 * np.array([0.2, 0.3, 0.25])[layer])
    salt = np.cumsum(slope) * 1e-8
    salt += 1000 - np.average(salt, weights=np.array([0.3, 0.45, 0.3])[layer])
    anode, cathode = (np.log(salt[layer == own]).mean() for own in (0, 2))
    found = signals(cell(**SALT), np.full(1200 // dt, 20.0), dt)
    per_log = 2 * R * 298.15 / F * 0.7
    assert 4 - found["voltage_v"][-1] == pytest.approx(per_log * (anode - cathode), rel=0.003)
    edge = per_log * (anode - np.log(salt[10_000]))
    assert found["anode_potential_v"][-1] - 0.1 == pytest.approx(edge, rel=0.003)


def test_a_current_that_would_use_up_the_salt_is_held_and_warned_of():
    run = drive(cell(**SALT), np.arange(301.0), np.full(301, 200.0), True, 25.0)
    assert run.signals()["battery.current_a"][-1] < 150
    assert "electrolyte was nearly used up" in " ".join(run.warnings())


def test_reversible_heat_warms_the_cell_and_is_in_the_audit():
    own = cell(cathode_entropic_v_per_k=-4e-4, heat_capacity_j_per_k=1000.0)
    run = drive(own, np.arange(1001.0), np.full(1001, 40.0), True, np.nan)
    kelvin = 298.15 * np.exp(40 * 4e-4 * 1000 / 1000)
    assert run.signals()["battery.temperature_c"][-1] + 273.15 == pytest.approx(kelvin, abs=1e-3)
    assert run.signals()["battery.voltage_v"][-1] == pytest.approx(4 - 4e-4 * (kelvin - 298.15))
    result = sd.simulate(sd.load_vehicle("compact-ev").with_battery("nmc-spme"), "us06")
    pack, signal = result.vehicle.blocks["battery"], result["battery.temperature_c"]
    lost = pack.cooling_w_per_k * (signal[1:] - 25).sum()
    kept_wh = pack.series * pack.parallel * (pack.heat_capacity_j_per_k * (signal[-1] - 25) + lost)
    heats = [energy_wh(result, term) for term in ("battery heat", "reversible heat")]
    assert heats[1] > 0.05 * heats[0]
    assert sum(heats) == pytest.approx(kept_wh / 3600, rel=1e-3)


@pytest.mark.parametrize("celsius", [25.0, -10.0])
@pytest.mark.parametrize("way", [1, -1])
def test_long_steps_hold_a_voltage_limit_as_short_ones_do(way, celsius):
    own = sd.load_part("nmc-spme").block.replace(initial_soc=0.5 + 0.4 * way)
    short, long = (
        signals(own, np.full(round(3600 / dt), 25.0 * way), dt, celsius) for dt in (0.1, 60)
    )
    assert long["soc"] == pytest.approx(short["soc"][599::600], abs=0.012)
    assert np.diff(way * long["current_a"]).max() < 0.02 * 25


def test_it_works_in_compare_sweep_and_life():
    table = sd.compare("compact-ev", ["nmc-spme", "pf18650-thevenin"], "udds")
    assert table["final_soc"][0] == pytest.approx(table["final_soc"][1], abs=0.005)
    car = sd.load_vehicle("compact-ev").with_battery("nmc-spme")
    vary = {"battery.anode_particle_radius_um": [3, 8], "battery.cathode_thickness_um": [40, 60]}
    vary["battery.contact_resistance_ohm"] = [0, 0.001]
    swept = sd.sweep(car, "us06", vary)
    for row in range(len(swept)):
        alone = sd.simulate(car.with_changes({k: swept[k][row] for k in vary}), "us06")
        assert swept["battery_heat_wh"][row] == pytest.approx(alone.summary["battery_heat_wh"])
    assert len(set(swept["battery_heat_wh"])) == 8
    aged = car.with_changes({"ageing.part": "nmc-ageing"})
    years = [sd.life(aged, "udds", km_per_day=km).summary["years_to_80_pct"] for km in (24, 120)]
    assert 3 < years[1] < years[0] < 40


def test_an_aged_cell_has_all_its_losses_scaled():
    own = sd.load_part("nmc-spme").block.replace(initial_soc=0.5, capacity_ah=1e9)
    new, aged = (signals(own.replace(resistance_factor=k), np.full(100, 25.0)) for k in (1.0, 1.5))
    at_rest = bench_run(own, [0.0]).signals()["battery.voltage_v"][0]
    assert at_rest - aged["voltage_v"] == pytest.approx(1.5 * (at_rest - new["voltage_v"]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"ocv_v": 3.7}, "ocv_v is worked out from the electrodes"),
        ({"anode_ocp_v": [1, 2, 3]}, "anode_ocp_v has 3 values"),
        ({"anode_ocp_v": 5}, "cathode_ocp_v must be above anode_ocp_v"),
        ({"anode_min_stoichiometry": 0.9}, "must be below anode_max_stoichiometry"),
    ],
)
def test_keys_that_make_no_cell_are_refused(changes, message):
    car = sd.load_vehicle("compact-ev").with_battery("nmc-spme")
    with pytest.raises(sd.InputError, match=message):
        car.with_changes({f"battery.{key}": value for key, value in changes.items()})


def test_a_drive_in_two_parts_equals_the_whole():
    car = sd.load_vehicle("compact-ev", {"environment.temperature_c": 0}).with_battery("nmc-spme")
    both = sd.simulate(car, "us06", repeat=2)
    second = sd.simulate(car, "us06", start=sd.simulate(car, "us06"))
    for name in ("battery.voltage_v", "battery.anode_potential_v", "battery.temperature_c"):
        assert second[name][1:] == pytest.approx(both[name][601:], abs=1e-9)
