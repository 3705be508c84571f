"""Picks the columns of a table by role, with their units.

A column's words and its unit give it a score for each role, and it is a candidate for those that
it fits best. Its values must bear that out. The order of the columns never decides.
"""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from softdyno.errors import InputError, shorten, suggest
from softdyno.files.options import ReadOptions, flag
from softdyno.files.tables import behaviour, cells
from softdyno.files.tables.cells import LARGEST
from softdyno.files.tables.labels import AS_IT_IS, UNITS, Label, Unit, find_unit, read_label
from softdyno.files.tables.makers import key_of, maker_of
from softdyno.files.tables.roles import ESSENTIAL, LOOKALIKES, ROLES, Role
from softdyno.files.tables.table import Table

#: The score of a column that is taken for its unit, as no name fits.
_BY_UNIT = 0.5
#: A note names so many of the columns that are not used.
_MOST_NAMED = 40
_ASSUMED = " (assumed, as it states no unit)"
#: A column and its unit for each role.
Picked = dict[str, tuple[int, Unit]]


class Columns:
    """The choice of columns and units for one table, with notes on how it was made."""

    def __init__(
        self, table: Table, options: ReadOptions, roles: Mapping[str, Role] = ROLES
    ) -> None:
        self.table, self.options, self.roles = table, options, roles
        self.maker = maker_of(table.names)
        self.labels = [self._label(column) for column in range(len(table.names))]
        known = f", in the layout of {self.maker.name}" if self.maker.name else ""
        self.notes = [f"Read as {table.description}{known}."]
        self.warnings: list[str] = []
        #: The column of each role that is in use, and the roles whose unit is only assumed.
        self.used: dict[str, int] = {}
        self.assumed: set[str] = set()
        self.chosen: dict[str, int | None] = {}
        for role, name in options.chosen_columns().items():
            if role not in roles:
                raise InputError(f"--columns: {role} is not a role. {suggest(role, roles)}")
            self.chosen[role] = None if name.lower() == "none" else self.named(name, "--columns")

    def _label(self, column: int) -> Label:
        name, maker = self.table.names[column], self.maker
        label = read_label(maker.meanings.get(key_of(name), "" if maker.nothing_else else name))
        if column in self.table.percent:
            return Label(label.words, UNITS["%"])
        stated = read_label(name)
        if name.endswith((")", "]")) and stated.unit and stated.quantity == label.quantity:
            return replace(label, unit=stated.unit)
        return label

    def title(self, column: int) -> str:
        """A column as messages name it."""
        name = self.table.names[column]
        return shorten(name) if name and not name.startswith("column ") else f"column {column + 1}"

    def listing(self) -> str:
        """All columns, numbered."""
        names = [
            f"{j + 1} {shorten(name, 40) if name else _example(self.table.sample(j))}"
            for j, name in enumerate(self.table.names[:40])
        ]
        return "Columns: " + ", ".join(names) + (", ..." if len(self.table.names) > 40 else ".")

    def named(self, name: str, option: str) -> int:
        """The column that an option gives by its name or number."""
        for key in (lambda text: text, lambda text: read_label(text).words):
            found = [j for j, own in enumerate(self.table.names) if key(own) == key(name) and name]
            if len(found) == 1 and not name.isdecimal():
                return found[0]
        if name.isdecimal() and len(name) < 6 and 1 <= int(name) <= len(self.labels):
            return int(name) - 1
        raise InputError(f"{option}: no single column is called {name}. {self.listing()}")

    def candidates(self, role: str) -> list[tuple[float, int]]:
        """Columns that may play the role, with their scores, best first."""
        if role in self.chosen:
            column = self.chosen[role]
            return [] if column is None else [(100.0, column)]
        own = self.roles[role]
        free = [(j, label) for j, label in enumerate(self.labels) if j not in self.chosen.values()]
        scored = [(score, j) for j, label in free if (score := own.score(label)) > 0]
        scored = [(s, j) for s, j in scored if self._holds(role, j) and not self._taken(own, s, j)]
        if not scored and role in ESSENTIAL:
            in_unit = (j for j, label in free if label.unit and not own.is_ruled_out(label))
            scored = [
                (_BY_UNIT, j)
                for j in in_unit
                if self._holds(role, j) and not self._taken(own, _BY_UNIT, j)
            ]
        return sorted(scored, key=lambda pair: (-pair[0], self._in_order(pair[1])))

    def _in_order(self, column: int) -> str:
        """Names that score alike go by the alphabet, with 2 before 10."""
        return re.sub(r"\d+", lambda digits: digits[0].zfill(9), self.table.names[column][:200])

    def is_plain(self, role: str, column: int) -> bool:
        """Whether the role knows all the words of the column's name."""
        return self.roles[role].is_plain(self.labels[column])

    def _taken(self, role: Role, score: float, column: int) -> bool:
        """Whether the column's name fits a role of another kind clearly better."""
        return any(
            other.quantities != role.quantities and other.score(self.labels[column]) >= score + 4
            for other in self.roles.values()
        )

    def clocks(self) -> list[int]:
        """The columns that may be the clock, best first.

        A clock rises. One whose name has other words, as "charging time" has, comes before a
        plainly named one only if the two keep in step.
        """
        named = [column for _, column in self.candidates("time")]
        if len(named) < 2:
            return named
        values = {column: behaviour.first_values(self.table, column) for column in named[:20]}
        rising = [column for column, own in values.items() if behaviour.rises(own)]
        plain = [column for column in rising if self.is_plain("time", column)]

        def rank(column: int) -> int:
            if column not in rising:
                return 2
            if not plain or column in plain:
                return 0
            return 0 if behaviour.in_step(values[column], values[plain[0]]) else 1

        return sorted(named, key=rank)

    def holds_numbers(self, column: int) -> bool:
        """Whether any of its first cells is a number, a clock time or a date."""
        sample = self.table.sample(column)
        return not sample or any(map(cells.is_value, sample))

    def _holds(self, role: str, column: int) -> bool:
        if role == "mode":
            return any(map(cells.is_text, self.table.sample(column)[:200]))
        if role == "temperature" and self.table.names[column] in ("t", "T"):
            return self.table.names[column] == "T" and column > 0
        return not self.roles[role].quantities or self.holds_numbers(column)

    def pick(self, role: str) -> int | None:
        """The column for a role that may be left out."""
        found = [column for _, column in self.candidates(role)]
        return [*self._plainer(role, found[0], found[1:]), *found][0] if found else None

    def needed(self, role: str) -> int:
        """The column for a role that is needed. None or a tie is an error."""
        found = self.candidates(role)
        if not found:
            lacks_time = role != "time" and "time" in self.roles and not self.candidates("time")
            raise InputError(
                f"no {role} column was recognised. {self.listing()} Name the columns, as in "
                f"--columns {'time=1,' * lacks_time}{role}=2"
                + (", and give --speed-unit km/h, mph or m/s." if role == "speed" else ".")
            )
        (most, best), others = found[0], [column for _, column in found[1:]]
        plainer = self._plainer(role, best, others)
        rivals = [column for score, column in found if score > most - 0.2 or column in plainer]
        if len(rivals) > 1 and not self._alike(rivals):
            raise InputError(
                f"the {role} may be {' or '.join(map(self.title, rivals[:8]))}. "
                f"Choose with --columns {role}=NAME, or its number."
            )
        return best

    def _plainer(self, role: str, best: int, others: list[int]) -> list[int]:
        """The plainly named columns that cast doubt on a best one with unknown words."""
        own = self.roles[role]
        if self.is_plain(role, best):
            return []

        def standing(label: Label) -> int:
            return own.leaning(label) + own.fits(label)

        plain = [column for column in others if self.is_plain(role, column)]
        return [j for j in plain if standing(self.labels[j]) >= standing(self.labels[best]) - 1]

    def _alike(self, rivals: list[int]) -> bool:
        """Whether columns hold the same thing, perhaps in different units."""
        _, arrays, _ = self.table.read(rivals)
        units = [self.labels[j].unit or AS_IT_IS for j in rivals]
        first, *others = (
            np.clip(a, -LARGEST, LARGEST) * u.factor for a, u in zip(arrays, units, strict=True)
        )
        slack = 0.01 * np.nanmax(np.abs(first), initial=0)
        return all(np.allclose(first, other, atol=slack, equal_nan=True) for other in others)

    def unit(self, role: str, column: int, default: str | None = None) -> Unit:
        """The unit from the option, else from the name, else the default, which is noted."""
        quantity = self.roles[role].quantities
        key = "temperature_unit" if quantity == "temperature" else f"{role}_unit"
        key = "speed_unit" if role == "limit" else key
        symbols = dict.fromkeys(u.symbol for u in UNITS.values() if u.quantity == quantity)
        label, typed = self.labels[column], getattr(self.options, key, None)
        own = label.unit if label.quantity == quantity else None
        if column in self.table.percent:
            typed = None  # the cells say it themselves
        remedy = f"Add {flag(key)} with" if hasattr(self.options, key) else "Rename it to end in"
        choices = ", ".join(list(symbols)[:5])
        if typed is not None:
            unit = find_unit(typed)
            if unit is None or unit.quantity != quantity:
                raise InputError(f"{flag(key)} must be one of {choices}, not {shorten(typed)}.")
            if own not in (None, unit):
                self.warnings.append(f"{self.title(column)} was read in {unit.symbol}, as asked.")
        elif own is not None:
            unit = own
        elif default is not None and not label.strange_unit and label.unit is None:
            unit = UNITS[default]
        else:
            cause = f"the unknown unit {label.strange_unit}" if label.strange_unit else "no unit"
            raise InputError(
                f"the {role} column, {self.title(column)}, has {cause}. {remedy} one of {choices}."
            )
        if typed is None and own is None:
            self.assumed.add(role)
        self.use(role, column, f"in {unit.symbol}" + _ASSUMED * (role in self.assumed))
        return unit

    def states_unit(self, role: str, column: int) -> bool:
        """Whether the column's name or an option gives its unit."""
        return bool(self.labels[column].unit or getattr(self.options, f"{role}_unit", None))

    def use(self, role: str, column: int, how: str = "") -> None:
        """Note what a column is used for, in place of any earlier note on that role."""
        start = f"{role.upper() if role in ('soc', 'efc') else role.capitalize()}: "
        note = f"{start}{self.title(column)}{', ' if how else ''}{how}."
        earlier = [place for place, old in enumerate(self.notes) if old.startswith(start)]
        if earlier:
            self.notes[earlier[0]] = note
        else:
            self.notes.insert(1 if role == "time" else len(self.notes), note)
        if self.used.get(role) != column and (_BY_UNIT, column) in self.candidates(role):
            self.warnings.append(
                f"No column is named as the {role}, so {self.title(column)} was taken, as the one "
                f"in a unit of {role}. Confirm it with --columns {role}={column + 1}."
            )
        self.used[role] = column

    def unused_like(self, role: str) -> list[int]:
        """The columns that are not used, and whose names look as if they had this role."""
        own = self.roles[role]
        return [
            column
            for column, (name, label) in enumerate(zip(self.table.names, self.labels, strict=True))
            if column not in self.used.values()
            if own.score(label) > 0
            or (role == "temperature" and label.quantity == role and name.endswith((")", "]")))
            or re.search(LOOKALIKES[role], re.sub(r"km/h|l/h|_(?=[hz]$)", " ", name[:200].lower()))
            if self._holds(role, column) and (own.fits(label) or not label.unit)
        ]

    def titles(self, columns: Sequence[int], most: int = 5) -> str:
        """Several columns as messages name them."""
        more = f" and {len(columns) - most} more" if len(columns) > most else ""
        return ", ".join(map(self.title, columns[:most])) + more

    def name_unused(self, *roles: str) -> None:
        """Note the columns that are not used, and first those that look like these roles."""
        alike = sorted({column for role in roles for column in self.unused_like(role)})
        rest = [j for j, name in enumerate(self.table.names) if name or self.table.sample(j)]
        unused = [j for j in dict.fromkeys(alike + rest) if j not in self.used.values()]
        if unused:
            self.notes.append(f"Not used: {self.titles(unused, _MOST_NAMED)}.")


def tell_reading(name: str, notes: Sequence[str]) -> None:
    """Let a command say how a file was read."""
    logging.getLogger("softdyno.reading").info("%s: %s", name, " ".join(notes[1:]))


def _example(sample: list[str]) -> str:
    return f"(no name; starts {shorten(sample[0], 20)})" if sample else "(no name)"
