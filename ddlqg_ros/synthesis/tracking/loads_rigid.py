"""Whether the inverse dynamics alone can move the machine, and how early it must act."""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.parts.loads import Rigid
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.linear import System
from ddlqg_ros.synthesis.loads.dynamics import Dynamics
from ddlqg_ros.synthesis.tracking.basis import Basis
from ddlqg_ros.synthesis.tracking.loads_motion import Kinematics

# Radians a sample. Above, no reference has power; below, the log tells the linear model little.
_BAND = np.geomspace(0.03, 0.6, 40)
# The share of a motion, in that band, by which the linear model may stray under the inverse.
_MOST_STRAYING = 0.3
_LEADS = np.arange(0.0, tuned.MOST_DELAY + 2, 0.05)  # in samples


def rigid(basis: Basis, dynamics: Dynamics, kinematics: Kinematics) -> Rigid | None:
    """Return how y_ref follows from the motion, or None if the machine needs a reference model.

    It needs one unless each input drives a tracked output, each output is one of those or its
    speed, and the inverse dynamics, on average over the log, invert the
    linear model. That was fitted apart, and shows any spring that rings.
    """
    gains, outputs = basis.gains, dynamics.motion.samples.outputs
    axes = dynamics.mechanics.axes if dynamics.mechanics else []
    pushed = {kinematics.place(axis.order + 1, axis.signal) for axis in axes}
    driven = {found[1] for found in pushed if found}
    if basis.problem.spec.follows or not len(driven) == len(basis.tracked) == len(gains.inputs):
        return None
    if not kinematics.source.keys() >= set(range(len(outputs))):
        return None
    lead, straying = _best_lead(gains, basis.tracked, _mean_slopes(dynamics, kinematics))
    if straying > _MOST_STRAYING:
        return None
    constant = outputs.unscale(kinematics.constant[0, : len(outputs)])
    by_motion = np.tensordot(outputs.to_user, kinematics.by_motion[0, : len(outputs)], 1)
    return Rigid(round(lead) * gains.dt, constant, by_motion, _state(gains, basis.tracked))


def _mean_slopes(dynamics: Dynamics, kinematics: Kinematics) -> Array:
    """Return what each part of the motion takes of each input, on average over the log."""
    motion, inputs = dynamics.motion, dynamics.motion.samples.inputs
    at_rows, slopes = (
        motion.derivatives[:, motion.rows],
        np.zeros((len(inputs), *motion.used.shape)),
    )
    for index, force in enumerate(dynamics.mechanics.forces if dynamics.mechanics else ()):
        for order, signal in {factor for term in force.weights for factor in term}:
            slopes[index, order, signal] = force.by((order, signal))(at_rows).mean()
    return np.tensordot(inputs.to_user, np.tensordot(slopes, kinematics.by_motion), 1)


def _best_lead(gains: Gains, tracked: list[int], inverse: Array) -> tuple[float, float]:
    """Return the samples by which the linear model lags under the inverse, and what is left."""
    plant = System(gains.A, gains.B, gains.C[tracked], np.zeros((len(tracked), len(inverse))))
    derivatives = (1j * _BAND[:, None] / gains.dt) ** np.arange(3)
    moved = np.linalg.eigvals(
        plant.response(_BAND) @ np.einsum("mkt,fk->fmt", inverse, derivatives)
    )
    misses = np.abs(moved * np.exp(1j * np.outer(_LEADS, _BAND))[..., None] - 1)
    best = int(np.argmin(np.sum(misses**2, axis=(1, 2))))
    return float(_LEADS[best]), float(misses[best].max())


def _state(gains: Gains, tracked: list[int]) -> Array:
    """Solve the regulator equations (Francis, 1977) for a motion of constant acceleration."""
    (n, m), t, dt = gains.B.shape, len(tracked), gains.dt
    pencil = np.block([[gains.A - np.eye(n), gains.B], [gains.C[tracked], np.zeros((t, m))]])
    solved = np.linalg.pinv(pencil)[:n]
    at_rest = solved[:, n:]
    by_speed = dt * solved[:, :n] @ at_rest
    by_acceleration = dt * solved[:, :n] @ (by_speed + dt / 2 * at_rest)
    return np.stack([at_rest, by_speed, by_acceleration], axis=1)
