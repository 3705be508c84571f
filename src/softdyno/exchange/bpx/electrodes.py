"""The keys of a spme battery's electrode, from its section of a BPX file."""

from typing import Any

import numpy as np

from softdyno.arrays import Floats
from softdyno.errors import InputError
from softdyno.exchange.bpx.functions import function_at, needed_knots
from softdyno.exchange.bpx.sections import Sections
from softdyno.exchange.fields import Fields
from softdyno.exchange.rounding import plain
from softdyno.units import MICROMETRE

#: Functions are sampled here, and more finely near both ends.
_NEAR_END = np.geomspace(1e-5, 0.02, 200)
_STOICHIOMETRY = np.unique(np.r_[np.linspace(0, 1, 4001), _NEAR_END, 1 - _NEAR_END].round(6))
#: A table keeps this near to its function: a potential, an entropic term, and in shares.
_VOLTS, _VOLTS_PER_K, _SHARE = 3e-4, 1e-5, 0.02
#: A potential's table ends this far beyond its values in use, as formulas can run wild there.
_BEYOND_V = 2.0
_OCP, _DIFFUSIVITY = "OCP [V]", "Diffusivity [m2.s-1]"
_ENTROPIC = "Entropic change coefficient [V.K-1]"
_LIMITS = ("Minimum stoichiometry", "Maximum stoichiometry")
_BRANCHES = ("lithiation", "delithiation")
_OPTIONAL = {
    "diffusion_energy_j_per_mol": "Diffusivity activation energy [J.mol-1]",
    "reaction_energy_j_per_mol": "Reaction rate constant activation energy [J.mol-1]",
}


def short_table(values: Floats) -> Any:
    """One number if they are all the same."""
    return plain(values if np.ptp(values) else values[0], 6)


def _potential(particle: Fields, title: str, file: Sections) -> Floats:
    """Before BPX 1, a file with hysteresis has a dummy potential, and its branches elsewhere."""
    volts = function_at(particle, _OCP, _STOICHIOMETRY)
    branches = [f"{title} {branch} {_OCP}" for branch in _BRANCHES]
    if volts.any() or not all(own in file.user_defined for own in branches):
        return volts
    file.simplified.append(f"the {title.lower()} has no hysteresis, but the mean of its branches")
    return np.mean(
        [function_at(file.user_defined, own, _STOICHIOMETRY) for own in branches], axis=0
    )


@np.errstate(all="ignore")
def _tables(particle: Fields, title: str, file: Sections) -> dict[str, Floats]:
    x, (low, high) = _STOICHIOMETRY, map(particle.number, _LIMITS)
    if not 0 <= low < high - 0.001 <= 0.999:
        raise particle.problem(_LIMITS[0], f"and {_LIMITS[1]} must rise, and lie from 0 to 1")
    volts = _potential(particle, title, file)
    diffusivity = function_at(particle, _DIFFUSIVITY, x) / MICROMETRE**2
    per_k = function_at(particle, _ENTROPIC, x) if _ENTROPIC in particle else 0 * x
    in_use = (x >= low) & (x <= high)
    near = np.abs(volts - np.clip(volts, volts[in_use].min(), volts[in_use].max())) <= _BEYOND_V
    checks = (
        (_OCP, np.abs(volts) < 10, "from -10 to 10"),
        (_DIFFUSIVITY, (diffusivity >= 1e-12) & (diffusivity < 1e12), "above 0"),
        (_ENTROPIC, np.abs(per_k) < 0.01, "from -0.01 to 0.01"),
    )
    for key, valid, wanted in checks:
        if not valid[in_use].all():
            at = x[in_use & ~valid][0]
            raise particle.problem(key, f"must be a number {wanted}, but is not at x = {at:g}")
        near &= valid
    stretch = np.cumsum(~near)
    own = near & (stretch == stretch[in_use][0])
    tables = {"ocp_v": volts, "entropic_v_per_k": per_k, "diffusivity_um2_per_s": diffusivity}
    return {key: values[own] for key, values in ({"stoichiometry": x} | tables).items()}


def _material(particle: Fields, title: str, file: Sections) -> dict[str, Any]:
    radius_m = particle.positive("Particle radius [m]")
    keys = {
        "active_share": particle.positive("Surface area per unit volume [m-1]") * radius_m / 3,
        "particle_radius_um": radius_m / MICROMETRE,
        "max_concentration_mol_per_m3": particle.positive("Maximum concentration [mol.m-3]"),
        "min_stoichiometry": particle.number(_LIMITS[0]),
        "max_stoichiometry": particle.number(_LIMITS[1]),
        "rate_constant_mol_per_m2_per_s": particle.number("Reaction rate constant [mol.m-2.s-1]"),
    }
    keys |= {key: particle.number(name, 0.0) for key, name in _OPTIONAL.items()}
    return keys | _tables(particle, title, file)


def _as_one(kinds: list[dict[str, Any]], title: str, file: Sections) -> dict[str, Any]:
    """Sizes of one material, with their volume, their surface and their mean time of diffusion."""
    first, of_size = kinds[0], ("active_share", "particle_radius_um")
    for own in kinds[1:]:
        if not all(np.array_equal(own[key], first[key]) for key in first if key not in of_size):
            raise InputError(
                f"{title} is a blend of different materials, and spme has one for each electrode. "
                "Give the blend's overall potential as one material, or simulate a drive in PyBaMM "
                "and give that log to softdyno fit battery."
            )
    if len(kinds) == 1:
        return first
    shares, radii = (np.array([own[key] for own in kinds]) for key in of_size)
    radius = 1 / np.average(1 / radii, weights=shares)
    slower = np.average(radii**2, weights=shares) / radius**2
    file.simplified.append(
        f"the {title.lower()}'s {len(kinds)} sizes of particle are one of {radius:.3g} µm, with "
        "their volume, surface and mean time of diffusion"
    )
    merged = {"active_share": shares.sum(), "particle_radius_um": radius}
    return first | merged | {"diffusivity_um2_per_s": first["diffusivity_um2_per_s"] / slower}


def electrode_keys(title: str, file: Sections) -> dict[str, Any]:
    """Of the "Negative electrode" or the "Positive electrode", without their prefix."""
    section = file.parameters(title)
    particles = [section]
    if "Particle" in section:
        blend = section.within("Particle")
        particles = [file.within(blend, name) for name in blend.keys()]  # noqa: SIM118
        if not 0 < len(particles) <= 10:
            raise section.problem("Particle", "must hold from 1 to 10 kinds of particle")
    keys = _as_one([_material(own, title, file) for own in particles], title, file)
    names = ("ocp_v", "entropic_v_per_k", "diffusivity_um2_per_s")
    x, curves = keys["stoichiometry"], [keys[name] for name in names]
    # Where a potential is steep, an error in the stoichiometry of 1e-4 is allowed for.
    volts = _VOLTS + 1e-4 * np.abs(np.gradient(curves[0], x))
    kept = needed_knots(x, curves, [volts, _VOLTS_PER_K, _SHARE * curves[2]])
    keys = {
        key: short_table(own[kept]) if np.ndim(own) else plain(own, 7) for key, own in keys.items()
    }
    keys = {"thickness_um": plain(section.positive("Thickness [m]") / MICROMETRE)} | keys
    if "Conductivity [S.m-1]" in section:
        keys["conductivity_siemens_per_m"] = section.positive("Conductivity [S.m-1]")
    return keys
