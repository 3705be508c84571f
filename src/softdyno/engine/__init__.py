"""The block contract, the signal bus and the compiled loop. It knows nothing of vehicles.

What is exported here is what a block of your own needs; see docs/architecture.md.
"""

from softdyno.engine.block import Block, Rule
from softdyno.engine.parameters import (
    Axis,
    Efficiency,
    Fraction,
    NonNegative,
    Over,
    Positive,
    Table,
    Vector,
    parameter,
)
from softdyno.engine.ports import (
    Buffer,
    Derived,
    Energy,
    Feed,
    Figure,
    Input,
    Load,
    Output,
    Peer,
    Retry,
    Source,
    State,
    Stop,
    Tally,
    Total,
    Trace,
    constant,
)
from softdyno.engine.tables import clamp, given, position, read, read2

__all__ = [
    "Axis",
    "Block",
    "Buffer",
    "Derived",
    "Efficiency",
    "Energy",
    "Feed",
    "Figure",
    "Fraction",
    "Input",
    "Load",
    "NonNegative",
    "Output",
    "Over",
    "Peer",
    "Positive",
    "Retry",
    "Rule",
    "Source",
    "State",
    "Stop",
    "Table",
    "Tally",
    "Total",
    "Trace",
    "Vector",
    "clamp",
    "constant",
    "given",
    "parameter",
    "position",
    "read",
    "read2",
]
