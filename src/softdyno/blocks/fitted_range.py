"""Tells when a fitted model is used outside the data that it was fitted on."""

from collections.abc import Iterator, Mapping

from softdyno.engine import Block, Rule, Vector

#: How far a run may stray from a fitted range, as a share of the range or in kelvin, unreported.
RANGE_MARGIN, RANGE_MARGIN_K = 0.02, 3.0


def beyond(span: Vector, value: float, share: float, margin: float) -> float:
    """How far a value lies outside a span; 0 if within a share of its width plus a margin."""
    if len(span) == 0 or span[0] <= value <= span[1]:
        return 0.0
    distance = max(span[0] - value, value - span[1])
    return distance if distance > share * (span[1] - span[0]) + margin else 0.0


def furthest(so_far: float, distance: float, span: Vector, value: float) -> float:
    """The larger of two distances from a span. One below the span is negative."""
    if distance <= abs(so_far):
        return so_far
    return distance if value > span[1] else -distance


def span_rules(block: Block) -> Iterator[Rule]:
    """That each fitted range is one."""
    for key, span in block:
        if key.startswith("fitted_"):
            valid = not span or (len(span) == 2 and span[0] <= span[1])
            yield Rule(valid, key, "must be two numbers, the lowest and the highest")


def strayed(block: Block, values: Mapping[str, float], *quantities: tuple[str, str, str]) -> str:
    """For how long and how far inputs were outside the fit. Each is a name, a key and a unit."""
    strays = []
    for name, key, unit in quantities:
        if far := values[f"stray_{key}"]:
            low, high = getattr(block, f"fitted_{key}")
            reached, fitted = far + (high if far > 0 else low), f"fitted {low:.3g} to {high:.3g}"
            if key == "current_a" and reached < 0 <= low:
                fitted += ", so never to charging"
            strays.append(f"{name} reached {reached:.3g}{unit} ({fitted})")
    seconds, listing = values["outside_s"], "; ".join(strays)
    return f"outside its fitted range for {seconds:.6g} s: {listing}. Trust it less there."
