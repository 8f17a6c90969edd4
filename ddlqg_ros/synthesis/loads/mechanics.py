"""A rigid model of the axes: their inverse dynamics and their friction, fitted in turn."""

from dataclasses import dataclass, replace

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.loads import bodies, stick_slip
from ddlqg_ros.synthesis.loads.axes import Axis
from ddlqg_ros.synthesis.loads.friction import Friction, frictions_of
from ddlqg_ros.synthesis.loads.inverse_dynamics import Polynomial, fit_force
from ddlqg_ros.synthesis.loads.motion import Motion, delayed, held_out, inside
from ddlqg_ros.synthesis.loads.stick_slip import Drives


@dataclass(frozen=True, eq=False)
class Mechanics:
    """What each input works against, in scaled units.

    Attributes:
        axes: One for each input.
        forces: What the motion takes of each input, apart from dry friction.
        frictions: Of the axes that show any.
    """

    axes: list[Axis]
    forces: list[Polynomial]
    frictions: list[Friction]


def fit_mechanics(motion: Motion, axes: list[Axis], u: Array) -> Mechanics:
    """Start from the sign of the smoothed speed, and then let the observer tell when axes stick."""
    axes, rubbing, sliding = list(axes), np.zeros_like(u), np.ones_like(u)
    signs = np.column_stack([a.direction * np.sign(motion.speed(a.signal, a.order)) for a in axes])

    def fit_forces() -> tuple[list[Polynomial], Array]:
        left = (
            delayed(u[:, a.input], a.delay) - (rubbing * (1 - sliding))[:, a.input] for a in axes
        )
        fits = [
            fit_force(motion, a, axes, force, signs[:, a.input] * a.rubs)
            for a, force in zip(axes, left, strict=True)
        ]
        return [force for force, _ in fits], np.array([friction for _, friction in fits])

    forces, friction = fit_forces()
    rough = [a.input for a in axes if a.rubs and friction[a.input] > 0 < inertia(motion, a, forces)]
    if not rough:
        return Mechanics(axes, forces, [])

    # Each axis is fitted at three delays at once, and keeps the best.
    tried = [replace(axes[i], delay=max(axes[i].delay + k, 0)) for k in (0, -1, 1) for i in rough]
    start = np.array([_first_guess(motion, a, forces, friction[a.input]) for a in tried]).T
    fitted, losses = stick_slip.refine(_drives(motion, tried, forces, u), start)
    best = losses.reshape(3, -1).argmin(axis=0) * len(rough) + np.arange(len(rough))
    chosen, parameters = [tried[index] for index in best], fitted[:, best]
    for axis in chosen:
        axes[axis.input] = axis
    drives = _drives(motion, chosen, forces, u)
    for _ in range(tuned.FRICTION_ROUNDS):
        rubbing[:, rough], sliding[:, rough] = stick_slip.observe(drives, parameters, 0 * best)[2:]
        signs[:, rough] = (rubbing * sliding)[:, rough] / np.exp(parameters[bodies.LOG_FRICTION])
        forces, _ = fit_forces()
        drives, parameters[bodies.BIAS] = _drives(motion, chosen, forces, u), 0.0
        parameters, _ = stick_slip.refine(drives, parameters)

    foreseen = _drives(motion, chosen, forces, u, motion.foreseen(max(a.delay for a in chosen)))
    return Mechanics(axes, forces, frictions_of(chosen, foreseen, parameters))


def inertia(motion: Motion, axis: Axis, forces: list[Polynomial]) -> float:
    """Return the axis's own inertia, on average over the log."""
    own = forces[axis.input].by((axis.order + 1, axis.signal))
    return axis.direction * float(own(motion.derivatives[:, motion.rows]).mean())


def _first_guess(motion: Motion, axis: Axis, forces: list[Polynomial], friction: float) -> Array:
    mass = inertia(motion, axis, forces)
    viscous = axis.direction * forces[axis.input].weights[((axis.order, axis.signal),)]
    return np.array([-np.log(mass), np.log(friction), np.clip(viscous / mass, 0, 0.5), 0, -0.5])


def _drives(
    motion: Motion,
    axes: list[Axis],
    forces: list[Polynomial],
    u: Array,
    derivatives: Array | None = None,
) -> Drives:
    samples, columns = motion.samples, []
    derivatives = motion.derivatives if derivatives is None else derivatives
    sensed = np.vstack(samples.segments)
    for axis in axes:
        force, j, order = forces[axis.input], axis.signal, axis.order
        mass = force.by((order + 1, j))(derivatives)
        own = mass * derivatives[order + 1, :, j]
        own += force.weights[((order, j),)] * (
            derivatives[order, :, j] - motion.zero[j] * (order == 0)
        )
        left = delayed(u[:, axis.input], axis.delay) - (force(derivatives) - own)
        measured = axis.direction * (sensed[:, j] - motion.zero[j] * (order == 0))
        heaviness = np.clip(mass / (mass[motion.rows].mean() + 1e-100), 1 / 4, 4)
        columns.append([measured, left, 1 / heaviness])
    measured, left, lightness = np.transpose(columns, (1, 2, 0))
    clear = inside(samples, 2 * tuned.MOST_DELAY, tuned.MOST_DELAY)
    is_position = np.array([axis.order == 1 for axis in axes])
    fitted = clear & ~held_out(len(u))
    return Drives(measured, is_position, left, lightness, ~inside(samples, 1, 0), fitted)
