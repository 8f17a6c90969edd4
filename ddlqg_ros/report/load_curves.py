"""Friction and gravity as curves in the user's units, with what the log shows of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis.data.scaling import ScaledSignals
from ddlqg_ros.synthesis.design import Design
from ddlqg_ros.synthesis.loads.axes import Axis
from ddlqg_ros.synthesis.loads.deadband import swallowed
from ddlqg_ros.synthesis.loads.dynamics import Dynamics
from ddlqg_ros.synthesis.loads.inverse_dynamics import Polynomial
from ddlqg_ros.synthesis.loads.motion import delayed

_POINTS = 200
# A holding load that is linear is shown if it changes by this share of its input's recorded range.
_NOTABLE = 0.05


@dataclass(frozen=True, eq=False)
class Curve:
    """What an input has to give, against one signal.

    Attributes:
        input: Its name.
        against: What runs along the other axis.
        line: The learned curve, (2, points).
        dots: The log's commands, less what the rest of the machine's model takes, (2, samples).
    """

    input: str
    against: str
    line: Array
    dots: Array


def friction_curves(design: Design) -> Iterator[Curve]:
    """Yield the dry and the viscous friction of each input that has any, against its speed."""
    if not (dynamics := design.loads.dynamics):
        return
    motion, log = dynamics.motion, _Log(design, dynamics)
    for friction in dynamics.frictions:
        axis, dots = friction.axis, np.empty((2, 0))
        speed = motion.speed(axis.signal, axis.order)[motion.rows]
        viscous = 0.0
        if dynamics.mechanics:
            force = dynamics.mechanics.forces[axis.input]
            viscous = force.by((axis.order, axis.signal))(log.motion).mean()
            dots = np.array([speed, log.commands(axis) - force(log.motion) + viscous * speed])
        speeds = np.linspace(-1, 1, _POINTS) * np.abs(speed).max()
        line = np.array(
            [speeds, axis.direction * friction.size * np.sign(speeds) + viscous * speeds]
        )
        name, unit, _ = log.signal(axis.signal)
        input_name, input_unit, _ = log.input(axis)
        units = np.array([[unit / motion.samples.dt**axis.order], [input_unit]])
        against = f"speed of {name}, per second" if axis.order else name
        yield Curve(input_name, against, units * line, units * dots)


def gravity_curves(design: Design) -> Iterator[Curve]:
    """Yield the command that holds the pose, against the position that changes it most.

    The other positions are at the operating point, or as near it as the log went.
    """
    dynamics = design.loads.dynamics
    if not (dynamics and dynamics.mechanics and design.loads.found):
        return
    log, mechanics = _Log(design, dynamics), dynamics.mechanics
    for axis, force in zip(mechanics.axes, mechanics.forces, strict=True):
        name, unit, centre = log.input(axis)
        lines = {j: log.holding(force, j) for j in log.positions}
        if not lines or name in design.problem.spec.follows:
            continue
        signal = max(lines, key=lambda j: float(np.ptp(lines[j][1])))
        is_bent = design.gravity[design.logged.inputs.names.index(name)] > 0
        if not is_bent and np.ptp(lines[signal][1]) < _NOTABLE * np.ptp(log.commands(axis)):
            continue
        at = log.motion[0, :, signal]
        left = log.commands(axis) - log.friction(axis) - force(log.motion)
        dots = np.array([at, left + np.interp(at, *lines[signal])])
        against, its_unit, its_centre = log.signal(signal)
        units, centres = np.array([[its_unit], [unit]]), np.array([[its_centre], [centre]])
        yield Curve(name, against, centres + units * lines[signal], centres + units * dots)


class _Log:
    """The rows that the inverse dynamics were fitted to, in scaled units."""

    def __init__(self, design: Design, dynamics: Dynamics) -> None:
        self._dynamics, motion = dynamics, dynamics.motion
        self._samples = samples = motion.samples
        self.motion = motion.derivatives[:, motion.rows]
        axes = dynamics.mechanics.axes if dynamics.mechanics else []
        self.positions = sorted({axis.signal for axis in axes if axis.order})
        rest = np.pad(samples.outputs.scale(design.gains.output_offset), (0, len(samples.states)))
        self._rest = np.clip(rest, self.motion[0].min(axis=0), self.motion[0].max(axis=0))
        sent = samples.inputs.values
        lost = swallowed(sent + samples.feedforward[: len(sent)], design.deadband)
        self._commands = samples.inputs.scale(sent - lost)

    def commands(self, axis: Axis) -> Array:
        """Return what reached an axis."""
        return self._smoothed(self._commands[:, axis.input], axis)

    def friction(self, axis: Axis) -> Array | float:
        """Return what its dry friction took of that."""
        own = (f for f in self._dynamics.frictions if f.axis.input == axis.input)
        return sum((self._smoothed(f.force, axis) for f in own), 0.0)

    def holding(self, force: Polynomial, signal: int) -> Array:
        """Return a position over its recorded range, and the force at rest there, (2, points)."""
        still, values = np.zeros((3, _POINTS, len(self._rest))), self.motion[0, :, signal]
        still[0] = self._rest
        still[0, :, signal] = np.linspace(values.min(), values.max(), _POINTS)
        return np.array([still[0, :, signal], force(still)])

    def input(self, axis: Axis) -> tuple[str, float, float]:
        """Return the name, the unit and the centre of an axis's input."""
        return _described(self._samples.inputs, axis.input)

    def signal(self, column: int) -> tuple[str, float, float]:
        """Return those of a sensed signal."""
        outputs = self._samples.outputs
        if column < len(outputs):
            return _described(outputs, column)
        return _described(self._samples.states, column - len(outputs))

    def _smoothed(self, values: Array, axis: Axis) -> Array:
        motion = self._dynamics.motion
        smoothed: Array = motion.smooth(delayed(values, axis.delay))[motion.rows]
        return smoothed


def _described(group: ScaledSignals, column: int) -> tuple[str, float, float]:
    index = group.columns.tolist().index(column)
    return group.names[index], group.to_user[index, column], group.centre[index]
