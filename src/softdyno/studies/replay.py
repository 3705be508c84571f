"""Scores storage models or estimators on a measured log."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from softdyno.blocks.estimators.estimator import Estimator
from softdyno.blocks.estimators.sensor import Sensor
from softdyno.blocks.storage.ageing import Ageing
from softdyno.blocks.storage.battery import Battery
from softdyno.errors import InputError, refuse_unused
from softdyno.files.check_ups import CheckUps, load_check_ups
from softdyno.files.disk import PathLike
from softdyno.files.log import Log
from softdyno.files.store.documents import toml_text
from softdyno.fitting.ageing.replay import capacity, check_up_chart, scores
from softdyno.fitting.battery.replay import Replayed, replay_battery, voltage_panel
from softdyno.fitting.estimator.replay import replay_estimator, soc_panel, truth_of
from softdyno.fitting.samples import Sample, as_logs, check_capacity, sample_of, start_notes
from softdyno.fitting.supercap import bank_sample, replay_bank
from softdyno.report.chart import Chart
from softdyno.report.finding import Finding
from softdyno.report.page import Page
from softdyno.report.plots.log import Comparison, log_chart
from softdyno.vehicle.assembly.estimators import part_or_counting
from softdyno.vehicle.description.named import by_name
from softdyno.vehicle.description.parts import any_part
from softdyno.vehicle.description.sections import changed, describe
from softdyno.vehicle.part import Part

#: The log with its warnings, each part's scores, and what draws them.
Scored = tuple[Sample, dict[str, Replayed], Callable[[], list[Comparison]]]


def _batteries(
    blocks: Mapping[str, Any], log: Log, capacity_ah: float | None, initial_soc: float | None
) -> Scored:
    first: Battery = next(iter(blocks.values()))
    for name, block in blocks.items():
        if not 0.5 < log.voltage_v.mean() / block.mean_ocv_v() < 1.5:
            raise InputError(
                f"{log.name} averages {log.voltage_v.mean():.3g} V, and the cell of {name} "
                f"{block.mean_ocv_v():.3g} V. Give a log of one cell of that kind."
            )
    if capacity_ah is not None:
        blocks = {name: block.replace(capacity_ah=capacity_ah) for name, block in blocks.items()}
    sample = sample_of(log, capacity_ah or first.nominal_capacity_ah(), initial_soc)
    replays = {name: replay_battery(block, sample) for name, block in blocks.items()}
    for name, block in blocks.items():
        if log.temperature_c is None and len(block.temperatures_c) > 1:
            replays[name].warnings.append(
                f"The log has no temperature, so {block.ambient_temperature_c:g} °C was taken. "
                "Use --temperature-c for another."
            )

    def panels() -> list[Comparison]:
        steps, seen = sample.steps, sample.steps.measured
        currents = {name: r.series["current_a"][seen] for name, r in replays.items()}
        current = Comparison(
            "Current (A)", steps.time_s[seen], steps.current_a[seen], currents, "A"
        )
        return [voltage_panel(sample, replays), current]

    return sample, replays, panels


def _banks(
    blocks: Mapping[str, Any], log: Log, capacity_ah: float | None, initial_soc: float | None
) -> Scored:
    if capacity_ah is not None or initial_soc is not None:
        raise InputError(
            "a bank starts at the log's voltage. Leave out --capacity-ah and --initial-soc."
        )
    sample = bank_sample(log)
    replays = {name: replay_bank(block, sample) for name, block in blocks.items()}
    return sample, replays, lambda: [voltage_panel(sample, replays)]


def _estimators(
    blocks: Mapping[str, Any],
    log: Log,
    capacity_ah: float | None,
    initial_soc: float | None,
    sensor: Sensor | None = None,
) -> Scored:
    first = next(iter(blocks.values()))
    own = None if first.model == "soac" else first.capacity_ah
    sample = truth_of(log, first.model, capacity_ah or own, initial_soc)
    replays = {name: replay_estimator(block, sample, sensor) for name, block in blocks.items()}
    if capacity_ah and first.capacity_ah and not 0.5 < capacity_ah / first.capacity_ah < 2:
        doubt = (
            f"--capacity-ah is {capacity_ah:g}, but the estimator's cell has {first.capacity_ah:g}."
        )
        sample = replace(sample, warnings=(*sample.warnings, doubt))
    return sample, replays, lambda: [soc_panel(sample, replays)]


_FROM_THE_LOG = ("series", "parallel", "initial_soc", "initial_voltage_v")
_SCORERS: dict[str, Callable[..., Scored]] = {
    "battery": _batteries,
    "bank": _banks,
    "estimator": _estimators,
}


def are_laws(parts: Any) -> bool:
    """Whether all these parts are laws of ageing."""
    named = by_name(parts, "PART").values()
    return all(
        str(p).lower() != "counting" and isinstance(any_part(p).block, Ageing) for p in named
    )


def _replay_laws(parts: Mapping[str, Any], source: Any, changes: Mapping[str, Any]) -> Finding:
    table = source if isinstance(source, CheckUps) else load_check_ups(source)
    laws: dict[str, Any] = {name: changed(any_part(p).block, changes) for name, p in parts.items()}
    predicted = {name: capacity(law, table) for name, law in laws.items()}
    scored = {name: scores(own, table) for name, own in predicted.items()}
    rows, first = [{"part": name, **own} for name, own in scored.items()], scored[next(iter(laws))]
    warnings = list(table.warnings)
    page = Page(f"{', '.join(laws)} on {table.name}", notes=list(table.notes), warnings=warnings)
    page.figures, page.tables = ({}, {"": rows}) if len(rows) > 1 else (first, {})
    return Finding(
        {**first, "rows": rows, "warnings": warnings},
        page,
        lambda: check_up_chart(page.title, table, predicted),
        lambda: {name: toml_text({"ageing": describe(law)}) for name, law in laws.items()},
    )


def replay(
    parts: PathLike | Part | Sequence[PathLike | Part],
    log: PathLike | Log,
    *,
    capacity_ah: float | None = None,
    initial_soc: float | None = None,
    changes: Mapping[str, Any] | None = None,
) -> Finding:
    """Score one part or several on a log's 1 s means.

    A storage model is driven with the log's power and keeps its own state. An estimator gets the
    voltage, current and temperature, and is held against counted charge. A law of ageing is scored
    on the capacities of a table of check-ups.

    Parameters
    ----------
    parts : str, path, Part or a list of them
        Parts of one kind.
    log : str, path, Log or DataFrame
        The log, or the table of check-ups.
    capacity_ah : float, optional
        The capacity in Ah over which the true state of charge is counted. Default: the part's.
    initial_soc : float, optional
        The state of charge at the log's start. Default: 1.
    changes : dict, optional
        Keys of the parts or of the sensor.

    Returns
    -------
    Finding
        Its summary has the first part's scores, and in ``rows`` those of all.

    Examples
    --------
    >>> replay("pf18650-thevenin", "cell-us06.csv").summary["voltage_rmse_mv"]
    """
    if capacity_ah is not None:
        capacity_ah = check_capacity(capacity_ah)
    keys = dict(changes or {})
    if are_laws(parts):
        refuse_unused("a law of ageing", capacity_ah=capacity_ah, initial_soc=initial_soc)
        return _replay_laws(by_name(parts, "PART"), log, keys)
    sensing = {key: keys.pop(key) for key in list(keys) if key.startswith("sensor.")}
    for key in keys:
        if key.rpartition(".")[2] in _FROM_THE_LOG:
            raise InputError(
                f"{key} cannot be set: replay runs one cell, from the log or --initial-soc."
            )
    named = by_name(parts, "PART")
    stored = (any_part(part).block for part in named.values() if str(part).lower() != "counting")
    known = capacity_ah or next((b.capacity_ah for b in stored if isinstance(b, Estimator)), None)
    blocks = {
        name: changed(part_or_counting(part, known).block, keys) for name, part in named.items()
    }
    sections = {block.section for block in blocks.values()}
    if len(sections) > 1 or not sections <= _SCORERS.keys():
        kinds, found = " or ".join(_SCORERS), " and ".join(sorted(sections))
        raise InputError(f"replay takes parts of one kind, {kinds}, and was given {found}.")
    log, *more = as_logs(log)
    if more:
        raise InputError("replay takes one log. Call it once for each.")
    if sensing and sections != {"estimator"}:
        raise InputError(f"{next(iter(sensing))}: only estimators read through a sensor.")
    sensor = [changed(Sensor(), sensing)] if sensing else []
    score = _SCORERS[sections.pop()]
    sample, replays, panels = score(blocks, log, capacity_ah, initial_soc, *sensor)
    rows = [{"part": name, **replayed.scores} for name, replayed in replays.items()]
    several = len(rows) > 1
    warnings = list(sample.warnings)
    for name, replayed in replays.items():
        warnings += [f"{name}: {warning}" if several else warning for warning in replayed.warnings]
    first = next(iter(replays.values())).scores
    page = Page(
        f"{', '.join(blocks)} on {log.name}", notes=start_notes([sample]), warnings=warnings
    )
    page.figures, page.tables = ({}, {"": rows}) if several else (first, {})

    def draw() -> Chart:
        return log_chart(page.title, panels())

    def inputs() -> dict[str, str]:
        return {name: toml_text({b.section: describe(b)}) for name, b in blocks.items()}

    return Finding({**first, "rows": rows, "warnings": warnings}, page, draw, inputs)
