"""Maps and curves among arrays that are known by their names: MATLAB's variables, or sheets."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError, shorten
from softdyno.exchange.maps.layouts import Points, blanked, on_grid
from softdyno.exchange.maps.quantities import AXES, HOW_TO_LABEL, Label, read_label
from softdyno.files.limits import MAX_MAP_CELLS
from softdyno.files.tables import cells
from softdyno.files.tables.table import Table

#: Speeds without a unit that pass this are in rpm. In rad/s it would be 24,000 rpm.
_SURELY_RPM = 2500.0


def sheets_as_arrays(tables: Mapping[str, Table], notes: list[str]) -> dict[str, Floats]:
    """The sheets of a workbook, if speed and torque each have one. Else nothing."""
    labels = {name: read_label(name) for name in tables}
    if not {"speed", "torque"} <= {label.quantity for label in labels.values()}:
        return {}
    arrays = {}
    for name, table in tables.items():
        rows = [row for row in table.head if any(map(cells.is_number, row))]
        if labels[name].quantity and len(set(map(len, rows))) == 1:
            arrays[name] = blanked(np.array([cells.to_numbers(row, table.decimal) for row in rows]))
    if len(arrays) < 3:
        return {}
    of_speed = [own for name, own in arrays.items() if labels[name].quantity == "speed"]
    if not of_speed or not (of_speed[0] > _SURELY_RPM).any():
        return arrays
    for name in list(arrays):
        unit = {"speed": "rpm", "torque": "Nm"}.get(labels[name].quantity)
        if unit and labels[name].factor is None:
            notes.append(f"The sheet {name} is assumed to be in {unit}. If not, give --labels.")
            arrays[f"{name} ({unit})"] = arrays.pop(name)
    return arrays


def points_in_arrays(
    arrays: Mapping[str, Floats], labels: Sequence[Label], chosen: str | None
) -> Iterator[tuple[str, Points]]:
    """Each map or curve, with its name. Of several, `chosen` may name a map or its struct."""
    usable = {
        name: blanked(np.squeeze(array))
        for name, array in arrays.items()
        if 1 < array.size <= MAX_MAP_CELLS and np.squeeze(array).ndim <= 2
    }
    if in_struct := {name: own for name, own in usable.items() if _parent(name) == chosen}:
        usable = in_struct
    named = {name: _label(name, labels) for name in usable}
    maps = [name for name in usable if usable[name].ndim == 2 and named[name].quantity not in AXES]
    if chosen in maps:
        named |= {name: Label(name, "", None) for name in maps if name != chosen}
        maps = [str(chosen)]
    if len(maps) == 1 and len(labels) == 3 and not named[maps[0]].quantity:
        named[maps[0]] = labels[2]
    for name in [name for name in maps if named[name].quantity] or maps:
        if axes := _axes(name, usable, labels):
            vectors = [(label, usable[axis]) for axis, label in axes.items()]
            yield name, _oriented(vectors, named.pop(name), usable[name], labels)
            # A curve of torque may share the map's speeds, but the map's torques are no curve.
            named |= {
                a: own._replace(quantity="") if own.quantity == "torque" else own
                for a, own in axes.items()
            }
    groups: dict[tuple[str, tuple[int, ...]], Points] = {}
    for name, label in named.items():
        if label.quantity:
            alike = groups.setdefault((_parent(name), usable[name].shape), [])
            alike.append((label, usable[name].ravel()))
    for (parent, _), points in groups.items():
        quantities = {label.quantity for label, _ in points}
        is_curve = {"speed", "torque"} <= quantities or not quantities <= set(AXES)
        if is_curve and not quantities.isdisjoint(AXES):
            yield parent, points


def _parent(name: str) -> str:
    return name.rpartition(".")[0]


def _label(name: str, given: Sequence[Label], first: Sequence[str] = ()) -> Label:
    """What the name says, unless a label was given for that quantity."""
    label = read_label(name.rpartition(".")[2], first)
    return next((own for own in given if own.quantity == label.quantity != ""), label)


def _axes(name: str, arrays: Mapping[str, Floats], labels: Sequence[Label]) -> dict[str, Label]:
    """The two vectors that a matrix lies over: they fit it, and rise or fall all the way."""
    fitting = [
        own
        for own, array in arrays.items()
        if array.ndim == 1 and len(array) in arrays[name].shape
        if (np.diff(array) > 0).all() or (np.diff(array) < 0).all()
    ]
    axes: dict[str, tuple[str, Label]] = {}
    for own in sorted(fitting, key=lambda own: _parent(own) != _parent(name)):
        if (label := _label(own, labels, AXES)).quantity in AXES:
            axes.setdefault(label.quantity, (own, label))
    if len(axes) == 2:
        return dict(axes.values())
    if len(fitting) == 2 and len(labels) == 3 and len(set(arrays[name].shape)) == 2:
        by_length = sorted(fitting, key=lambda own: arrays[name].shape.index(len(arrays[own])))
        return dict(zip(by_length, labels, strict=False))
    return {}


def _oriented(vectors: Points, label: Label, values: Floats, labels: Sequence[Label]) -> Points:
    fitting = [
        (down, across)
        for down, across in (vectors, vectors[::-1])
        if values.shape == (len(down[1]), len(across[1]))
    ]
    if len(fitting) == 2 and labels:
        fitting = [own for own in fitting if own[0][0].quantity == labels[0].quantity]
    if len(fitting) != 1:
        names = " and ".join(shorten(own.text) for own, _ in vectors)
        rows, columns = values.shape
        doubt = "is square" if rows == columns else f"is {rows} by {columns}"
        raise InputError(
            f"{shorten(label.text)} {doubt}. Which of {names} goes down its rows? {HOW_TO_LABEL}"
        )
    ((down, across),) = fitting
    return on_grid((down[0], across[0], label), down[1], across[1], values)
