"""Speed and memory, as ratios measured in one run. Name sections to run only those.

They are runs, warm_runs, sweeps, lanes, models, spme, training, learning, life, starting, bench,
random_bench, fitting, pybop, scaling, reading, cluster and app. Spme, fitting and pybop need the
measurements, in the folder that DATA names.
"""

import functools
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas

import softdyno as sd
from benchmarks.figures import publish
from benchmarks.speed.cells import spme
from benchmarks.speed.lanes import lanes, learning
from benchmarks.speed.peer import Peer
from benchmarks.speed.peers.serve import seconds
from benchmarks.speed.rows import Timer, best, note, ratio, rows
from benchmarks.speed.waits import bench, fitting, pybop, random_bench, starting, warm_runs
from benchmarks.validation.agreement import CELL, cell_current, thevenin
from softdyno.blocks.storage.thevenin import Thevenin
from softdyno.parallel.cluster import on_cluster
from softdyno.training.bank_plant import BankPlant

UDDS_STEPS = 1369


def simulated(car: sd.Vehicle, **options: bool) -> Timer:
    return best(lambda: sd.simulate(car, "udds", **options), 100)


def runs() -> None:
    two, three, ours = Peer("fastsim2"), Peer("fastsim3"), simulated(sd.load_vehicle("compact-ev"))
    fastsim = partial(two, "timed", 19, "udds")
    taken = note("`compact-ev` on UDDS, all signals", [1e3 * ours() for _ in range(7)], "ms")
    publish("run-ms", taken)
    publish("run-ratio", ratio("faster than FASTSim 2.1.5", fastsim, ours, 80, rounds=15))
    ratio("faster than FASTSim 3.1.0", lambda: three("timed"), ours)
    day = sd.load_vehicle("compact-ev", {"environment.temperature_c": 10})
    for cell in ("leaf-thevenin", "pf18650-thevenin"):
        what = f"with a cabin and `{cell}`, which warms: faster than FASTSim 2.1.5"
        ratio(what, fastsim, simulated(day.with_battery(cell)), 50, rounds=15)
    for name in ("series-hev", "parallel-hev", "power-split-hev"):
        own = simulated(sd.load_vehicle(name), balance_charge=True)
        ratio(
            f"`{name}`, balanced, faster than FASTSim 2.1.5's Prius",
            lambda: two("timed", 36, "udds"),
            own,
            20,
        )


def sweeps() -> None:
    vary = {
        "chassis.mass_kg": np.linspace(1200, 2000, 200),
        "accessories.power_w": np.linspace(0, 3000, 100),
    }
    one, both = (
        best(lambda n=n: sd.sweep("compact-ev", "udds", vary, threads=n), 1, 20_000) for n in (1, 2)
    )
    fastsim = Peer("fastsim2")
    ratio(
        "20,000 cases on two threads, faster than FASTSim 2.1.5",
        lambda: fastsim("timed", 19, "udds"),
        both,
        250,
    )
    ratio("faster than one thread", one, both, 1.7)


def models() -> None:
    car, amps, cell, pybamm = (
        sd.load_vehicle("compact-ev"),
        cell_current(),
        Thevenin(**CELL),
        Peer("pybamm_cell"),
    )
    neural, circuit = (
        simulated(car.with_battery(f"pf18650-{model}")) for model in ("neural", "thevenin")
    )
    ratio("run time with the neural battery over thevenin", neural, circuit, most=3)
    ours = best(lambda: thevenin(amps, cell), 50)
    ratio(
        "thevenin on UDDS, faster than PyBaMM",
        lambda: pybamm("drive", CELL, amps[1:].tolist(), 1e-4)["seconds"],
        ours,
        rounds=3,
    )
    rng = np.random.default_rng(0)
    logs = [
        sd.virtual_test(
            "pf18650-thevenin",
            current_a=np.repeat(rng.uniform(-2, 6, 300), 20),
            temperature_c=t,
            cutoff_v=2.8,
        )
        for t in (0, 10, 25)
    ]
    car = car.with_battery("pf18650-rint")
    parts = {"neural": sd.load_part("pf18650-soc")}
    parts |= {
        m: sd.fit_estimator(logs, m, capacity_ah=2.9).part
        for m in ("kalman", "lolimot", "anfis", "soac")
    }
    pairs = {name: (car, part) for name, part in parts.items()}
    bank = sd.load_vehicle("hess-ev").blocks["bank"].replace(series=1)
    logs = [sd.virtual_test(bank, current_a=amperes, dt_s=0.1) for amperes in (5, 10, 20)]
    pairs["supercap"] = (
        sd.load_vehicle("hess-ev"),
        sd.fit_estimator(logs, "supercap", capacity_ah=0.215).part,
    )
    for name, (host, part) in pairs.items():
        watched, alone = simulated(host.with_estimator(part)), simulated(host)
        added = [1e9 * (watched() - alone()) / UDDS_STEPS for _ in range(5)]
        note(
            f"{name} estimator with its sensor",
            added,
            "ns a step",
            most=2000 if name == "supercap" else 1000,
        )


def training() -> None:
    car, cycle = sd.load_vehicle("hess-ev"), sd.load_cycle("udds")
    initial = sd.train(car, cycle, "genetic", generations=2).part.block
    plant, members = BankPlant(car, initial, {"rms": 1.0}), np.tile(initial.weights, (32, 1))
    courses, alone = [plant.course(car, cycle, 0.1)], car.with_controller(initial)
    ordinary = best(lambda: sd.simulate(alone, cycle, dt_s=0.1), 5)
    with ThreadPoolExecutor(1) as pool:
        for _ in range(100):  # a training's loop is compiled for lanes after 20 million steps
            plant.costs(members, courses, pool, 1)
    for threads, target in ((2, 5), (1, 0)):
        with ThreadPoolExecutor(threads) as pool:
            together = best(lambda p=pool, n=threads: plant.costs(members, courses, p, n), 5, 32)
            ratio(
                f"population on {threads} threads, faster a member than one at a time",
                ordinary,
                together,
                target,
            )
    note(
        "`train` by the genetic method, as in Dueck (2020)",
        [seconds(lambda: sd.train(car, cycle, "genetic")) for _ in range(3)],
        "s",
        most=5,
    )
    optimum = best(lambda: sd.simulate(car.with_controller("optimum"), cycle))
    note("optimum on UDDS", [optimum() for _ in range(3)], "s", most=1)


def life() -> None:
    climate = [-2, 0, 5, 10, 16, 21, 24, 23, 18, 12, 6, 0]
    for name in ("compact-ev", "parallel-hev"):
        car = sd.load_vehicle(name)
        lived = partial(sd.life, car, ["udds", "hwfet"], km_per_day=50, ambient_c=climate)
        decades = lived().summary["years_to_80_pct"] / 10
        what = f"ten years of {name} in a climate, in UDDS runs"
        ratio(what, best(lived, per=decades), simulated(car), most=3000, rounds=5)


def in_process(code: str, setup: str = "pass") -> tuple[float, float]:
    """Seconds and added peak megabytes of some code, warm, in a process of its own."""
    peak = "int(next(line.split()[1] for line in open('/proc/self/status') if 'VmHWM' in line))"
    script = (
        f"import time, numpy as np, softdyno as sd; sd.sweep('compact-ev', 'udds'); {setup}; "
        f"idle, began = {peak}, time.perf_counter(); {code}; "
        f"print(time.perf_counter() - began, {peak} - idle)"
    )
    command, compiled = (
        [sys.executable, "-W", "ignore", "-c", script],
        {"SOFTDYNO_COMPILE": "always"},
    )
    taken, kilobytes = subprocess.check_output(command, env=os.environ | compiled).split()
    return float(taken), float(kilobytes) / 1000


def tenfold(what: str, code: str, usual: int, setup: str = "pass") -> tuple[float, float]:
    """Time and memory at ten times the usual size, which stands for %d in the code."""
    # A virtual machine is slow to hand out memory for the first time, so each size has three tries.
    small, large = (
        min(in_process(code.replace("%d", str(size)), setup) for _ in range(3))
        for size in (usual, 10 * usual)
    )
    note(f"{what}: time", large[0] / small[0], "×")
    note(f"added memory, then {large[1]:,.0f} MB", large[1] / small[1], "×")
    return large


def scaling() -> None:
    car = "sd.load_vehicle('compact-ev', {'battery.parallel': 1e4})"
    tenfold("10 million steps over 1 million", f"sd.simulate({car}, 'udds', repeat=%d)", 730)
    with tempfile.TemporaryDirectory() as folder:
        vary = "{'chassis.mass_kg': np.linspace(1200, 2000, 1000), 'motor.mass_kg': range(%d)}"
        out = f"f'{folder}/{{time.time_ns()}}.h5'"  # a try must not resume the one before
        code = f"sd.sweep('compact-ev', 'udds', {vary}, out={out})"
        publish("million-s", tenfold("a million cases over 100,000", code, 100)[0])
        for count in (1_000_000, 10_000_000):
            write_log(Path(folder, f"{count}.csv"), count, "three columns")
        write_log(Path(folder, "first.csv"), 200_000, "three columns")
        code, setup = f"sd.load_log('{folder}/%d.csv')", f"sd.load_log('{folder}/first.csv')"
        tenfold("a log of 10 million rows over 1 million", code, 1_000_000, setup)
    day = "[sd.Drive('udds'), sd.Park(hours=8), sd.Drive('hwfet'), sd.Charge(kw=7)]"
    code = f"sd.simulate('compact-ev', {day} * %d)"
    tenfold("a duty of 1,000 days over 100", code, 100, code.replace("%d", "1"))
    code = "sd.journey('generic-ev', 'hwfet', km=%d, charge_kw=150)"
    tenfold("a journey of 20,000 km over 2,000", code, 2000, code.replace("%d", "400"))
    bus = "sd.load_vehicle('compact-ev', {'battery.energy_kwh': 400})"
    code = f"sd.life({bus}, km_per_day=%d, every_day=True)"
    tenfold(
        "`life` of every day, at 500 km a day over 50",
        code,
        50,
        "sd.life('compact-ev', km_per_day=9)",
    )


US_DATES = "%m/%d/%Y %H:%M:%S.%f"
#: The layouts whose only clock is dates. pandas has a quick parser for ISO's alone.
DATES = {
    "ISO dates as the only clock": "%Y-%m-%d %H:%M:%S.%f",
    "US dates as the only clock": US_DATES,
}


def write_log(path: Path, count: int, layout: str) -> None:
    time_s = np.arange(count) / 10
    amps = np.sin(time_s / 7).round(4)
    columns = {"time_s": time_s, "voltage_v": (3.7 - 0.03 * amps).round(4), "current_a": amps}
    if layout != "three columns":
        stamps = pandas.Timestamp("2024-03-01") + pandas.to_timedelta(time_s, unit="s")
        columns |= {
            "Date Time": stamps.strftime(DATES.get(layout, US_DATES)),
            "Capacity (Ah)": (np.cumsum(amps) / 36000).round(7),
            "Temperature (C)": (25 + amps).round(2),
            "State": np.where(amps > 0, "D", "C"),
        }
    if layout in DATES:
        del columns["time_s"]
    pandas.DataFrame(columns).to_csv(path, index=False)


def reading() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for count, layout in (
            (1_000_000, "three columns"),
            (10_000_000, "three columns"),
            (1_000_000, "a tester's seven columns"),
            *((1_000_000, layout) for layout in DATES),
        ):
            write_log(path, count, layout)
            parsing = {
                "parse_dates": ["Date Time"],
                "date_format": US_DATES if "US" in layout else None,
            }
            read = functools.partial(pandas.read_csv, path, **(parsing if layout in DATES else {}))
            ours, theirs = best(lambda: sd.load_log(path)), best(read)
            note(f"load_log of {count:,} rows, {layout}", ours(), "s")
            ratio("time over pandas.read_csv", ours, theirs, most=3 + (layout in DATES), rounds=3)


def cluster() -> None:
    """Scheduler and client share this process, so its processor time is their cost."""
    import distributed

    local = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with local:
        jobs, costs = [(18, 5000)] * 100, []
        for _ in range(3):
            began = time.process_time()
            assert len(list(on_cluster(local.scheduler_address, np.ones, jobs))) == len(jobs)
            costs.append(1000 * (time.process_time() - began) / len(jobs))
    note("scheduler and client, for a job of 5,000 rows", costs, "ms")


def app() -> None:
    from benchmarks.speed.app import measure

    times = measure()
    note(
        "from a slider to the redrawn signals, compact-ev on UDDS", times["slider"], "ms", most=150
    )
    note("over that of 4c7b61c", times["slider"] / np.median(times["release"]), "×", most=1)
    note("over NiceGUI's bare round trip", times["slider"] / np.median(times["bare"]), "×")
    note("that round trip", times["bare"], "ms")
    note("the same for a run of a million steps", times["million"], "ms")
    note("changing the view while a vehicle compiles", times["compiling"], "ms")


if __name__ == "__main__":
    os.environ["SOFTDYNO_COMPILE"] = "always"  # all is timed warm, but for whole commands
    for section in (
        runs,
        warm_runs,
        sweeps,
        lanes,
        models,
        spme,
        training,
        learning,
        life,
        starting,
        bench,
        random_bench,
        fitting,
        pybop,
        scaling,
        reading,
        cluster,
        app,
    ):
        if section.__name__ in sys.argv[1:] or not sys.argv[1:]:
            section()
            if rows:
                publish(f"speed-{section.__name__}", rows)
            rows.clear()
