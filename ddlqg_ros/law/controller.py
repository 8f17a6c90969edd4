"""The controller for users' own loops: a gain set, its limits and its checks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ddlqg_ros.arrays import Array, as_array
from ddlqg_ros.errors import DataError
from ddlqg_ros.files import PathLike
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.gains_file import load_gains, require_usable
from ddlqg_ros.law.latch import Latch
from ddlqg_ros.law.limits import Limits, is_sane
from ddlqg_ros.law.reference.waypoints import Waypoints, read_waypoints
from ddlqg_ros.law.setpoints import expand_setpoint, regulated_outputs, wrapped
from ddlqg_ros.law.stepper import Stepper
from ddlqg_ros.law.tracker import Tracker, reference_of, tracked_outputs


class Controller:
    """Runs a gain set: call :meth:`step` once every ``gains.dt`` seconds.

    Attributes:
        gains: The gain set.
        fault: None, or what went wrong. Until :meth:`reset`, every step gives the safe command.
            For an input that ``follows`` an output, that is the last valid position.
    """

    def __init__(self, gains: Gains) -> None:
        require_usable(gains)
        self.gains = gains
        self.fault: str | None = None
        self._tracker = Tracker(gains, gains.tracking) if gains.tracking else None
        self._stepper = self._tracker.stepper if self._tracker else Stepper(gains)
        tracked = tracked_outputs(gains)
        self._subsets = [regulated_outputs(gains), tracked]
        self._tracked = np.array(tracked, np.intp)
        self._home = gains.output_offset[self._tracked]
        self._reference = reference_of(gains)
        self._waiting: Waypoints | None = None
        self._is_following = False
        self._limits = Limits.from_gains(gains)
        self._latch = Latch(gains, self._limits)
        self._wanted = self._limits.safe
        self._sent: Array | None = None

    @classmethod
    def load(cls, path: PathLike) -> "Controller":
        """Return the controller of a gains file."""
        return cls(load_gains(path))

    @property
    def estimate(self) -> Array:
        """The design's state, from the operating point, as of the last measurement."""
        return (self._tracker or self._stepper).estimate

    @property
    def innovation(self) -> Array:
        """The last measurement, less its prediction."""
        return self._stepper.innovation.copy()

    @property
    def time_left(self) -> float:
        """The seconds from the last step to the trajectory's end; 0 if none is running."""
        reference = self._reference
        if self.fault or not reference.trajectory:
            return 0.0
        return reference.trajectory.duration - reference.elapsed

    def reset(self) -> None:
        """Forget the estimate, the integral, the trajectory and any fault."""
        self._stepper.reset()
        self._reference.start(self._home)
        self._latch = Latch(self.gains, self._limits)
        self._sent = self._waiting = self.fault = None
        self._is_following = False

    def follow(
        self,
        times: ArrayLike,
        positions: ArrayLike,
        velocities: ArrayLike | None = None,
        accelerations: ArrayLike | None = None,
    ) -> float:
        """Follow a trajectory on the next steps, and hold its end until a setpoint is given.

        Args:
            times: Seconds from the next step, rising.
            positions: A row for each time, and a column for each tracked output.
            velocities: The same for the speeds. Left out, they come from a smooth spline.
            accelerations: The same for the accelerations.

        Returns:
            Its duration: more than the last time, if it is slowed to stay within the bounds.
            Before the first step, the robot is taken to be at the first point, or at the operating
            point if that lies ahead; :attr:`time_left` is exact after it.

        Raises:
            DataError: If it is malformed or leaves the envelope, and the running one goes on; or if
                there is a fault.
        """
        if self.fault:
            raise DataError(
                f"The controller has a fault, so it follows nothing: {self.fault}",
                "Remove its cause, and call reset().",
            )
        waypoints = read_waypoints(times, positions, velocities, accelerations, len(self._home))
        if self._sent is None or not (self._tracker or self._is_following):
            reference = reference_of(self.gains)
            if self._sent is None:
                reference.start(self._first_point(waypoints))
            else:
                reference.start(self._stepper.output[self._tracked])
            duration = reference.follow(waypoints).duration
            self._reference, self._waiting = reference, waypoints if self._sent is None else None
        else:
            duration = self._reference.follow(waypoints).duration
        self._is_following = True
        return duration

    def step(
        self, y: ArrayLike, setpoint: ArrayLike | None = None, applied: ArrayLike | None = None
    ) -> Array:
        """Return the command for this tick. It is always finite and inside the limits.

        Args:
            y: The measurements, one for each output.
            setpoint: Where the outputs should be: one value for each output, for each regulated
                one, or for each tracked one. It ends a trajectory. None is the trajectory after
                :meth:`follow`, and else the operating point.
            applied: The command that really acted since the last step, if it was not the one
                returned.

        Raises:
            DataError: If an argument has the wrong length; or, on the first step, if the trajectory
                cannot be followed from where the robot is.
        """
        gains, stepper, tracker = self.gains, self._stepper, self._tracker
        output = self._read(y, len(gains.outputs), "y")
        target = None if setpoint is None else self._read_setpoint(setpoint)
        last = self._sent if applied is None else self._read(applied, len(gains.inputs), "applied")
        self._latch.read(output, stepper.gate)
        if self.fault is not None:
            return self._latch.command(last)
        if self._is_following and target is not None:
            self._is_following, self._waiting = False, None
            self._reference.halt()
        if self._sent is None or last is None:
            self._start(output, target, last)
        else:
            (tracker or stepper).act(last, self._wanted)
        if tracker:
            if not self._is_following:
                self._reference.aim(self._home if target is None else target[self._tracked])
            self._reference.advance()
            wanted = tracker.propose(output, self._reference)
        elif self._is_following:
            self._reference.advance()
            wanted = stepper.propose(output, self._moving_setpoint())
        else:
            wanted = stepper.propose(output, target)
        self._wanted = wanted
        if not is_sane(wanted):
            self.fault = "The estimate has diverged."
        elif stepper.gate.has_jumped:
            self.fault = "y jumped far from its prediction, and stayed there."
        else:
            self._sent = sent = self._limits.apply(wanted, last)
            return sent.copy()
        return self._latch.command(last)

    def _start(self, output: Array, target: Array | None, applied: Array | None) -> None:
        """Start the reference where the robot is, or at its goal if that is within max_error."""
        gains, tracked, waiting = self.gains, self._tracked, self._waiting
        self._waiting, self._is_following = None, False
        goal = self._home if target is None else target[tracked]
        signals = [gains.outputs[index] for index in tracked]
        here = self._home + wrapped(signals, output[tracked] - self._home)
        way = wrapped(signals, (self._first_point(waiting) if waiting else goal) - here)
        is_near = np.abs(way) * np.sqrt(np.diag(gains.output_weight)[tracked]) <= 1
        if gains.tracking:
            low, high = gains.tracking.envelope[:, tracked]
            is_near &= (low <= here + way) & (here + way <= high)
        start = here + is_near * way
        # Without the rounding of that sum, a reference that starts at its goal is at rest.
        self._reference.start(np.where(np.abs(start - goal) < 1e-12, goal, start))
        trajectory = waiting and self._reference.plan(waiting)
        if self._tracker:
            self._tracker.start(output, self._reference, applied)
        else:
            self._stepper.start(output, self._moving_setpoint() if waiting else target, applied)
        if trajectory:
            self._reference.follow(trajectory)
            self._is_following = True

    def _first_point(self, waypoints: Waypoints) -> Array:
        """Return where waypoints expect the robot to be."""
        is_due = waypoints.times[0] < 1.5 * self.gains.dt and len(waypoints.times) > 1
        point: Array = waypoints.positions[0] if is_due else self._home
        return point

    def _moving_setpoint(self) -> Array:
        setpoint = self.gains.output_offset.copy()
        setpoint[self._tracked] = self._reference.now[0]
        return setpoint

    def _read_setpoint(self, setpoint: Any) -> Array:
        values = self._read(setpoint, None, "setpoint")
        if len(values) == len(self.gains.outputs):
            return values
        return expand_setpoint(values, self.gains.output_offset, self._subsets)

    def _read(self, value: Any, count: int | None, name: str) -> Array:
        """Return an argument as a flat array, and latch a fault if it is not finite."""
        is_ready = type(value) is np.ndarray and value.dtype == np.float64 and value.ndim == 1
        array: Array = value if is_ready else as_array(value, name, DataError).ravel()
        if count is not None and len(array) != count:
            raise DataError(
                f"{name} has {len(array)} values, but these gains take {count}.",
                "Give one value for each signal of the gains file, in its order.",
            )
        if not is_sane(array) and self.fault is None:
            self.fault = f"{name} is not finite: {array.tolist()}."
        return array
