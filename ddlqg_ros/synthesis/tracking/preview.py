"""LQ control with preview (Tomizuka, 1975), for the reference model."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import linalg

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import DdlqgError
from ddlqg_ros.law.parts.preview import LONGEST, SHORTEST, Preview
from ddlqg_ros.synthesis.linear import free_response, gramian
from ddlqg_ros.synthesis.lqg.free_modes import steady_gain
from ddlqg_ros.synthesis.lqg.riccati import optimal_gain
from ddlqg_ros.synthesis.tracking.basis import Basis

# Every state is weighed by this share of the mean weight: the first with which the solver succeeds.
_FLOORS = (1e-10, 1e-6, 1e-2)
_TAIL = 2e-3  # the share of the preview's effect that may lie beyond the horizon


def design_preview(basis: Basis) -> Preview:
    """Return the optimal way of the linear model along a reference that it knows ahead.

    Where there is none, or nothing is tracked, the model goes straight to each steady state.
    """
    problem, samples = basis.problem, basis.problem.samples
    model, tracked = problem.model, problem.targets.tracked
    (n, m), p, q = model.B.shape, len(model.C), len(model.sensed)
    sensed, held = np.split(steady_gain(problem).exact, [q])
    rest = sensed[p:] if model.on_logged_state else problem.targets.state[:, tracked]
    # The least-squares fit under the constraint that these are steady states.
    data = model.data[:n]
    along = np.linalg.pinv(np.linalg.lstsq(data, rest, rcond=None)[0]) @ np.linalg.pinv(data)
    A = model.A + (rest - model.A @ rest - model.B @ held) @ along
    C = model.sensed + (sensed - model.sensed @ rest) @ along

    Dx, Du, Dy = basis.identified.state_to_user, samples.inputs.to_user, samples.outputs.to_user
    Sx, per_unit = np.linalg.inv(Dx), samples.outputs.from_user[np.ix_(tracked, basis.tracked)]
    static = Preview(
        A=np.zeros((n, n)),
        B=Dx @ model.B @ samples.inputs.from_user,
        C=Dy @ C[:p] @ Sx,
        gain=np.zeros((m, n)),
        pull=np.zeros((m, n)),
        costate=np.zeros((n, len(tracked))),
        horizon=SHORTEST,
        rest_state=Dx @ rest @ per_unit,
        rest_input=_whole(Du @ held @ per_unit),
        rest_output=_whole(Dy @ sensed[:p] @ per_unit),
    )
    B, Q, R = model.B, C.T @ problem.sensed_weight @ C, problem.input_weight
    for floor in _FLOORS if tracked else ():
        with suppress(DdlqgError, np.linalg.LinAlgError):
            weight = Q + floor * np.trace(Q) / n * np.eye(n)
            K = optimal_gain(A, B, linalg.block_diag(weight, R))
            closed = A + B @ K
            P = gramian(closed.T, weight + K.T @ R @ K)
            curvature = R + B.T @ P @ B
            pull, costate = np.linalg.solve(curvature, B.T), P @ rest
            if problem.spec.integral or problem.spec.follows:
                costate = _without_lag(closed, B @ pull, C[tracked], rest, costate)
            if np.isfinite(costate).all():
                return replace(
                    static,
                    A=Dx @ A @ Sx,
                    gain=Du @ K @ Sx,
                    pull=Du @ pull @ Dx.T,
                    costate=Sx.T @ costate @ per_unit,
                    horizon=_horizon(closed, linalg.cholesky(curvature) @ pull, costate),
                )
    return static


def _whole(gains: Array) -> Array:
    """Undo the rounding that scaling has done to exact ones."""
    return np.where(np.abs(np.abs(gains) - 1) < 1e-12, np.sign(gains), gains)


def _without_lag(closed: Array, push: Array, C: Array, rest: Array, costate: Array) -> Array:
    """Aim ahead of the reference in proportion to its speed, so that a ramp leaves no error.

    The least cost trades a little lag for effort, which the feedback's integral would never see.
    """
    settled = np.linalg.inv(np.eye(len(closed)) - closed)
    effect = C @ settled @ push @ settled.T
    lag = C @ settled @ rest - effect @ costate
    return np.asarray(costate + C.T @ np.linalg.solve(effect @ C.T, lag))


def _horizon(closed: Array, pull: Array, costate: Array) -> int:
    """Return the ticks that hold all but a small share of each tracked output's preview."""
    sizes = np.linalg.norm(free_response(closed, costate.T, 2 * LONGEST) @ pull.T, axis=2)
    beyond = np.cumsum(sizes[::-1], axis=0)
    return int(np.clip((beyond > _TAIL * beyond[-1]).any(axis=1).sum(), SHORTEST, LONGEST))
