"""Works out which sign of a log's current discharges."""

import re

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError
from softdyno.files.tables.columns import Columns

_DISCHARGING = re.compile(r"(?i)^d$|dchg|dch|disch")
_CHARGING = re.compile(r"(?i)^c$|chrg|chg|cha")
#: If so many rows show the sign clearly, the rest are not looked at.
_FIRST_ROWS = 200_000


def signed_current(columns: Columns, voltage: Floats, current: Floats, modes: list[str]) -> Floats:
    """The current with discharge positive. Under a discharge the voltage falls."""
    unsigned = current.min() >= -0.01 * current.max()
    signs = {
        mode: 1.0
        if _DISCHARGING.search(mode.strip())
        else -1.0 * bool(_CHARGING.search(mode.strip()))
        for mode in set(modes if unsigned else ())
    }
    if {1.0, -1.0} <= set(signs.values()):
        columns.notes.append("The current has no sign, so the mode column gives its direction.")
        return current * np.where([signs[mode] < 0 for mode in modes], -1.0, 1.0)
    positive, reason = columns.options.current_sign, "as asked"
    if not current.any():
        return current
    shown = _shown(voltage, current)
    if positive is None:
        positive, reason = _positive(columns, shown)
    elif shown not in (None, positive):
        columns.warnings.append(
            f"Positive current was taken to {positive}, as asked, but the voltage responds as if "
            f"it {shown}d. Leave --current-sign out to read it so."
        )
    turned = "" if positive == "discharge" else "; the sign was turned"
    columns.notes.append(f"Positive current {positive}s in this file, {reason}{turned}.")
    return current if positive == "discharge" else 0.0 - current


def _shown(voltage: Floats, current: Floats) -> str | None:
    """What positive current does, if the voltage shows it."""
    size = max(current.max(), -current.min())
    response = _response(voltage[:_FIRST_ROWS], current[:_FIRST_ROWS], size)
    if response == 0 and len(current) > _FIRST_ROWS:
        response = _response(voltage, current, size)
    return None if response == 0 else "discharge" if response < 0 else "charge"


def _positive(columns: Columns, shown: str | None) -> tuple[str, str]:
    """What positive current does, and how that is known."""
    maker = columns.maker
    if maker.positive_current is not None:
        if shown not in (None, maker.positive_current):
            columns.warnings.append(
                f"In the layout of {maker.name}, positive current {maker.positive_current}s, and "
                f"it was read so. But the voltage responds as if it {shown}d; if so, add "
                f"--current-sign {shown}."
            )
        return maker.positive_current, "as its format lays down"
    if shown is None:
        raise InputError(
            "the voltage does not show which sign of the current discharges. "
            "Say what positive current does with --current-sign discharge or charge."
        )
    return shown, "as the voltage's response shows"


def _response(voltage: Floats, current: Floats, size: float) -> float:
    """Negative if the voltage falls when the current rises, and zero if that is not clear."""
    votes = np.zeros(0)
    for lag in (1, 3):  # some loggers show the voltage's answer a row late
        change, response = current[lag:] - current[:-lag], voltage[lag:] - voltage[:-lag]
        steps = np.abs(change) > 0.1 * size
        if steps.any():
            cap = np.percentile(np.abs(response[steps]), 90)  # so that dropouts do not decide
            votes = np.append(votes, np.clip(response[steps], -cap, cap) * change[steps])
    if abs(votes.sum()) > 0.5 * np.abs(votes).sum():
        return float(votes.sum())
    # With no clear steps, the drift of the voltage under load must tell.
    loaded = (np.abs(np.diff(current)) <= 0.1 * size) & (np.abs(current[1:]) > 0.02 * size)
    drift = (np.diff(voltage) * np.sign(current[1:]))[loaded]
    votes = np.array([part.sum() for part in np.array_split(drift, 8)])
    if abs(votes.sum()) > 0.6 * np.abs(votes).sum() + 1e-9:
        return float(votes.sum())
    return 0.0
