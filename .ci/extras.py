"""Uses each extra once, and each library that only some inputs need."""

from pathlib import Path

import distributed
import gymnasium
import pandas

import softdyno as sd


class Mine(sd.Accessories):
    def commit(self) -> None:
        super().commit()


if __name__ == "__main__":
    gymnasium.make("softdyno.rl:softdyno/PowerSplit-v0", cycles="nycc").reset(seed=0)
    car = sd.load_vehicle("compact-ev").with_block("accessories", Mine())
    sd.simulate(car, "nycc").to_dataframe()
    options = {"n_workers": 1, "processes": False, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", protocol="tcp", **options) as cluster:
        vary = {"chassis.mass_kg": [1500, 1600]}
        sd.sweep("compact-ev", "nycc", vary, scheduler=cluster.scheduler_address)
    points = "".join(
        f'<trkpt lat="{second * 1e-4}" lon="0"><time>2020-01-01T00:00:{second:02}Z</time></trkpt>'
        for second in range(30)
    )
    Path("trip.gpx").write_text(f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>")
    Path("trip.csv").write_bytes("Время (s),Скорость (km/h)\n0,0\n9,20\n".encode("cp1251"))
    long_trip = pandas.DataFrame({"time_s": range(200_000), "speed_kmh": 50})
    long_trip.to_csv("long.csv", index=False)
    long_trip.to_parquet("long.parquet")
    for name in ("trip.gpx", "trip.csv", "long.csv", "long.parquet"):
        sd.load_cycle(name)
