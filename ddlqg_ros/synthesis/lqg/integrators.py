"""The weight of the summed errors, which sets how fast the integrators settle."""

import numpy as np
from scipy import linalg

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.identify.model import Model
from ddlqg_ros.synthesis.linear import gramian
from ddlqg_ros.synthesis.lqg import riccati
from ddlqg_ros.synthesis.lqg.steady_state import Targets


def usual_weight(model: Model, targets: Targets, rows: Array, on_state: Array, Wu: Array) -> Array:
    """Weigh the summed errors so that they settle a few times more slowly than the rest.

    A slow integrator's pole is √(its weight / the cost of holding a unit offset).
    """
    x, u = targets.state[:, targets.tracked], targets.input[:, targets.tracked]
    closed = model.A + model.B @ riccati.optimal_gain(
        model.A, model.B, linalg.block_diag(on_state, Wu)
    )
    seen = rows @ model.C
    times = 2 * np.diag(x.T @ gramian(closed.T, seen.T @ seen) @ x) + 1
    hold = x.T @ on_state @ x + u.T @ Wu @ u
    return np.asarray(hold / np.outer(times, times) / tuned.INTEGRAL_TIME**2)


def placing_weight(model: Model, rows: Array, weight: Array, pole: float) -> Array:
    """Return a weight on [x; ξ; u] whose addition puts every integrator at ``pole``.

    Under the regulator that is optimal for ``weight`` on [x; u], σ = ξ + rows C (I − A − BK)⁻¹ x is
    the sum that the errors will reach, and only a further input moves it. A weight on σ alone thus
    shifts its poles and no other, and the law stays optimal (modal pole shifting, after Solheim).
    """
    A, B, n = model.A, model.B, len(model.A)
    K = riccati.optimal_gain(A, B, weight)
    both, closed = np.vstack([np.eye(n), K]), A + B @ K
    effort = weight[n:, n:] + B.T @ gramian(closed.T, both.T @ weight @ both) @ B
    coming = np.linalg.solve((np.eye(n) - closed).T, (rows @ model.C).T).T
    reach = coming @ B @ np.linalg.solve(effort, (coming @ B).T)
    final = np.hstack([coming, np.eye(len(rows)), np.zeros((len(rows), len(effort)))])
    return np.asarray((1 - pole) ** 2 / pole * final.T @ np.linalg.solve(reach, final))
