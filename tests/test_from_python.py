"""What differs between the library and the command."""

import pickle
import warnings

import pandas as pd
import pytest
from helpers.cells import LOGS

import softdyno as sd
from softdyno.errors import with_arguments


def test_a_weak_car_raises_a_warning_at_the_callers_line_and_a_study_raises_only_its_own():
    weak = sd.load_vehicle("compact-ev", {"motor.max_power_kw": 10})
    with pytest.warns(sd.SoftdynoWarning, match="could not follow.*route=True") as raised:
        sd.simulate(weak, "us06")
    assert raised[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert sd.rate("compact-ev").summary["warnings"] == []


def test_the_command_tells_a_warning_once(cli, recwarn):
    cli("run", "compact-ev", "us06", "--set", "motor.max_power_kw=10")
    assert cli.err.count("could not follow") == 1
    assert not [own for own in recwarn if own.category is sd.SoftdynoWarning]


def test_an_error_names_arguments():
    with pytest.raises(sd.InputError, match="Add speed_unit with"):
        sd.load_cycle(pd.DataFrame({"time_s": [0, 1], "speed": [0, 1]}))
    with pytest.raises(sd.InputError, match=r"^repeat and until_empty=True exclude"):
        sd.simulate("compact-ev", "udds", repeat=2, until_empty=True)


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("add --smooth-s 3.", "add smooth_s=3."),
        ("a longer step (--dt).", "a longer step (dt_s)."),
        (
            "--columns time=1,speed=2 and --speed-unit km/h,",
            'columns="time=1,speed=2" and speed_unit="km/h",',
        ),
        ("--base must be a part", "base must be a part"),
        ("my--file.csv and --old.csv", "my--file.csv and --old.csv"),
        ("softdyno --plugin my.py run", "softdyno --plugin my.py run"),
    ],
)
def test_flags_become_arguments_and_other_text_stays(flags, arguments):
    assert with_arguments(flags) == arguments


def test_frames_serve_as_cycles_and_as_logs():
    run = sd.simulate("compact-ev", "nycc")
    columns = {"time_s": run["time_s"], "speed_mps": run["chassis.speed_mps"]}
    trip = pd.DataFrame(columns | {"power_w": run["battery.power_w"]})
    assert sd.simulate("compact-ev", trip).summary == run.summary
    assert len(sd.compare("compact-ev", ["leaf-rint"], [trip])) == 1
    fit = sd.fit_vehicle("compact-ev", trip, keys=["accessories.power_w"])
    assert abs(fit.summary["own_energy_error_pct"]) < 1
    log = pd.DataFrame({key: getattr(LOGS[0], key) for key in ("time_s", "voltage_v", "current_a")})
    part = sd.fit_battery(log, "rint", capacity_ah=3).part
    assert sd.replay(part, log).summary["voltage_rmse_mv"] < 50


def test_a_public_function_can_go_to_another_process():
    assert pickle.loads(pickle.dumps(sd.simulate)) is sd.simulate


def test_a_finding_prints_as_the_command_does(cli):
    printed = [
        line.rstrip() for line in cli("rate", "compact-ev", "--cycles", "ece15").splitlines()
    ]
    assert str(sd.rate("compact-ev", cycles="ece15")).splitlines() == printed
    assert "Wh/km" in str(sd.simulate("compact-ev", "ece15"))
    assert "Warning: " in str(sd.sweep("compact-ev", "ece15", {"motor.max_power_kw": [1]}))
