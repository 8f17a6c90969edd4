"""The margins of a law on a machine's true linearisation, computed without the package."""

from typing import NamedTuple

import numpy as np


class TrueMargins(NamedTuple):
    """The balanced disk margin and the delay margin, in seconds, at each input. 0 if unstable."""

    disk: np.ndarray
    delay: np.ndarray


class Linearisable:
    """A machine that knows its linear model while it slides."""

    def sliding(self, pose):
        """Return the sampled (A, B, C) at a pose, without the dry friction and the delay."""
        raise NotImplementedError

    def true_margins(self, law, pose=None):
        """Break the loop at each input in turn. ``law`` is a design or its gains."""
        pose = self.home if pose is None else np.atleast_1d(pose)
        return loop_margins(self.sliding(pose), self.delay, law.state_space(), self.dt)


def loop_margins(plant, delay, law, dt):
    """Return the margins of the law (A, B, C, D) on the plant (A, B, C) behind a delay in ticks."""
    (A, B, C), (Ac, Bc, Cc, Dc) = plant, law
    m = B.shape[1]
    for _ in range(delay):
        A = np.block([[A, B], [np.zeros((m, len(A) + m))]])
        B, C = np.eye(len(A))[:, -m:], np.pad(C, ((0, 0), (0, m)))
    closed = np.block([[A + B @ Dc @ C, B @ Cc], [Bc @ C, Ac]])
    if np.abs(np.linalg.eigvals(closed)).max() >= 1:
        return TrueMargins(np.zeros(m), np.zeros(m))
    angles = np.geomspace(1e-4, np.pi, 1500)
    z = np.exp(1j * angles)[:, None, None]

    def response(A, B, C):
        return C @ np.linalg.solve(z * np.eye(len(A)) - A, B[None])

    loop = -(response(Ac, Bc, Cc) + Dc) @ response(*plant) / z**delay
    sensitivity = np.einsum("wii->iw", np.linalg.inv(np.eye(m) + loop))
    delays = [dt * _delay_margin(angles, 1 / S - 1) for S in sensitivity]
    return TrueMargins(1 / np.abs(sensitivity - 0.5).max(1), np.array(delays))


def _delay_margin(angles, loop):
    """Return the least delay, in ticks, that turns a point of unit gain onto −1."""
    level = np.log(np.abs(loop))
    at = np.flatnonzero(level[:-1] * level[1:] < 0)
    share = level[at] / (level[at] - level[at + 1])
    point, angle = (v[at] + share * (v[at + 1] - v[at]) for v in (loop, angles))
    return (np.angle(-point) % (2 * np.pi) / angle).min(initial=np.inf)
