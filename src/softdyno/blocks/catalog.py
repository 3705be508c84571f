"""Finds the block class that a vehicle file names. Any subclass that is defined is found."""

import functools
import importlib
import pkgutil
from collections.abc import Iterator

import softdyno.blocks
from softdyno.engine import Block, Output
from softdyno.engine.codegen.references import is_own


@functools.cache
def _import_all() -> None:
    for module in pkgutil.walk_packages(softdyno.blocks.__path__, "softdyno.blocks."):
        importlib.import_module(module.name)


def _descendants(kind: type[Block]) -> Iterator[type[Block]]:
    for child in kind.__subclasses__():
        yield child
        yield from _descendants(child)


def model_name(kind: type[Block]) -> str:
    """The name that files use for a class: the `model` that it states, or else its own name."""
    return vars(kind).get("model") or kind.__name__


def models(section: str) -> dict[str, type[Block]]:
    """The classes that can fill a section, by name."""
    _import_all()
    kinds = sorted(_descendants(Block), key=is_own)  # so that ours cannot be shadowed
    return {
        model_name(kind): kind
        for kind in kinds
        if kind.section == section and ("model" in vars(kind) or not is_own(kind))
    }


def bundled_sections() -> dict[str, list[type[Block]]]:
    """Each section that a bundled model is for, with those models."""
    _import_all()
    found: dict[str, list[type[Block]]] = {}
    for kind in dict.fromkeys(_descendants(Block)):
        if is_own(kind) and "model" in vars(kind):
            found.setdefault(kind.section, []).append(kind)
    return dict(sorted(found.items()))


def default_model(kinds: list[type[Block]]) -> str:
    """The only one of a section's models, or that which says so; else a file must name one."""
    defaults = [kind for kind in kinds if len(kinds) == 1 or vars(kind).get("is_default_model")]
    return defaults[0].model if defaults else ""


def bundled_signals(section: str, family: str | None) -> set[str]:
    """Every signal and key that any bundled model could give a section of that family."""
    _import_all()
    found = set()
    for kind in filter(is_own, _descendants(Block)):  # such as the plug, which is in no section
        found |= {port.name for port in kind.ports().values() if isinstance(port, Output)}
    for own, kinds in bundled_sections().items():
        name = section if own == family else own
        for kind in kinds:
            outputs = {key: port for key, port in kind.ports().items() if isinstance(port, Output)}
            found |= {port.signal_of(name, key) for key, port in outputs.items()}
            found |= {f"{name}.{key}" for key in kind.number_keys()}
    return found
