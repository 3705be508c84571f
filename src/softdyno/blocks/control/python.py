"""What the controllers share that live in Python, and are asked between the steps of the loop."""

from collections.abc import Callable
from typing import Any, ClassVar, Self

from pydantic import PrivateAttr

from softdyno.blocks.control.bank.controller import Strategy
from softdyno.engine import Buffer, Derived, parameter


class InPython(Strategy):
    """Notes what it sees in `seen`, and gives the answers that were put on the bus for it."""

    may_be_trained = True
    #: The named tuple that the function gets.
    observation: ClassVar[Any]

    origin: str = parameter("Name of the Python function that acts as the controller.", "")

    seen = Buffer(lambda block: len(block.observation._fields), carried=False)
    answer = Derived()

    _policy: Any = PrivateAttr(None)

    @classmethod
    def of(cls, policy: Callable[..., Any], origin: str) -> Self:
        """From a function of an observation, or a class whose instances are such functions."""
        block = cls(origin=origin)
        block._policy = policy
        return block

    def policy(self) -> Any:
        """The function or class; None if the block came from a file."""
        return self._policy
