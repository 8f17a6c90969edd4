"""The loop with a deadband in series with its input, by the describing function."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import optimize

from ddlqg_ros.findings import Effect, Finding
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.judge.margins import Margins
from ddlqg_ros.synthesis.linear import close_loop, spectral_radius
from ddlqg_ros.synthesis.loads.loads import Loads
from ddlqg_ros.synthesis.lqg.problem import LqgProblem


def hunting_findings(
    loads: Loads, margins: list[Margins], problem: LqgProblem, law: Matrices
) -> Iterator[Finding]:
    """Find loops that need more gain than a small command has, and so hunt round the setpoint.

    Dry friction acts as a deadband too if the law is unstable by itself, since its command then
    grows while the machine sticks. An unstable plant hunts under any law, and is allowed more.
    """
    inputs, limits = problem.samples.inputs, problem.spec.limits
    most = tuned.MOST_HUNTING if spectral_radius(problem.model.A) > tuned.GROWING else 1.0
    widths = loads.deadband + loads.friction * (
        spectral_radius(law.state_space()[0]) > tuned.GROWING
    )
    for index, (name, margin) in enumerate(zip(inputs.names, margins, strict=False)):
        if not (widths[index] and margin.gain_low):
            continue
        column, command = inputs.columns[index], widths[index] / _dead_share(margin.gain_low)
        scaled = command / inputs.to_user[index, column]
        swing = scaled * _error_for_each_command(problem, law, column, margin.gain_low)
        kind = "deadband" if loads.deadband[index] else "friction"
        needed = f"{margin.gain_low:.0%}" if margin.gain_low >= 0.01 else "a little"
        cause = (
            f"The loop needs {needed} of the effect of {name!r}, so its {kind} may "
            f"keep it swinging by ±{command:.3g}, and the outputs by {swing:.2g} times max_error."
        )
        if swing > most or command > np.ptp(limits[:, index]) / 2:
            remedy = "State a gain_range that starts lower, or allow a larger max_error."
            yield Finding(kind, Effect.REJECTS, cause, remedy, [name])
        elif loads.deadband[index]:
            yield Finding(kind, Effect.WITHHOLDS, cause, "", [name])


def _dead_share(gain: float) -> float:
    """Return the deadband over the amplitude of the sine of which it passes this share."""

    def passed(share: float) -> float:
        return float(1 - 2 / np.pi * (np.arcsin(share) + share * np.sqrt(1 - share**2)))

    return max(float(optimize.brentq(lambda share: passed(share) - gain, 0.0, 1.0)), 1e-9)


def _error_for_each_command(problem: LqgProblem, law: Matrices, column: int, gain: float) -> float:
    """Return the weighted error over the command, in the mode that this gain leaves undamped."""
    model, (n, m) = problem.model, problem.model.B.shape
    weaker = replace(model, B=model.B * np.where(np.arange(m) == column, gain, 1.0))
    loop = close_loop(weaker, law)
    poles, modes = np.linalg.eig(loop.A)
    mode = modes[:, np.argmin(np.abs(np.abs(poles) - 1) / (np.abs(poles - 1) + 1e-12))]
    sensed = model.sensed @ mode[:n]
    error = np.sqrt(np.abs(sensed.conj() @ problem.sensed_weight @ sensed))
    return float(error / (np.abs(loop.C[column - m] @ mode) + 1e-100))
