"""The quickest way of one column to its target. Time is counted in ticks."""

import math
from typing import NamedTuple

import numpy as np

from ddlqg_ros.arrays import Array

# A move this near its end has ended, so that rounding does not decide on which tick it does.
_ENDED = 1e-3


class Move(NamedTuple):
    """A trapezoid of speed, on top of a target that drifts at a steady speed.

    Attributes:
        start: The position at time 0.
        speed: The speed at time 0, less the drift.
        push: The acceleration until ``cruise``.
        brake: The acceleration from ``braking`` to ``end``.
        cruise: When it reaches its peak speed.
        braking: When it leaves that speed.
        end: When it meets the target.
        target: The target's position at time 0.
        drift: The target's speed.
    """

    start: float
    speed: float
    push: float
    brake: float
    cruise: float
    braking: float
    end: float
    target: float
    drift: float

    def at(self, time: float) -> tuple[float, float]:
        """Return the position and the speed."""
        start, speed, push, brake, cruise, braking, end, target, drift = self
        if time >= end:
            return target + drift * time, drift
        early, late = min(time, cruise), max(time - braking, 0.0)
        way = (speed + drift) * time + push * early * (time - early / 2) + brake * late * late / 2
        return start + way, speed + drift + push * early + brake * late


def quickest(
    position: float, speed: float, target: float, drift: float, top: float, most: float
) -> Move:
    """Return the time-optimal move within a top speed above |drift|, and an acceleration."""
    way, speed = target - position, speed - drift
    side = 1.0 if way >= speed * abs(speed) / (2 * most) else -1.0
    free = math.sqrt(max(most * side * way + speed * speed / 2, 0.0))
    peak = min(free, top - side * drift)
    gain = side * peak - speed
    braking = cruise = abs(gain) / most
    if peak < free:
        braking += (side * (way - (speed + gain / 2) * cruise) - peak * peak / (2 * most)) / peak
    push, end = math.copysign(most, gain), braking + peak / most - _ENDED
    return Move(position, speed, push, -side * most, cruise, braking, end, target, drift)


def positions(moves: Array, times: Array) -> Array:
    """Return :meth:`Move.at`'s positions for a row of each field, and a column of times each."""
    start, speed, push, brake, cruise, braking, end, target, drift = moves
    early, late = np.minimum(times, cruise), np.maximum(times - braking, 0.0)
    moving = start + speed * times + push * early * (times - early / 2) + brake / 2 * late * late
    found: Array = np.where(times >= end, target, moving) + drift * times
    return found
