"""The lines of the manual's reference for the commands and for Python."""

import inspect
from collections.abc import Iterator
from typing import Any

import typer

import softdyno
import softdyno.engine
from softdyno.cli.main import app


def _commands(group: Any, before: str) -> Iterator[tuple[str, Any]]:
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from _commands(command, f"{before} {name}")
        else:
            yield f"{before} {name}", command


def _row(parameter: Any) -> str:
    words = [parameter.opts[0]] if parameter.opts[0].startswith("-") else []
    if not getattr(parameter, "is_flag", False):
        words.append(parameter.metavar or parameter.name.upper())
    default = "needed" if parameter.required else parameter.default or ""
    cells = f"`{' '.join(words)}`", str(default), parameter.help or ""
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def commands() -> Iterator[str]:
    for name, command in _commands(typer.main.get_command(app), "softdyno"):
        yield from (f"## {name}", "", inspect.cleandoc(command.help), "")
        yield from ("| Argument | Default | Meaning |", "| --- | --- | --- |")
        for parameter in command.params:
            if getattr(parameter, "rich_help_panel", None) != "Reading files":
                yield _row(parameter)
        yield ""


def _entries(module: Any, names: list[str]) -> Iterator[str]:
    """A block's fields are in the page on vehicle files, so of a block only the class is shown."""
    yield "```{eval-rst}"
    for name in names:
        thing = getattr(module, name)
        if inspect.isfunction(thing):
            yield f".. autofunction:: {module.__name__}.{name}"
        elif issubclass(thing, softdyno.engine.Block):
            yield f".. autoclass:: {module.__name__}.{name}(**keys)"
            own = [key for key, value in vars(thing).items() if _is_documented(key, value)]
            if own:
                yield f"   :members: {', '.join(own)}"
        else:
            yield f".. autoclass:: {module.__name__}.{name}"
            yield "   :members:"
            if not issubclass(thing, Exception | tuple):
                yield "   :inherited-members:"
    yield from ("```", "")


def _is_documented(name: str, member: object) -> bool:
    return inspect.isfunction(member) and bool(member.__doc__) and name[0] != "_"


def python() -> Iterator[str]:
    def those(module: Any, test: Any) -> list[str]:
        return [name for name in module.__all__ if test(getattr(module, name))]

    classes = those(softdyno, inspect.isclass)
    bases = [name for name in classes if issubclass(getattr(softdyno, name), softdyno.engine.Block)]
    yield from ("## Functions", "", *_entries(softdyno, those(softdyno, inspect.isfunction)))
    yield from ("## Classes", "", *_entries(softdyno, [n for n in classes if n not in bases]))
    yield from ("## Bases for models of your own", "", *_entries(softdyno, bases))
    defined = those(softdyno.engine, lambda own: inspect.isfunction(own) or isinstance(own, type))
    kinds = ", ".join(f"`{name}`" for name in softdyno.engine.__all__ if name not in defined)
    yield from ("## For writing blocks", "", *_entries(softdyno.engine, defined))
    yield f"`softdyno.engine` also has the [types of parameters](extending.md): {kinds}."
    yield from ("", "## Reinforcement learning", "", "```{eval-rst}")
    yield from (".. autoclass:: softdyno.rl.PowerSplitEnv", "   :members:", "```")
