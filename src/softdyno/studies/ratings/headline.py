"""The few figures of a rating that most people come for, and those of several vehicles."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from softdyno.report.chart import Bars, Chart, Panel, alone, in_rows
from softdyno.report.finding import Finding, page_of
from softdyno.report.page import Page
from softdyno.report.wording import heading

RANGES = ("range_km", "electric_range_km")
CONSUMPTIONS = ("wall_wh_per_km", "fuel_l_per_100km", "hydrogen_kg_per_100km")
PERFORMANCE = ("time_to_100_kmh_s", "top_speed_kmh")


def headline(summary: Mapping[str, Any], cycles: Sequence[str]) -> dict[str, Any]:
    """Range and consumption by the first test that gave any, which is named as `test`."""
    tests = {"combined_label": "the EPA's combined label", "combined": "the EPA's combined tests"}
    for prefix, test in (tests | {name: name for name in cycles}).items():
        figures = {
            key: summary.get(f"{prefix}_{key}", math.nan) for key in (*RANGES, *CONSUMPTIONS)
        }
        if not math.isnan(figures["electric_range_km"]):  # a plug-in has no single consumption
            del figures["wall_wh_per_km"]
        if known := {key: value for key, value in figures.items() if not math.isnan(value)}:
            return {"test": test, **known}
    return {}


def side_by_side(ratings: Mapping[str, Finding]) -> Finding:
    """The headlines of several vehicles' ratings, by their names."""
    rows, shown, page = [], [], Page("Vehicles side by side")
    for name, rating in ratings.items():
        own, summary = page_of(rating), rating.summary
        figures = summary["headline"] | {key: summary[key] for key in PERFORMANCE}
        error_pct = round(summary["typical_error_pct"])
        rows.append({"vehicle": name, **figures, "typical_error_pct": error_pct})
        shown.append({key: own.figures.get(key, value) for key, value in rows[-1].items()})
        page.warnings += [f"{name}: {warning}" for warning in own.warnings]
    keys = [
        key for key in (*RANGES, *CONSUMPTIONS, *PERFORMANCE) if any(key in row for row in rows)
    ]
    columns = ("vehicle", *keys, "typical_error_pct", "test")
    page.tables[""] = [{key: row.get(key) for key in columns} for row in shown]

    def draw() -> Chart:
        stacks = []
        for key in keys:
            own = {style: row for style, row in enumerate(rows) if key in row}
            values = [float(f"{row[key]:.3g}") for row in own.values()]
            bars = Bars([row["vehicle"] for row in own.values()], values, list(own))
            stacks.append(alone(Panel(heading(key), [bars]), height=0.5 + 0.3 * max(len(rows), 3)))
        return Chart(page.title, in_rows(stacks, 2))

    return Finding({"rows": rows, "warnings": page.warnings}, page, draw)
