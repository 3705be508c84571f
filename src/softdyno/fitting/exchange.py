"""Parts to and from other programs."""

import dataclasses

from softdyno.errors import InputError, at
from softdyno.files.bundled import find
from softdyno.files.disk import PathLike, check_output
from softdyno.fitting import weights
from softdyno.fitting.advisor import read_advisor
from softdyno.vehicle.parts import Part, load_part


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


def export_part(part: PathLike | Part, path: PathLike) -> None:
    """Write a part's network as bias-first text (.txt), or as MATLAB's IW, LW and b (.mat)."""
    path = check_output(path, *weights.SUFFIXES)
    stored = part if isinstance(part, Part) else load_part(part)
    with at(stored.name):
        weights.write_weights(stored.block, path)
