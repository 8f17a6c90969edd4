"""The curve through waypoints: a smooth spline, or ``joint_trajectory_controller``'s pieces."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.reference.trajectory import Trajectory, between, quintics
from ddlqg_ros.law.reference.waypoints import Waypoints

# Each round of cyclic reduction squares the coupling between knots, which starts at 1/2 or less.
_ROUNDS = 6
# Noisy points are thinned until their knots are at most this many seconds apart.
_WIDEST = 0.13
# Thinning goes on while the curve misses the points by less than this many times their noise. Where
# the miss is the curve's own, it grows sixteenfold each time.
_PLATEAU = 2.0
# A miss below max_acceleration times this many seconds squared never stops the thinning.
_NEGLIGIBLE = 1e-8
# How many points the miss is measured on, and the fewest knots that thinning leaves.
_PROBES, _FEWEST = 1000, 8


def curve(points: Waypoints, start: Array, most: Array) -> Trajectory:
    """Return the curve through two or more points, over their own times.

    Args:
        points: The waypoints.
        start: The motion that a spline starts with, unless the points show another.
        most: The bound on the acceleration.
    """
    if not points.is_smooth:
        return _pieces(points)
    count, stride = len(points.times), 1
    probes = np.arange(1, count, 2 * (count // (2 * _PROBES)) + 2)
    spacing, allowed = np.median(np.diff(points.times)), None
    best: Trajectory | None = None
    while 2 * stride * spacing <= _WIDEST and count >= 2 * stride * _FEWEST:
        stride *= 2
        kept = np.append(np.arange(0, count - stride // 2 - 1, stride), count - 1)
        thinned = _spline(points.rows(kept), start)
        miss = np.sqrt(
            np.mean((thinned.sample(points.times[probes])[0] - points.positions[probes]) ** 2, 0)
        )
        if allowed is None:
            allowed = _PLATEAU * miss + _NEGLIGIBLE * np.where(np.isfinite(most), most, 0.0)
        elif (miss <= allowed).all():
            best = thinned
        else:
            break
    return best or _spline(points, start)


def _pieces(points: Waypoints) -> Trajectory:
    """Straight without velocities, cubic with them, and quintic with accelerations as well."""
    times, p, v, a = points.times, points.positions, points.velocities, points.accelerations
    if v is not None and a is not None:
        return quintics(times, np.array([p, v, a]))
    lengths = np.diff(times)[:, None]
    slopes = np.diff(p, axis=0) / lengths
    v0, v1 = (slopes, slopes) if v is None else (v[:-1], v[1:])
    a0, a1 = _bends(lengths, slopes, v0, v1)
    return between(times, np.array([p[:-1], v0, a0]), np.array([p[1:], v1, a1]))


def _spline(points: Waypoints, start: Array) -> Trajectory:
    """Quintics through a cubic spline's knots, which also start and end without acceleration."""
    p, v, a = points.positions, points.velocities, points.accelerations
    lengths = np.diff(points.times)[:, None]
    slopes = np.diff(p, axis=0) / lengths
    rest = np.array([start, 0 * start]).swapaxes(0, 1)
    own_speed, own_bend = _ends(lengths, slopes)
    # Dense points that plainly set out or end in motion keep that motion.
    is_flying = np.abs(own_speed - slopes[[0, -1]]) < np.abs(rest[1] - slopes[[0, -1]]) / 2
    is_flying &= (len(lengths) + 1 >= _FEWEST) & (lengths[[0, -1]] <= 2 * _WIDEST)
    moves = np.ones_like(lengths[1:])  # at each inner knot
    if v is None:
        # A sparse point that is given twice is a pause, through which a spline would swing on.
        is_pause = (lengths > 2 * _WIDEST) & ~slopes.any(axis=1, keepdims=True)
        moves[is_pause[:-1] | is_pause[1:]] = 0.0
        v = _speeds(lengths, slopes, np.where(is_flying, own_speed, rest[1]), moves)
    if a is None:
        after, before = _bends(lengths, slopes, v[:-1], v[1:])
        inner = (before[:-1] * lengths[1:] + after[1:] * lengths[:-1]) / (
            lengths[1:] + lengths[:-1]
        )
        first, last = np.where(is_flying, own_bend, rest[2])
        a = np.vstack([first, moves * inner, last])
    return quintics(points.times, np.array([p, v, a]))


def _bends(lengths: Array, slopes: Array, v0: Array, v1: Array) -> tuple[Array, Array]:
    """Return the acceleration at the start and at the end of each cubic."""
    return (6 * slopes - 4 * v0 - 2 * v1) / lengths, (2 * v0 + 4 * v1 - 6 * slopes) / lengths


def _ends(lengths: Array, slopes: Array) -> tuple[Array, Array]:
    """Return the speed and the acceleration at each end, of the parabola through three points."""
    outer, inner = [0, -1], [1, -2] if len(lengths) > 1 else [0, 0]
    half = (slopes[inner] - slopes[outer]) / (lengths[inner] + lengths[outer])
    return slopes[outer] - half * lengths[outer], 2 * half * [[1], [-1]]


def _speeds(lengths: Array, slopes: Array, ends: Array, moves: Array) -> Array:
    """Return the clamped cubic spline's speed at each knot, by parallel cyclic reduction.

    It rests at the inner knots where ``moves`` is zero.
    """
    share = lengths[1:] / (lengths[1:] + lengths[:-1])
    lower, upper = (np.vstack([[0.0], moves * weight / 2, [0.0]]) for weight in (share, 1 - share))
    mean = share * slopes[:-1] + (1 - share) * slopes[1:]
    known = np.vstack([ends[0], 1.5 * moves * mean, ends[1]])
    for reach in 2 ** np.arange(_ROUNDS):
        (l_before, u_before, k_before), (l_after, u_after, k_after) = (
            [np.roll(x, shift, 0) for x in (lower, upper, known)] for shift in (reach, -reach)
        )
        diagonal = 1 - lower * u_before - upper * l_after
        known = (known - lower * k_before - upper * k_after) / diagonal
        lower, upper = -lower * l_before / diagonal, -upper * u_after / diagonal
    return known
