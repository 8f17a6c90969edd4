"""The friction's feedforward: how large it is, and the speed whose sign it takes."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.loads import Affine
from ddlqg_ros.law.parts.preview import Preview
from ddlqg_ros.synthesis.loads import bodies
from ddlqg_ros.synthesis.loads.axes import Axis
from ddlqg_ros.synthesis.loads.dynamics import Dynamics
from ddlqg_ros.synthesis.tracking.basis import Basis
from ddlqg_ros.synthesis.tracking.loads_motion import Kinematics

# The friction is whole at this share of the speed that it takes from its axis in one sample.
# With less, a setpoint that flickers by one count rattles the axis; with more, reversals lag.
_WHOLE = 0.3


def friction_of(dynamics: Dynamics) -> Array:
    """Return each input's friction, in its unit."""
    inputs = dynamics.motion.samples.inputs
    sizes = {friction.axis.input: friction.size for friction in dynamics.frictions}
    return inputs.to_user @ [sizes.get(index, 0.0) for index in range(len(inputs))]


def sliding_of(
    basis: Basis, preview: Preview | None, dynamics: Dynamics, kinematics: Kinematics
) -> Affine:
    """Return each axis's speed once the command arrives: the model's, or else the reference's."""
    (n, m), t = basis.gains.B.shape, len(basis.tracked)
    sliding = Affine.zero(n, m, t)
    for friction in dynamics.frictions:
        axis = friction.axis
        row = dynamics.motion.samples.inputs.columns.tolist().index(axis.input)
        grip = friction.size * np.exp(friction.parameters[bodies.LOG_MOBILITY])
        weight = axis.direction / (_WHOLE * grip)
        given = weight * kinematics.by_motion[axis.order, axis.signal]
        if not preview:
            sliding.by_motion[row] = given
            continue
        # The model is measured from its rest, where only a speed that is tracked is not zero.
        by_state, by_command = (weight * part for part in _coming(basis, preview, dynamics, axis))
        by_position = by_state @ preview.rest_state + by_command @ preview.rest_input
        sliding.by_state[row], sliding.by_command[row] = by_state, by_command
        sliding.by_motion[row, 0] = given[0] - by_position
        sliding.constant[row] = by_position @ basis.gains.output_offset[basis.tracked]
        sliding.constant[row] -= by_command @ basis.gains.input_offset
    return sliding


def _coming(basis: Basis, preview: Preview, dynamics: Dynamics, axis: Axis) -> list[Array]:
    """Return an axis's scaled speed after its delay, by the model's state and by a held input."""
    identified, (n, m) = basis.identified, preview.B.shape
    sensed = identified.samples.sensed_to_user @ identified.model.sensed
    sensed = sensed @ np.linalg.inv(identified.state_to_user)
    sensed[: len(preview.C)] = preview.C
    row = np.linalg.inv(dynamics.motion.samples.sensed_to_user)[axis.signal] @ sensed
    step = np.block([[preview.A, preview.B], [np.zeros((m, n)), np.eye(m)]])
    before = np.pad(row, (0, m)) @ np.linalg.matrix_power(step, axis.delay)
    return np.split(before @ step - before if axis.order else (before @ step + before) / 2, [n])
