"""Fits that notice what is wrong with their logs. The logs are simulated, of known cells."""

import math

import numpy as np
import pytest
from helpers.cells import TRUE, pulse_log

import softdyno as sd

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SOC = [0, 0.05, 0.2, 0.5, 0.8, 1]
CELL = TRUE.replace(soc=SOC, ocv_v=[3.0, 3.35, 3.55, 3.7, 3.97, 4.18])
LOGS = [pulse_log(CELL, seed) for seed in range(3)]


def from_soc(log, soc):
    """The rest of a log, from where it is under load at that SOC."""
    left = 1 - np.cumsum(log.current_a) / 3600 / 3
    first = np.argmax((left < soc) & (log.current_a > 1))
    series = (log.time_s[first:] - log.time_s[first], log.voltage_v[first:], log.current_a[first:])
    return sd.Log(*series, log.temperature_c[first:], name="late"), left[first]


def warnings_of(logs, model="thevenin", capacity_ah=3, **options):
    fit = sd.fit_battery(logs, model, capacity_ah=capacity_ah, **options)
    return " ".join(fit.summary["warnings"])


def test_sound_logs_get_no_warning():
    assert warnings_of(LOGS) == ""


@pytest.mark.parametrize("soc", [0.8, 0.6, 0.35])
@pytest.mark.parametrize("steady", [False, True])
def test_a_start_under_load_is_found(soc, steady):
    whole = sd.virtual_test(CELL, current_a=3, cutoff_v=3.0) if steady else LOGS[2]
    late, true = from_soc(whole, soc)
    fit = sd.fit_battery([*LOGS[:2], late], capacity_ah=3)
    (warning,) = fit.summary["warnings"]
    assert warning.startswith("late: It does not start full")
    assert float(warning.partition("at SOC ")[2][:4]) == pytest.approx(true, abs=0.02)
    assert sd.replay(fit.part, pulse_log(CELL, 9)).summary["voltage_rmse_mv"] < 10


def test_a_lone_log_that_starts_low_under_load_is_named():
    assert "late: It is taken to start full, but" in warnings_of(from_soc(LOGS[2], 0.6)[0])


def test_logs_of_two_cells_are_called_so_and_their_starts_are_not_blamed():
    lfp = CELL.replace(ocv_v=[2.9, 3.15, 3.25, 3.3, 3.33, 3.45], discharge_resistance_ohm=0.005)
    told = warnings_of([LOGS[0], pulse_log(lfp, 1)])
    assert "do not look like one cell" in told
    assert "The fit is poor" in told
    assert "start full" not in told


def test_a_capacity_ten_times_too_large_is_doubted():
    assert "--capacity-ah 33.1 cannot be right" in warnings_of(LOGS, capacity_ah=33.1)


def test_a_sign_that_the_voltage_contradicts_is_doubted(tmp_path):
    LOGS[0].save(tmp_path / "log.csv")
    assert not sd.load_log(tmp_path / "log.csv", current_sign="discharge").warnings
    told = sd.load_log(tmp_path / "log.csv", current_sign="charge").warnings
    assert "the voltage responds as if it discharged" in told[0]


def test_steady_discharges_give_a_rint_model_that_can_drive_and_no_r_squared():
    logs = [sd.virtual_test(CELL, current_a=amps, cutoff_v=3.0) for amps in (0.15, 3)]
    fit = sd.fit_battery(logs, "rint", capacity_ah=3)
    assert math.isnan(fit.summary["current_r2"])
    # In a drive, a rint model stands for the series resistance and some of the two pairs.
    middle = np.interp(0.5, fit.part.block.soc, fit.part.block.discharge_resistance_ohm)
    assert 0.02 < middle < 0.04
    assert sd.replay(fit.part, LOGS[0]).summary["voltage_rmse_mv"] < 45
