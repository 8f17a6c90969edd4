"""Where a trial moves: through the ranges to explore, or along the user's trajectory."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ddlqg_ros.arrays import Array, wrap_columns
from ddlqg_ros.errors import DataError, DdlqgError
from ddlqg_ros.law.parts.shaping import Shaping
from ddlqg_ros.law.parts.tracking import Tracking
from ddlqg_ros.law.reference.trajectory import Trajectory, joined, quintics
from ddlqg_ros.law.reference.waypoints import Waypoints
from ddlqg_ros.runtime.activities.moves import briskest, describe_ranges, explored, tour
from ddlqg_ros.runtime.activities.trial import duration
from ddlqg_ros.runtime.activities.trial_file import is_table, read_path
from ddlqg_ros.runtime.controllers.bounds import bounds_of, reference_for
from ddlqg_ros.runtime.safety.timing import period
from ddlqg_ros.runtime.trajectories.joints import Joints
from ddlqg_ros.runtime.trajectories.message import JointPath
from ddlqg_ros.settings.config import Config

# The old controller may be poor. So moves take this many times as long as an experiment's
# quickest, and as the new gains' bounds on a step would allow.
_SLOWER = 1.5
# Timid gains draw a tour out by no more than this factor, if their bounds on a trajectory allow.
_PATIENCE = 3.0
# A tour turns at least this share of the way from the middle of a range to its end.
_REACH = 0.9
_LONGEST = 600.0
_AT_REST = 1e-6


class Route:
    """The moves of a trial. Making one reads and plans the trajectory, which can take a while.

    Args:
        config: Has the ranges, or names the trajectory.
        joints: The outputs that the controller follows.
        tracking: Of the new gains, whose bounds and envelope the moves keep to.
        read: Reads the file.

    Attributes:
        moved: The outputs that it moves.

    Raises:
        DdlqgError: If the trajectory cannot be followed.
    """

    def __init__(
        self,
        config: Config,
        joints: list[int],
        tracking: Tracking | None,
        read: Callable[[str], JointPath] = read_path,
    ) -> None:
        self.joints, self._dt = joints, period(config)
        bounds, envelope = bounds_of(config, joints, tracking)
        self._gentle = Shaping(bounds.max_speed / _SLOWER, bounds.max_acceleration / _SLOWER**2)
        self._allowed = Shaping(bounds.for_paths[0], bounds.for_paths[1])
        self._ranges = np.clip(explored(config)[:, joints], *envelope)
        self._periods = np.array([config.settings_of(config.outputs[i]).period for i in joints])
        self._is_bounded = np.isfinite(envelope).any(axis=0)
        self._path: Trajectory | None = None
        self.moved = [j for j, end in zip(joints, self._ranges[0], strict=True) if np.isfinite(end)]
        if name := config.trial.trajectory:
            self._path, self.moved = _planned(config, joints, tracking, read(name)), joints

    def leaving(self, start: Array, wait: float) -> Trajectory:
        """Return the way from rest at a position and back, which stands still for a while first."""
        still = _straight(start, start, wait)
        if self._path is None:
            ranges = self._ranges + self._turns(start, self._ranges.mean(axis=0))
            least = _SLOWER * briskest(self._dt)
            gentle, allowed = (
                tour(start, start, ranges, seconds, bounds, np.random.default_rng(0), _REACH)
                for seconds, bounds in ((least, self._gentle), (_PATIENCE * least, self._allowed))
            )
            return joined(still, min(gentle, allowed, key=lambda way: way.duration))
        coefficients = self._path.coefficients.copy()
        coefficients[:, 0] += self._turns(start, coefficients[0, 0])
        path = Trajectory(self._path.times, coefficients)
        first, last = path.sample(np.array([0.0, path.duration]))[0]
        there = joined(still, self._link(start, first))
        return joined(joined(there, path), self._link(last, start))

    def _turns(self, start: Array, aim: Array) -> Array:
        """Return the whole turns that bring each free angle's aim nearest to the start."""
        way = start - np.nan_to_num(aim)
        return np.where(self._is_bounded, 0.0, way - wrap_columns(way, self._periods))

    def _link(self, start: Array, end: Array) -> Trajectory:
        way, bounds = np.abs(end - start), self._gentle
        # A minimum-jerk move peaks below 2 d/T and 6 d/T².
        needed = np.maximum(2 * way / bounds.max_speed, np.sqrt(6 * way / bounds.max_acceleration))
        return _straight(start, end, max(float(needed.max()), _link_time(self._dt)))


def is_moving(config: Config) -> bool:
    """Tell whether a config asks for a trial that moves."""
    return bool(config.trial.trajectory or np.isfinite(explored(config)).any())


def describe_trial(config: Config) -> str:
    """Say in sentences how far and for how long a trial moves the robot.

    Raises:
        DdlqgError: If ``trial.trajectory`` cannot be read, or leaves the config's envelope.
    """
    dt = period(config)
    rest = duration(config, dt)
    if not is_moving(config) or (config.baseline.passthrough and not config.trial.trajectory):
        return f"Each controller holds the setpoint under small pushes, for about {rest:.0f} s."
    if name := config.trial.trajectory:
        given = read_path(name)
        joints = sorted(_joints(config, list(range(len(config.outputs))), given, name).outputs)
        path = _planned(config, joints, None, given)
        positions = path.within(np.linspace(0.0, 1.0, 9))[0]
        ranges = np.array([positions.min(axis=(0, 1)), positions.max(axis=(0, 1))])
        seconds, how = path.duration + 2 * _link_time(dt), f"along {name}"
    else:
        joints = np.flatnonzero(np.isfinite(explored(config)[0])).tolist()
        ranges, seconds, how = explored(config)[:, joints], _SLOWER * briskest(dt), "to and fro"
    spans = describe_ranges([config.outputs[joint] for joint in joints], ranges)
    return (
        f"Each controller in turn moves the robot {how}, and back to where it is now: {spans}. "
        f"That takes {2 * (seconds + 2 * rest):.0f} s in all, or longer where the new gains' "
        "bounds ask for slower moves."
    )


def _link_time(dt: float) -> float:
    return _SLOWER * briskest(dt) / 2


def _straight(start: Array, end: Array, seconds: float) -> Trajectory:
    motion = np.zeros((3, 2, len(start)))
    motion[0] = start, end
    return quintics(np.array([0.0, seconds]), motion)


def _joints(config: Config, outputs: list[int], given: JointPath, name: str) -> Joints:
    """Match a file's names with those of the outputs that they answer to."""
    try:
        return Joints(config, outputs, given.names, is_whole=False)
    except DdlqgError as error:
        raise _refusal(name, error) from None


def _planned(
    config: Config, joints: list[int], tracking: Tracking | None, given: JointPath
) -> Trajectory:
    """Return a file's trajectory from rest at its first point, within the bounds."""
    name = config.trial.trajectory
    try:
        motion = Joints(config, joints, given.names).to_columns(given.motion)
        if not np.isfinite(given.times).all():
            raise DataError("A time is not finite.", "Give times in seconds.")
        times = given.times - given.times[0]
        speeds, accelerations, *_ = *motion[1:], None, None
        points = Waypoints(times, motion[0], speeds, accelerations, is_smooth=is_table(name))
        points.check(len(joints))
        if times[-1] > _LONGEST:
            raise DataError(
                f"It lasts {times[-1]:g} s.", f"Give times in seconds, and at most {_LONGEST:g}."
            )
        if np.abs(motion[1:2, -1]).max(initial=0.0) > _AT_REST:
            raise DataError("Its last point has a velocity.", "End the trajectory at rest.")
        _require_inside(config, joints, tracking, points)
        reference = reference_for(config, period(config), joints, tracking)
        reference.start(motion[0, 0])
        if len(times) == 1:
            return _straight(reference.now[0], reference.now[0], reference.dt)
        return replace(reference.plan(points), delay=0.0)
    except DdlqgError as error:
        raise _refusal(name, error) from None


def _require_inside(
    config: Config, joints: list[int], tracking: Tracking | None, points: Waypoints
) -> None:
    """The planner lets a path start outside the envelope, and knows no names."""
    low, high = bounds_of(config, joints, tracking)[1]
    for point, column in np.argwhere((points.positions <= low) | (points.positions >= high))[:1]:
        raise DataError(
            f"Point {point} has {config.outputs[joints[column]]} at "
            f"{points.positions[point, column]:.5g}, and the envelope is {low[column]:.5g} to "
            f"{high[column]:.5g}.",
            "Keep it well inside.",
        )


def _refusal(name: str, error: DdlqgError) -> DataError:
    return DataError(f"The trial cannot follow {name}. {error.cause}", error.remedy)
