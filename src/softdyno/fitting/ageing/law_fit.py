"""Finds the law of ageing that a table of check-ups shows, and says what the table cannot show.

Studies have few conditions, so each parameter is also drawn weakly towards a usual value.
"""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize

from softdyno.arrays import Flags, Floats
from softdyno.blocks.storage.ageing import EXPONENTS, Ageing
from softdyno.files.check_ups import CheckUps
from softdyno.fitting.ageing.replay import capacity, losses
from softdyno.fitting.battery.models import rounded


class _Usual(NamedTuple):
    """A parameter's usual value, its spread as a logarithm, and its bounds."""

    value: float
    spread: float
    low: float
    high: float


#: The first calendar term is the quick early loss, and the second the steady one.
_USUAL = {
    "early_exponent": _Usual(0.4, 0.6, *EXPONENTS),
    "steady_exponent": _Usual(0.8, 0.3, *EXPONENTS),
    "early_activation": _Usual(20, 0.7, 0.1, 150),
    "steady_activation": _Usual(40, 0.5, 0.1, 150),
    "cycle_loss_pct": _Usual(8, 2, 1e-3, 1e3),
    "cycle_exponent": _Usual(0.7, 0.3, *EXPONENTS),
    "cycle_activation_kj_per_mol": _Usual(30, 0.7, 0.1, 200),
    "cold_share": _Usual(1, 1.5, 1e-3, 100),
    "cold_activation_kj_per_mol": _Usual(60, 0.4, 5, 200),
    "depth_stress": _Usual(2, 0.7, 0.01, 20),
    "depth_exponent": _Usual(2, 0.7, 0.3, 8),
    "charge_stress": _Usual(0.5, 1.2, 1e-3, 100),
    "discharge_stress": _Usual(0.3, 1.2, 1e-3, 100),
}
_KNOT = _Usual(1.5, 3, 1e-4, 99)
#: The usual rise of the logarithm of a calendar table from SOC 0 to 1, and its spread.
_SOC_RISE, _SOC_SPREAD = 2.0, 2.0
#: How closely a law can follow one cell, as a share of the capacity. Its check-ups err together.
_CELL_ERROR = 0.003
_MOST_KNOTS = 9
#: Each effect with the least spread that shows it, and its parameters.
_CALENDAR_EFFECTS = {
    "temperature": (3.0, ("early_activation", "steady_activation")),
    "SOC": (0.05, ()),
}
_CYCLE_EFFECTS = {
    "temperature": (3.0, ("cycle_activation_kj_per_mol", "cold_share")),
    "depth": (0.05, ("depth_stress",)),
    "charging current": (0.1, ("charge_stress",)),
    "discharging current": (0.1, ("discharge_stress",)),
}


class Design(NamedTuple):
    """Which terms a table can give, and which parameters it leaves at 0."""

    calendar: bool
    cycling: bool
    soc: Floats
    zeros: frozenset[str]
    doubts: tuple[str, ...]


def _hidden_effects(
    table: CheckUps, rows: Flags, effects: Mapping[str, Any], term: str
) -> Iterator[tuple[str, bool, str]]:
    """Each effect that the rows do not show, whether another stands in for it, and why."""
    columns = {"temperature": table.celsius, "SOC": table.soc, "depth": table.depth}
    columns |= {"charging current": table.charge_c, "discharging current": table.discharge_c}
    shown: list[str] = []
    for effect, (least, _) in effects.items():
        values = columns[effect][rows]
        others = np.column_stack([np.ones(len(values)), *(columns[own][rows] for own in shown)])
        if np.ptp(values) < least:
            taken = "nothing is" if effect == "SOC" else "a usual value is"
            why = f"does not vary the {effect} of {term}, so {taken} assumed for its effect"
            yield effect, False, f"The table {why}."
        elif np.ptp(values - others @ np.linalg.lstsq(others, values, rcond=None)[0]) < least:
            both = " and ".join(shown)
            why = f"cannot separate the {effect} of {term} from the {both}, as they change together"
            yield effect, True, f"The table {why}. Only the effect of the {both} is fitted."
        else:
            shown.append(effect)


def design_for(table: CheckUps) -> Design:
    """Time and cycling can be told apart if the cycles a day differ by half between cells."""
    last = np.flatnonzero((np.diff(table.cell, append=-1) != 0) & (table.days > 0))
    pace = table.efc[last] / table.days[last]
    cycling, calendar = bool(pace.max() > 0), bool(pace.min() <= pace.max() / 1.5)
    doubts, zeros, by_soc = [], set(), calendar
    if not cycling:
        doubts.append("No cell in the table was cycled, so only the calendar loss is fitted.")
    if not calendar:
        doubts.append(
            "The table cannot separate time from cycling, as all cells were cycled at one pace. "
            "Only the cycle loss is fitted, and it holds both. Add a stored cell."
        )
    stored, cycled = (table.efc == 0) & (table.days > 0), table.efc > 0
    resting = stored if stored.any() else cycled
    for fitted, rows, effects, term in (
        (calendar, resting, _CALENDAR_EFFECTS, "storage"),
        (cycling, cycled, _CYCLE_EFFECTS, "cycling"),
    ):
        for effect, confounded, why in (
            _hidden_effects(table, rows, effects, term) if fitted else ()
        ):
            doubts.append(why)
            by_soc &= effect != "SOC"
            zeros |= set(effects[effect][1] if confounded else ())
    knots = np.unique(table.soc[resting].round(3))
    if len(knots) > _MOST_KNOTS:
        knots = np.linspace(knots[0], knots[-1], _MOST_KNOTS).round(3)
    knots = np.union1d(knots, (0, 1)) if by_soc else knots[:1]
    return Design(calendar, cycling, knots, frozenset(zeros), tuple(doubts))


def _keys(design: Design, named: Mapping[str, float], knots: Floats) -> dict[str, Any]:
    own = {**named, **dict.fromkeys(design.zeros, 0.0)}
    keys: dict[str, Any] = {key: value for key, value in own.items() if key in Ageing.model_fields}
    if design.calendar:
        several = len(design.soc) > 1
        keys |= {
            "soc": design.soc if several else (),
            "calendar_loss_pct": knots.reshape(2, -1) if several else knots,
            "calendar_exponent": (own["early_exponent"], own["steady_exponent"]),
            "calendar_activation_kj_per_mol": (own["early_activation"], own["steady_activation"]),
        }
    return keys


def _ranges(table: CheckUps, design: Design) -> dict[str, Any]:
    aged, cycled = table.days > 0, table.efc > 0
    windows = (table.soc + np.array([[-0.5], [0.5]]) * table.depth)[:, aged]
    spans = {"fitted_days": np.append(table.days, 0), "fitted_temperature_c": table.celsius[aged]}
    spans["fitted_soc"] = np.clip(windows, 0, 1)
    if design.cycling:
        spans |= {
            "fitted_cycles": np.append(table.efc, 0),
            "fitted_cycling_temperature_c": table.celsius[cycled],
            "fitted_depth": table.depth[cycled],
            "fitted_c_rate": np.append(-table.charge_c[cycled], table.discharge_c[cycled]),
        }
    return {key: (values.min(), values.max()) for key, values in spans.items()}


def _resistance_keys(law: Ageing, table: CheckUps) -> dict[str, float]:
    measured = np.isfinite(table.resistance) & (table.days > 0)
    if not measured.any():
        return {}
    lost = np.column_stack(losses(law, table))[measured]
    shares = scipy.optimize.nnls(lost, table.resistance[measured] - 1)[0]
    shares = np.where(lost.any(axis=0), shares, shares.max())
    return {"resistance_per_calendar_loss": shares[0], "resistance_per_cycle_loss": shares[1]}


def fit_law(table: CheckUps) -> Ageing:
    """Each cell counts the same, however often it was measured. A knee in one counts for less."""
    design = design_for(table)
    names = [
        name
        for name in _USUAL
        if name not in design.zeros
        and (design.cycling if name in Ageing.model_fields else design.calendar)
    ]
    priors = [_USUAL[name] for name in names] + [_KNOT] * (2 * len(design.soc) * design.calendar)
    usual, spread, low, high = np.array(priors).T
    sure = 1 / (_CELL_ERROR * np.sqrt(np.bincount(table.cell)[table.cell]))
    step_spread = _SOC_SPREAD * np.sqrt(np.diff(design.soc))

    def keys_of(logs: Floats) -> dict[str, Any]:
        values = np.exp(logs)
        return _keys(design, dict(zip(names, values, strict=False)), values[len(names) :])

    def misfit(logs: Floats) -> Floats:
        errors = capacity(Ageing.model_construct(**keys_of(logs)), table) - table.capacity
        errors = errors / (1 + (errors / (5 * _CELL_ERROR)) ** 2) ** 0.25
        steps = np.diff(logs[len(names) :].reshape(-1, len(design.soc)))
        steps = (steps - _SOC_RISE * np.diff(design.soc)) / step_spread
        return np.concatenate([sure * errors, (logs - np.log(usual)) / spread, steps.ravel()])

    bounds = np.log(low), np.log(high)
    found = scipy.optimize.least_squares(misfit, np.log(usual), bounds=bounds, ftol=1e-5)
    keys = keys_of(found.x) | _ranges(table, design)
    keys |= _resistance_keys(Ageing.model_construct(**keys), table)
    return Ageing(**{key: rounded(value) for key, value in keys.items()})
