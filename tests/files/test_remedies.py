"""Every option that a reader's refusal advises is tried here, and must give a result."""

import ast
import re
import traceback
from pathlib import Path

import numpy as np
import pytest
from helpers.layouts import table
from helpers.support import SAMPLES

import softdyno as sd
from softdyno.files.cycles.dyno import load_record

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PACKAGE = Path(sd.__file__).parent
CYCLE, LOG, MAP = sd.load_cycle, sd.load_log, sd.import_part
T = np.arange(60)
KMH, AMPS = np.full(60, 36), np.where(T % 20 < 10, 2, 0)
VOLTS = 4 - AMPS / 20
DATES = [f"2024-05-01 08:00:{second:02}" for second in T]
RPM, NM = np.reshape(np.meshgrid([1000, 2000], [10, 20]), (2, -1))
GOOD, POOR = [0.9] * 4, [0.3] * 4
LONG, GRID = "speed rpm,torque Nm,efficiency", "torque Nm,speed rpm,efficiency %"
BODY = "1000,2000,3000\n10,90,91,92\n20,91,92,93\n30,92,93,94\n"
ENGINE = sd.Part(sd.load_vehicle("compact-petrol").blocks["engine"], "engine", "")
TWICE = np.repeat(T, 2)


def case(read, file, *remedies, **first):
    """A file that is refused with the options `first`, and each way to follow the advice."""
    return read, file, first, remedies


CASES = [
    case(CYCLE, SAMPLES / "planned_route.kml", {"cruise_kmh": 80}),
    case(CYCLE, SAMPLES / "unit_by_positions.csv", {"speed_unit": "km/h"}),
    case(CYCLE, table("time_s,speed_kmh,grade", T, KMH, T / 10), {"grade_unit": "percent"}),
    case(CYCLE, table("time_s,speed_kmh,n", T % 9, KMH, T), {"columns": "time=n"}),
    case(
        CYCLE,
        table("time_s,speed_kmh,k", TWICE, [5, 90] * 60, [1, 2] * 60),
        {"only": "k=1"},
    ),
    case(
        CYCLE,
        table("time_s,speed_kmh,vehicle", TWICE, [5, 90] * 60, ["a", "b"] * 60),
        {"only": "vehicle=a"},
    ),
    case(
        CYCLE,
        table("time_s,speed_kmh,distance_m", T, KMH, 70 * T),
        *({"speed_unit": "km/h"}, {"time_unit": "min"}),
        *({"columns": "speed=none"}, {"columns": "distance=none"}),
    ),
    case(CYCLE, table("a,b", T, KMH), {"columns": "time=1,speed=2", "speed_unit": "mph"}),
    case(CYCLE, table("time_s,v_kmh,v_mph", T, KMH, KMH), {"columns": "speed=v_mph"}),
    case(CYCLE, table("time_s,speed", T, KMH), {"speed_unit": "mph"}),
    case(CYCLE, table("distance_m,speed_limit", [0, 900], [50, 50]), {"speed_unit": "km/h"}),
    case(CYCLE, table("n,speed_kmh", T, KMH), {"columns": "time=n"}, {"step_s": 1}),
    case(
        CYCLE,
        table("time_s\tspeed_kmh", [0, 1], ["1,000", "2,000"], separator="\t"),
        {"decimal": "comma"},
    ),
    case(
        CYCLE,
        table("time,speed_kmh", ["00:00", "00:30"], KMH[:2]),
        *({"time_unit": "s"}, {"time_unit": "min"}),
    ),
    case(
        CYCLE,
        table("Test time,Date,speed_kmh", 7 * T, DATES, KMH),
        *({"columns": "time=2"}, {"columns": "time=1", "time_unit": "s"}),
    ),
    case(
        CYCLE,
        table("time,speed_kmh", 1_700_000_000_000 + 1000 * T, KMH),
        *({"time_unit": "ms"}, {"time_unit": "s"}),
    ),
    case(
        CYCLE,
        '{"type": "MultiLineString", "coordinates": [[[8, 50], [8, 50.1]], [[9, 50], [9, 50.1]]]}',
        {"sheet": "2"},
        cruise_kmh=50,
    ),
    case(
        load_record,
        table("time_s,speed_kmh,x,y (g/s),z", T, KMH, VOLTS, AMPS, AMPS),
        *({"columns": "voltage=3,current=5"}, {"columns": "fuel=4"}),
    ),
    case(
        LOG,
        table("time_s,voltage_v,current_a,capacity_ah", T, VOLTS, AMPS, np.cumsum(AMPS) / 500),
        *({"time_unit": "s"}, {"current_unit": "A"}, {"columns": "charge=none"}),
    ),
    case(
        LOG,
        table("time_s,voltage_v,current_a,n", T % 20, VOLTS, AMPS, T),
        *({"columns": "time=n"}, {"step_s": 1}),
    ),
    case(
        LOG,
        table("time_s,voltage,current", T, 1000 * VOLTS, 1000 * AMPS),
        *({"voltage_unit": "mV", "current_unit": "mA"}, {"voltage_unit": "V"}),
    ),
    case(
        LOG,
        table("time_s,voltage_v,current_a,temperature", T, VOLTS, AMPS, T + 290),
        *({"temperature_unit": "K"}, {"temperature_c": 25}),
    ),
    case(
        LOG, table("time_s,voltage_v,x", T, VOLTS, AMPS), {"columns": "current=x"}, {"current_a": 2}
    ),
    case(LOG, table("time_s,voltage_v,current_a", T, KMH, AMPS), {"current_sign": "charge"}),
    case(MAP, SAMPLES / "square_bsfc.mat", {"labels": GRID}),
    case(MAP, SAMPLES / "two_maps.mat", {"labels": GRID}, sheet="adj_motEffMap"),
    case(MAP, SAMPLES / "two_maps.mat", {"sheet": "motEffMap"}, labels=GRID),
    case(
        MAP,
        "torque Nm \\ speed rpm," + BODY.replace(",9", ",59"),
        {"labels": "torque Nm,speed rpm,loss W"},
    ),
    case(MAP, "," + BODY, {"labels": GRID}),
    case(MAP, "," + BODY, {"labels": GRID}, labels="torque Nm,speed rpm"),
    case(MAP, "speed rpm \\ torque Nm," + BODY, {"labels": GRID}),
    case(MAP, table("a,b,c", RPM, NM, GOOD), {"labels": LONG}),
    case(MAP, table("speed_rpm,b,efficiency", RPM, NM, GOOD), {"labels": LONG}),
    case(
        MAP,
        table(
            "speed_rpm,torque_nm,efficiency,bus", [*RPM, *RPM], [*NM, *NM], GOOD + POOR, "aaaabbbb"
        ),
        {"only": "bus=a"},
    ),
    case(
        MAP,
        table("speed_rpm,torque_nm,eff_a,eff_b", RPM, NM, GOOD, POOR),
        *({"labels": LONG + ",-"}, {"columns": "efficiency=eff_a"}),
    ),
    case(
        MAP,
        table("speed_rpm,torque_nm", [1000, 5000], [90, 80]),
        {"kind": "motor"},
        {"kind": "engine"},
    ),
    case(
        MAP,
        table("speed_rpm,torque_nm,loss_w", RPM, NM, [0.2, 0.3, 0.4, 0.6]),
        {"labels": "speed rpm,torque Nm,fuel g/s"},
        kind="engine",
    ),
    case(MAP, table("speed_rpm,drag_torque_nm", [1000, 5000], [-15, -30]), {"base": ENGINE}),
    case(
        MAP,
        table("soc,ocv_v", [0, 1], [3.0, 4.2]),
        *({"base": "pf18650-rint"}, {"base": None}),
        base="lead-acid-rint",
    ),
]


def refusal(read, file, options, folder):
    path = file if isinstance(file, Path) else folder / "table.csv"
    if path is not file:
        path.write_text(file)
    with pytest.raises(sd.InputError) as caught:
        read(path, **options)
    return path, caught.value


@pytest.mark.parametrize(("read", "file", "first", "remedies"), CASES, ids=range(len(CASES)))
def test_each_option_that_a_refusal_names_gives_a_result(read, file, first, remedies, tmp_path):
    path, error = refusal(read, file, first, tmp_path)
    flags = {"--as" if key == "kind" else f"--{key}" for own in remedies for key in own}
    assert set(re.findall(r"--[a-z-]+", error.message)) == {f.replace("_", "-") for f in flags}
    for remedy in remedies:
        assert read(path, **first | remedy) is not None


def advising_lines(path):
    """The lines that raise a message with an option in it, other than a wrong option's own."""
    for node in ast.walk(ast.parse(path.read_text())):
        text = ast.unparse(node) if isinstance(node, ast.Raise) else ""
        if re.search(r" --(?!fcd)\w|HOW_TO_LABEL|\{remedy\}", text):
            yield path, node.lineno


def test_no_refusal_with_advice_lacks_its_case(tmp_path):
    reached = set()
    for read, file, first, _ in CASES:
        error = refusal(read, file, first, tmp_path)[1]
        while isinstance(error.__context__, sd.InputError):
            error = error.__context__
        frame = traceback.extract_tb(error.__traceback__)[-1]
        reached.add((Path(frame.filename), frame.lineno))
    folders = ("files/cycles", "files/formats", "files/logs", "files/tables", "exchange/maps")
    paths = [path for folder in folders for path in (PACKAGE / folder).glob("*.py")]
    advising = {line for path in paths for line in advising_lines(path)}
    assert len(advising) > 30
    assert advising - reached == set()
