"""The drive cycle, as signals."""

from softdyno.engine import Block, Feed


class CycleSource(Block):
    """Puts the speed and the grade of the cycle on the bus."""

    speed_mps = Feed("m/s", "speed asked for at the end of the step")
    grade = Feed("1", "rise over run")
