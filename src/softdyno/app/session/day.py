"""The day of phases that the user puts together, and the duty file that it makes."""

import tomli_w

from softdyno.app.session import asking
from softdyno.app.workspace.state import State
from softdyno.vehicle.typed import parse_value

FILE_NAME = "my-day.toml"
#: The keys of each kind of phase, with their labels.
KEYS = {
    "drive": {"cycle": "Cycle", "km": "Distance (km)"},
    "park": {"hours": "Hours", "minutes": "Minutes"},
    "charge": {"kw": "Power (kW)", "to_soc": "To SOC", "minutes": "At most (min)", "dc": "On DC"},
}
#: Each of its entries is a phase's number and kind. The phase's fields go by that number.
_FIELD = "day.phases"
_NEW = {"drive": ("cycle", "udds"), "park": ("hours", "1"), "charge": ("kw", "7")}


def phases(state: State) -> list[tuple[int, str]]:
    """The number and the kind of each, in order."""
    entries = (entry.partition(" ") for entry in asking.names(state, _FIELD))
    return [
        (int(number), kind)
        for number, _, kind in entries
        if number.isdecimal() and len(number) < 9 and kind in KEYS
    ]


def field(number: int, key: str) -> str:
    return f"day.{number}.{key}"


def _with_phases(state: State, listed: list[tuple[int, str]]) -> State:
    return state.with_value(_FIELD, tuple(f"{number} {kind}" for number, kind in listed))


def add(state: State, kind: str) -> State:
    """With one more phase at the end. It keeps nothing of an earlier one with its number."""
    number = 1 + max((own for own, _ in phases(state)), default=0)
    for key, text in (dict.fromkeys(KEYS[kind], "") | dict([_NEW[kind]])).items():
        state = state.with_value(field(number, key), text)
    return _with_phases(state, [*phases(state), (number, kind)])


def remove(state: State, number: int) -> State:
    return _with_phases(state, [own for own in phases(state) if own[0] != number])


def move_up(state: State, number: int) -> State:
    listed = phases(state)
    place = next((place for place, own in enumerate(listed) if own[0] == number), 0)
    if place:
        listed.insert(place - 1, listed.pop(place))
    return _with_phases(state, listed)


def duty_file(state: State) -> bytes:
    """It is checked when it is read, as any duty file is."""
    tables = []
    for number, kind in phases(state):
        texts = {key: asking.text(state, field(number, key)) for key in KEYS[kind]}
        values = {k: own if k == "cycle" else parse_value(own) for k, own in texts.items() if own}
        tables.append({"kind": kind, **values})
    return tomli_w.dumps({"name": "my day", "phase": tables}).encode()
