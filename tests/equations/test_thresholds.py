"""Each warning, refusal and default that the manual ties to a number, from both sides of it."""

import numpy as np
import pytest
from helpers.support import keys, plain_car

import softdyno as sd
from softdyno.vehicle.results.notes import assumptions

RPM = np.pi / 30


def coast_down(a, b, c, mass_kg=1500):
    names = ("coastdown_a_n", "coastdown_b_n_per_mps", "coastdown_c_n_per_mps2", "mass_kg")
    return {"chassis": dict(zip(names, (a, b, c, mass_kg), strict=True))}


def fuel_map(best):
    gps = 2000 * RPM * 100 / 43_000 / best
    grid = {"map_speed_rpm": [0, 2000], "map_torque_nm": [0, 100]}
    return {"engine": {"model": "map", **grid, "map_fuel_gps": [[1, 1], [1, gps]]}}


def loss_map(watts):
    grid = {"map_speed_rpm": [0, 9000], "map_torque_nm": [0, 400]}
    return {"motor": {"model": "map", **grid, "loss_w": [[0, 0.5], [0.5, watts]]}}


def cell(**own):
    return {"battery": {"soc": [0, 1], "discharge_resistance_ohm": 0.002, **own}}


#: A vehicle, its changes at a number, that number where it is quiet and where not, and the words.
DOUBTS = [
    (None, lambda b: coast_down(100, b, 0.4), -12.5, -13, "negative from 45 to 72 km/h"),
    (None, lambda c: coast_down(100, 1, c), 0.082, 0.078, "about 0.4 for a car"),
    (None, lambda b: coast_down(100, b, 0.05), 4.6, 4.4, "about 0.4 for a car"),
    (None, lambda kg: coast_down(100, 1, 0.05, kg), 590, 610, "about 0.4 for a car"),
    (None, lambda nm: {"motor": {"max_torque_nm": nm}}, 134, 133, "give only 195 kW"),
    (
        None,
        lambda nm: {"motor": {"torque_curve_nm": 392, "max_torque_nm": nm}},
        399,
        401,
        "peaks at 392 Nm",
    ),
    (None, loss_map, 410, 390, "Is it in kW?"),
    (None, lambda v: cell(ocv_v=[3.7, v]), 3.67, 3.66, "ocv_v falls"),
    (None, lambda v: cell(ocv_v=[3.6, 3.7], max_voltage_v=v), 11, 11.2, "far above ocv_v"),
    (None, lambda n: cell(ocv_v=[3.9, 4.1], series=n), 499, 501, "a pack of 2,004 V"),
    (
        None,
        lambda v: cell(ocv_v=[3.9, 4.1], nominal_voltage_v=v),
        12.6,
        12.7,
        "no nearer than 12 V",
    ),
    ("hess-ev", lambda ohms: {"bank": {"resistance_ohm": ohms}}, 0.32, 0.33, "is 102 s"),
    ("series-hev", lambda kw: {"generator": {"max_power_kw": kw}}, 66, 67, "only 53.4 kW"),
    ("compact-petrol", fuel_map, 0.151, 0.14, "a best efficiency of 14 %"),
]
REFUSALS = [
    ("compact-petrol", fuel_map, 0.99, 1.01, "an efficiency above 1"),
    ("power-split-hev", lambda rpm: {"mg1": {"max_speed_rpm": rpm}}, 3250, 3230, "at 3240 rpm"),
    ("plug-in-hev", lambda kwh: {"plug_in": {"window_kwh": kwh}}, 6.5, 6.7, "pack's 6.6 kWh"),
    (
        "fuel-cell-ev",
        lambda own: {"fuel_cell": {"compressor_share": own}},
        0.895,
        0.899,
        "below 0.9",
    ),
    (
        "hess-ev",
        lambda n: {
            "converter": {"model": "direct"},
            "controller": {"part": "off"},
            "bank": {"series": n},
        },
        141,
        139,
        "to 147 or more",
    ),
]


def changed(name, sections):
    return plain_car(**sections) if name is None else sd.load_vehicle(name, keys(**sections))


@pytest.mark.parametrize(("name", "changes", "quiet", "loud", "words"), DOUBTS)
def test_a_warning_begins_at_its_number(name, changes, quiet, loud, words):
    assert changed(name, changes(quiet)).warnings == ()
    assert words in " ".join(changed(name, changes(loud)).warnings)


@pytest.mark.parametrize(("name", "changes", "quiet", "loud", "words"), REFUSALS)
def test_a_refusal_begins_at_its_number(name, changes, quiet, loud, words):
    changed(name, changes(quiet))
    with pytest.raises(sd.InputError, match=words):
        changed(name, changes(loud))


@pytest.mark.parametrize(("c", "area"), [(0.21, None), (0.2, 0.56), (0.4, None)])
def test_a_coast_downs_c_is_the_drag_from_six_tenths_of_the_whole(c, area):
    notes = assumptions(plain_car(**coast_down(100, 5, c)))
    said = [note for note in notes if "use a drag area" in note]
    assert [f"of {area} m²" in note for note in said] == [True] * bool(area)


@pytest.mark.parametrize(
    ("given", "motor", "down", "up"),
    [
        ({}, {"base_speed_rpm": 3000}, 2400, 3000),
        ({}, {"max_torque_nm": 200}, 4480, 5600),
        ({"shift_up_rpm": 2200}, {"base_speed_rpm": 3000}, 2000, 2200),
        ({"shift_up_rpm": 2500}, {"base_speed_rpm": 3000}, 2400, 2500),
        ({"shift_down_rpm": 4000}, {"base_speed_rpm": 3000}, 4000, 4400),
        ({"shift_down_rpm": 2900}, {"base_speed_rpm": 3000}, 2900, 3000),
    ],
)
def test_a_motors_shift_points_follow_its_base_speed_and_each_other(given, motor, down, up):
    car = plain_car(driveline={"model": "gearbox", "gear_ratios": [2, 1]} | given, motor=motor)
    assert (car["driveline.shift_down_rpm"], car["driveline.shift_up_rpm"]) == pytest.approx(
        (down, up)
    )


def test_a_packs_counts_follow_from_its_voltage_and_its_energy():
    cells = {"ocv_v": [[3, 3.8], [3.2, 4]], "temperatures_c": [0, 50], "capacity_ah": [20, 30]}
    car = plain_car(**cell(**cells, nominal_voltage_v=352, energy_kwh=20))
    assert (car["battery.series"], car["battery.parallel"]) == pytest.approx(
        (101, 20_000 / 101 / 3.5 / 25)
    )
    car = plain_car(**cell(**cells, wh_per_vehicle_kg=14))
    assert car["battery.parallel"] == pytest.approx(14 * 1500 / 96 / 3.5 / 25)
