"""Fits to steady discharges and to a datasheet's curves. The cells are simulated."""

import functools

import numpy as np
import pandas as pd
import pytest
from helpers.cells import LOGS, TRUE

import softdyno as sd
from softdyno.files.logs.curves import load_curves
from softdyno.fitting.rig import drive

#: About as a bare cell in a chamber, so that it warms along a curve.
CELL = sd.load_part("nmc-spme").block.replace(cooling_w_per_k=0.4)
AH = 13.2


def driven(cell, amps, chamber_c):
    own = cell.replace(ambient_temperature_c=float(chamber_c))
    signals = drive(own, np.arange(len(amps) + 1.0), np.append(0, amps), True, np.nan).signals()
    end = np.argmax(np.append(signals["bench.unmet"] * np.append(0, amps) > 0, True))
    keys = ("time_s", "battery.voltage_v", "battery.current_a", "battery.temperature_c")
    return sd.Log(*(signals[key][:end] for key in keys))


@functools.cache
def discharge(rate, chamber_c):
    return driven(CELL, np.full(int(3700 / rate), rate * AH), chamber_c)


def sheet(rates=(0.2, 1, 2), chambers=(0, 25)):
    rows = []
    for celsius in chambers:
        for rate in rates:
            log = discharge(rate, celsius)
            for row in np.linspace(20, len(log.time_s) - 1, 30).astype(int):
                rows.append((celsius, rate, log.time_s[row] * rate * AH / 3600, log.voltage_v[row]))
    return pd.DataFrame(
        rows, columns=["Temperature (°C)", "C-rate", "Capacity (Ah)", "Voltage (V)"]
    )


def error_mv(part, log):
    """Over the first 90 %."""
    end = int(0.9 * len(log.time_s))
    series = (log.time_s, log.voltage_v, log.current_a, log.temperature_c)
    return sd.replay(part, sd.Log(*(own[:end] for own in series))).summary["voltage_rmse_mv"]


@pytest.mark.parametrize("model", ["thevenin", "neural"])
def test_curves_predict_other_rates_and_temperatures(model):
    fit = sd.fit_battery(sheet(), model, capacity_ah=AH)
    for rate, celsius, most_mv in ((0.5, 25, 10), (1.5, 10, 20), (1, 45, 25)):
        assert error_mv(fit.part, discharge(rate, celsius)) < most_mv
    assert "cannot tell how the resistance divides" in " ".join(fit.summary["notes"])
    assert (fit.part.block.min_voltage_v, fit.summary["left_out"]) == (
        pytest.approx(2.7, abs=0.02),
        "whole curves",
    )


def test_steady_logs_predict_a_warmer_cell():
    logs = [discharge(rate, celsius) for rate in (0.2, 1, 2) for celsius in (0, 25)]
    assert error_mv(sd.fit_battery(logs, capacity_ah=AH).part, discharge(1.5, 45)) < 25


def test_a_dc_resistance_sets_the_response_to_a_pulse():
    def pulse_ohm(cell):
        own = cell.replace(initial_soc=0.5)
        volts = drive(own, np.arange(101) / 10, np.full(101, AH), True, 25.0).signals()
        return np.ptp(volts["battery.voltage_v"]) / AH

    true = pulse_ohm(CELL)
    one_curve = sd.fit_battery(sheet([1], [25]), capacity_ah=AH, dc_resistance_ohm=true).part
    assert pulse_ohm(one_curve.block) == pytest.approx(true, rel=0.08)
    for ohm in (0.8 * true, true):
        part = sd.fit_battery(sheet(chambers=[25]), capacity_ah=AH, dc_resistance_ohm=ohm).part
        assert pulse_ohm(part.block) == pytest.approx(ohm, rel=0.08)


@pytest.mark.parametrize("model", ["rint", "kinetic", "neural-static"])
def test_any_model_can_be_fitted_to_curves(model):
    part = sd.fit_battery(sheet(chambers=[25]), model, capacity_ah=AH).part
    assert error_mv(part, discharge(0.5, 25)) < 60


def test_each_layout_gives_the_same_curves(tmp_path):
    long = sheet(rates=(0.5, 2), chambers=[25])
    slow, quick = (long[long["C-rate"] == rate].reset_index() for rate in (0.5, 2))
    ah, volts = "Capacity (Ah)", "Voltage (V)"
    layouts = {
        "amps": pd.DataFrame(
            {
                "I (A)": -long["C-rate"] * AH,
                "Q (mAh)": 1000 * long[ah],
                "U (mV)": 1000 * long[volts],
            }
        ),
        "named": long.assign(**{"C-rate": long["C-rate"].map({0.5: "C/2", 2: "2C"})}),
        "pairs": pd.DataFrame(
            {"Ah": slow[ah], "0.5C": slow[volts], "Capacity, Ah": quick[ah], "26.4 A": quick[volts]}
        ),
        "soc": long.drop(columns=ah).assign(**{"SOC (%)": 100 - 100 * long[ah] / AH}),
    }
    expected = load_curves(long, AH)
    for name, table in layouts.items():
        table.to_csv(path := tmp_path / f"{name} 25°C.csv", index=False)
        for found, wanted in zip(load_curves(path, AH), expected, strict=True):
            for key in ("time_s", "voltage_v", "current_a", "temperature_c"):
                assert getattr(found, key) == pytest.approx(getattr(wanted, key)), name
    slow[[ah, volts]].to_csv(path := tmp_path / "cell_0p5C_-10degC.csv", index=False)
    (curve,) = load_curves(path, AH)
    assert (curve.current_a[0], curve.temperature_c[0]) == (0.5 * AH, -10)


@pytest.mark.parametrize(
    ("edit", "options", "message"),
    [
        (lambda t: t[t["C-rate"] == 1], {}, "one rate cannot tell"),
        (lambda t: t.drop(columns="Voltage (V)"), {}, "no voltage column"),
        (lambda t: t.drop(columns="C-rate"), {}, "state no rate"),
        (lambda t: t.iloc[:-27], {}, "needs at least 5 points"),
        (lambda t: t.assign(**{"Voltage (V)": 7 - t["Voltage (V)"]}), {}, "does not fall"),
        (
            lambda t: t.assign(**{"Capacity (Ah)": 1000 * t["Capacity (Ah)"]}),
            {},
            "row 2: the charge",
        ),
        (lambda t: t.rename(columns={"Capacity (Ah)": "Capacity"}), {}, "has no unit"),
        (lambda t: t, {"dc_resistance_ohm": 8.0}, "as 0.03 for 30 mΩ"),
        (lambda t: t, {"initial_soc": 0.5}, "curves start full"),
        (lambda t: [t, LOGS[0]], {}, "curves or logs, but not both"),
        (lambda t: LOGS, {"dc_resistance_ohm": 0.01}, "does nothing with logs of pulses"),
    ],
)
def test_curves_that_cannot_be_fitted_are_refused(edit, options, message):
    with pytest.raises(sd.InputError, match=message):
        sd.fit_battery(edit(sheet()), capacity_ah=AH, **options)


def test_the_commands_show_and_fit_a_datasheet(cli):
    sheet().to_csv("sheet.csv", index=False)
    assert len(cli.json("show", "sheet.csv")["rows"]) == 6
    options = "--capacity-ah", AH, "--dc-resistance-ohm", 0.008, "--out", "cell.toml"
    assert cli.json("fit", "battery", "sheet.csv", *options)["voltage_rmse_mv"] < 60
    assert cli.json("run", "compact-ev", "udds", "--battery", "cell.toml")["energy_residual"] < 1e-9


def test_logs_give_the_heat_capacity_and_the_cooling():
    cell, rng = (
        TRUE.replace(heat_capacity_j_per_k=55.0, cooling_w_per_k=0.12),
        np.random.default_rng(0),
    )
    logs = [driven(cell, np.repeat(rng.choice([-3, 0, 2, 7], 60), 90), c) for c in (10, 18, 25)]
    fit = sd.fit_battery(logs, capacity_ah=3)
    found = fit.part.block.heat_capacity_j_per_k, fit.part.block.cooling_w_per_k
    assert found == pytest.approx((55, 0.12), rel=0.03)
    assert fit.summary["heat_capacity_j_per_k"] == pytest.approx(found[0], rel=1e-5)
    kept = sd.fit_battery(logs, "rint", capacity_ah=3, changes={"cooling_w_per_k": 0.01})
    assert kept.part.block.cooling_w_per_k == 0.01


def test_a_temperature_that_is_not_the_cells_gives_no_thermal_values():
    def in_a_room(log):
        celsius = 22 + 3 * np.sin(log.time_s / 700)
        return sd.Log(log.time_s, log.voltage_v, log.current_a, celsius)

    fit = sd.fit_battery([in_a_room(log) for log in LOGS[:3]], "rint", capacity_ah=3)
    assert fit.part.block.heat_capacity_j_per_k is None
    assert "do not clearly show the cell's own warming" in " ".join(fit.summary["notes"])


def test_the_plot_has_the_saved_cell_on_every_curve_over_the_discharged_charge():
    table = sheet()
    fit = sd.fit_battery(table, capacity_ah=AH)
    lines = fit.plot().axes[0].lines
    ends = table.groupby(["Temperature (°C)", "C-rate"])["Capacity (Ah)"].max()
    assert sorted(line.get_xdata()[-1] for line in lines[1::2]) == pytest.approx(sorted(ends), 0.01)
    for given, fitted in zip(lines[::2], lines[1::2], strict=True):
        assert np.median(np.abs(fitted.get_ydata() - given.get_ydata())) < 0.02
    run = sd.simulate(sd.load_vehicle("compact-ev").with_battery(fit.part), "udds")
    assert any("never to charging" in warning for warning in run.summary["warnings"])
