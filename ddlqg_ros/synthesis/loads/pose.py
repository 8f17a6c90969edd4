"""What changes with the pose: gravity and inertia. They are taken out, and kept as local models."""

from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.scaling import ScaledLog
from ddlqg_ros.synthesis.identify.model import LocalModel, Model, Plants
from ddlqg_ros.synthesis.loads.mechanics import Mechanics
from ddlqg_ros.synthesis.loads.motion import Motion, delayed


@dataclass(frozen=True, eq=False)
class Pose:
    """How the machine differs from its linear model in some condition, in the user's units.

    There, a command u acts as ``effect @ (u − slope @ s)`` does on the model.
    """

    where: str
    effect: Array
    slope: Array

    def local_model(self, model: Model, samples: ScaledLog) -> LocalModel:
        """Return the model as it is in this pose. Gravity's slope is back in its loop."""
        inputs = samples.inputs
        B = model.B @ inputs.from_user @ self.effect
        A = model.A - B @ self.slope @ samples.sensed_to_user @ model.sensed
        plant = Plants(A, B @ inputs.to_user, model.sensed, model.process, model.measurement)
        return LocalModel(self.where, plant)


class PoseLoads:
    """The parts of the inverse dynamics that are not linear, in scaled units.

    The linear model is that of the mean inertia, and of gravity's slope at the operating point.

    Attributes:
        gravity: By how much each input's holding load changes over the log.
    """

    def __init__(self, motion: Motion, mechanics: Mechanics, rest: Array) -> None:
        self._motion, self._axes, forces = motion, mechanics.axes, mechanics.forces
        self._delay = round(float(np.median([axis.delay for axis in self._axes])))
        moving, sensed = motion.foreseen(self._delay), range(len(rest))
        coasting, pushed = moving.copy(), [(a.order + 1, a.signal) for a in self._axes]
        still, resting = np.zeros_like(moving), np.zeros((3, 1, len(rest)))
        still[0], resting[0, 0] = moving[0], rest
        for axis in self._axes:
            coasting[axis.order + 1, :, axis.signal] = 0.0
            if not axis.order:
                still[0, :, axis.signal] = resting[0, 0, axis.signal] = motion.zero[axis.signal]

        def values(at: Array, *factor: tuple[int, int]) -> Array:
            return np.column_stack([(f.by(*factor) if factor else f)(at) for f in forces])

        self.gravity = np.ptp(values(still[:, motion.rows]), axis=0)
        self._coasting = values(coasting)
        tangent = np.stack([values(resting, (0, j))[0] for j in sensed], axis=-1)
        self._slope = (
            np.stack([values(still[:, motion.rows], (0, j)) for j in sensed], -1) - tangent
        )
        self._bent = self._coasting - values(resting) - (coasting[0] - resting[0]) @ tangent.T
        for order, j in np.argwhere(motion.used[1:]) + np.array([1, 0]):
            self._bent -= values(resting, (order, j)) * coasting[order, :, j, None]

        inertia = np.stack([values(still, factor) for factor in pushed], axis=-1)
        self._effect = np.broadcast_to(np.eye(len(forces)), inertia.shape)
        mean = inertia[motion.rows].mean(axis=0)
        if len(set(pushed)) == len(pushed) and np.linalg.cond(mean) < 1e8:
            self._effect = _inverse_within_reason(inertia @ np.linalg.inv(mean))

    def taken_out(self, u: Array) -> Array:
        """Return the inputs that would move the linear model as ``u`` moves the machine."""
        coasting, bent, effect = (
            delayed(values, -self._delay) for values in (self._coasting, self._bent, self._effect)
        )
        return np.asarray(np.einsum("tij,tj->ti", effect, u - coasting) + coasting - bent)

    def extremes(self) -> list[Pose]:
        """Return the recorded poses that differ most from the model, and from one another."""
        samples, rows = self._motion.samples, self._motion.rows
        effect, slope = self._effect[rows], self._slope
        own_effect = np.diagonal(effect, axis1=1, axis2=2)
        own_slope = [slope[:, axis.input, axis.signal] for axis in self._axes]
        scores = [np.abs(np.linalg.eigvals(effect)).max(axis=1), *own_effect.T]
        scores = [*sorted(scores, key=np.ptp, reverse=True), *own_slope]
        picked: list[int] = []
        for score in (score for score in scores if np.ptp(score) > 1e-9):
            for row in (int(np.argmax(score)), int(np.argmin(score))):
                if all(abs(row - other) > len(rows) / 200 for other in picked):
                    picked.append(row)
        inputs, from_sensed = samples.inputs, np.linalg.inv(samples.sensed_to_user)
        return [
            Pose(
                f"in the pose at {rows[row] * samples.dt:.1f} s of the log",
                inputs.to_user @ effect[row] @ inputs.from_user,
                inputs.to_user @ slope[row] @ from_sensed,
            )
            for row in picked[: tuned.MOST_POSES]
        ]


def _inverse_within_reason(relative: Array) -> Array:
    """Invert inertias over their mean. A polynomial may stray at the edge of the recorded poses."""
    unit = np.eye(relative.shape[-1])
    least = np.linalg.eigvals(relative).real.min(axis=-1)
    shrink = (1 - tuned.LEAST_INERTIA_SHARE) / np.maximum(1 - least, 1 - tuned.LEAST_INERTIA_SHARE)
    return np.asarray(np.linalg.inv(unit + shrink[:, None, None] * (relative - unit)))
