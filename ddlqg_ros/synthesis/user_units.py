"""From the scaled law to the gains that run on the robot."""

from dataclasses import replace

import numpy as np

from ddlqg_ros.law.gains import Gains
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.identify.identification import Identified
from ddlqg_ros.synthesis.judge.validation import innovation_covariance
from ddlqg_ros.synthesis.lqg.free_modes import steady_gain
from ddlqg_ros.synthesis.lqg.problem import LqgProblem


def to_gains(identified: Identified, problem: LqgProblem, law: Matrices, seen: ScaledLog) -> Gains:
    """Undo the scaling, with no verdict yet. ``seen`` is the log as the observer would see it."""
    model, samples, spec, targets = problem.model, problem.samples, problem.spec, problem.targets
    inputs, outputs = samples.inputs, samples.outputs
    Dx = identified.state_to_user
    Sx, Du, Dy, Sy = np.linalg.inv(Dx), inputs.to_user, outputs.to_user, outputs.from_user
    sums = law.integral_rows @ Sy
    per_sum = sums.sum(axis=1)  # so that each integrator sums an error in its output's own unit
    running = replace(model, A=law.A, B=law.B, sensed=law.C)
    innovations = innovation_covariance(running, law.L, seen)
    # The log shows the steady state best at its centre, and the exact gains lead on from there.
    steady, p, q = steady_gain(problem), len(model.C), len(model.sensed)
    mended = (steady.exact - steady.fitted) @ targets.resting_output[targets.tracked]
    resting = outputs.unscale(targets.resting_output + mended[:p])
    return Gains(
        dt=samples.dt,
        inputs=inputs.signals,
        outputs=outputs.signals,
        A=Dx @ law.A @ Sx,
        B=Dx @ law.B @ inputs.from_user,
        C=Dy @ law.C @ Sx,
        K=Du @ law.K @ Sx,
        L=Dx @ law.L @ Sy,
        filter_gain=Dx @ law.filter_gain @ Sy,
        innovation_gain=Du @ law.innovation_gain @ Sy,
        setpoint_gain=Du @ (targets.input - law.K @ targets.state) @ Sy,
        steady_output=Dy @ steady.exact[:p] @ Sy[targets.tracked],
        integral_gain=Du @ law.integral_gain * per_sum,
        integral_rows=sums / per_sum[:, None],
        input_offset=inputs.unscale(targets.resting_input + mended[q:]),
        output_offset=np.where(np.abs(Sy).sum(axis=0) * np.abs(resting) < 1e-12, 0.0, resting),
        input_min=spec.limits[0],
        input_max=spec.limits[1],
        input_rate=spec.max_rate,
        safe_command=spec.safe_command,
        recorded_min=outputs.values.min(axis=0),
        recorded_max=outputs.values.max(axis=0),
        input_weight=problem.weights.input,
        output_weight=problem.output_weight,
        innovation_covariance=Dy @ innovations @ Dy.T,
        method=spec.method,
        data_hash=seen.digest(),
        data_samples=len(samples),
    )
