"""The controller for users' own loops: a gain set, its limits and its checks."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ddlqg_ros.arrays import Array, as_array
from ddlqg_ros.errors import DataError
from ddlqg_ros.files import PathLike
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.gains_file import load_gains, require_usable
from ddlqg_ros.law.limits import Limits, is_sane
from ddlqg_ros.law.reference.waypoints import Waypoints
from ddlqg_ros.law.setpoints import expand_setpoint, regulated_outputs
from ddlqg_ros.law.stepper import Stepper
from ddlqg_ros.law.tracker import Tracker, reference_of, tracked_outputs


class Controller:
    """Runs a gain set: call :meth:`step` once every ``gains.dt`` seconds.

    Attributes:
        gains: The gain set.
        fault: None, or what went wrong. Until :meth:`reset`, every step gives the safe command.
    """

    def __init__(self, gains: Gains) -> None:
        require_usable(gains)
        self.gains = gains
        self.fault: str | None = None
        self._tracker = Tracker(gains, gains.tracking) if gains.tracking else None
        self._stepper = self._tracker.stepper if self._tracker else Stepper(gains)
        self._tracked, self._reference = tracked_outputs(gains), reference_of(gains)
        self._subsets = [regulated_outputs(gains), self._tracked]
        self._waypoints: Waypoints | None = None
        self._has_path = False
        self._limits = Limits.from_gains(gains)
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

    def reset(self) -> None:
        """Forget the estimate, the integral and any fault."""
        self._stepper.reset()
        self._sent = self._waypoints = self.fault = None
        self._has_path = False

    def follow(
        self,
        times: ArrayLike,
        positions: ArrayLike,
        velocities: ArrayLike | None = None,
        accelerations: ArrayLike | None = None,
    ) -> None:
        """Follow a trajectory on the next steps, and hold its end until a setpoint is given."""
        shape = np.size(times), -1
        v, a = (None if x is None else np.reshape(x, shape) for x in (velocities, accelerations))
        self._waypoints = Waypoints(np.asarray(times), np.reshape(positions, shape), v, a)

    def step(
        self, y: ArrayLike, setpoint: ArrayLike | None = None, applied: ArrayLike | None = None
    ) -> Array:
        """Return the command for this tick. It is always finite and inside the limits.

        Args:
            y: The measurements, one for each output.
            setpoint: Where the outputs should be: one value for each output, for each regulated
                one, or for each tracked one. None is the operating point.
            applied: The command that really acted since the last step, if it was not the one
                returned.

        Raises:
            DataError: If an argument has the wrong length.
        """
        gains, stepper = self.gains, self._stepper
        output = self._read(y, len(gains.outputs), "y")
        target = None if setpoint is None else self._read_setpoint(setpoint)
        last = self._sent if applied is None else self._read(applied, len(gains.inputs), "applied")
        if self.fault is not None:
            return self._limits.safe.copy()
        tracker, reference = self._tracker, self._reference
        if self._sent is None or last is None:
            reference.start(
                output[self._tracked]
                if target is not None or self._waypoints
                else gains.output_offset[self._tracked]
            )
            if tracker:
                tracker.start(output, reference, last)
            else:
                stepper.start(output, target, last)
        else:
            (tracker or stepper).act(last, self._wanted)
        if self._waypoints:
            reference.follow(self._waypoints)
            self._waypoints, self._has_path = None, True
        self._has_path &= target is None
        if not self._has_path:
            reference.aim((gains.output_offset if target is None else target)[self._tracked])
        reference.advance()
        if self._has_path:
            target = gains.output_offset.copy()
            target[self._tracked] = reference.now[0]
        wanted = tracker.propose(output, reference) if tracker else stepper.propose(output, target)
        self._wanted = wanted
        if not is_sane(wanted):
            self.fault = "The estimate has diverged."
        elif stepper.gate.has_jumped:
            self.fault = "y jumped far from its prediction, and stayed there."
        else:
            self._sent = sent = self._limits.apply(wanted, last)
            return sent.copy()
        return self._limits.safe.copy()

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
