"""What runs side by side, beside the last release: sweeps, training and environments."""

import numpy as np

from benchmarks.harness import ROOT
from benchmarks.speed.peer import Peer
from benchmarks.speed.release import LAST_RELEASE, release_source
from benchmarks.speed.rows import note, ratio
from softdyno.engine.codegen.compiler import processor

_CARS = {
    "`compact-ev`": ("compact-ev", {}, None),
    "the same at -7 °C, with `leaf-thevenin`": (
        "compact-ev",
        {"environment.temperature_c": -7},
        "leaf-thevenin",
    ),
    "`power-split-hev`": ("power-split-hev", {}, None),
}
#: numba compiles for this processor in place of the machine's.
_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2"}


def _sides(variables: dict[str, str] | None = None) -> tuple[Peer, Peer]:
    sources = release_source(LAST_RELEASE), str(ROOT / "src")
    then, now = (Peer("release_run", source, variables) for source in sources)
    return then, now


def lanes() -> None:
    """A processor with AVX-512 is also measured without it."""
    features = processor()[1].split(",")
    widths: dict[str, dict[str, str]] = {"AVX2" if "+avx2" in features else "128 bits": {}}
    if "+avx512f" in features:
        widths = {"AVX-512": {}, "AVX2": _AVX2}
    fastsim = Peer("fastsim2")
    for width, variables in widths.items():
        sides = _sides(variables)
        for number, (title, car) in enumerate(_CARS.items()):
            then, now = np.transpose(
                [[side("swept", *car) for side in sides] for _ in range(4)][1:]
            )
            least = 1.5 if number else 2.5 if width == "AVX-512" else 1.8
            note(f"{width}: {title}, faster than release {LAST_RELEASE}", then / now, "×", least)
        ratio(
            f"{width}: `compact-ev` on one thread, faster than FASTSim 2.1.5",
            lambda: fastsim("timed", 19, "udds"),
            lambda own=sides[1]: own("swept", *_CARS["`compact-ev`"]),
            rounds=3,
        )


def learning() -> None:
    sides = _sides()
    for name, least in (("power-split-hev", 2), ("hess-ev", 0)):
        then, now = np.transpose(
            [[side("generation", name) for side in sides] for _ in range(4)][1:]
        )
        note(
            f"a generation of `train {name}`, faster than release {LAST_RELEASE}",
            then / now,
            "×",
            least,
        )
    for name, count in (("hess-ev", 256), ("power-split-hev", 256), ("power-split-hev", 1024)):
        then, now = np.transpose(
            [[sides[0]("stepped", name, 1), sides[1]("stepped", name, count)] for _ in range(4)][1:]
        )
        note(
            f"{count:,} environments of `{name}`: steps a second over the release's one",
            then / now,
            "×",
            20,
        )
