"""Smooth moves through the ranges to explore, for experiments and trials."""

from collections.abc import Sequence

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.shaping import Shaping
from ddlqg_ros.law.reference.trajectory import Trajectory, quintics
from ddlqg_ros.settings.config import Config

_LEGS = 3
# A column's turns fall on a grid of so many equal pieces, which all columns share.
_PIECES = 24
# The nearest that a turn comes to the middle of its range, as a share of the way to the end.
_LEAST_REACH = 0.4


def explored(config: Config) -> Array:
    """Return the low and the high end of each output's ``explore``, (2, outputs). NaN for none."""
    ranges = [config.settings_of(name).explore or (np.nan, np.nan) for name in config.outputs]
    return np.array(ranges, dtype=np.float64).reshape(-1, 2).T


def describe_ranges(names: Sequence[str], ranges: Array) -> str:
    """List each finite range, of (2, names), after the names that have it."""
    having: dict[str, list[str]] = {}
    for name, (low, high) in zip(names, ranges.T.round(9) + 0.0, strict=True):
        if np.isfinite(low) and np.isfinite(high):
            having.setdefault(f"between {low:.3g} and {high:.3g}", []).append(name)
    return "; ".join(f"{', '.join(group)} {span}" for span, group in having.items())


def briskest(dt: float) -> float:
    """Return the seconds of the quickest tour that a robot of unknown strength is asked for."""
    return _LEGS * max(1.2, 80 * dt)


def tour(
    start: Array,
    end: Array,
    ranges: Array,
    seconds: float,
    shaping: Shaping,
    random: np.random.Generator,
    least_reach: float = _LEAST_REACH,
) -> Trajectory:
    """Return minimum-jerk moves from rest to rest, by way of both halves of each range.

    Each column turns at random places and times of its own, so that a log tells them apart.

    Args:
        start: Where each column sets out.
        end: Where each comes to rest.
        ranges: Their low and high ends, (2, columns). One with NaN goes straight to its end.
        seconds: How long it takes, unless the bounds on a step make it longer.
        shaping: Those bounds.
        random: Draws the turns.
        least_reach: The least share of the way from a range's middle to its end that a turn goes.
    """
    count, middle, half = len(start), ranges.mean(axis=0), (ranges[1] - ranges[0]) / 2
    sides = np.where(np.isclose(start, middle), random.choice([-1, 1], count), middle - start)
    reach = np.sign(sides) * half * random.uniform(least_reach, 1.0, (_LEGS - 1, count))
    turns = middle + reach * (-1.0) ** np.arange(_LEGS - 1)[:, None]
    points = np.vstack([start, np.where(np.isnan(turns), end, turns), end])

    ways = np.abs(np.diff(points, axis=0))
    # Times that go with the root of the distances ask every leg for about the same acceleration.
    weights = np.sqrt(ways + 0.2 * ways.max(axis=0) + 1e-12) * random.uniform(0.8, 1.2, ways.shape)
    knots = np.rint(_PIECES * np.cumsum(weights, axis=0) / weights.sum(axis=0))
    knots = np.vstack([np.zeros(count), knots])
    shares = np.diff(knots, axis=0) / _PIECES
    # A minimum-jerk move's peak speed and acceleration are these multiples of d/T and d/T².
    by_speed = 15 / 8 * ways / shaping.max_speed
    by_acceleration = np.sqrt(10 / np.sqrt(3) * ways / shaping.max_acceleration)
    seconds = max(seconds, float((np.maximum(by_speed, by_acceleration) / shares).max()))

    times = np.linspace(0.0, seconds, _PIECES + 1)
    motion = np.zeros((3, len(times), count))
    for column in range(count):
        at_rest = np.zeros((3, _LEGS + 1, 1))
        at_rest[0, :, 0] = points[:, column]
        legs = quintics(knots[:, column] * seconds / _PIECES, at_rest)
        motion[:, :, column] = legs.sample(times)[:, :, 0]
    return quintics(times, motion)
