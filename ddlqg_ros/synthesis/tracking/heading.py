"""What a robot that turns needs: the heading that the model knows, and a way to turn.

A log keeps nearly one heading, so its model says little about a turn: at one radian a second it is
some fifty times outside the log. So a turn's feedforward is its kinematics alone. The exception is
a drive that takes the speed of the turn, as a wheeled base does: that is linear.
"""

from dataclasses import replace

import numpy as np

from ddlqg_ros.errors import SettingError
from ddlqg_ros.law.parts.heading import Heading
from ddlqg_ros.law.parts.preview import Preview
from ddlqg_ros.law.parts.shaping import Shaping
from ddlqg_ros.synthesis.tracking.basis import Basis
from ddlqg_ros.synthesis.tracking.governing import response_ticks
from ddlqg_ros.synthesis.tracking.rates import is_commanded, rate_gains

# The frame must be slow beside the loop: it turns by so many radians while that makes half a step,
# and takes so many such times to reach that speed.
_TURN, _RUN_UP = 0.5, 2.0


def design_heading(basis: Basis) -> Heading | None:
    """Return the robot's frame, if the specification names one.

    Raises:
        SettingError: If its angle, x or y is not tracked.
    """
    names = [signal.name for signal in basis.gains.outputs]
    outputs = np.array([names.index(name) for name in basis.problem.spec.heading], np.intp)
    if not len(outputs):
        return None
    if loose := [repr(names[index]) for index in outputs if index not in basis.tracked]:
        raise SettingError(
            f"heading names {' and '.join(loose)}, which the design does not track.",
            "Name the angle, x and y in `tracked`. A robot that cannot move sideways has no use "
            "for heading.",
        )
    if (angle := basis.gains.outputs[outputs[0]]).wrap:
        raise SettingError(
            f"heading needs radians, but {angle.name} wraps at {angle.wrap:g}.",
            "Convert it with `scale`, and state `angle: true`.",
        )
    rate_input, rate_output = rate_gains(basis, outputs[0])
    if is_commanded(basis, outputs.tolist()):  # the model makes the turn
        rate_input[:], rate_output[:] = 0.0, 0.0
    rate_output[basis.tracked] = 0.0
    mean = np.exp(1j * basis.logged.outputs.values[:, outputs[0]]).mean()
    return Heading(outputs, float(np.angle(mean)), rate_input, rate_output)


def turning_preview(basis: Basis, preview: Preview, heading: Heading) -> Preview:
    """Return a model that takes no part in a turn, unless its speed is commanded."""
    if is_commanded(basis, heading.outputs.tolist()):
        return preview
    moves = np.array(basis.tracked) != heading.outputs[0]
    return replace(preview, costate=preview.costate * moves, rest_state=preview.rest_state * moves)


def turning_shaping(basis: Basis, shaping: Shaping, heading: Heading) -> Shaping:
    """Return the bounds with those of a turn, where none is stated."""
    spec, angle = basis.problem.spec, heading.outputs[0]
    time = response_ticks(basis.gains, heading.outputs.tolist()) * basis.gains.dt
    is_angle = np.array(basis.tracked) == angle
    stated = np.array([[spec.max_speed[angle]], [spec.max_acceleration[angle]]])
    usual = np.array([[_TURN / time], [_TURN / (_RUN_UP * time**2)]])
    turning = np.where(np.isnan(stated), usual, stated)
    bounds = np.array([[shaping.max_speed, shaping.max_acceleration], shaping.for_paths])
    if is_commanded(basis, heading.outputs.tolist()):
        turning = np.minimum(turning, bounds)
    for_steps, for_paths = np.where(is_angle, turning, bounds)
    return replace(
        shaping, max_speed=for_steps[0], max_acceleration=for_steps[1], path_bounds=for_paths
    )
