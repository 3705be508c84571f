"""The layout of --help. Typer's own changes from version to version, and shows Python's types."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


def _value_name(parameter: Any) -> str:
    """Its metavar, or else the last word of its name, as in --speed-unit UNIT."""
    return parameter.metavar or parameter.name.rpartition("_")[2].upper()


def _row(parameter: Any) -> tuple[str, str]:
    text = parameter.help or ""
    if parameter.param_type_name == "argument":
        return _value_name(parameter), text
    flags = ", ".join(sorted(parameter.opts, key=len))
    if parameter.is_flag:
        return flags, text
    if parameter.required:
        text += " [required]"
    elif parameter.default is not None:
        text += f" [default: {parameter.default}]"
    return f"{flags} {_value_name(parameter)}", text.strip()


def _write_help(command: Any, context: Any, formatter: Any) -> None:
    command.format_usage(context, formatter)
    command.format_help_text(context, formatter)
    sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
    for parameter in command.get_params(context):
        usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
        title = getattr(parameter, "rich_help_panel", None) or usual
        sections.setdefault(title, []).append(_row(parameter))
    commands = getattr(command, "commands", {}).items()
    sections["Commands"] = [(name, own.help.partition("\n")[0]) for name, own in commands]
    for title, rows in sections.items():
        if rows:
            with formatter.section(title):
                formatter.write_dl(rows)


class Command(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [p for p in self.params if p.param_type_name == "argument"]
        names = [_value_name(p) if p.required else f"[{_value_name(p)}]" for p in arguments]
        return ["[OPTIONS]", *names]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_help(self, ctx, formatter)


class Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_help(self, ctx, formatter)
