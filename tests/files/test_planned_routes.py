"""Tracks and planned routes, in each format, with the driver who follows them."""

import json
import math
import zipfile

import numpy as np
import pandas as pd
import pytest
from helpers.support import SAMPLES, steady

import softdyno as sd

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
METRES_A_DEGREE = 6_371_008.8 * math.pi / 180
STAMPS = [f"2024-05-01T08:00:{second:02}Z" for second in range(41)]


def on_map(east_m, north_m, latitude=50.0, **columns):
    across = METRES_A_DEGREE * math.cos(math.radians(latitude))
    north, east = latitude + np.array(north_m) / METRES_A_DEGREE, 8 + np.array(east_m) / across
    return pd.DataFrame({"lat": north, "lon": east, **columns})


def gpx(points, times):
    tag, line = ("trkpt", "<trk><trkseg>{}</trkseg></trk>") if times else ("rtept", "<rte>{}</rte>")
    own = (
        f'<{tag} lat="{n}" lon="{e}"><ele>{h}</ele>{f"<time>{t}</time>" * times}</{tag}>'
        for (e, n, h), t in zip(points, STAMPS, strict=True)
    )
    return f"<gpx>{line.format(''.join(own))}</gpx>"


def tcx(points, times):
    own = (
        f"<Trackpoint>{f'<Time>{t}</Time>' * times}<Position><LatitudeDegrees>{n}</LatitudeDegrees>"
        f"<LongitudeDegrees>{e}</LongitudeDegrees></Position><AltitudeMeters>{h}</AltitudeMeters>"
        "</Trackpoint>"
        for (e, n, h), t in zip(points, STAMPS, strict=True)
    )
    return f"<TrainingCenterDatabase><Track>{''.join(own)}</Track></TrainingCenterDatabase>"


def kml(points, times):
    line = " ".join(f"{e},{n},{h}" for e, n, h in points)
    shape = f"<LineString><coordinates>{line}</coordinates></LineString>"
    if times:
        whens = "".join(f"<when>{t}</when>" for t in STAMPS)
        places = "".join(f"<gx:coord>{e} {n} {h}</gx:coord>" for e, n, h in points)
        shape = f"<gx:Track>{whens}{places}</gx:Track>"
    return f'<kml xmlns:gx="x"><Placemark>{shape}</Placemark></kml>'


def feature(points, **properties):
    line = {"type": "LineString", "coordinates": points}
    return {"type": "Feature", "properties": properties, "geometry": line}


def geojson(points, times):
    return json.dumps(feature(points, **({"coordTimes": STAMPS} if times else {})))


#: 800 m to the north, at 20 m/s and 2 %.
POINTS = [[8.0, 50 + 20 * k / METRES_A_DEGREE, 100 + 0.4 * k] for k in range(41)]


@pytest.mark.parametrize("written", [gpx, tcx, kml, geojson])
def test_each_format_is_told_by_its_content_as_a_recording_and_as_a_route(written, tmp_path):
    path = tmp_path / "download.csv"
    path.write_text(written(POINTS, True))
    recorded, replanned = sd.load_cycle(path), sd.load_cycle(path, cruise_kmh=36)
    path.write_text(written(POINTS, False))
    planned = sd.load_cycle(path, cruise_kmh=36)
    # 80 s at 10 m/s, and each ramp of 10 s loses half of its time.
    for cycle, duration_s in ((recorded, 40), (planned, 90), (replanned, 90)):
        assert cycle.duration_s == pytest.approx(duration_s, abs=0.01)
        assert (cycle.distance_km, cycle.height_m[-1]) == pytest.approx((0.8, 16), rel=1e-3)
    assert planned.route and not recorded.route


def test_a_kmz_is_its_kml(tmp_path):
    with zipfile.ZipFile(tmp_path / "route.kmz", "w") as archive:
        archive.writestr("doc.kml", kml(POINTS, False))
    assert sd.load_cycle(tmp_path / "route.kmz", cruise_kmh=36).distance_km == pytest.approx(0.8)


def test_a_fit_file_is_read_also_without_its_end(tmp_path):
    whole = sd.load_cycle(SAMPLES / "ride.fit")
    assert (whole.duration_s, whole.distance_km) == pytest.approx((60, 0.3))
    (tmp_path / "cut.fit").write_bytes((SAMPLES / "ride.fit").read_bytes()[:-100])
    cut = sd.load_cycle(tmp_path / "cut.fit")
    assert 40 < cut.duration_s < 60
    assert "damaged" in cut.warnings[0]


@pytest.mark.parametrize("name", ["planned_route.gpx", "planned_route.kml"])
def test_the_command_drives_a_planned_route(name, cli):
    summary = cli.json("run", "compact-ev", SAMPLES / name, "--cruise-kmh", "60")
    assert summary["distance_km"] == pytest.approx(0.029 * METRES_A_DEGREE / 1000, rel=1e-3)


@pytest.mark.parametrize("kmh", [50, 80, 100, 130])
def test_a_straight_level_route_costs_what_its_steady_speed_does(kmh):
    route = sd.load_cycle(on_map([0, 0], [0, 50_000]), cruise_kmh=kmh)
    planned, even = (
        sd.simulate("generic-ev", cycle).summary["battery_wh_per_km"]
        for cycle in (route, steady(kmh / 3.6, 50 * 3600 / kmh))
    )
    assert planned == pytest.approx(even, rel=0.01)


@pytest.mark.parametrize("radius_m", [30, 100, 300])
@pytest.mark.parametrize("spacing_m", [2, 15])
def test_a_circle_is_driven_at_the_stated_lateral_acceleration(radius_m, spacing_m):
    angle = np.arange(0, 4 * math.pi, spacing_m / radius_m)
    cycle = sd.load_cycle(
        on_map(radius_m * np.cos(angle), radius_m * np.sin(angle)), cruise_kmh=130
    )
    middle = np.abs(cycle.time_s / cycle.duration_s - 0.5) < 0.2
    assert np.median(cycle.speed_mps[middle]) == pytest.approx(math.sqrt(2 * radius_m), rel=0.05)


def test_a_corner_is_rounded_and_the_rounding_of_positions_makes_none():
    corner = sd.load_cycle(on_map([0, 0, 1000], [0, 1000, 1000]), cruise_kmh=50)
    radius_m = 5 / (math.sqrt(2) - 1)
    at_corner = np.interp(corner.duration_s / 2, corner.time_s, corner.speed_mps)
    assert at_corner == pytest.approx(math.sqrt(2 * radius_m), rel=1e-3)
    assert np.abs(np.diff(corner.speed_mps) / np.diff(corner.time_s)).max() < 1.001
    along = np.arange(0, 5000, 7.0)
    straight = sd.load_cycle(on_map(0.6 * along, 0.8 * along).round(5), cruise_kmh=108)
    assert straight.duration_s == pytest.approx(straight.distance_km * 1000 / 30 + 30, rel=1e-3)


def test_limits_and_stops_are_kept_and_a_cruising_speed_caps_them():
    road = {"distance_m": [0, 1000, 2000, 3000], "speed_limit_kmh": [36, 72, None, 72]}
    frame = pd.DataFrame(road | {"stop_s": [0, 0, 30, 0], "height_m": [0, 10, 20, 30]})
    by_limits = sd.load_cycle(frame)
    # A change of speed from u to v loses (v - u)² / 2av seconds.
    assert by_limits.duration_s == pytest.approx(100 + 100 + 30 + 5 + 2.5 + 3 * 10, abs=0.05)
    assert by_limits.height_m[-1] == pytest.approx(30, rel=1e-3)
    assert sd.load_cycle(frame, cruise_kmh=36).duration_s == pytest.approx(350, abs=0.05)


def test_features_that_meet_are_one_route_with_their_own_limits(tmp_path):
    path, far = tmp_path / "roads.json", [[9.0, 50.0], [9.0, 50.01]]
    roads = [feature(POINTS[:21], maxspeed=36), feature(POINTS[20:], maxspeed="10 mph")]
    path.write_text(json.dumps({"features": roads}))
    cycle = sd.load_cycle(path)
    assert cycle.max_speed_kmh == pytest.approx(36)
    assert np.interp(cycle.duration_s - 30, cycle.time_s, cycle.speed_mps) == pytest.approx(4.4704)
    path.write_text(json.dumps({"features": [*roads, feature(far)]}))
    with pytest.raises(sd.InputError, match="several tables: 1, 2"):
        sd.load_cycle(path)
    assert sd.load_cycle(path, sheet="1").distance_km == pytest.approx(0.8)


def test_a_cruising_speed_that_cannot_act_says_so():
    cycle = sd.load_cycle(pd.DataFrame({"time_s": [0, 9], "speed_kmh": 20}), cruise_kmh=50)
    assert "--cruise-kmh has no effect" in cycle.warnings[0]
    assert "--cruise-kmh has no effect" in sd.load_cycle("udds", cruise_kmh=50).warnings[0]


@pytest.mark.parametrize("name", ["height_outlier.gpx", "height_outlier_60m.gpx"])
def test_one_bad_height_costs_nothing(name):
    clean, own = (sd.load_cycle(SAMPLES / file) for file in ("height_clean.gpx", name))
    used = [sd.simulate("compact-ev", cycle).summary["battery_wh_per_km"] for cycle in (clean, own)]
    assert used[1] == pytest.approx(used[0], rel=0.005)
    assert any("1 of 300 heights" in note for note in own.notes)


@pytest.mark.parametrize(
    ("rows", "wrong"),
    [
        (slice(0, 4), lambda h: 0),
        (slice(-1, None), lambda h: -9999),
        (slice(100, 220), lambda h: 0),
        (slice(100, 108), lambda h: h + 45),
        (slice(150, None), lambda h: h - 80),
        (slice(10, None, 50), lambda h: h + 300),
    ],
)
@pytest.mark.parametrize("timed", [True, False])
def test_heights_that_no_road_has_are_not_climbed(rows, wrong, timed):
    place = 15.0 * np.arange(300)
    heights = 400 + 0.02 * place
    heights[rows] = wrong(heights[rows])
    along = {"time_s": place / 15} if timed else {"distance_m": place}
    cycle = sd.load_cycle(pd.DataFrame(along | {"speed_mps": 15, "altitude_m": heights}))
    assert 0 <= cycle.grade.min() <= cycle.grade.max() < 0.0201
    assert cycle.height_m[-1] == pytest.approx(0.02 * place[-1], abs=1.5)


def test_steep_hills_and_a_height_that_is_read_seldom_are_kept():
    place = 15.0 * np.arange(400)
    for heights in (0.25 * np.abs(place - 3000), 0.08 * (place // 600 * 600)):
        frame = pd.DataFrame({"time_s": place / 15, "speed_mps": 15, "altitude_m": heights})
        cycle = sd.load_cycle(frame)
        assert np.ptp(cycle.weather["altitude_m"]) == np.ptp(heights)
        assert not any("jump" in note or "Dropped" in note for note in cycle.notes)


@pytest.mark.parametrize("cell", ["", "n/a", "about 5"])
def test_a_row_of_a_route_without_its_place_is_refused(cell, tmp_path):
    (tmp_path / "road.csv").write_text(f"distance_m,height_m\n0,1\n{cell},2\n900,3\n")
    with pytest.raises(sd.InputError, match="line 3"):
        sd.load_cycle(tmp_path / "road.csv", cruise_kmh=50)
