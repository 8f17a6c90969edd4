"""From waypoints and the present motion to a trajectory within the bounds and the envelope."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import DataError
from ddlqg_ros.law.parts.shaping import Shaping
from ddlqg_ros.law.reference.curves import curve
from ddlqg_ros.law.reference.ranges import Ranges
from ddlqg_ros.law.reference.retiming import Survey
from ddlqg_ros.law.reference.trajectory import Trajectory, between, joined, quintics
from ddlqg_ros.law.reference.waypoints import Waypoints

# A point that is due within this share of a tick has passed.
_DUE = 0.01
# A quintic that takes T to close a way w, or a difference of speed v, has a peak speed of 1.9 w/T
# and a peak acceleration of 5.8 w/T² or 4 v/T. These factors leave some of each bound to spare.
_FOR_SPEED, _FOR_WAY, _FOR_CHANGE = 2.0, 8.0, 5.0
# A start that is off the path by what takes longer than these seconds to close goes there first.
_NEAR = 0.25
# The share of its travel by which a curve may bulge out of the envelope.
_BULGE = 1e-4
# A first piece that is too abrupt is lengthened by these shares of the time that it needs.
_STRETCHES = (0.2, 0.5, 1.0)
# A curve that takes up a motion may carry on past the next point for this many braking distances.
# It may add a share of the points' range, and what max_acceleration gives in so many seconds.
_COASTING, _SWING, _INSTANT = 1.5, 0.1, 0.02
_ENDS = np.array([0.0, 1.0])


class Planner:
    """Plans on one period, with one set of bounds."""

    def __init__(self, dt: float, shaping: Shaping, ranges: Ranges, envelope: Array) -> None:
        self._dt, self._shaping, self._ranges, self._envelope = dt, shaping, ranges, envelope

    def plan(self, waypoints: Waypoints, start: Array) -> Trajectory:
        """Return the trajectory that leaves from a position, speed and acceleration, (3, t)."""
        waypoints.check(start.shape[1])
        points = self._unwrapped(waypoints, start[0])
        # A reference that starts outside the envelope may come back.
        low, high = np.minimum(self._envelope[0], start[0]), np.maximum(self._envelope[1], start[0])
        slack = _BULGE * np.ptp(np.vstack([start[0], points.positions]), axis=0) + 1e-9
        reached, where = points.positions[points.times >= 0], "has a point at"
        if ((reached >= low - slack) & (reached <= high + slack)).all():
            for braking, path in self._ways(points, start):
                survey = Survey(path)
                if not braking and self._overruns(path, survey, points, start):
                    continue
                reached, where = survey.motion[0].reshape(-1, len(low)), "curves between points to"
                speed = 0 * start[1] if braking else start[1]
                is_inside = ((reached >= low - slack) & (reached <= high + slack)).all()
                if is_inside and (found := survey.bounded(speed, self._shaping, self._dt)):
                    found = joined(braking, found) if braking else found
                    return replace(found, delay=max(found.duration - float(points.times[-1]), 0.0))
        excess = np.maximum(low - reached, reached - high)
        row, column = np.unravel_index(excess.argmax(), excess.shape)
        least, most = self._envelope[:, column]
        raise DataError(
            f"The trajectory leaves the envelope: its column {column} {where} "
            f"{reached[row, column]:.5g}, outside {least:.5g} to {most:.5g}.",
            "Keep its points further inside, or give velocities that turn in time.",
            column=int(column),
        )

    def _overruns(self, path: Trajectory, survey: Survey, points: Waypoints, start: Array) -> bool:
        """Tell whether the present motion carries a path far past where it could have stopped.

        A polynomial that leaves at a speed swings out in proportion to its duration.
        """
        is_prescribed = not points.is_smooth and points.velocities is not None
        if not start[1].any() or (is_prescribed and path.duration <= points.times[-1] + 1e-9):
            return False
        due = min(self._passed(points), len(points.times) - 1)
        first = path.duration - (points.times[-1] - points.times[due])
        pieces = max(int(np.searchsorted(path.times, first - 1e-9)), 1)
        onward = np.sign(start[1]) * (survey.motion[0, :, :pieces] - start[0])
        stop = np.abs(start[1]) * self._braking_time(start) / 2
        allowed = np.maximum(onward[-1].max(0), _COASTING * stop)
        allowed += _SWING * np.ptp(points.positions, axis=0)
        allowed += self._shaping.max_acceleration * _INSTANT**2 / 2
        return bool((onward > allowed).any())

    def _braking_time(self, start: Array) -> float:
        return max(float((np.abs(start[1]) / self._shaping.max_acceleration).max()), self._dt)

    def _unwrapped(self, points: Waypoints, position: Array) -> Waypoints:
        v, expected = points.velocities, np.zeros_like(points.positions[1:])
        if v is not None:
            expected = (v[1:] + v[:-1]) / 2 * np.diff(points.times)[:, None]
        due = max(self._passed(points) - 1, 0)
        return replace(
            points, positions=self._ranges.unwrapped(points.positions, expected, due, position)
        )

    def _passed(self, points: Waypoints) -> int:
        return int(np.searchsorted(points.times, _DUE * self._dt, "right"))

    def _ways(
        self, points: Waypoints, start: Array
    ) -> Iterator[tuple[Trajectory | None, Trajectory]]:
        """Yield the ways to take up the points, from the most faithful to the most careful.

        Each is a stop to make first, or None, and then a path.
        """
        passed = self._passed(points)
        if passed == len(points.times):
            points, passed = points.rows(np.s_[-1:]), 0
            time = self._time_for(points.positions[0] - start[0], start[1])
            points = replace(points, times=np.array([time if points.is_smooth else self._dt]))
        ahead = points.rows(np.s_[passed:])
        is_straight = not points.is_smooth and points.velocities is None
        if passed:
            path = _from_zero(curve(points, start, self._shaping.max_acceleration), _DUE * self._dt)
            entry = path.sample(_ENDS[:1])[:, 0]
            off = start - entry
            has_time = self._time_for(off[0], off[1] * (not is_straight)) <= ahead.times[0]
            is_near = self._time_for(off[0], 0 * off[1]) <= _NEAR
            if not points.is_smooth and (has_time or not is_near):
                yield None, self._blended(self._onward(ahead, start), start, is_straight)
            elif has_time or is_near:
                yield None, self._blended(path, start, is_straight)
            time = self._time_for(off[0], np.abs(start[1]) + np.abs(entry[1]))
            yield None, joined(_link(start, entry, time), path)
        else:
            yield None, self._blended(self._onward(ahead, start), start, is_straight)
            time = self._time_for(ahead.positions[0] - start[0], start[1])
            if is_straight and len(ahead.times) == 1:  # ease into it, which a line cannot
                ahead, is_straight = replace(ahead, velocities=0 * ahead.positions), False
            for share in _STRETCHES:
                later = replace(ahead, times=ahead.times + share * time)
                yield None, self._blended(self._onward(later, start), start, is_straight)
        # Brake, and set out from rest.
        time = self._braking_time(start)
        braking = np.array([start[0], start[1], -start[1] / time])
        rest = np.array([start[0] + start[1] * time / 2, 0 * start[1], 0 * start[1]])
        if ahead.times[0] >= time + self._time_for(ahead.positions[0] - rest[0], rest[1]):
            path = self._onward(replace(ahead, times=ahead.times - time), rest)
        elif passed:
            entry[1:] = 0.0
            path = joined(_link(rest, entry, self._time_for(entry[0] - rest[0], rest[1])), path)
        else:
            path = self._onward(ahead, rest)
        yield _link(braking, rest + braking * [[0], [0], [1]], time), path

    def _onward(self, ahead: Waypoints, start: Array) -> Trajectory:
        """Return the curve whose first piece leaves from the present motion."""
        v, a = (
            None if given is None else np.vstack([now, given])
            for now, given in zip(start[1:], (ahead.velocities, ahead.accelerations), strict=True)
        )
        times, positions = np.append(0.0, ahead.times), np.vstack([start[0], ahead.positions])
        points = Waypoints(times, positions, v, a, ahead.is_smooth)
        return curve(points, start, self._shaping.max_acceleration)

    def _blended(self, path: Trajectory, start: Array, is_straight: bool) -> Trajectory:
        """Add what the present motion differs by, and let that fade by one of the next knots."""
        off = start - path.sample(_ENDS[:1])[:, 0]
        off[2] = 0.0
        if is_straight and not start[1].any():
            off[1] = 0.0  # it is slowed along its line instead
        if not off.any():
            return path
        count = int(np.searchsorted(path.times[:-1], self._time_for(*off[:2])))
        times = path.times[: count + 1]
        if is_straight:  # turn at once, as a cubic does, in case the line is soon replaced
            off[2] = -4 * off[1] / times[-1]
        fading = quintics(times, _link(off, 0 * off, times[-1]).sample(times))
        coefficients = path.coefficients.copy()
        coefficients[:count] += fading.coefficients
        return Trajectory(path.times, coefficients)

    def _time_for(self, way: Array, change: Array) -> float:
        """Return the time in which a quintic closes a way and a difference of speed."""
        top, most, way = self._shaping.max_speed, self._shaping.max_acceleration, np.abs(way)
        closing = np.maximum(_FOR_SPEED * way / top, np.sqrt(_FOR_WAY * way / most))
        return max(float((closing + _FOR_CHANGE * np.abs(change) / most).max()), self._dt)


def _link(first: Array, last: Array, time: float) -> Trajectory:
    return between(time * _ENDS, first[:, None], last[:, None])


def _from_zero(path: Trajectory, due: float) -> Trajectory:
    """Return what is left of a path at time 0."""
    piece = int(np.searchsorted(path.times, due, "right")) - 1
    rest = Trajectory(path.times[piece:], path.coefficients[piece:].copy())
    end = Trajectory(rest.times[:2], rest.coefficients[:1]).within(_ENDS[1:])[:, 0, 0]
    rest.coefficients[0] = _link(path.sample(_ENDS[:1])[:, 0], end, rest.times[1]).coefficients[0]
    return Trajectory(np.append(0.0, rest.times[1:]), rest.coefficients)
