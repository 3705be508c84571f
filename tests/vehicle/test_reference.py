"""Figures from outside: an independent implementation, and the published schedules."""

import pytest
from helpers.support import plain_car, steady

import softdyno as sd

KEYS = (
    "distance_km",
    "battery_wh_per_km",
    "final_soc",
    "battery_rms_current_a",
    "battery_peak_current_a",
)


@pytest.mark.parametrize(
    ("cycle", "expected"),
    [
        (steady(100 / 3.6, 600), (16.6667, 142.363, 0.7043, 37.894, 38.176)),
        ("udds", (11.9904, 103.578, 0.7496, 21.159, 100.596)),
        ("hwfet", (16.5068, 116.498, 0.7224, 30.938, 82.884)),
        ("us06", (12.8876, 167.369, 0.7108, 65.035, 264.110)),
    ],
)
def test_plain_car_matches_an_independent_implementation(cycle, expected):
    summary = sd.simulate(plain_car(), cycle).summary
    assert [summary[key] for key in KEYS] == pytest.approx(expected, rel=1e-4)
    assert summary["max_speed_miss_kmh"] == 0


@pytest.mark.parametrize(
    ("name", "seconds", "km", "top_kmh"),
    [
        ("udds", 1369, 11.9902, 91.25),
        ("hwfet", 765, 16.5065, 96.4),
        ("us06", 600, 12.8876, 129.23),
        ("ftp75", 1874, 17.7694, 91.25),
        ("nycc", 598, 1.8984, 44.58),
        ("wltc3b", 1800, 23.2663, 131.3),
        ("wltc1", 1611, 11.428, 64.4),
        ("wltc2", 1800, 22.649, 123.1),
        ("wltc3a", 1800, 23.194, 131.3),
        ("artemis_urban", 993, 4.87, 57.7),
        ("artemis_road", 1081, 17.272, 111.5),
        ("artemis_motorway_130", 1067, 28.736, 131.8),
        ("artemis_motorway_150", 1067, 29.545, 150.4),
        ("cltc_p", 1799, 14.48, 114),
        ("wmtc_part1", 600, 4.066, 60),
        ("wmtc_part2", 600, 9.112, 94.9),
        ("wmtc_part3", 600, 15.737, 125.3),
        ("nedc", 1180, 11.0132, 120),
        ("ece15", 195, 1.0146, 50),
        ("japan1015", 660, 4.1654, 70),
    ],
)
def test_bundled_cycles_have_their_published_figures(name, seconds, km, top_kmh):
    cycle = sd.load_cycle(name.upper())
    assert cycle.duration_s == seconds
    assert (cycle.distance_km, cycle.max_speed_kmh) == pytest.approx((km, top_kmh), rel=1e-4)
    assert not cycle.warnings
