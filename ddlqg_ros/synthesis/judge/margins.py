"""Stability margins of a loop, broken at one input with the others closed."""

from dataclasses import dataclass, replace

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis.linear import ComplexArray, HasMatrices, input_sensitivity
from ddlqg_ros.synthesis.lqg.problem import LqgProblem
from ddlqg_ros.synthesis.lqg.reserves import InputLoop


@dataclass(frozen=True)
class Margins:
    """How much one input may differ from the model before the loop is unstable.

    Attributes:
        gain_low: The gain may fall to this factor; 0 if to nothing.
        gain_high: The gain may rise to this factor.
        phase: In degrees.
        delay: Further delay, in seconds.
        disk: The balanced disk margin α = 1 / ‖S − ½‖∞, which covers gain and phase at once.
        bandwidth: The highest frequency at which the loop's gain passes 1, in Hz; 0 if none.
        where: The local model on which the disk margin is least; empty for the model itself.
    """

    gain_low: float
    gain_high: float
    phase: float
    delay: float
    disk: float
    bandwidth: float
    where: str = ""


def worst_margins(problem: LqgProblem, law: Matrices) -> list[Margins]:
    """Return the worst of each margin at each scaled input, over the model and the local models.

    The bandwidth is the model's. All margins are nil if the loop is unstable on a local model.
    """
    found = []
    for local in problem.conditions:
        at_inputs = margins(local.plant, law, problem.samples.dt)
        if not InputLoop(local.plant, law).holds(len(problem.samples)):
            at_inputs = [Margins(1.0, 1.0, 0.0, 0.0, 0.0, each.bandwidth) for each in at_inputs]
        found.append([replace(each, where=local.where) for each in at_inputs])
    return worst_of(found)


def worst_of(found: list[list[Margins]]) -> list[Margins]:
    """Return the worst of each margin at each input, with the first plant's bandwidth."""
    return [
        replace(
            min(at_input, key=lambda each: each.disk),
            gain_low=max(each.gain_low for each in at_input),
            gain_high=min(each.gain_high for each in at_input),
            phase=min(each.phase for each in at_input),
            delay=min(each.delay for each in at_input),
            bandwidth=at_input[0].bandwidth,
        )
        for at_input in zip(*found, strict=True)
    ]


def margins(plant: HasMatrices, law: Matrices, dt: float) -> list[Margins]:
    """Return the margins at each input of a stable loop."""
    angles, sensitivity = input_sensitivity(plant, law, 700)
    return [_of_loop(angles, S, dt) for S in sensitivity.T]


def _of_loop(angles: Array, S: ComplexArray, dt: float) -> Margins:
    """Read the margins off S. With T = 1 − S, the loop's own gain is T / S."""
    T = 1 - S
    # A gain k is critical where 1 + (k − 1) T = 0, so where T is real.
    real = np.concatenate([_where_zero(T.imag, T.real), T.real[[0, -1]]])
    critical = 1 - 1 / real[np.abs(real) > 1e-12]
    low = critical[(critical > 1e-6) & (critical < 1)].max(initial=0.0)
    high = critical[critical > 1].min(initial=np.inf)

    # |T| = |S| where the real part of S is ½, and there the phase margin is 2 atan(½ / |Im S|).
    crossings, height = (_where_zero(S.real - 0.5, values) for values in (angles, S.imag))
    lag = 2 * np.arctan2(0.5, height)
    return Margins(
        gain_low=float(low),
        gain_high=float(high),
        phase=float(np.degrees(np.minimum(lag, 2 * np.pi - lag).min(initial=np.inf))),
        delay=float(dt * (lag / np.maximum(crossings, 1e-12)).min(initial=np.inf)),
        disk=float(1 / np.abs(S - 0.5).max()),
        bandwidth=float(crossings.max(initial=0.0) / (2 * np.pi * dt)),
    )


def _where_zero(signal: Array, values: Array) -> Array:
    """Interpolate ``values`` to where ``signal`` changes sign."""
    at = np.flatnonzero(signal[:-1] * signal[1:] < 0)
    share = signal[at] / (signal[at] - signal[at + 1])
    return np.asarray(values[at] + share * (values[at + 1] - values[at]))
