"""Writes the module that calls a wiring's kernels in order.

Blocks appear in it by number and signals by slot, so no user's text can reach it.
"""

from softdyno.engine.codegen.kernels import Kernels
from softdyno.engine.layout import DT, STEP, TIME, Layout

#: A block that never withdraws its Retry cannot hang the run.
MAX_TRIES = 400

_TEMPLATE = '''\
"""Written by softdyno for one wiring of blocks. It is safe to delete."""


def advance(buses, feed, log, first, count):
    """Take `count` steps on each bus, one bus after another. Step 0 is the start."""
    lap_steps = feed.shape[0] - 1
    lap_s = feed[lap_steps, 0]
    recording = log.shape[0] > 0
    for lane in range(buses.shape[0]):
        bus = row_of(buses, lane)
        laps = max(first - 1, 0) // lap_steps
        index = first - laps * lap_steps
        for step in range(first, first + count):
{feed}
            if step == 0:
{start}
            else:
{offer}
                for _ in range({tries}):
{request}
{deliver}
                    if not ({retry}):
                        break
{commit}
            if recording:
                row = row_of(log, step - first)
{record}
            if {stop}:
                break
            index += 1
            if index > lap_steps:
                index = 1
                laps += 1
{finish}


def advance_lanes(buses, feed, work):
    """One lap on all buses in step. A block's `commit_lanes` commits for all of them at once.

    Each kernel has a loop over the buses to itself, short enough for the processor to overlap them.
    """
    laps, lap_s = 0, 0.0
    for step in range(feed.shape[0]):
        index = step
        for lane in range(buses.shape[0]):
            bus = row_of(buses, lane)
{feed}
            if step == 0:
{start}
        if step > 0:
            bus = row_of(buses, 0)
{commit_lanes}
{others}
    for lane in range(buses.shape[0]):
        bus = row_of(buses, lane)
{finish}
'''
_EACH_BUS = ("for lane in range(buses.shape[0]):", "    bus = row_of(buses, lane)")


def _indent(lines: list[str], depth: int) -> str:
    return "\n".join("    " * depth + line for line in lines or ["pass"])


def write_source(layout: Layout, kernels: Kernels) -> str:
    """The text of the module."""

    def calls(name: str, direction: int = 1, arguments: str = "", unless: str = "") -> list[str]:
        return [
            f"block{number}(bus).{name}({arguments})"
            for number, methods in list(enumerate(kernels.methods.values()))[::direction]
            if name in methods and unless not in methods
        ]

    def any_set(slots: list[int]) -> str:
        return " or ".join(f"bus[{slot}] != 0.0" for slot in slots) or "False"

    feed = [
        "fed = row_of(feed, index)",
        f"bus[{TIME}] = laps * lap_s + fed[0]",
        f"bus[{DT}] = fed[1]",
        f"bus[{STEP}] = step",
        *(f"bus[{slot}] = fed[{i}]" for i, slot in enumerate(layout.feeds.values(), start=2)),
    ]
    apart = [*calls("offer", -1), *calls("commit", unless="commit_lanes")]
    record = [f"row[{i}] = bus[{slot}]" for i, slot in enumerate(layout.recorded.values())]
    return _TEMPLATE.format(
        feed=_indent(feed, 3),
        start=_indent(calls("start", -1), 4),
        offer=_indent(calls("offer", -1), 4),
        tries=MAX_TRIES,
        request=_indent(calls("request"), 5),
        deliver=_indent(calls("deliver", -1), 5),
        retry=any_set(layout.retries),
        commit=_indent(calls("commit"), 4),
        record=_indent(record, 4),
        stop=any_set(list(layout.stops)),
        commit_lanes=_indent(
            calls("commit_lanes", arguments="work, buses.shape[0], buses.shape[1]"), 3
        ),
        others=_indent([line for call in apart for line in (*_EACH_BUS, f"    {call}")], 3),
        finish=_indent(calls("finish"), 2),
    )
