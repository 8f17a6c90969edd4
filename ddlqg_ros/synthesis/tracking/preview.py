"""LQ control with preview (Tomizuka, 1975), for the reference model."""

import numpy as np
from scipy import linalg

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.parts.preview import Preview
from ddlqg_ros.synthesis.tracking.basis import Basis


def design_preview(basis: Basis) -> Preview:
    """Return the optimal way of the linear model along a reference that it knows ahead."""
    gains, problem, tracked = basis.gains, basis.problem, basis.tracked
    model, samples, targets = problem.model, problem.samples, problem.targets
    A, B, R = model.A, model.B, problem.input_weight
    Q = model.sensed.T @ problem.sensed_weight @ model.sensed
    P = linalg.solve_discrete_are(A, B, Q + 1e-10 * np.trace(Q) * np.eye(len(A)), R)
    pull = np.linalg.solve(R + B.T @ P @ B, B.T)
    K, per_output = -pull @ P @ A, samples.outputs.from_user[:, tracked]
    costate = P @ targets.state @ per_output
    ahead: list[Array] = []
    while len(ahead) < 500 and (
        not ahead or np.abs(pull @ costate).max(initial=0) > 1e-4 * np.abs(ahead).max(initial=0)
    ):
        ahead.append(pull @ costate)
        costate = (A + B @ K).T @ costate
    Dx, Du = basis.identified.state_to_user, samples.inputs.to_user
    rest = Dx @ targets.state @ per_output
    return Preview(
        A=gains.A,
        B=gains.B,
        C=gains.C,
        gain=Du @ K @ np.linalg.inv(Dx),
        ahead=Du @ np.array(ahead),
        rest_state=rest,
        rest_input=Du @ targets.input @ per_output,
        rest_output=gains.C @ rest,
    )
