"""The one error that bad input raises, and help with wording it."""

import difflib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any


class InputError(ValueError):
    """Something given to softdyno cannot be used. The message names place, cause and remedy."""


class OutOfBounds(InputError, IndexError):
    """A kernel read or wrote past the end of a row."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the known names, or else lists them."""
    choices = {choice.lower(): choice for choice in known}
    typed = name.lower()[:100]
    close = difflib.get_close_matches(typed, choices, n=1, cutoff=0.7)
    close = close or [choice for choice in choices if typed and typed in choice]
    if close:
        return f"Did you mean {choices[close[0]]}?"
    return f"Choose from: {', '.join(choices.values())}."


def shorten(value: object, limit: int = 60) -> str:
    """A value as it should be quoted in a message: on one line, and not too long."""
    text = repr(value)
    return text if len(text) <= limit else text[: limit - 3] + "..."


@contextmanager
def at(place: object) -> Iterator[None]:
    """Put a place, such as a file's name, in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def check_whole(option: str, value: object, low: int, high: int) -> None:
    """Refuse an option that is not a whole number within bounds."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(
            f"{option} must be a whole number from {low} to {high:,}, not {shorten(value)}."
        )


def check_choice(option: str, value: object, choices: Collection[str]) -> None:
    """Refuse an option that is not one of the choices."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{option} cannot be {shorten(value)}. {suggest(str(value), choices)}")


def as_list(values: Any) -> list[Any]:
    """Several values as a list, or one as a list of one."""
    single = isinstance(values, str) or not isinstance(values, Iterable)
    return [values] if single else list(values)


def refuse_unused(what: str, **options: object) -> None:
    """Refuse the first of these options that was given, as it would do nothing."""
    for name, value in options.items():
        if value not in (None, (), []):
            raise InputError(f"--{name.replace('_', '-')} does nothing with {what}. Leave it out.")
