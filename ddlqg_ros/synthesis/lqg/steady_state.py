"""Steady states: the operating point, and which outputs can follow a setpoint."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ddlqg_ros.arrays import Array
from ddlqg_ros.errors import SettingError
from ddlqg_ros.law.setpoints import wrapped
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.identify.model import Model
from ddlqg_ros.synthesis.lqg.weights import Weights
from ddlqg_ros.synthesis.specification import Specification

_STIFFNESS = 1e4


@dataclass(frozen=True, eq=False)
class Targets:
    """The model's steady states, in scaled units.

    Attributes:
        tracked: The outputs that follow setpoints.
        state: The change of the steady state for a change of the setpoint, (states, outputs).
        input: The same for the inputs, (inputs, outputs).
        resting_input: u at the operating point.
        resting_output: y at the operating point.
    """

    tracked: list[int]
    state: Array
    input: Array
    resting_input: Array
    resting_output: Array


def find_targets(model: Model, samples: ScaledLog, spec: Specification, Wy: Array) -> Targets:
    """Find the steady states. The outputs' weight Wy helps to choose the tracked ones.

    The operating point is the steady state at which each tracked output has its stated setpoint;
    failing that zero, if the log passes through zero; and failing that its mean. The method
    ``robust`` then moves what is not stated, if the inputs would lie outside the recorded ones.
    """
    (n, m), p, outputs = model.B.shape, len(model.C), samples.outputs
    balance = np.hstack([model.A - np.eye(n), model.B])
    seen = linalg.block_diag(model.C, np.eye(m))
    free = np.linalg.svd(balance)[2][n:].T
    left, values, right = np.linalg.svd(seen @ free, full_matrices=False)
    free = free @ right.T / np.maximum(values, 1e-9)  # so that seen @ free is orthonormal
    reach = (seen @ free)[:p]

    weights = np.diag(outputs.to_user.T @ Wy @ outputs.to_user)
    if spec.tracked:
        tracked = _named(spec.tracked, samples, reach)
    else:
        is_moved = np.array([outputs.name_of(row) in spec.spreads for row in range(p)])
        tracked = _chosen(reach, weights, is_moved)
    to_target = np.zeros((n + m, p))
    if tracked:
        to_target[:, tracked] = free @ np.linalg.pinv(reach[tracked])

    bias = np.concatenate([model.bias[:p], np.zeros(m)])
    rest = np.linalg.lstsq(balance, -model.drift, rcond=1e-10)[0]
    rest -= free @ left.T @ (seen @ rest + bias)
    passes_zero = (outputs.values.min(axis=0) <= 0) & (outputs.values.max(axis=0) >= 0)
    wanted = np.where(passes_zero, 0.0, outputs.centre)
    stated = outputs.centre + wrapped(outputs.signals, spec.setpoint - outputs.centre)
    wanted = np.where(np.isnan(stated), wanted, stated)
    rest += to_target @ (outputs.scale(wanted) - (seen @ rest + bias)[:p])
    if spec.method == "robust":
        fixed = [row for row in tracked if ~np.isnan(spec.setpoint) @ outputs.to_user[:, row]]
        loose = [row for row in tracked if row not in fixed]
        way = _way_inside(seen @ rest + bias, seen @ to_target, left, samples, fixed, loose)
        rest += free @ left.T @ way
    return Targets(tracked, to_target[:n], to_target[n:], rest[n:], (seen @ rest + bias)[:p])


def output_weight(model: Model, samples: ScaledLog, weights: Weights) -> Array:
    """Return Wy in the user's units, plus the least that Wx charges for a given y."""
    p, outputs, states = len(model.C), samples.outputs, samples.states
    Wy, Wx = weights.sensed[:p, :p], weights.sensed[p:, p:]
    if not Wx.any():
        return Wy
    to_output = model.C @ np.linalg.pinv(model.sensed[p:], rcond=1e-6)
    weight = states.to_user.T @ Wx @ states.to_user
    spread = to_output @ np.linalg.inv(weight + 1e-9 * np.trace(weight) * np.eye(len(states)))
    implied = np.linalg.pinv(spread @ to_output.T, rcond=1e-12)
    return np.asarray(Wy + outputs.from_user.T @ implied @ outputs.from_user)


def _way_inside(
    point: Array,
    by_setpoint: Array,
    steady: Array,
    samples: ScaledLog,
    fixed: list[int],
    loose: list[int],
) -> Array:
    """Return a steady change of [y, u] that brings u into its recorded range; zero if none does.

    A zero that lies well outside gives way to the output's mean, where the model is best. What is
    left is mended by the least change that keeps the tracked outputs within their range.

    Args:
        point: [y, u] at the operating point.
        by_setpoint: Its change with the setpoint.
        steady: An orthonormal basis of all its steady changes.
        samples: The log.
        fixed: The tracked outputs that have a stated setpoint.
        loose: The other tracked outputs.
    """
    p, way = len(samples.outputs), np.zeros(len(point))
    logged = np.hstack([group.scale(group.values) for group in (samples.outputs, samples.inputs)])
    low, high = logged.min(axis=0), logged.max(axis=0)

    def outside(change: Array) -> float:
        beyond = np.maximum(low - point - change, point + change - high) / (high - low)
        return float(np.maximum(beyond[p:], 0.0).sum())

    if not outside(way):
        return way
    to_means = (by_setpoint * (logged.mean(axis=0) - point)[:p]).T[loose]
    for to_mean in sorted(to_means, key=outside):
        if outside(way + to_mean) < outside(way) - tuned.JUST_OUTSIDE:
            way += to_mean

    from scipy.optimize import lsq_linear

    # A stiff spring ties each signal to a variable that is bounded a hair inside its range.
    # Humble's SciPy has no null space of an empty matrix.
    moves = steady @ linalg.null_space(steady[fixed]) if steady[fixed].size else steady
    rows = [*loose, *range(p, len(point))]
    hair, count = 1e-4 * (high - low), moves.shape[1]
    bounds = [
        np.concatenate([np.full(count, unbounded), (end - point - way)[rows]])
        for unbounded, end in ((-np.inf, low + hair), (np.inf, high - hair))
    ]
    springs = _STIFFNESS * np.hstack([moves[rows], -np.eye(len(rows))])
    cost = np.vstack([springs, np.eye(count, count + len(rows))])
    way += moves @ lsq_linear(cost, np.zeros(len(cost)), bounds, method="bvls").x[:count]
    return 0 * way if outside(way) else way


def _chosen(reach: Array, weights: Array, is_moved: Array) -> list[int]:
    """Take, one by one, the most heavily weighted output that the inputs can still hold well.

    Those whose setpoints moved in the log come first.
    """
    tracked: list[int] = []
    for _ in range(reach.shape[1]):
        left = np.linalg.norm(reach, axis=1) * (weights > 0)
        if left.max() < tuned.LEAST_REACH:
            break
        if (left * is_moved).max() >= tuned.LEAST_REACH:
            left = left * is_moved
        row = int(np.argmax(np.where(left >= tuned.WELL_HELD * left.max(), left**2 * weights, 0.0)))
        tracked.append(row)
        reach = reach - np.outer(reach @ reach[row], reach[row]) / left[row] ** 2
    return tracked


def _named(names: Sequence[str], samples: ScaledLog, reach: Array) -> list[int]:
    tracked = [row for row in range(len(reach)) if samples.outputs.name_of(row) in names]
    if len(tracked) > reach.shape[1] or np.linalg.svd(reach[tracked])[1][-1] < tuned.NAMED_REACH:
        raise SettingError(
            f"The inputs cannot hold {', '.join(map(repr, names))} at independent steady values.",
            "Track fewer outputs, or leave `tracked` out.",
        )
    return tracked
