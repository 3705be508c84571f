"""A table that is large enough for pandas' parser reads as a small one does."""

import numpy as np
import pandas as pd
import pytest

import softdyno as sd

TIME = np.arange(150_000) / 10
AMPS = np.sin(TIME / 7).round(4)
VOLTS = (3.7 - 0.03 * AMPS).round(4)
ROWS = [f"{t},{v},{a}" for t, v, a in zip(TIME, VOLTS, AMPS, strict=True)]
HEADER = "time_s,voltage_v,current_a"


def load(folder, rows, change=str):
    (folder / "log.csv").write_bytes(change("\n".join([HEADER, *rows, ""])).encode())
    return sd.load_log(folder / "log.csv")


LAYOUTS = {
    "plain": str,
    "Windows": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "old Mac": lambda text: text.replace("\n", "\r"),
    "decimal comma": lambda text: text.replace(",", ";").replace(".", ","),
    "spaces": lambda text: text.replace(",", "  "),
    "quoted": lambda text: '"' + text.replace(",", '","').replace("\n", '"\n"')[:-1],
    "trailing separators": lambda text: text.replace("\n", ",\n"),
    "blank rows": lambda text: text.replace("\n", "\n\n"),
    "a comment": lambda text: text.replace("\n7000.0,", "\n# paused, 1, 2\n7000.0,"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_number_arrives(tmp_path, layout):
    log = load(tmp_path, ROWS, LAYOUTS[layout])
    np.testing.assert_allclose([log.time_s, log.voltage_v, log.current_a], [TIME, VOLTS, AMPS])
    assert not log.warnings


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("7000.0,3.7x,0", "line 70002: 'voltage_v' holds '3.7x'"),
        ("7000.0,3.7", "line 70002 has 2 cells"),
        ("7000.0,3,7,0", "line 70002 has 4 cells"),
    ],
)
def test_a_bad_row_in_the_middle_is_named(tmp_path, row, message):
    with pytest.raises(sd.InputError, match=message):
        load(tmp_path, [*ROWS[:70_000], row, *ROWS[70_001:]])


def test_a_row_without_a_value_is_left_out_and_named(tmp_path):
    log = load(tmp_path, [*ROWS[:70_000], "7000.0,-,0.5", *ROWS[70_001:]])
    np.testing.assert_allclose(log.time_s, np.delete(TIME, 70_000))
    assert "1 of 150,000 rows, the first at line 70002" in log.warnings[0]


@pytest.mark.parametrize(
    "form", ["%m/%d/%Y %I:%M:%S.%f %p", "%d.%m.%Y %H:%M:%S.%f", "%d-%b-%Y %H:%M:%S.%f"]
)
def test_dates_run_over_noon_and_midnight(tmp_path, form):
    seconds = np.arange(0, 100_000, 2.5)
    stamps = (pd.Timestamp("2024-03-21 09:00") + pd.to_timedelta(seconds, "s")).strftime(form)
    rows = [f"{stamp},{v},{a}" for stamp, v, a in zip(stamps, VOLTS, AMPS, strict=False)]
    log = load(tmp_path, rows, lambda text: text.replace("time_s", "Date Time"))
    np.testing.assert_allclose(log.time_s, seconds, atol=1e-6)
