"""Sweeps: their rows against single runs, failures, files, resuming, and a real cluster."""

import importlib
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import softdyno as sd
from softdyno.files.store.documents import write_document
from softdyno.parallel.cluster import _packed, _unpacked
from softdyno.report.pareto import pareto_front


def assert_rows_are_single_runs(name, table, keys):
    for row in table.rows:
        car = sd.load_vehicle(name)
        for part in {"battery", "controller"} & set(keys):
            car = getattr(car, f"with_{part}")(row[part])
        car = car.with_changes({key: row[key] for key in keys if "." in key})
        summary = sd.simulate(car, row["cycle"]).summary
        del summary["warnings"]
        assert row["stop_reason"] == summary.pop("stop_reason")
        assert {key: row[key] for key in summary} == pytest.approx(
            summary, rel=1e-9, abs=1e-12, nan_ok=True
        )


@pytest.mark.parametrize(
    ("name", "vary"),
    [
        (
            "compact-ev",
            {
                "chassis.mass_lb": [3000, 4000],
                "battery.series": [80, 96],
                "brakes.regen_share": [0, 0.5],
            },
        ),
        (
            "compact-ev",
            {
                "battery": ["leaf-rint", "pf18650-thevenin"],
                "battery.initial_soc": [0.05, 0.9],
                "chassis.drive": ["rear", "all"],
            },
        ),
        ("generic-ev", {"chassis.mass_kg": [1500, 2500], "motor.max_power_kw": [30, 200]}),
        (
            "hess-ev",
            {
                "controller": ["filter", "optimum"],
                "bank.parallel": [0.5, 2],
                "bank.capacitance_f": [200, 300],
            },
        ),
        ("hess-ev", {"controller": ["optimum"], "controller.grid": [10, 40]}),
    ],
)
def test_rows_equal_single_runs(name, vary):
    table = sd.sweep(name, ["us06", "nycc"], vary, threads=3)
    assert len(table) == 2 * np.prod([len(values) for values in vary.values()])
    assert_rows_are_single_runs(name, table, vary)


def test_a_sobol_sample_fills_its_bounds_and_follows_its_seed():
    vary = {
        "chassis.mass_kg": (1000, 2000),
        "battery.series": (90, 93),
        "chassis.drive": ["front", "rear"],
    }
    table = sd.sweep("compact-ev", "nycc", vary, sobol=16)
    assert np.histogram(table["chassis.mass_kg"], 16, (1000, 2000))[0].tolist() == [1] * 16
    assert np.unique(table["battery.series"], return_counts=True)[1].tolist() == [4] * 4
    assert_rows_are_single_runs("compact-ev", table, vary)
    assert (
        sd.sweep("compact-ev", "nycc", vary, sobol=16, seed=1)["chassis.mass_kg"][0]
        != table["chassis.mass_kg"][0]
    )


def test_a_failed_run_is_a_row_with_its_reason(cli):
    Path("cases.csv").write_text(
        "battery.min_soc;battery.max_soc;battery.series\n0,1;0,99;96\n0,9;0,5;96\n0,94;1;96\n0;1;9,5\n"
    )
    rows = cli.json("sweep", "compact-ev", "--cases", "cases.csv", "--out", "s.h5")["rows"]
    reasons = [row["stop_reason"] for row in rows]
    assert reasons[:3] == [
        "completed",
        "failed: battery.min_soc must be below max_soc.",
        "battery empty",
    ]
    assert "series must be whole" in reasons[3]
    assert rows[1]["distance_km"] is None
    assert "2 of 4 runs failed" in cli.err
    assert sd.load_sweep("s.h5")["stop_reason"].tolist() == reasons


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("chassis.mass_kg;motor.mass_kg\n1.800;5", "thousands mark"),
        ("chassis.mass_kg\n900\n#N/A", "must be a number"),
    ],
)
def test_doubtful_cases_are_refused(cli, text, message):
    Path("cases.csv").write_text(text)
    assert message in cli.error("sweep", "compact-ev", "--cases", "cases.csv")


def test_a_folder_of_trips_and_a_python_controller(cli):
    Path("trips").mkdir()
    for speed in (10, 20):
        Path(f"trips/{speed}.csv").write_text(f"time_s,speed_mps\n0,{speed}\n100,{speed}\n")
    table = sd.sweep("hess-ev", "trips", {"controller": [lambda seen: 100.0, lambda seen: 1 / 0]})
    assert table["distance_km"][::2] == pytest.approx([1, 2])
    assert "ZeroDivisionError" in table["stop_reason"][1]


@pytest.mark.parametrize(
    "extra", [[], ["--vary", "motor.max_power_kw=40,80"], ["--plot-kind", "pareto"]]
)
def test_the_command_writes_csv_and_plots(cli, extra):
    cli(
        "sweep",
        "compact-ev",
        "--vary",
        "chassis.mass_kg=1000:2000:5",
        *extra,
        "--out",
        "s.csv",
        "--plot",
        "s.png",
    )
    assert sorted(path.name for path in Path().iterdir()) == ["s.csv", "s.png"]
    assert Path("s.csv").read_text().splitlines()[-1].startswith("udds,2000.0,")


def test_the_pareto_front():
    x, y = np.array([[3, 1], [1, 3], [2, 2], [2, 3], [3, 3], [4, 1]], dtype=float).T
    assert pareto_front(x, y).tolist() == [1, 2, 0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--vary chassis.mas_kg=1,2", "Did you mean chassis.mass_kg?"),
        ("--vary mass=1,2", "needs its section"),
        ("--vary battery=leaf-rint,leaf-rnt", "Did you mean leaf-rint?"),
        ("--vary chassis.mass_kg=1:2:9999 --vary motor.mass_kg=1:2:9999", "limit is 10,000,000"),
        ("--vary chassis.mass_kg=1:2:99999999999", "limit of 10,000,000"),
        ("--vary chassis.mass_kg=1:2", "START:STOP:COUNT"),
        ("--vary chassis.mass_kg=1,2 --figures final_sock", "Did you mean final_soc?"),
    ],
)
def test_bad_sweeps_are_refused_before_any_work(cli, arguments, message):
    assert message in cli.error("sweep", "compact-ev", *arguments.split(), "--out", "s.h5")
    assert not Path("s.h5").exists()


def test_a_sweep_does_not_resume_under_another_function(tmp_path):
    def sweep(share):
        car = sd.load_vehicle("hess-ev").with_controller(lambda seen: share * seen.load_w)
        return sd.sweep(car, "ece15", out=tmp_path / "s.h5")["scored_rms_current_a"][0]

    assert sweep(0.1) == sweep(0.1)
    with pytest.raises(sd.InputError, match="different sweep"):
        sweep(0.5)


def same(first, second):
    return all(np.array_equal(first[key], second[key]) for key in first) and list(first) == list(
        second
    )


@pytest.mark.slow
def test_a_killed_sweep_resumes_to_the_same_table_and_no_other_sweep_does(cli):
    whole = sd.sweep("compact-ev", "udds", {"chassis.mass_kg": np.linspace(1000, 2000, 40_000)})
    arguments = [
        "sweep",
        "compact-ev",
        "--vary",
        "chassis.mass_kg=1000:2000:40000",
        "--out",
        "s.h5",
    ]
    with subprocess.Popen(
        [sys.executable, "-m", "softdyno", *arguments, "--threads", "1"]
    ) as process:
        while not (
            Path("s.h5").exists() and (sd.load_sweep("s.h5")["stop_reason"] == "completed").any()
        ):
            assert process.poll() is None
            time.sleep(0.02)
        process.kill()
    assert "not run yet" in sd.load_sweep("s.h5").warnings[0]
    before = Path("s.h5").read_bytes()
    assert "different sweep" in cli.error(*arguments, "--set", "accessories.power_w=9")
    assert Path("s.h5").read_bytes() == before
    cli(*arguments)
    assert same(sd.load_sweep("s.h5"), whole)


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler and two workers on loopback, in a folder that holds none of the user's files."""
    distributed = pytest.importorskip("distributed")
    folder, dask = tmp_path_factory.mktemp("cluster"), [sys.executable, "-m", "dask"]
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    scheduler = subprocess.Popen(
        [*dask, "scheduler", "--port", "0", *quiet], cwd=folder, stderr=subprocess.PIPE, text=True
    )
    processes = [scheduler]
    try:
        address = next(
            found[1]
            for line in scheduler.stderr
            if (found := re.search(r"Scheduler at:\s+(\S+)", line))
        )
        for _ in range(2):
            worker = [*dask, "worker", address, "--no-nanny", "--nthreads", "1", *quiet]
            processes.append(subprocess.Popen(worker, cwd=folder, stderr=subprocess.DEVNULL))
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.communicate()


OWN = """
import softdyno as sd
from own_helper import share

class Own(sd.Controller):
    def decide(self):
        return share() * (self.load_w - self.battery_power_w)
"""


@pytest.mark.slow
def test_on_a_cluster_no_row_is_lost_or_doubled_when_a_worker_dies(cli, cluster):
    address, workers = cluster
    Path("own.py").write_text(OWN)
    Path("own_helper.py").write_text("def share():\n    return 0.4\n")
    car, vary, told = (
        sd.load_vehicle("hess-ev").with_controller("own.py:Own"),
        {"bank.parallel": np.linspace(0.5, 3, 8000)},
        [],
    )
    local = sd.sweep(car, "udds", vary)

    def kill_one(done, total):
        told.append(done)
        if len(told) == 3:
            workers[0].kill()

    assert same(sd.sweep(car, "udds", vary, scheduler=address, progress=kill_one), local)
    assert told == list(range(500, 8001, 500))
    assert workers[0].poll() is not None
    options = {"controller": "filter", "generations": 5, "runs": 2}
    remote, here = (
        sd.train("hess-ev", "nycc", **options, scheduler=where) for where in (address, None)
    )
    assert (remote.part, remote.summary) == (here.part, here.summary)


def test_a_second_sweep_on_the_same_file_is_refused(cli):
    vary, said = {"chassis.mass_kg": [1500, 1600]}, []

    def intrude(done, total):
        said.append(
            cli.error("sweep", "compact-ev", "--vary", "chassis.mass_kg=1500,1600", "--out", "a.h5")
        )

    table = sd.sweep("compact-ev", "udds", vary, out="a.h5", progress=intrude)
    assert "another sweep is writing" in said[0]
    assert same(sd.load_sweep("a.h5"), table)
    assert [path.name for path in Path().iterdir()] == ["a.h5"]


def test_a_sweep_in_which_every_run_fails_is_an_error(cli):
    said = cli.error("sweep", "compact-ev", "--vary", "chassis.mass_kg=-2,-1", "--out", "a.csv")
    assert "every run failed, the first because chassis.mass_kg must be above 0" in said
    assert list(Path().iterdir()) == []


def test_a_worker_with_another_python_is_named(cluster, monkeypatch):
    monkeypatch.setattr("softdyno.parallel.cluster._versions", lambda: "softdyno on Python 3.99")
    with pytest.raises(sd.InputError, match=r"a worker has .* on Python 3.* Python 3\.99"):
        sd.sweep("compact-ev", "udds", {"chassis.mass_kg": [1500]}, scheduler=cluster[0])


def test_packages_that_a_pth_file_adds_are_not_sent_to_workers(tmp_path, monkeypatch):
    (tmp_path / "added-1.0.dist-info").mkdir()
    text = "import threading\nLOCK = threading.Lock()\ndef work():\n    return LOCK\n"
    (tmp_path / "added.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    work = importlib.import_module("added").work
    assert _unpacked(_packed(work)) is work


def test_a_sweep_until_empty_gives_each_runs_range(cli):
    vary = ["--cycles", "us06", "--vary", "battery.energy_kwh=20,40", "--until-empty"]
    found = cli.json("sweep", "compact-ev", *vary, "--out", "ranges.h5")
    for row in found["rows"]:
        car = sd.load_vehicle("compact-ev", {"battery.energy_kwh": row["battery.energy_kwh"]})
        assert row["range_km"] == sd.simulate(car, "us06", until_empty=True).summary["range_km"]
    assert not [warning for warning in found["warnings"] if "empty" in warning]
    assert "battery alone" in cli.error(
        "sweep", "compact-petrol", *vary[-1:], "--vary", "chassis.mass_kg=1"
    )


def test_a_pareto_report_leads_with_its_plot_and_lists_the_front(tmp_path):
    cases = {"chassis.mass_kg": [1400, 1500, 1600], "chassis.drag_coefficient": [0.4, 0.5, 0.2]}
    figures = ["vehicle_mass_kg", "battery_wh_per_km"]
    table = sd.sweep("compact-ev", "hwfet", cases=cases, figures=figures, plot_kind="pareto")
    table.report(tmp_path / "front.html")
    page = (tmp_path / "front.html").read_text(encoding="utf-8")
    front = page[page.index("Designs on the front") : page.index("All runs")]
    assert page.index("<img") < page.index("<table")
    assert [mass in front for mass in ("1,400", "1,500", "1,600")] == [True, False, True]
    assert [text.get_text() for text in table.plot().axes[0].texts] == ["1", "2"]


def test_mass_does_not_decide_whether_there_is_a_cabin(cli):
    varied = ("--cycles", "nycc", "--ambient-c", 0, "--vary", "chassis.mass_kg=200,450")
    unsaid = sd.load_vehicle("scooter").to_dict()
    del unsaid["chassis"]["has_cabin"]
    write_document("unsaid.toml", unsaid)
    for vehicle in ("scooter", "unsaid.toml"):
        rows = cli.json("sweep", vehicle, *varied)["rows"]
        assert [row["vehicle_mass_kg"] for row in rows] == [200, 450]
        assert "climate_wh" not in rows[1]
    with_one = cli.json("sweep", "scooter", *varied, "--set", "chassis.has_cabin=true")["rows"]
    assert min(row["climate_wh"] for row in with_one) > 0
    either = sd.sweep("unsaid.toml", "ece15", {"chassis.has_cabin": [False, True]})
    assert len(either.rows) == 2


def test_a_run_that_falls_behind_is_marked_and_is_not_plotted_as_the_best():
    powers = {"motor.max_power_kw": [2, 46, 90]}
    table = sd.sweep("compact-ev", "udds", powers)
    assert table["battery_wh_per_km"].argmin() == 0
    assert table["followed_cycle"].tolist() == [False, True, True]
    assert table["warnings"].tolist() == [("The run could not follow its cycle.",), (), ()]
    drawn = {own.get_label(): own.get_xdata().tolist() for own in table.plot().axes[0].lines}
    assert drawn == {"udds": [46, 90], "did not follow the cycle": [2]}
    cells = sd.sweep("compact-ev", "udds", powers | {"chassis.mass_kg": [1400, 1500]}).plot()
    blank = np.ma.getmaskarray(cells.axes[0].collections[0].get_array())
    assert blank.tolist() == [[True, False, False]] * 2


def test_a_route_is_not_missed_by_a_slow_vehicle():
    route = sd.load_cycle("ece15").as_route()
    row = sd.sweep("compact-ev", route, {"motor.max_power_kw": [3]}).rows[0]
    assert (row["max_speed_miss_kmh"] > 4, row["followed_cycle"], row["warnings"]) == (
        True,
        True,
        (),
    )


def test_all_rows_are_printed_unless_a_front_is_asked_for(cli, tmp_path):
    cases = tmp_path / "cases.csv"
    cases.write_text(
        "chassis.mass_kg,accessories.power_w,driveline.ratio\n1411,100,8\n1522,200,8\n1633,300,9\n"
    )
    for extra, count in (((), 3), (("--plot-kind", "pareto"), 1)):
        printed = cli("sweep", "compact-ev", "--cycles", "ece15", "--cases", cases, *extra)
        assert sum(mass in printed for mass in ("1,411", "1,522", "1,633")) == count
