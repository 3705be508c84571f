"""A user's actions, each as a function from one state to the next."""

from collections.abc import Mapping
from dataclasses import replace

from softdyno.app.work.setups import WEATHER, Setup, pairs, section_of
from softdyno.app.workspace.state import Car, State, Value
from softdyno.errors import InputError, shorten
from softdyno.files.bundled import bundled

_MOST_NAME_LETTERS = 80


def choose(state: State, label: str) -> State:
    return replace(state, chosen=label)


def edit(state: State, key: str, text: str) -> State:
    """Note what was typed for a key of the chosen vehicle. A worker then checks it."""
    return state.with_car(state.chosen, pending=(*state.car.pending, (key, text)))


def clear_weather(state: State) -> State:
    others = tuple(pair for pair in state.car.pending if section_of(pair[0]) != WEATHER)
    return edit(state.with_car(state.chosen, pending=others), WEATHER, "")


def discard_pending(state: State) -> State:
    return state.with_car(state.chosen, pending=())


def drop_changes(state: State) -> State:
    return state.with_car(state.chosen, setup=Setup(state.car.setup.vehicle), pending=())


def pin(state: State) -> State:
    """Pin the run that is shown, or take the pin away."""
    return replace(state, pinned=None if state.pinned else state.result("drive"))  # type: ignore[arg-type]


def answer(state: State, name: str, option: str, text: str) -> State:
    """Say how one file is read."""
    return state.with_file(name, answers=pairs(dict(state.files[name].answers) | {option: text}))


def read_as(state: State, name: str, kind: str) -> State:
    """Take a table for a cycle, a log or something to import."""
    state = _renamed_in_fields(state, name, "").with_file(name, kind=kind, answers=())
    return state.with_value("drive.cycle", name) if kind == "cycle" else state


def vehicles(state: State) -> list[str]:
    """The user's own, and then the bundled ones."""
    return [
        *(label for label in state.cars if label not in bundled("vehicle")),
        *bundled("vehicle"),
    ]


def _new_label(state: State, name: str) -> str:
    if not 0 < len(name) <= _MOST_NAME_LETTERS:
        raise InputError(f"A vehicle's name needs 1 to {_MOST_NAME_LETTERS} characters.")
    if name in vehicles(state):
        raise InputError(f"There is a vehicle called {shorten(name)} already. Choose another name.")
    return name


def add_vehicle(state: State, setup: Setup) -> State:
    label = _new_label(state, setup.name)
    return replace(state, chosen=label, cars=state.cars | {label: Car(setup)})


def name_vehicle(state: State, label: str, name: str) -> State:
    """A bundled vehicle hands its changes to the new name, and is itself again."""
    if name == label:
        return state
    car = state.car_named(label)
    named = {_new_label(state, name): replace(car, setup=replace(car.setup, name=name), results={})}
    renamed = _renamed_in_fields(_without_car(state, label), label, name)
    chosen = name if state.chosen == label else state.chosen
    return replace(renamed, cars=renamed.cars | named, chosen=chosen)


def delete_vehicle(state: State, label: str) -> State:
    """A bundled one loses its changes."""
    file, state = state.car_named(label).setup.vehicle, _without_car(state, label)
    if label in bundled("vehicle"):
        return state
    if file in state.files:
        state = state.with_file(file, is_listed=False)
    chosen = State().chosen if state.chosen == label else state.chosen
    return replace(_renamed_in_fields(state, label, ""), chosen=chosen)


def _without_car(state: State, label: str) -> State:
    return replace(state, cars={name: car for name, car in state.cars.items() if name != label})


def delete_file(state: State, name: str) -> State:
    """Vehicles and results that use it go on doing so."""
    results = {k: own for k, own in state.results.items() if k != "logs" or name not in own.names}
    if state.made(results.get("fit", "")) == name:
        del results["fit"]
    state = replace(_renamed_in_fields(state, name, ""), results=results)
    return state.with_file(name, is_listed=False)


def name_part(state: State, name: str, copy: str) -> State:
    """The copy of a part's file takes its place. Earlier results keep the earlier name."""
    state = replace(state, files=state.files | {copy: state.files[name]})
    for label, car in state.cars.items():
        settings = tuple((key, copy if text == name else text) for key, text in car.setup.settings)
        battery = copy if car.setup.battery == name else car.setup.battery
        state = state.with_car(label, setup=replace(car.setup, battery=battery, settings=settings))
    return _renamed_in_fields(state, name, copy).with_file(name, is_listed=False)


def _renamed_in_fields(state: State, old: str, new: str) -> State:
    """Wherever a list has `old` chosen, it has `new`, or with a blank one, no longer."""

    def renamed(fields: Mapping[str, Value]) -> dict[str, Value]:
        found = dict(fields)
        for field, value in fields.items():
            if isinstance(value, tuple):
                found[field] = tuple(filter(None, (new if own == old else own for own in value)))
            elif value == old and field in ("drive.cycle", "life.day", "life.law"):
                found[field] = new
        return found

    cars = {label: replace(car, fields=renamed(car.fields)) for label, car in state.cars.items()}
    return replace(state, cars=cars, fields=renamed(state.fields))
