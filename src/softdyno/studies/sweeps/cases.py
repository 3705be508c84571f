"""The cases of a sweep: a grid, Sobol samples, or a table."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError, check_whole, shorten
from softdyno.files.case_table import is_label
from softdyno.files.limits import MAX_SWEEP_RUNS


@dataclass(frozen=True)
class Cases:
    """A column for each key. One with `choices` holds their indices, and the rest hold numbers."""

    count: int
    columns: dict[str, Floats]
    choices: dict[str, list[Any]]
    #: Columns of text that only describe the cases.
    labels: dict[str, list[str]] = field(default_factory=dict)


def check_size(runs: int) -> None:
    """Refuse a sweep past the limit."""
    if runs > MAX_SWEEP_RUNS:
        raise InputError(
            f"that would be {runs:,} runs, and the limit is {MAX_SWEEP_RUNS:,}. "
            "Use fewer values, or sample the space with --sobol."
        )


def _listed(key: str, values: Any) -> Any:
    if not (isinstance(values, list | tuple | range) or np.ndim(values) > 0):
        raise InputError(f"{key} needs a list of values, not {shorten(values)}.")
    if len(values) == 0:
        raise InputError(f"{key} has no values. Give one or more.")
    return values


def _coded(key: str, values: Sequence[Any]) -> tuple[Floats, list[Any]]:
    """Numbers as they are, or else the indices of the distinct values, and those."""
    plain = isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "fiu"
    if "." in key and (
        plain or all(isinstance(v, Real) and not isinstance(v, bool) for v in values)
    ):
        try:
            return np.array(values, dtype=float), []
        except OverflowError:
            raise InputError(f"{key} has a value that is too large to be a number.") from None
    found: dict[object, tuple[int, Any]] = {}
    places = [
        found.setdefault(v if isinstance(v, str | bool) else id(v), (len(found), v))[0]
        for v in list(values)
    ]
    return np.array(places, dtype=float), [value for _, value in found.values()]


def _cases(count: int, coded: Mapping[str, tuple[Floats, list[Any]]]) -> Cases:
    choices = {key: own for key, (_, own) in coded.items() if own}
    return Cases(count, {key: column for key, (column, _) in coded.items()}, choices)


def grid(vary: Mapping[str, Any], cycles: int) -> Cases:
    """Every combination. The last key changes fastest."""
    count = math.prod(len(_listed(key, values)) for key, values in vary.items())
    check_size(count * cycles)
    coded, each = {}, count
    for key, values in vary.items():
        column, choices = _coded(key, values)
        each //= len(column)
        coded[key] = np.tile(np.repeat(column, each), count // (each * len(column))), choices
    return _cases(count, coded)


def sobol(
    vary: Mapping[str, Any], count: int, seed: int, cycles: int, whole: Sequence[str]
) -> Cases:
    """Points spread evenly between each key's two bounds, or among its choices."""
    from scipy.stats import qmc

    check_whole("--sobol", count, 1, MAX_SWEEP_RUNS)
    check_whole("--seed", seed, 0, 2**32)
    check_size(count * cycles)
    if not vary:
        raise InputError("--sobol needs something to vary. Add --vary KEY=LOW:HIGH.")
    with warnings.catch_warnings(action="ignore"):  # it prefers powers of two
        points = qmc.Sobol(len(vary), rng=seed).random(count).T
    coded = {}
    for (key, values), shares in zip(vary.items(), points, strict=True):
        ends, choices = _coded(key, _listed(key, values))
        if choices:
            coded[key] = np.floor(shares * len(choices)), choices
        elif len(ends) != 2 or not -1e99 < ends[0] < ends[1] < 1e99:
            raise InputError(f"with --sobol, {key} takes two rising bounds, as in {key}=LOW:HIGH.")
        elif key in whole:
            coded[key] = np.floor(ends[0] + shares * (ends[1] + 1 - ends[0])), []
        else:
            coded[key] = ends[0] + shares * (ends[1] - ends[0]), []
    return _cases(count, coded)


def table(columns: Mapping[str, Any], cycles: int) -> Cases:
    """One case a row."""
    lengths = {len(_listed(key, values)) for key, values in columns.items()}
    if len(lengths) != 1:
        raise InputError("the cases need one or more columns, all of one length.")
    check_size(max(lengths) * cycles)
    labels = {key: list(map(_text, own)) for key, own in columns.items() if is_label(key, own)}
    if len(labels) == len(columns):
        raise InputError(
            f"no column of the cases is a key, as chassis.mass_kg is: {shorten(list(labels))}."
        )
    coded = {key: _coded(key, values) for key, values in columns.items() if key not in labels}
    return replace(_cases(max(lengths), coded), labels=labels)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.15g}"
    return str(value)
