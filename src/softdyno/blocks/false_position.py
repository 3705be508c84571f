"""Root finding by false position, in its Illinois form.

The caller evaluates each guess, since that may take a whole pass over the blocks.
"""

from typing import NamedTuple


class Bracket(NamedTuple):
    """Two points either side of a limit. A margin is from 0 up where the limit is kept."""

    inside: float
    inside_margin: float
    outside: float
    outside_margin: float
    #: The margin of the last guess, or 0 if there was none.
    last_margin: float


def next_guess(bracket: Bracket) -> float:
    """Where the line between both points has no margin."""
    share = bracket.inside_margin / (bracket.inside_margin - bracket.outside_margin)
    return bracket.inside + (bracket.outside - bracket.inside) * share


def narrowed(bracket: Bracket, guess: float, margin: float) -> Bracket:
    """The guess replaces the point on its side. A point that stays twice counts half."""
    weight = 0.5 if margin * bracket.last_margin > 0.0 else 1.0
    if margin >= 0.0:
        return Bracket(guess, margin, bracket.outside, weight * bracket.outside_margin, margin)
    return Bracket(bracket.inside, weight * bracket.inside_margin, guess, margin, margin)
