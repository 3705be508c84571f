"""Writes the table that opens the validation page, from the tables further down."""

import re

from benchmarks.figures import publish, published, text_of
from benchmarks.harness import data_folder


def span(table: str, column: str, unit: str, rows: slice = slice(None)) -> str:
    """The smallest and the largest error in a column. Each cell begins with its error."""
    cells = [row[column].replace("*", "").lstrip("+-") for row in published(table)[rows]]
    sizes = sorted(float(re.findall(r"[\d.]+", cell)[0]) for cell in cells)
    ends = dict.fromkeys(text_of(size, 2) for size in (sizes[0], sizes[-1]))
    return f"{' to '.join(ends)} {unit}"


def claims() -> list[tuple[str, str, str, str]]:
    cell, last = "Panasonic cell, 0 to -20 °C", slice(-1, None)
    return [
        (
            "Cell voltage, neural model",
            span("blind-cells", "`pf18650-neural`, mV", "mV"),
            cell,
            "yes",
        ),
        ("Estimated SOC", span("blind-cells", "`pf18650-soc`, points", "points"), cell, "yes"),
        (
            "Cell fitted to constant currents",
            span("battery-steady", "`thevenin`", "mV"),
            "three cells",
            "two of them",
        ),
        ("Ageing, capacity", span("ageing", "Left out", "points"), "two studies", "no"),
        (
            "Fast-charge time",
            span("charging-pack", "Median, %", "% (median)", last),
            "one car's 18 charges",
            "yes",
        ),
        (
            "Electric car, calibrated on logs",
            span("spark", "Energy, %", "%", slice(4)),
            "Spark EV, standard cycles at 23 °C",
            "no",
        ),
        (
            "Electric car, uncalibrated",
            span("epa-electric", "UDDS, %", "% (mean)", slice(1)),
            "EPA's cars, UDDS",
            "no",
        ),
        (
            "Fuel, calibrated on logs",
            span("blind-cruze", "Fuel, %", "%"),
            "Cruze diesel",
            "yes",
        ),
        (
            "Fuel, uncalibrated",
            span("epa-conventional", "Mean error, %", "% (mean)", slice(2)),
            "EPA's cars",
            "yes",
        ),
        (
            "NOx and CO",
            span("road-pollutants", "Error of the mass, %", "%", slice(1, None)),
            "one road test",
            "yes",
        ),
        (
            "Neural manager, fuel over the optimum",
            span("reference-managers", "`neural`", "%"),
            "random-30, simulated",
            "yes",
        ),
        ("Energy against ADVISOR", span("advisor", "Gap", "%", slice(1)), "simulated", "no"),
        ("Fuel against VECTO", span("vecto", "Fuel, %", "%"), "simulated", "no"),
    ]


if __name__ == "__main__":
    data_folder(__doc__)
    headings = ("Claim", "Error", "Data", "Blind")
    publish("claims", [dict(zip(headings, row, strict=True)) for row in claims()])
