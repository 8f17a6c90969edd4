"""Modes that a law leaves alone: a tone, a bias, or a position whose speed alone is regulated.

No log tells on which side of the unit circle such a mode lies, and no law is to blame for it.
"""

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.law.matrices import Matrices
from ddlqg_ros.synthesis import constants as tuned
from ddlqg_ros.synthesis.data.regression import RESOLUTION
from ddlqg_ros.synthesis.linear import ComplexArray, gramian


def idle_poles(law: Matrices, length: int) -> ComplexArray:
    """Return the poles of a law's model that barely fade, and that its loop keeps in place."""
    own, closed = np.linalg.eigvals(law.A), np.linalg.eigvals(law.loop_around(law))
    kept = np.abs(own[:, None] - closed).min(axis=1) < 2 * _unseen(length)
    return np.asarray(own[kept & (np.abs(own) > np.exp(-tuned.UNIT_ROOT * _unseen(length)))])


def is_undriven(law: Matrices, pole: complex) -> bool:
    """Whether no input reaches a mode of a law's model, by Hautus's test."""
    pencil = np.hstack([law.A - pole * np.eye(len(law.A)), law.B])
    return bool(np.linalg.svd(pencil, compute_uv=False)[-1] < RESOLUTION)


def loop_covariance(plants: Array, loops: Array, noise: Array, law: Matrices, length: int) -> Array:
    """Return the state's covariance in a loop, or a stack of loops. NaN marks an unstable one.

    A loop counts as stable if only idle modes grow, and the law adds less to their growth than a
    log can show. It is then damped until they fade as fast as they grew. A pole that the law
    moved or brought itself, such as an integrator's, must be stable however slow it is.

    Args:
        plants: The state matrices without the law.
        loops: The same with it.
        noise: The covariance that drives each loop.
        law: Its own model tells which modes are idle.
        length: The samples of the log.
    """
    covariance = gramian(loops, noise)
    failed = np.isnan(covariance[..., 0, 0])
    if not failed.any():
        return covariance
    idle, unseen = idle_poles(law, length), _unseen(length)
    # What no input reaches did the same in the log, so a draw in which it clearly grows is wrong.
    most = np.array([np.inf if is_undriven(law, pole) else tuned.GROWING for pole in idle])
    for index in map(tuple, np.argwhere(failed) if len(idle) else ()):
        slow, others = _radii(loops[index], idle)
        if others.max() >= 1 or (slow > most).any():
            continue
        if (slow < np.exp(unseen) * np.maximum(_radii(plants[index], idle)[0], 1)).all():
            damped = loops[index] / max(slow.max() ** 2, 1 + unseen / 100)
            covariance[index] = tuned.IDLE_PRICE * gramian(damped, noise[index])
    return covariance


def _unseen(length: int) -> float:
    """Return the growth in a sample that a log of so many may hide."""
    return float(min(tuned.UNSEEN_GROWTH / length, np.log(tuned.GROWING)))


def _radii(A: Array, idle: ComplexArray) -> tuple[Array, Array]:
    """Return the radius of the pole that is nearest to each idle one, and those of the others."""
    poles, nearest = np.linalg.eigvals(A), np.zeros(len(idle))
    for index, pole in enumerate(idle[: len(poles)]):
        place = np.argmin(np.abs(poles - pole))
        nearest[index], poles = abs(poles[place]), np.delete(poles, place)
    return nearest, np.abs(poles)
