"""Axes with dry friction, stepped through one sample by Moreau's rule. Time is in samples.

Parameters are stacked along the first axis of an array. A mobility is the speed that a unit force
adds in a sample, and a bias is a constant force, in frictions.
"""

from typing import NamedTuple

import numpy as np

from ddlqg_ros.arrays import Array

LOG_MOBILITY, LOG_FRICTION, DAMPING, BIAS, LOG_BANDWIDTH = range(5)
LOG_FREQUENCY, LOG_DAMPING_RATIO, MOTOR_SHARE, COLLOCATION = range(5, 9)
# For each: the step of a difference quotient, the longest step of a search, and the bounds.
NUDGE, LONGEST_STEP, LOWEST, HIGHEST = np.transpose(
    [
        (0.03, 0.7, -30, 30),
        (0.03, 0.5, -30, 30),
        (0.003, 0.1, -0.02, 1.0),
        (0.03, 0.5, -1e3, 1e3),
        (0.1, 0.7, np.log(0.03), np.log(3.0)),
        (0.02, 0.3, np.log(0.02), np.log(2.0)),
        (0.1, 1.0, np.log(0.005), np.log(0.5)),
        (0.01, 0.1, 0.1, 0.9),
        (0.05, 0.5, 0.0, 1.0),
    ]
)
_SUBSTEPS = 4


class Step(NamedTuple):
    """One sample of an axis.

    Attributes:
        state: The next speeds and twist; as many as the body has.
        distance: How far the measured point moved.
        friction: The mean force of the friction.
        sliding: The share of the sample in which the motor moved.
    """

    state: Array
    distance: Array
    friction: Array
    sliding: Array


class Rigid:
    """One mass, with the first five parameters. Its state is its speed."""

    shift = np.array([1.0])  # the state that moves at unit speed as a whole

    def __init__(self, parameters: Array) -> None:
        self.mobility, self.friction = np.exp(parameters[[LOG_MOBILITY, LOG_FRICTION]])
        self.damping, self.bias = parameters[DAMPING], parameters[BIAS] * self.friction

    def speed(self, state: Array) -> Array:
        """Return the speed of the measured point."""
        return np.asarray(state[0])

    def step(self, state: Array, force: Array, lightness: Array) -> Step:
        """Apply a force. ``lightness`` is the mean inertia over that of the present pose."""
        speed, mobility = state[0], lightness * self.mobility
        push, grip = mobility * (force - self.bias), mobility * self.friction
        free = speed + push - lightness * self.damping * speed
        onward = free - grip * np.sign(speed)
        keeps_on = onward * speed > 0
        share = np.where(keeps_on, 1.0, np.abs(speed) / (np.abs(speed - onward) + 1e-100))
        after = np.where(keeps_on, onward, (1 - share) * (push - np.clip(push, -grip, grip)))
        distance = (share * speed + (keeps_on + 1 - share) * after) / 2
        sliding = np.where(after != 0, 1.0, share)
        return Step(after[None], distance, (free - after) / mobility, sliding)


class Springy(Rigid):
    """A motor that rubs, and a load on a spring. The state is their speeds, and the twist.

    The sensor is on the load at a collocation of 0, and on the motor at 1.
    """

    shift = np.array([1.0, 1.0, 0.0])

    def __init__(self, parameters: Array) -> None:
        super().__init__(parameters)
        frequency, ratio = np.exp(parameters[[LOG_FREQUENCY, LOG_DAMPING_RATIO]])
        self._share, self._collocation = parameters[[MOTOR_SHARE, COLLOCATION]]
        reduced = self._share * (1 - self._share)
        self._spring = frequency**2 * reduced
        self._damper = 2 * ratio * frequency * reduced + self._spring / (2 * _SUBSTEPS)

    def speed(self, state: Array) -> Array:
        """See :class:`Rigid`."""
        return np.asarray(state[1] + self._collocation * (state[0] - state[1]))

    def step(self, state: Array, force: Array, lightness: Array) -> Step:
        """See :class:`Rigid`. The inertia is taken as constant."""
        on_motor, on_load = 1 / (_SUBSTEPS * self._share), 1 / (_SUBSTEPS * (1 - self._share))
        push, grip = self.mobility * (force - self.bias), on_motor * self.mobility * self.friction
        kept = 1 / (1 + on_motor * self.damping)
        motor, load, twist = state
        passed, rubbed, sliding = np.zeros((3, *np.broadcast(motor, push).shape))
        for _ in range(_SUBSTEPS):
            slip = motor - load
            mount = self._spring * twist + self._damper * slip
            free = kept * motor + on_motor * (push - mount)
            held = np.minimum(np.maximum(free, -grip), grip)
            passed += load
            motor, load = free - held, load + on_load * mount
            twist = twist + (slip + motor - load) / (2 * _SUBSTEPS)
            rubbed += held
            sliding += motor != 0
        distance = (passed + (load - state[1]) / 2) / _SUBSTEPS
        distance += self._collocation * (twist - state[2])
        friction = rubbed * self._share / self.mobility
        return Step(np.array([motor, load, twist]), distance, friction, sliding / _SUBSTEPS)


def body_of(parameters: Array) -> Rigid:
    """Return the body that has so many parameters."""
    return (Springy if len(parameters) > LOG_FREQUENCY else Rigid)(parameters)
