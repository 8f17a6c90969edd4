"""The identified machine, to be simulated: the linear model, with the learned loads put back."""

from dataclasses import replace

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.feedforward.loads import LoadFeedforward
from ddlqg_ros.law.parts.loads import LoadModel
from ddlqg_ros.synthesis.linear import System
from ddlqg_ros.synthesis.loads.deadband import swallowed
from ddlqg_ros.synthesis.loads.dynamics import Dynamics
from ddlqg_ros.synthesis.tracking.basis import Basis

# Friction stops an axis within so many ticks after its delay. Sooner would invert the model's
# sampling zeros, and chatter.
_STOPPING = 2
_SWEEPS = 2  # of Jacobi's method over the axes, which starts from the last tick's frictions
_POSES = 20  # of the log, over which the inertia is averaged
# An output can be let go on its own if the likeliest state shows this share of it.
_ALONE = 0.5


class ModelPlant:
    """Takes commands and gives outputs, both in the user's units. It has no noise.

    Attributes:
        linear: The sliding machine, about the operating point.
    """

    def __init__(self, basis: Basis) -> None:
        gains, model = basis.gains, basis.identified.model
        self._gains, self._tracked = gains, np.array(basis.tracked, np.intp)
        self.linear = basis.identified.samples.unscaled(model)
        to_state = basis.identified.state_to_user
        from_state = np.asarray(np.linalg.inv(to_state), np.float64)
        if gains.tracking and (exact := gains.tracking.preview).A.any():
            A, B, C = from_state @ exact.A @ to_state, from_state @ exact.B, exact.C @ to_state
            self.linear = self.linear._replace(A=A, B=B, C=C)
        A, B, C, D = self.linear
        balance = np.block([[A - np.eye(len(A)), B], [C[self._tracked], D[self._tracked]]])
        self._rest_state, self._rest_input = np.split(
            np.linalg.pinv(balance)[:, len(A) :], [len(A)]
        )
        if gains.tracking:
            self._rest_state = from_state @ gains.tracking.preview.rest_state
            self._rest_input = gains.tracking.preview.rest_input
            self._leaning = from_state @ gains.tracking.starting.pose
        else:
            factor = model.data[: len(A)]
            self._leaning = factor @ np.linalg.pinv(C @ factor)

        loads, dynamics = gains.tracking and gains.tracking.loads, basis.loads.dynamics
        self._deadband = loads.deadband if loads else np.zeros(len(gains.inputs))
        self._bend = _Bend(basis, loads, self._rest_input) if loads else None
        self._friction = None
        if dynamics and dynamics.frictions:
            self._friction = _Friction(basis, dynamics, self.linear)
        self._state: Array = np.zeros(len(A))
        self._output: Array = gains.output_offset

    def resting(self, pose: Array) -> Array:
        """Return all outputs while the tracked ones rest at a pose."""
        rest = self._gains.output_offset
        outputs: Array = rest + self.linear.C @ self._rest_state @ (pose - rest[self._tracked])
        return outputs

    def holding(self, pose: Array) -> Array:
        """Return the command that holds that pose."""
        way = pose - self._gains.output_offset[self._tracked]
        force: Array = self._gains.input_offset + self._rest_input @ way
        if self._bend:
            force += self._bend(np.outer([1, 0, 0], pose))
        return force + np.sign(force) * self._deadband

    def can_lean(self, output: int) -> bool:
        """Tell whether an output can be off its rest while the others are not."""
        return bool(self.linear.C[output] @ self._leaning[:, output] > _ALONE)

    def start(self, pose: Array, lean: Array) -> Array:
        """Stand still at a pose, with ``lean`` added to the outputs. Returns those."""
        self._state = self._rest_state @ (pose - self._gains.output_offset[self._tracked])
        if lean.any():
            shown = np.maximum(np.diag(self.linear.C @ self._leaning), _ALONE)
            self._state += self._leaning @ (lean / shown)
        if self._friction:
            self._friction.force.fill(0.0)
        return self._read()

    def step(self, command: Array, push: Array, planned: Array) -> Array:
        """Return the next outputs. ``planned`` is the reference's motion, (3, tracked outputs)."""
        force = command + push - self._gains.input_offset
        if self._bend:
            motion = planned.copy()
            motion[0] = self._output[self._tracked]
            force -= self._bend(motion) + swallowed(command, self._deadband)
        if self._friction:
            force = self._friction.taken_from(force, self._state)
        self._state = self.linear.A.dot(self._state) + self.linear.B.dot(force)
        return self._read()

    def _read(self) -> Array:
        output: Array = self._gains.output_offset + self.linear.C.dot(self._state)
        self._output = output
        return output


class _Bend:
    """What a motion takes of the inputs beyond the linear model: gravity's curve, and the like."""

    def __init__(self, basis: Basis, loads: LoadModel, rest_input: Array) -> None:
        smooth = replace(loads, friction=0 * loads.friction, deadband=0 * loads.deadband)
        self._loads = LoadFeedforward(smooth)
        gains, tracked = basis.gains, basis.tracked
        slopes = np.zeros((len(gains.inputs), 3, len(tracked)))
        self._constant = np.zeros(len(gains.inputs))
        if loads.rigid:  # These loads are the whole inverse dynamics.
            poses = basis.logged.outputs.values[:, tracked]
            poses = poses[:: -(-len(poses) // _POSES)]
            slopes = np.mean([self._slopes(pose, 1e-3 * poses.std(axis=0)) for pose in poses], 0)
            slopes[:, 0] = rest_input
            self._constant = gains.input_offset - rest_input @ gains.output_offset[tracked]
        self._linear = slopes.reshape(len(gains.inputs), -1)

    def __call__(self, motion: Array) -> Array:
        bend: Array = self._loads.along(motion) - self._constant - self._linear.dot(motion.ravel())
        return bend

    def _slopes(self, pose: Array, nudge: Array) -> Array:
        still, nudge = np.outer([1, 0, 0], pose), np.maximum(nudge, 1e-12)
        nudges = np.eye(still.size).reshape(-1, *still.shape) * nudge
        changes = [self._loads.along(still + each) for each in nudges] - self._loads.along(still)
        return np.asarray(changes.T.reshape(-1, *still.shape) / nudge)


class _Friction:
    """Coulomb's law by Moreau's implicit rule: the force that stops each axis, up to its friction.

    Attributes:
        force: The last friction at each input that has any.
    """

    def __init__(self, basis: Basis, dynamics: Dynamics, linear: System) -> None:
        scaled, (n, m) = dynamics.motion.samples, linear.B.shape
        sensed = basis.identified.samples.sensed_to_user @ basis.identified.model.sensed
        sensed[: len(linear.C)] = linear.C
        rows = np.pad(np.linalg.solve(scaled.sensed_to_user, sensed), ((0, 0), (0, m)))
        held = np.block([[linear.A, linear.B], [np.zeros((m, n)), np.eye(m)]])
        inputs, speeds, levels = [], [], []
        for axis in (friction.axis for friction in dynamics.frictions):
            later = rows[axis.signal] @ np.linalg.matrix_power(held, axis.delay + _STOPPING)
            inputs.append(scaled.inputs.columns.tolist().index(axis.input))
            speeds.append(later @ held - later if axis.order else later)
            levels.append(0.0 if axis.order else _speed_at_rest(basis, dynamics, axis.signal))
        self._inputs, self._sizes = np.array(inputs), basis.loads.friction[inputs]
        own = np.array(speeds)[range(len(inputs)), n + self._inputs]
        self._by_state, self._by_force = np.hsplit(np.array(speeds) / own[:, None], [n])
        self._level, self._coupling = levels / own, self._by_force[:, inputs] - np.eye(len(inputs))
        self.force = np.zeros(len(inputs))

    def taken_from(self, force: Array, state: Array) -> Array:
        """Return what is left of the force on each input."""
        stopping = self._by_state.dot(state) + self._by_force.dot(force) + self._level
        for _ in range(_SWEEPS if len(stopping) > 1 else 1):
            wanted = stopping - self._coupling.dot(self.force)
            self.force = np.minimum(np.maximum(wanted, -self._sizes), self._sizes)
        force[self._inputs] -= self.force
        return force


def _speed_at_rest(basis: Basis, dynamics: Dynamics, signal: int) -> float:
    """Return a sensed speed at the operating point, in its scale. A logged state is taken as 0."""
    outputs = dynamics.motion.samples.outputs
    speeds = outputs.from_user @ basis.gains.output_offset
    return float(speeds[signal]) if signal < len(outputs) else 0.0
