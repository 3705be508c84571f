"""Brings in parts that were made with other programs."""

import dataclasses

from softdyno.errors import InputError, at
from softdyno.files.bundled import find
from softdyno.files.disk import PathLike
from softdyno.fitting.advisor import read_advisor
from softdyno.vehicle.parts import Part


def import_part(source: PathLike) -> Part:
    """The part in an ADVISOR battery or motor file. Its `notes` say how it was understood."""
    path = find(source)
    with at(path):
        if path.suffix.lower() != ".m":
            raise InputError("only ADVISOR's .m files can be imported.")
        part, notes = read_advisor(path)
    return dataclasses.replace(part, notes=tuple(notes))
