"""The prior of a cold start: any pose, at rest, with no command in transit."""

import numpy as np
from scipy import linalg

from ddlqg_ros.arrays import Array, root
from ddlqg_ros.law.cold_start import LONGEST, schedule
from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.parts.starting import Starting
from ddlqg_ros.synthesis.tracking.basis import Basis

# A mode that keeps less than this share over a tick holds little but the last commands.
_FLEETING = 0.6
# The outputs' speeds are taken to be zero to within this share of their variance in the log. A
# gyro's reading does change as the robot is let go, so that cannot be demanded exactly.
_STILL = 0.01
# The variance of the pose, over that in the log.
_WIDE = 100.0
# The variances of the motion that are tried, over that in the log, the widest first.
_LADDER = tuple(10.0 ** np.arange(1, -7, -0.5))
# Sensor noise may move the first commands this many times as much as it moves later ones.
_KICK = 2.0


def design_starting(basis: Basis) -> Starting:
    """Return the widest prior under which noisy sensors do not kick a robot at rest."""
    model, samples, gains = basis.problem.model, basis.problem.samples, basis.gains
    A, C, identity = model.A, model.C, np.eye(len(model.A))
    Dx, Sy = basis.identified.state_to_user, samples.outputs.from_user
    noise = Sy @ gains.innovation_covariance @ Sy.T
    moving = _lasting(A) @ model.data[: len(A)] / np.sqrt(len(samples))
    spread = moving @ moving.T
    speed = C @ (4 * A - A @ A - 3 * identity) / 2
    doubt = np.diag(_STILL * np.diag(speed @ spread @ speed.T) + np.diag(noise) / _WIDE)
    still = spread - _regression(spread, speed, doubt) @ speed @ spread
    pose = _regression(still, C, noise / _WIDE)
    unseen = (identity - pose @ C) @ moving
    allowed = _KICK * _jitter(gains, np.zeros(gains.L.shape), np.zeros((0, *gains.L.shape)))
    for share in _LADDER:
        motion = Dx @ root(share * unseen @ unseen.T + pose @ noise @ pose.T)
        starting = Starting(Dx @ pose @ Sy, motion)
        if _jitter(gains, starting.pose, schedule(gains, motion)) <= allowed:
            break
    return starting


def _lasting(A: Array) -> Array:
    """Return the projection that takes the fleeting modes out of a state."""
    T, Z, kept = linalg.schur(A, sort=lambda real, imaginary: np.hypot(real, imaginary) > _FLEETING)
    if kept in (0, len(A)):
        return np.eye(len(A))
    coupling = linalg.solve_sylvester(T[:kept, :kept], -T[kept:, kept:], T[:kept, kept:])
    return np.asarray(Z[:, :kept] @ np.hstack([np.eye(kept), coupling]) @ Z.T)


def _regression(spread: Array, rows: Array, noise: Array) -> Array:
    """Return the gain from a noisy reading of ``rows x`` to the expected x."""
    return np.asarray(np.linalg.solve(rows @ spread @ rows.T + noise, rows @ spread).T)


def _jitter(gains: Gains, pose: Array, extras: Array) -> float:
    """Return the largest weighted RMS of a command on the first ticks, from white sensor noise.

    Each column of the arrays is the response to one sample of that noise.
    """
    A, B, C, noise = gains.A, gains.B, gains.C, root(gains.innovation_covariance)
    state, estimate, reading = np.zeros(pose.shape), pose @ noise, noise
    largest, more = 0.0, ((0, 0), (0, len(C)))
    for extra in np.pad(extras, ((0, LONGEST - len(extras)), (0, 0), (0, 0))):
        estimate = estimate + extra @ (reading - C @ estimate)
        innovation = reading - C @ estimate
        command = gains.K @ estimate + gains.innovation_gain @ innovation
        largest = max(largest, np.sum(gains.input_weight @ command * command))
        state = A @ state + B @ command
        estimate = np.pad(A @ estimate + B @ command + gains.L @ innovation, more)
        state, reading = np.pad(state, more), np.hstack([C @ state, noise])
    return float(np.sqrt(largest))
