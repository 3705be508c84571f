"""How the controllers of each kind of vehicle are run, scored and shown."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from softdyno.blocks.catalog import model_name
from softdyno.blocks.combustion.emission_maps import mapped_pollutants
from softdyno.blocks.control.bank.controller import Off
from softdyno.blocks.electric.dcdc import DcDc
from softdyno.blocks.storage.constant import ConstantBattery
from softdyno.blocks.storage.rint import Rint
from softdyno.errors import InputError, check_choice
from softdyno.files.cycle import Cycle
from softdyno.studies.bench.split_scores import SCORED, ratio, same_work, split_scores
from softdyno.vehicle.ageing import aiming_at_life
from softdyno.vehicle.assembly.optimum import warms
from softdyno.vehicle.results.result import Result
from softdyno.vehicle.runs.python_control import afresh
from softdyno.vehicle.simulation import simulate
from softdyno.vehicle.trial import spends_charge, trial
from softdyno.vehicle.vehicle import Vehicle, traits_of

Scores = dict[str, float]
#: Scores, and why any of them are void.
ScoresAndWarnings = tuple[Scores, list[str]]
#: By how many percent a controller may pass the optimum: as that is planned on a grid, and further
#: for each thing that a hybrid's plan leaves out. docs/validation.md has the measurements.
GRID_ERROR_PCT = 0.5
FURTHER_ERRORS_PCT = {
    "the battery's own states": 1.0,
    "the bank": 2.5,
    "the warming of engine and pack": 1.5,
}
_AGAINST_OPTIMUM = ("share_of_optimum_pct", "fuel_over_optimum_pct")


def _void(scores: Scores, keys: Iterable[str]) -> Scores:
    return scores | {key: math.nan for key in keys if key in scores}


class Benchmark:
    """`references` gives the baseline and the optimum, against whose runs `score` holds a run."""

    usual: Sequence[str]
    shown: Sequence[str]
    signals: Mapping[str, str]
    notes: list[str]
    baseline_name: str
    #: The score that is drawn, and the one that ranks, of which more is better.
    drawn: str
    ranking: str
    error_pct = GRID_ERROR_PCT

    def __init__(self, vehicle: Vehicle, objective: str, dt_s: float) -> None:
        self.vehicle, self.objective, self.dt_s = vehicle, objective, dt_s

    def with_controller(self, controller: Any) -> Vehicle:
        """The vehicle with a controller."""
        return self.vehicle.with_controller(controller)

    def allow_for(self, plant: Vehicle) -> None:
        """Set the optimum's error for the vehicle as it is driven, with its varied keys."""

    def drive(self, car: Vehicle, cycle: Cycle) -> Result:
        raise NotImplementedError

    def references(self) -> tuple[Vehicle, Vehicle | None]:
        raise NotImplementedError

    def score(self, own: Result, baseline: Result, best: Result | None) -> ScoresAndWarnings:
        raise NotImplementedError

    def held_to_optimum(self, scores: Scores, own: Result, best: Result) -> ScoresAndWarnings:
        """The scores, without those against the optimum if that is no bound for this run."""
        if not same_work(own, best):
            cause = "its speed trace differs from the optimum's, as one of them is at a limit"
        elif scores["share_of_optimum_pct"] > 100 + self.error_pct:
            cause = (
                "it did better than the optimum, whose plan is not exact for this battery or day"
            )
        elif scores["share_of_optimum_pct"] > 100 + GRID_ERROR_PCT:
            return scores, [f"It passed the optimum, which is only good to {self.error_pct:g} %."]
        else:
            return scores, []
        return _void(scores, _AGAINST_OPTIMUM), [f"Not ranked: {cause}."]


class BankBenchmark(Benchmark):
    """An electric car's bank is to spare its battery."""

    usual = ("rule", "filter", "neural", "predictive", "optimum")
    shown = (
        "rms_reduction_pct",
        "cycle_life_gain_pct",
        "share_of_optimum_pct",
        "peak_reduction_pct",
        "wear_reduction_pct",
        "added_energy_pct",
    )
    baseline_name = "converter off"

    def __init__(self, vehicle: Vehicle, objective: str, dt_s: float) -> None:
        super().__init__(vehicle, objective, dt_s)
        self.drawn = self.ranking = self.shown[objective == "life"]
        self.signals = {
            "battery.current_a": "Battery current (A)",
            "bank.voltage_v": "Bank voltage (V)",
        }
        self.notes = [
            "Scores are against the same car with the converter off. Cycle life leaves out the "
            "ageing with time, which softdyno life adds."
        ]

    def with_controller(self, controller: Any) -> Vehicle:
        """The optimum is that of the objective."""
        car = super().with_controller(controller)
        return aiming_at_life(car) if self.objective == "life" else car

    def drive(self, car: Vehicle, cycle: Cycle) -> Result:
        return simulate(afresh(car), cycle, dt_s=self.dt_s)

    def references(self) -> tuple[Vehicle, Vehicle | None]:
        idle = self.vehicle.with_block("controller", Off())
        if not traits_of(self.vehicle).steers_bank:
            return idle.with_block("converter", DcDc(max_current_a=0.0)), None
        return idle, self.with_controller("optimum")

    def score(self, own: Result, baseline: Result, best: Result | None) -> ScoresAndWarnings:
        scores = split_scores(own, baseline, best, self.objective)
        if not same_work(own, baseline):
            return _void(scores, scores.keys() - {"papr_pavr"}), [
                "Not ranked: its speed trace differs from that with the converter off, as one of "
                "them is at a limit. Use a gentler cycle or wider limits."
            ]
        return self.held_to_optimum(scores, own, best) if best else (scores, [])


class FuelBenchmark(Benchmark):
    """A hybrid's energy manager is to save fuel."""

    baseline_name = "the vehicle's own"
    drawn = "fuel_over_optimum_pct"
    ranking = "share_of_optimum_pct"

    def __init__(self, vehicle: Vehicle, objective: str, dt_s: float) -> None:
        super().__init__(vehicle, objective, dt_s)
        traits, on_a_trip = traits_of(vehicle), spends_charge(vehicle)
        self._fuel = traits.scored_key
        by_hand = ("thermostat", "follower", "assist", "ecms", *(["blended"] if on_a_trip else []))
        self.usual = (*by_hand, "neural", "optimum")
        self.shown = (
            self._fuel if on_a_trip else traits.consumption_key,
            "fuel_over_optimum_pct",
            "fuel_saving_pct",
            "engine_starts",
            "fuel_cell_starts",
            "fuel_cell_load_swings",
            "ageing_cycles",
            *(f"{name}_g_per_km" for name in mapped_pollutants(vehicle.blocks)),
        )
        self.signals = {"battery.soc": "State of charge", "engine.power_w": "Engine power (W)"}
        if traits.has_fuel_cell:
            self.signals = {"battery.soc": "State of charge", "fuel_cell.power_w": "Fuel cell (W)"}
        how = "Each run starts from the SOC that it comes closest to ending at."
        if on_a_trip:
            how = (
                f"Each cycle is driven from SOC {vehicle['battery.initial_soc']:g} in whole laps, "
                f"for {vehicle['plug_in.trip_km']:g} km or just over."
            )
        own = model_name(type(vehicle.blocks["controller"]))
        self.notes = [f"{how} The saving is against the vehicle's own controller, {own}."]

    def allow_for(self, plant: Vehicle) -> None:
        left_out = left_out_of_the_plan(plant)
        self.error_pct += sum(FURTHER_ERRORS_PCT[cause] for cause in left_out)
        causes = f", as its plan simplifies {' and '.join(left_out)}" if left_out else ""
        self.notes.append(f"The optimum is good to {self.error_pct:g} %{causes}.")

    def drive(self, car: Vehicle, cycle: Cycle) -> Result:
        return trial(afresh(car), cycle, self.dt_s)

    def references(self) -> tuple[Vehicle, Vehicle | None]:
        return self.vehicle, self.with_controller("optimum")

    def score(self, own: Result, baseline: Result, best: Result | None) -> ScoresAndWarnings:
        assert best is not None
        fuel, usual, least = (run.summary[self._fuel] for run in (own, baseline, best))
        scores = {
            "rms_reduction_pct": math.nan,
            "share_of_optimum_pct": 100 * ratio(least, fuel),
            "fuel_over_optimum_pct": 100 * (ratio(fuel, least) - 1),
            "fuel_saving_pct": 100 * (1 - ratio(fuel, usual)),
        }
        if spends_charge(self.vehicle):  # released programs read a trip's score under these keys
            scores[traits_of(self.vehicle).consumption_key] = fuel
            scores["balanced_fuel_g"] = own.summary["scored_fuel_g"]
        if not same_work(own, baseline):
            scores = _void(scores, ["fuel_saving_pct"])
        if spends_charge(self.vehicle) and not least > 1e-9:
            return _void(scores, _AGAINST_OPTIMUM), [
                "The optimum needs no fuel for this trip, so nothing is ranked. Raise "
                "plug_in.trip_km, or lower battery.initial_soc."
            ]
        return self.held_to_optimum(scores, own, best)


def left_out_of_the_plan(vehicle: Vehicle) -> list[str]:
    """Why a hybrid's optimum is only close."""
    traits = traits_of(vehicle)
    has_own_states = (
        type(vehicle.blocks["battery"]) not in (Rint, ConstantBattery)
        or vehicle["battery.peukert_exponent"] != 1
    )
    applies = (has_own_states, traits.has_bank, warms(vehicle.blocks))
    return [cause for cause, holds in zip(FURTHER_ERRORS_PCT, applies, strict=True) if holds]


def benchmark_kind(vehicle: Vehicle, objective: str) -> type[Benchmark]:
    """The benchmark that a vehicle's controllers enter."""
    traits = traits_of(vehicle)
    check_choice("--objective", objective, [*SCORED, *(["fuel"] if traits.is_hybrid else [])])
    if traits.is_hybrid and objective == "life":
        raise InputError("--objective is for a car with a bank. A hybrid is ranked by its fuel.")
    if not (traits.is_hybrid or traits.has_bank):
        raise InputError(
            f"{vehicle.name} has no supercapacitor bank and is no hybrid, so there is no power "
            "to split. Use hess-ev, a hybrid or fuel-cell-ev, or add [bank] and [converter]."
        )
    return FuelBenchmark if traits.is_hybrid else BankBenchmark
