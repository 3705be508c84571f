"""The lines of the manual's reference for the commands and for Python."""

import inspect
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import typer

import softdyno
import softdyno.engine
import softdyno.rl
from softdyno.cli.main import app
from softdyno.engine.codegen.references import is_own
from softdyno.engine.ports import Port

#: Classes that a user gets from a function, and does not call.
_GIVEN_BY_FUNCTIONS = ("Result", "Table", "Ranking", "Finding", "Fit", "Training")


def _commands(group: Any, before: str) -> Iterator[tuple[str, Any]]:
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _commands(command, f"{before} {name}")
        else:
            yield f"{before} {name}", command


def listed(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def _usage(parameter: Any) -> str:
    words = [parameter.opts[0]] if parameter.opts[0].startswith("-") else []
    if not getattr(parameter, "is_flag", False):
        words.append(parameter.metavar or parameter.name.upper())
    return " ".join(words)


def _line(parameter: Any) -> str:
    default = f" Default: {parameter.default}." if parameter.default else ""
    return f"- `{_usage(parameter)}`: {parameter.help}{default}"


def _parameters(command: Any) -> list[Any]:
    return [own for own in command.params if getattr(own, "rich_help_panel", "") != "Reading files"]


def commands() -> Iterator[str]:
    """What several commands have in common is described once."""
    found = dict(_commands(typer.main.get_command(app), "softdyno"))
    counts = Counter(_line(own) for command in found.values() for own in _parameters(command))
    commonest = {line.split()[1]: line for line in sorted(counts, key=counts.__getitem__)}
    common = [line for line in counts if counts[line] > 1 and line in commonest.values()]
    yield from ("## Shared arguments", "", *common, "")
    for name, command in found.items():
        parameters = _parameters(command)
        needed = [own for own in parameters if own.required]
        shared = [own for own in parameters if _line(own) in common and own not in needed]
        yield from (f"## {' '.join([name, *map(_usage, needed)])}", "")
        also = f" It also takes {listed(_usage(own).split()[0] for own in shared)}." * bool(shared)
        yield from (" ".join(command.help.split()) + also, "")
        lines = [_line(own) for own in parameters if _line(own) not in common]
        yield from (*lines, "") if lines else ()


def _signature(thing: Any) -> str:
    """Without types, and without `self`."""
    if isinstance(thing, type) and issubclass(thing, softdyno.engine.Block | Exception | Warning):
        return ""
    found = inspect.signature(thing)
    bare = [
        own.replace(annotation=own.empty, default=_shown(own.default))
        for own in found.parameters.values()
        if own.name not in ("self", "cls")
    ]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


class _Name(str):
    __repr__ = str.__str__


def _shown(default: Any) -> Any:
    is_named = callable(default) and default is not inspect.Parameter.empty
    return _Name(default.__name__) if is_named else _Name("...") if default is ... else default


def _first_sentence(thing: Any) -> str:
    opening = " ".join((inspect.getdoc(thing) or "").partition("\n\n")[0].split())
    return re.split(r"(?<=\.) (?=[A-Z`])", opening)[0].replace("``", "`")


def _members(kind: type) -> list[str]:
    """A block's are on the page about writing one."""
    bases = [] if issubclass(kind, softdyno.engine.Block | Port) else kind.__mro__[::-1]
    found = {k: v for base in bases if is_own(base) for k, v in vars(base).items()}
    return [name for name, member in found.items() if _is_documented(name, member)]


def _entries(module: Any, names: list[str]) -> Iterator[str]:
    for name in names:
        thing = getattr(module, name)
        members = listed(_members(thing)) if isinstance(thing, type) else ""
        arguments = _signature(thing) if name not in _GIVEN_BY_FUNCTIONS else ""
        yield f"- `{name}{arguments}`: {_first_sentence(thing)}" + f" It has {members}." * bool(
            members
        )
    yield ""


def _is_documented(name: str, member: object) -> bool:
    return (
        (inspect.isfunction(member) or isinstance(member, property))
        and bool(member.__doc__)
        and name[0] != "_"
    )


def python_in_full() -> Iterator[str]:
    """Sphinx fills this page of the site from the docstrings."""
    yield from (":orphan:", "", "Python in full", "==============", "")
    for module in (softdyno, softdyno.engine, softdyno.rl):
        for name in module.__all__:
            thing, whole = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isfunction(thing):
                yield f".. autofunction:: {whole}"
            elif isinstance(thing, type) and issubclass(thing, softdyno.engine.Block):
                yield f".. autoclass:: {whole}(**keys)"
            elif isinstance(thing, type):
                yield from (f".. autoclass:: {whole}", "   :members:")
                if module is softdyno and not issubclass(thing, Exception | tuple):
                    yield "   :inherited-members:"


def python() -> Iterator[str]:
    def those(module: Any, test: Any) -> list[str]:
        return [name for name in module.__all__ if test(getattr(module, name))]

    classes = those(softdyno, inspect.isclass)
    bases = [name for name in classes if issubclass(getattr(softdyno, name), softdyno.engine.Block)]
    yield from ("## Functions", "", *_entries(softdyno, those(softdyno, inspect.isfunction)))
    yield from ("## Classes", "", *_entries(softdyno, [n for n in classes if n not in bases]))
    yield from ("## Bases for models of your own", "", *_entries(softdyno, bases))
    defined = those(softdyno.engine, lambda own: inspect.isfunction(own) or isinstance(own, type))
    kinds = listed(name for name in softdyno.engine.__all__ if name not in defined)
    yield from ("## For writing blocks", "", *_entries(softdyno.engine, defined))
    yield f"`softdyno.engine` also has the [types of parameters](extending.md): {kinds}."
    yield from ("", "## Reinforcement learning", "", *_entries(softdyno.rl, softdyno.rl.__all__))
