"""Parts to and from other programs."""

import dataclasses

from softdyno.engine import Block
from softdyno.errors import InputError, at
from softdyno.exchange import weights
from softdyno.exchange.advisor import read_advisor
from softdyno.exchange.c_export import c_source
from softdyno.files.bundled import find
from softdyno.files.disk import PathLike, check_output, write_text
from softdyno.vehicle.assembly.controllers import as_controller
from softdyno.vehicle.assembly.parts import Part, any_part, load_part
from softdyno.vehicle.assembly.user_code import names_code


def import_part(source: PathLike, base: PathLike | Part | None = None) -> Part:
    """The part in an ADVISOR file, or `base` with the network in a .txt or .mat file of weights.

    The part's `notes` say how the file was understood.
    """
    path = find(source)
    start = base if base is None or isinstance(base, Part) else load_part(base)
    with at(path):
        if path.suffix.lower() in weights.SUFFIXES:
            if start is None:
                raise InputError(
                    "weights alone make no part. Add --base with the part that they belong to, or "
                    "with a circuit-law battery that gives the capacity and the limits."
                )
            block = weights.read_weights(path, start.block)
            return Part(block, path.stem, f"Weights from {path.name}; the rest from {start.name}.")
        if path.suffix.lower() != ".m" or start is not None:
            raise InputError("give an ADVISOR .m file, or weights as .txt or .mat with --base.")
        part, notes = read_advisor(path)
    return dataclasses.replace(part, notes=tuple(notes))


def export_part(part: PathLike | Part | Block, path: PathLike) -> None:
    """Write a controller or an estimator as C99 (.c), or a part's network as weights.

    Weights go to bias-first text (.txt), or to MATLAB's IW, LW and b (.mat).
    """
    path = check_output(path, ".c", *weights.SUFFIXES)
    stored = Part(as_controller(part), str(part)) if names_code(part) else any_part(part)
    with at(stored.name):
        if path.suffix.lower() == ".c":
            write_text(path, c_source(stored, path.stem))
        else:
            weights.write_weights(stored.block, path)
