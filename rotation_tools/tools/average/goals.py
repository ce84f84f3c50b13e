"""The mean of orientations or of a part of them, and where that puts each destination."""

from dataclasses import dataclass

import numpy as np

from ...core import angular_distance, compose, interpolate, rotate
from ...core.arrays import Array
from ...core.rotations import means, unit_vectors
from ...core.rotations.chains import Chains, Rolls, evenly_spread, total_twist
from .options import Average

# Unit vectors whose mean is shorter than this all but cancel out, as two do that are over 150° apart.
_CLEAR_MEAN = 0.25
# Within this of half a turn, a slight move of a joint would send the result the other way round.
_NEAR_HALF_TURN = np.radians(5)


@dataclass(frozen=True, eq=False)
class Links:
    """The sources, the destinations and all that lies between them in a chain."""

    names: list[str]
    orientations: Array  # (frames, links, 4)
    chains: Chains
    from_rest: bool = False  # each orientation is a bone's turn from its own rest pose


@dataclass(frozen=True, eq=False)
class Goals:
    orientations: Array  # (frames, links, 4): where each link would be at full influence
    warnings: list[str]
    centre: Array  # (frames, 4): one orientation that stands for them all

    def part_way(self, links: Links, influence: float) -> Array:
        return interpolate(links.orientations, self.orientations, influence)

    def distances(self, links: Links) -> Array:
        return angular_distance(links.orientations, self.orientations)


def at_mean(tool: Average, links: Links, sources: list[int], shares: Array) -> Goals:
    """Every link with the tool's part of the mean of the links `sources`."""
    return {"ALL": _whole, "ROLL": _roll, "DIRECTION": _direction}[tool.part](tool, links, sources, shares)


def evened_out(tool: Average, links: Links) -> Goals:
    """Every link with its share of the twist between the ends of its chain."""
    count = len(links.names)
    rolls = _rolls(tool, links, list(range(count)), np.full(count, 1 / count))
    angles, warnings = rolls.angles.copy(), _doubling_back(links, rolls)
    stretches = [stretch for stretch in links.chains.stretches() if len(stretch) > 2]
    for stretch in stretches:
        angles[:, stretch] = evenly_spread(rolls.angles[:, stretch], links.chains.steps[stretch[1:]])
        if _is_near_half_turn(total_twist(rolls.angles[:, stretch])).any():
            first, last = links.names[stretch[0]], links.names[stretch[-1]]
            warnings.append(f"{first} and {last} are half a turn apart, so the twist could go either way round.")
    if not stretches:
        warnings.append("A chain keeps the rolls of its ends, so it needs at least three in a row to even out.")
    return Goals(rolls.orientations(angles), warnings, rolls.hub)


def _whole(tool: Average, links: Links, sources: list[int], shares: Array) -> Goals:
    mean = means.mean(links.orientations[:, sources], shares, method=tool.method)
    return Goals(np.broadcast_to(mean.quaternion[:, None], links.orientations.shape), mean.warnings, mean.quaternion)


def _direction(tool: Average, links: Links, sources: list[int], shares: Array) -> Goals:
    aims = rotate(links.orientations, _axis(tool))
    mean = unit_vectors.mean_direction(aims[:, sources], shares, tool.method)
    aimed = compose(unit_vectors.swing(aims, mean[:, None]), links.orientations)
    warnings = ["The directions are spread so widely that they have no clear mean."] * _cancel(aims[:, sources], shares)
    return Goals(aimed, warnings, means.mean(aimed[:, sources], shares, method=tool.method).quaternion)


def _roll(tool: Average, links: Links, sources: list[int], shares: Array) -> Goals:
    rolls = _rolls(tool, links, sources, shares)
    angles = rolls.angles[:, sources]
    mean = means.mean(rolls.twists(angles), shares, method=tool.method)
    is_unclear = bool(mean.ambiguous.any()) or _cancel(np.stack([np.cos(angles), np.sin(angles)], axis=-1), shares)
    warnings = ["The rolls are spread so widely that they have no clear mean."] * is_unclear
    warnings += _doubling_back(links, rolls) + _pointing_apart(links, rolls)
    return Goals(compose(rolls.carried, mean.quaternion[:, None]), warnings, compose(rolls.hub, mean.quaternion))


def _rolls(tool: Average, links: Links, sources: list[int], shares: Array) -> Rolls:
    """Separate chains are compared in the middle of the directions in which the sources' chains set out."""
    axis, firsts = _axis(tool), [links.chains.paths[source][0] for source in sources]
    hub = unit_vectors.centre(rotate(links.orientations[:, firsts], axis), shares)
    return Rolls.along(
        links.chains, links.orientations, axis, np.broadcast_to(axis, hub.shape) if links.from_rest else hub
    )


def _axis(tool: Average) -> Array:
    return np.eye(3)["XYZ".index(tool.axis)]


def _cancel(vectors: Array, shares: Array) -> bool:
    return bool(np.linalg.norm(unit_vectors.resultant(vectors, shares), axis=-1).min() < _CLEAR_MEAN)


def _is_near_half_turn(angles: Array) -> Array:
    return np.abs(np.abs(angles) - np.pi) < _NEAR_HALF_TURN


def _doubling_back(links: Links, rolls: Rolls) -> list[str]:
    return [
        f"The chain doubles straight back from {links.names[previous]} to {links.names[link]}, so there is no one "
        "way to carry the roll across. Check the axes there."
        for link, previous in enumerate(links.chains.previous)
        if previous is not None and _is_near_half_turn(rolls.bends[:, link]).any()
    ]


def _pointing_apart(links: Links, rolls: Rolls) -> list[str]:
    firsts = [link for link, previous in enumerate(links.chains.previous) if previous is None]
    aims = rotate(links.orientations[:, firsts], rolls.axis)
    for at, link in enumerate(firsts):
        cosines = np.einsum("fi,fni->fn", aims[:, at], aims).min(axis=0)
        if cosines.min() < -np.cos(_NEAR_HALF_TURN):
            pair = f"{links.names[link]} and {links.names[firsts[cosines.argmin()]]}"
            return [f"{pair} point opposite ways, so there is no one way to compare their rolls. Check their axes."]
    return []
