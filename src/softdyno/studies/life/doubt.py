"""How far a life lies outside the data of its law, and how uncertain that makes it."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from softdyno.arrays import Floats
from softdyno.blocks.fitted_range import RANGE_MARGIN, RANGE_MARGIN_K, beyond
from softdyno.blocks.storage.ageing import MOST_OVERCURRENT, Ageing
from softdyno.report.wording import approximate, value_text, within_pct
from softdyno.studies.life.years import END_LOSS, MONTH_DAYS, History

#: A dose that was gathered outside the fitted conditions may be wrong by this factor.
_OUTSIDE_FACTOR = 2.0
#: Past the end of the data, a term's exponent may be lower by this share.
_SLOWING = 0.2
_ENDS = ("shortest", "longest")


def loss_bounds(law: Ageing, history: History, years: Floats) -> tuple[Floats, Floats]:
    """The least and the most loss that is plausible. It is a judgement, and not a statistic.

    Both allow for the law's own error and for doses outside its conditions. Past the end of its
    data, the most takes each term on in a straight line, and the least lets it slow down.
    """
    lived = history.years()[-1]
    rates, outside = (history.totals(key)[-1] / lived for key in ("doses", "doses_outside"))
    exponents = np.array([*law.calendar_exponent, law.cycle_exponent])
    known = np.full(len(rates), (law.fitted_days or (0, np.inf))[1] / sum(MONTH_DAYS))
    cycles_a_year = history.totals("full_cycles")[-1] / lived + 1e-9
    known[-1] = (law.fitted_cycles or (0, np.inf))[1] / cycles_a_year
    within = np.minimum(years[:, None], known)
    further = np.maximum(years[:, None] / known, 1)
    bounds = []
    for power, growth in (
        (-1, further ** (exponents * (1 - _SLOWING))),
        (1, np.maximum(1 + exponents * (further - 1), further**exponents)),
    ):
        doses = (rates + (_OUTSIDE_FACTOR**power - 1) * outside) * within
        loss = np.sum(law.loss_of(doses * growth ** (1 / exponents)), axis=0)
        bounds.append(loss * (1 + law.relative_error) ** power)
    return bounds[0], bounds[1]


def life_bounds(law: Ageing, history: History) -> tuple[float, float]:
    """The shortest and the longest life that is plausible, in years."""
    years = np.geomspace(1e-3, 1e3, 2000)
    longest, shortest = (
        np.interp(END_LOSS, own, years) for own in loss_bounds(law, history, years)
    )
    return float(shortest), float(longest)


def rounded_figures(figures: Mapping[str, float], consumption_pct: float) -> dict[str, float]:
    """A life's figures to show. All but those of energy and price are as unsure as its length."""
    shortest, longest = figures["shortest_plausible_years"], figures["longest_plausible_years"]
    life_pct = 100 * (1 - math.sqrt(shortest / longest))
    known = {key: value for key, value in figures.items() if not math.isnan(value)}
    of_energy = {
        k: v for k, v in known.items() if k in ("wall_wh_per_km", "energy_price_per_100km")
    }
    given = {key: value for key, value in known.items() if key == "storage_price"}
    # The two losses add up to 20 points, which coarser rounding would hide.
    losses = {key: approximate(known[key], 1) for key in known if key.endswith("_loss_pct")}
    return within_pct(known, life_pct) | within_pct(of_energy, consumption_pct) | given | losses


def certainty_note(figures: Mapping[str, float], consumption_pct: float) -> str:
    """How sure a life is."""
    shown = rounded_figures(figures, consumption_pct)
    shortest, longest = (value_text(shown[f"{end}_plausible_years"]) for end in _ENDS)
    return (
        f"Anything from {shortest} to {longest} years is plausible, and energy and range are "
        f"typically {consumption_pct:g} % off. Figures are rounded to suit; --json has all digits."
    )


def too_fast(law: Ageing, history: History) -> str | None:
    """Why the law gives no life, if the mean current lies far beyond its data."""
    c_rate = history.totals("rated_cycles")[-1] / (history.totals("full_cycles")[-1] + 1e-300)
    if c_rate <= MOST_OVERCURRENT * law.tested_c_rate():
        return None
    return (
        f"No life is given: the cells are cycled at {c_rate:.2g} C on average, and the law was "
        f"tested up to {law.tested_c_rate():.2g} C. The plot only compares ways of use. For a "
        "forecast, fit a law to your power cell with: softdyno fit ageing"
    )


def fast_charging_warnings(law: Ageing, history: History) -> Iterator[str]:
    """Of DC charges that are quicker than any in the law's data."""
    c_rate = max(day.fast_c_rate for day in history.days)
    tested = -min(law.fitted_c_rate, default=0.0)
    if c_rate > (1 + RANGE_MARGIN) * tested:
        known = f"only to {tested:.2g} C" if tested > 0 else "to no known rate of charge"
        yield (
            f"Fast charging is outside the law's data: it reaches {c_rate:.2g} C, and the tests "
            f"went {known}. Lithium plating may make the life much shorter."
        )


def extrapolations(law: Ageing, history: History) -> Iterator[str]:
    """Each way in which the life left the law's data, with how far."""
    years, cycles = history.years()[-1], history.totals("full_cycles")[-1]
    for own, span, unit in (
        (years, np.divide(law.fitted_days, sum(MONTH_DAYS)), "years"),
        (cycles, law.fitted_cycles, "full cycles"),
    ):
        if len(span) and own > 1.1 * span[1] > 0:
            yield f"it takes {own / span[1]:.2g} times the {span[1]:.4g} {unit} tested"
    spans = {key: [day.spans[key] for day in history.days] for key in history.days[0].spans}
    for name, values, span, margins, unit in (
        (
            "temperature",
            spans["temperature_c"],
            law.fitted_temperature_c,
            (0, RANGE_MARGIN_K),
            " °C",
        ),
        (
            "temperature of cycling",
            spans["temperature_c"],
            law.fitted_cycling_temperature_c,
            (0, RANGE_MARGIN_K),
            " °C",
        ),
        ("SOC", spans["soc"], law.fitted_soc, (RANGE_MARGIN, 0), ""),
        ("daily depth", [day.depth for day in history.days], law.fitted_depth, (0, 0.05), ""),
        ("current", spans["c_rate"], law.fitted_c_rate, (RANGE_MARGIN, 0), " C"),
    ):
        ends = float(np.min(values)), float(np.max(values))
        far = [f"{end:.2g}" for end in ends if beyond(span, end, *margins)]
        if far:
            reached = " to ".join(dict.fromkeys(far))
            yield f"the {name} reaches {reached}{unit} (tested {span[0]:.2g} to {span[1]:.2g})"
