"""Slows a trajectory along its own path, only where it exceeds the bounds."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.shaping import Shaping
from ddlqg_ros.law.reference.trajectory import Trajectory, between

# The cells that a whole trajectory is cut into, and the fewest and the most for one piece.
_CELLS, _FEWEST, _MOST = 768, 3, 48
# A planner that was given the same bounds meets them only so closely.
_SLACK = 1.01
# The shares of the acceleration that a corner, and then the path's bending, may take where it is
# slowed. What is left changes the pace.
_CORNER, _BENDING = 0.5, 0.8
# The start may be this share of such a corner, as what went before it may take all the rest.
_ENTRY = 0.1


class Survey:
    """A trajectory's motion on a grid, which is finest beside the knots.

    Attributes:
        motion: On the grid, (3, nodes of a piece, pieces, columns).
    """

    def __init__(self, path: Trajectory) -> None:
        cells = np.clip(_CELLS // len(path.coefficients), _FEWEST, _MOST)
        self._path, self._shares = path, (1 - np.cos(np.linspace(0, np.pi, cells + 1))) / 2
        self.motion = path.within(self._shares)

    def bounded(self, speed: Array, shaping: Shaping, dt: float) -> Trajectory | None:
        """Return it within the bounds, or None if it cannot be taken up at the present ``speed``.

        A corner, and a start or an end in motion, change the speed within one tick.
        """
        top, most = np.minimum(shaping.for_paths, 1e100)
        lengths, (p, v, a) = np.diff(self._path.times)[:, None], self.motion
        jumps = np.abs(np.vstack([v[0], 0 * speed]) - np.vstack([speed, v[-1]]))
        beside = np.vstack([[dt], lengths, [dt]])
        kicks = jumps / np.minimum(np.minimum(beside[1:], beside[:-1]), dt)
        kicks[0] /= _ENTRY
        corners = np.maximum(kicks[1:], kicks[:-1])
        fast, bent = np.abs(v), np.abs(a)
        # The taper is set for the steps' bound, so a wider bound begins to fall sooner.
        haste = fast / top
        if shaping.taper is not None:
            product = shaping.taper * np.minimum(shaping.max_speed, top)
            haste = np.maximum(haste, fast * np.abs(p) / product)
        if haste.max() <= _SLACK and (bent.max(0) + corners <= _SLACK * most).all():
            return self._path

        left = most - np.minimum(corners, _CORNER * most)
        fast, bent, haste = (np.maximum(x[1:], x[:-1]) + 1e-100 for x in (fast, bent, haste))
        caps = np.minimum(np.maximum(haste, 1) ** -2, _BENDING * left / bent).min(2)
        widths = np.diff(self._shares)[:, None] * lengths.T
        rises = np.minimum(2 * widths * ((left - bent * caps[..., None]) / fast).min(2), caps)
        cells = caps.T.ravel()
        nodes = np.minimum(np.append(cells, 1.0), np.append(1.0, cells))
        at_knots = np.minimum(_CORNER * most / (kicks + 1e-100), 1).min(1) ** 2
        nodes[:: len(caps)] = np.minimum(nodes[:: len(caps)], at_knots)
        pace = np.sqrt(_highest_under(nodes, rises.T.ravel()))
        if (np.abs(v[0, 0] * pace[0] - speed) > _SLACK * _ENTRY * _CORNER * most * dt).any():
            return None
        return self._paced(pace, widths.T.ravel())

    def _paced(self, pace: Array, widths: Array) -> Trajectory:
        """Return the path at a pace for each node, which is its own time for each second."""
        times = np.append(0.0, np.cumsum(2 * widths / (pace[1:] + pace[:-1])))
        gain = (np.diff(pace**2) / (2 * widths))[:, None]
        ends = []
        for nodes, rate in ((np.s_[:-1], pace[:-1, None]), (np.s_[1:], pace[1:, None])):
            p, v, a = self.motion[:, nodes].swapaxes(1, 2).reshape(3, len(widths), -1)
            ends.append(np.array([p, v * rate, a * rate**2 + v * gain]))
        return between(times, *ends)


def _highest_under(caps: Array, rises: Array) -> Array:
    """Return the highest values under ``caps`` that differ from their neighbours by ``rises``.

    These are the forward and the backward pass of a time-optimal path parametrisation, by doubling.
    """
    found, reach = caps.copy(), 1
    while len(rises) and rises.min() < found.max():
        np.minimum(found[reach:], found[:-reach] + rises, out=found[reach:])
        np.minimum(found[:-reach], found[reach:] + rises, out=found[:-reach])
        rises, reach = rises[reach:] + rises[:-reach], 2 * reach
    return found
