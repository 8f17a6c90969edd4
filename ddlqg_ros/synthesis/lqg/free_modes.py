"""Free modes: tracked outputs, such as a position, that rest anywhere under the same inputs.

A fit gives each a slight spring, and lets other outputs lean with it. That is harmless within the
log, and grows without bound outside it. So what the log cannot tell from zero is made zero.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import SettingError, SolverError
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.identify.model import Model, Plants
from ddlqg_ros.synthesis.lqg.problem import LqgProblem
from ddlqg_ros.synthesis.undriven import misfit_of

_DRAWS = 100
_SIGMAS = 5.0  # standard errors that noise explains
# A machine is not quite linear, which biases a fit. So up to so many more are forgiven: in an input
# only as far as this share of its recorded motion, since a weak spring may be real.
_BIASED_SIGMAS, _BIASED_SHARE = 7.0, 0.02
_MOST_MISFIT = 2.0  # the rise of the prediction errors' log-determinant that rules a free mode out
_SOFTEST = 3.0  # the most by which a load's spring may change a position command's steady gain
_SIGMA_PER_MEDIAN = 1.4826  # of a normal variable's absolute value


@dataclass(frozen=True, eq=False)
class SteadyGain:
    """The steady change of the sensed signals and then the inputs, in scaled units.

    Attributes:
        fitted: The model's, with a column for each of the targets' tracked outputs.
        exact: The same with exact free modes and position commands.
    """

    fitted: Array
    exact: Array


def steady_gain(problem: LqgProblem) -> SteadyGain:
    """Test each steady gain against its spread over the plausible plants (Wald's test).

    An output is free if it needs no steady input. A sensor then stands still or moves one to one
    with it, unless the log shows otherwise. So it is where ``heading`` or ``follows`` states
    the inputs.
    """
    model, samples, targets = problem.model, problem.samples, problem.targets
    tracked, q = targets.tracked, len(model.sensed)
    fitted = np.vstack([model.sensed @ targets.state, targets.input])[:, tracked]
    if not tracked or problem.spec.method == "paper":
        return SteadyGain(fitted, fitted)
    drawn = _steady_gains(model.draw(_DRAWS), tracked)
    error = _SIGMA_PER_MEDIAN * np.median(np.abs(drawn - np.median(drawn, axis=0)), axis=0)
    slack = (_SIGMAS + _BIASED_SIGMAS) * error + 1e-9
    slack[q:] = np.minimum(slack, _SIGMAS * error + _BIASED_SHARE)[q:]

    sizes = np.concatenate([samples.sensed_to_user.max(axis=0), samples.inputs.to_user.max(axis=0)])
    one = sizes[tracked] / sizes[:, None]
    exact, names = fitted.copy(), [samples.outputs.name_of(row) for row in tracked]
    is_stated = np.isin(names, problem.spec.heading)
    exact[q:, is_stated] = 0.0
    for command, output in problem.spec.follows.items():
        if output in names:
            row = q + samples.inputs.columns[samples.inputs.names.index(command)]
            own = row, names.index(output)
            _require_follows(command, output, fitted[own] / one[own], error[own] / one[own])
            exact[row], slack[row] = one[row] * (np.array(names) == output), 0.0
            is_stated[names.index(output)] = True
    is_zero = np.abs(exact) <= slack
    is_zero[tracked] = np.eye(len(tracked)) == 0
    is_one = (np.abs(np.abs(exact) - one) <= slack) & (one > 2 * slack)
    exact = np.where(is_zero, 0.0, np.where(is_one, np.sign(exact) * one, exact))
    is_free = is_zero[q:].all(axis=0) & ~is_stated
    for column in np.flatnonzero(is_free):
        is_free[column] = _predicts(problem, np.where(np.eye(len(tracked))[column], exact, fitted))
    return SteadyGain(fitted, np.where(is_stated | is_free, exact, fitted))


def with_steady_gain(problem: LqgProblem, gain: Array) -> tuple[Model, Array]:
    """Return the least-squares model under the constraint of a steady gain, and its states."""
    model, targets = problem.model, problem.targets
    sensed, held = np.split(gain, [len(model.sensed)])
    rest = sensed[len(model.C) :] if model.on_logged_state else targets.state[:, targets.tracked]
    whiten = np.linalg.pinv(model.data[: len(model.A)])
    along = np.linalg.pinv(whiten @ rest) @ whiten
    A = model.A + (rest - model.A @ rest - model.B @ held) @ along
    return replace(model, A=A, sensed=model.sensed + (sensed - model.sensed @ rest) @ along), rest


def _require_follows(command: str, output: str, gain: float, error: float) -> None:
    """Refuse a position command whose steady gain, in the user's units, is plainly not one."""
    if abs(gain - 1) > _SIGMAS * error and not 1 / _SOFTEST < gain < _SOFTEST:
        raise SettingError(
            f"{command!r} is said to follow {output!r}, but in the log it takes {gain:.3g} of "
            f"{command!r} to move {output!r} by 1.",
            "Give both the same unit and sign with `scale`, or leave `follows` out.",
        )


def _predicts(problem: LqgProblem, gain: Array) -> bool:
    """Whether the model still predicts the log with this steady gain.

    A slow mode, such as a temperature, can blur the steady gain of what is plainly not free.
    """
    judged = problem.samples.part(0.0, tuned.JUDGED_SAMPLES / len(problem.samples))
    with suppress(SolverError):
        changed = misfit_of(with_steady_gain(problem, gain)[0], judged)
        return changed - misfit_of(problem.model, judged) < _MOST_MISFIT * len(judged)
    return True


def _steady_gains(plants: Plants, tracked: list[int]) -> Array:
    """Return each plant's steady gain, with the least change of outputs and inputs."""
    n, p = plants.A.shape[-1], len(plants.measurement)
    balance = np.concatenate([plants.A - np.eye(n), plants.B], axis=2)
    # Humble's numpy factors one matrix at a time.
    steady = np.array([np.linalg.qr(each.T, mode="complete")[0][:, n:] for each in balance])
    sensed, inputs = plants.sensed @ steady[:, :n], steady[:, n:]
    changes = np.concatenate([sensed[:, :p], inputs], axis=1)
    least = np.linalg.pinv(np.array([np.linalg.qr(each, mode="r") for each in changes]))
    both = np.concatenate([sensed, inputs], axis=1) @ least
    return np.asarray(both @ np.linalg.pinv(both[:, tracked]))
