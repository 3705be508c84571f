"""What a view can ask. Each question is answered by a public function, and is also a command.

A question holds the texts that the user typed, which are read just as the command reads them.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

import softdyno as sd
from softdyno.errors import InputError, check_whole, shorten
from softdyno.files.duties.documents import is_duty_file, load_duty
from softdyno.files.limits import MAX_SWEEP_RUNS
from softdyno.files.options import flag
from softdyno.files.shell import command_text
from softdyno.vehicle.typed import assembled, parse_value

if TYPE_CHECKING:
    from softdyno.parallel.threads import Progress
    from softdyno.report.finding import Presentable

#: Names with their texts. Unlike a dictionary, they can be hashed.
Pairs = tuple[tuple[str, str], ...]


def pairs(texts: Mapping[str, Any]) -> Pairs:
    """Those that are not blank."""
    typed = ((name, str(text or "").strip()) for name, text in texts.items())
    return tuple((name, text) for name, text in typed if text)


def _flags(options: Pairs) -> list[str]:
    """The value "true" stands for a switch, which is its flag alone."""
    return [word for name, text in options for word in (flag(name), text) if word != "true"]


def _number(what: str, text: str) -> Any:
    value = parse_value(text)
    if type(value) not in (int, float) or not abs(value) < 1e99:
        raise InputError(f"{what} must be a number, not {shorten(text)}.")
    return value


def _if_given(what: str, text: str) -> Any:
    return _number(what, text) if text else None


def _numbers(options: Pairs) -> dict[str, Any]:
    return {name: True if text == "true" else _number(flag(name), text) for name, text in options}


def _reading(options: Pairs) -> dict[str, Any]:
    numeric = ("step_s", "smooth_s", "current_a", "route")
    return dict(options) | _numbers(tuple(pair for pair in options if pair[0] in numeric))


@dataclass(frozen=True)
class Setup:
    """A vehicle, with perhaps another battery, and some keys set."""

    vehicle: str
    battery: str = ""
    settings: Pairs = ()

    def flags(self) -> list[str]:
        sets = [word for key, text in self.settings for word in ("--set", f"{key}={text}")]
        return [*_flags(pairs({"battery": self.battery})), *sets]

    def load(self, waiting: str = "") -> tuple["sd.Vehicle", dict[str, Any]]:
        """The vehicle, and the keys of the section `waiting`, which are left unset."""
        settings = {key: parse_value(text) for key, text in self.settings}
        parts = {"battery": self.battery} if self.battery else {}
        return assembled(self.vehicle, settings, waiting, **parts)

    def setting(self, texts: Mapping[str, str]) -> "Setup":
        """With these keys set. A blank one goes back to what the vehicle has."""
        return replace(self, settings=pairs(dict(self.settings) | dict(texts)))

    def for_other_cells(self) -> "Setup":
        """Of the battery's keys, those are kept that say how large the pack is, and its use."""
        from softdyno.blocks.storage.battery import OF_THE_PACK

        kept = {
            f"battery.{key}"
            for key in (*OF_THE_PACK, "usable_kwh", "energy_kwh", "nominal_voltage_v")
        }
        return self.without("battery").setting({k: text for k, text in self.settings if k in kept})

    def without(self, section: str) -> "Setup":
        """With a section as the vehicle has it."""
        kept = tuple(pair for pair in self.settings if not pair[0].startswith(f"{section}."))
        return Setup(self.vehicle, "" if section == "battery" else self.battery, kept)


class Question:
    def commands(self) -> list[list[str]]:
        """The words that follow softdyno in each command."""
        raise NotImplementedError

    def answer(self, progress: "Progress") -> "Presentable":
        raise NotImplementedError

    def command_text(self) -> str:
        return "\n".join(command_text(["softdyno", *words]) for words in self.commands())


@dataclass(frozen=True)
class OfVehicle(Question):
    """A question about a vehicle on some cycles."""

    setup: Setup
    cycles: tuple[str, ...]
    #: How the cycles are read.
    reading: Pairs = ()
    options: Pairs = ()

    def _command(self, verb: str, *own: str) -> list[list[str]]:
        cycles = [*self.cycles]
        if cycles and verb != "run":
            cycles = ["--cycles", ",".join(cycles)]
        flags = [*self.setup.flags(), *_flags(self.options), *_flags(self.reading)]
        return [[verb, self.setup.vehicle, *cycles, *own, *flags]]

    def _traces(self) -> dict[str, "sd.Cycle"]:
        return {name: sd.load_cycle(name, **_reading(self.reading)) for name in self.cycles}


@dataclass(frozen=True)
class Drive(OfVehicle):
    def commands(self) -> list[list[str]]:
        return self._command("run")

    def answer(self, progress: "Progress") -> "sd.Result":
        options = {"dt_s" if k == "dt" else k: v for k, v in _numbers(self.options).items()}
        load = load_duty if is_duty_file(self.cycles[0]) else sd.load_cycle
        driven = load(self.cycles[0], **_reading(self.reading))
        return sd.simulate(self.setup.load()[0], driven, **options)


@dataclass(frozen=True)
class Compare(OfVehicle):
    batteries: tuple[str, ...] = ()

    def commands(self) -> list[list[str]]:
        return self._command("compare", "--batteries", ",".join(self.batteries))

    def answer(self, progress: "Progress") -> "sd.Table":
        car, later = self.setup.load("battery")
        return sd.compare(car, self.batteries, self._traces(), changes=later, progress=progress)


@dataclass(frozen=True)
class Bench(OfVehicle):
    controllers: tuple[str, ...] = ()

    def commands(self) -> list[list[str]]:
        return self._command("bench", *_flags(pairs({"controllers": ",".join(self.controllers)})))

    def answer(self, progress: "Progress") -> "sd.Table":
        car, chosen = self.setup.load()[0], self.controllers or None
        options: dict[str, Any] = dict(self.options)
        return sd.bench(car, chosen, self._traces(), progress=progress, **options)


@dataclass(frozen=True)
class Sweep(OfVehicle):
    #: Each key, with its first value, its last, and their count.
    varied: tuple[tuple[str, str, str, str], ...] = ()

    def commands(self) -> list[list[str]]:
        spans = [f"{key}={':'.join(span)}" for key, *span in self.varied]
        return self._command("sweep", *(word for span in spans for word in ("--vary", span)))

    def answer(self, progress: "Progress") -> "sd.Table":
        vary = {}
        for which, (key, start, end, count) in zip(("first", "second"), self.varied, strict=False):
            if key in vary:
                raise InputError("The second key is also the first. Choose another.")
            check_whole(f"The count of the {which} key", parse_value(count), 1, MAX_SWEEP_RUNS)
            vary[key] = np.linspace(
                _number(f"The start of the {which} key", start),
                _number(f"The end of the {which} key", end),
                parse_value(count),
            )
        options = dict(self.options)
        return sd.sweep(
            self.setup.load()[0],
            self._traces(),
            vary,
            until_empty="until_empty" in options,
            figures=[options["figures"]] if "figures" in options else (),
            progress=progress,
        )


@dataclass(frozen=True)
class Life(OfVehicle):
    def commands(self) -> list[list[str]]:
        return self._command("life")

    def answer(self, progress: "Progress") -> "sd.Finding":
        texts = dict(self.options)
        months = texts.pop("ambient_c", "")
        day = texts.pop("day", "")
        options: dict[str, Any] = _numbers(pairs(texts))
        if day:
            options["day"] = load_duty(day, **_reading(self.reading))
        else:
            options["cycles"] = self._traces()
        if months:
            options["ambient_c"] = [_number("--ambient-c", text) for text in months.split(",")]
        return sd.life(self.setup.load()[0], progress=progress, **options)


@dataclass(frozen=True)
class ReadLogs(Question):
    #: Each log, with the temperature that is given for it, if any.
    logs: Pairs
    reading: Pairs = ()

    def commands(self) -> list[list[str]]:
        return [
            ["show", name, *_flags(self.reading), *_flags(pairs({"temperature_c": celsius}))]
            for name, celsius in self.logs
        ]

    def load(self) -> list["sd.Log"]:
        options = _reading(self.reading)
        return [
            sd.load_log(
                name, **options, temperature_c=_if_given(f"The temperature of {name}", celsius)
            )
            for name, celsius in self.logs
        ]

    def answer(self, progress: "Progress") -> "sd.Finding":
        from softdyno.studies.inspection import show_logs

        return show_logs(self.load())


@dataclass(frozen=True)
class FitBattery(Question):
    source: ReadLogs
    model: str
    #: The SOC at which each log starts, if it is given.
    starts: tuple[str, ...]
    options: Pairs
    out: str

    def commands(self) -> list[list[str]]:
        each = {"temperature_c": [t for _, t in self.source.logs], "initial_soc": self.starts}
        lists = {k: ",".join(text or "-" for text in own) for k, own in each.items() if any(own)}
        options = (("model", self.model), *self.options, *pairs(lists), *self.source.reading)
        logs = [name for name, _ in self.source.logs]
        return [["fit", "battery", *logs, *_flags(options), "--out", self.out]]

    def answer(self, progress: "Progress") -> "sd.Fit":
        starts = [
            _if_given(f"The start of {name}", text)
            for (name, _), text in zip(self.source.logs, self.starts, strict=True)
        ]
        for (name, _), soc in zip(self.source.logs, starts, strict=True):
            if not 0 <= (soc or 0) <= 1:
                raise InputError(f"The start of {name} must be from 0 to 1, not {soc}.")
        options = _numbers(self.options)
        fit = sd.fit_battery(
            self.source.load(), self.model, initial_soc=starts, progress=progress, **options
        )
        fit.save(self.out)
        return fit
