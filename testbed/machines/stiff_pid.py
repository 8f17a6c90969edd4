"""The best PID for each joint that a disk margin allows, tuned on the true linearisations."""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from testbed.machines.parts import pid

_ANGLES = np.geomspace(2e-3, np.pi, 240)
_SWEEPS, _STEP = 10, 0.3  # a gain's logarithm changes no more in a sweep, or it could leap past −1
# It aims so much above the margin, which is then checked on a finer grid with all loops closed.
_AIM = 1.003
# The load's power falls with this power of the frequency: between a step's 2 and a ramp's 4.
# Of those, 3 gives the arm and the joint their least error in simulation, by 1 to 3%.
_FALL = 3


class StiffPid(NamedTuple):
    """Each joint's kp, ki and kd, (3, joints), and the period."""

    gains: np.ndarray
    dt: float

    def law(self, machine):
        """Return a new law, which gets the reference's velocity."""
        return pid(machine, *map(np.diag, self.gains))

    def state_space(self):
        """Return the law from y to u. Its state is the sum of the outputs, and the last ones."""
        kp, ki, kd = (np.diag(gain) for gain in self.gains * [[1], [self.dt], [1 / self.dt]])
        one = np.eye(len(kp))
        return (
            np.kron([[1, 0], [0, 0]], one),
            np.vstack([one, one]),
            np.hstack([-ki, kd]),
            -(kp + ki + kd),
        )


def stiffest(machine, poses, margin=0.5):
    """Return the PID of least error under a load, with this disk margin in each pose.

    Each joint is tuned in turn, on the plant that it sees while the other loops are closed.
    """
    z, dt = np.exp(1j * _ANGLES), machine.dt
    plants = np.array([_response(machine.sliding(pose), z) for pose in poses])
    plants /= z[:, None, None] ** machine.delay
    actions = np.array([z**0, dt / (1 - 1 / z), (1 - 1 / z) / dt])
    # Start from a gentle PID for the least inertia that each joint shows.
    middle, w = np.searchsorted(_ANGLES, 0.3), 0.08 / dt
    inertia = (dt / 0.3) ** 2 / np.abs(np.einsum("pii->pi", plants[:, middle])).max(axis=0)
    gains = np.outer([w**2, w**3 / 5, 1.4 * w], inertia)
    for _ in range(_SWEEPS):
        for joint, is_open in enumerate(np.eye(len(inertia), dtype=bool)):
            others = np.where(is_open, 0, actions.T @ gains)
            seen = np.linalg.solve(np.eye(len(inertia)) + plants * others[:, None], plants)
            gains[:, joint] = _tuned(seen[..., joint, joint], actions, gains[:, joint], margin)
    return StiffPid(gains, dt)


def _response(plant, z):
    A, B, C = plant
    return C @ np.linalg.solve(z[:, None, None] * np.eye(len(A)) - A, B[None])


def _tuned(plants, actions, start, margin):
    """Minimise the squared error that the load causes on plants, (poses, angles)."""
    weights = np.abs(plants) ** 2 * np.gradient(_ANGLES) / _ANGLES**_FALL

    def sensitivity(logs):
        return 1 / (1 + plants * (np.exp(logs) @ actions))

    def spare(logs):
        return 1 / np.abs(sensitivity(logs) - 0.5).max(axis=1) - _AIM * margin

    found = optimize.minimize(
        lambda logs: np.log(np.sum(weights * np.abs(sensitivity(logs)) ** 2)) / 10,
        np.log(start),
        method="SLSQP",
        bounds=np.log(start)[:, None] + [-_STEP, _STEP],
        constraints={"type": "ineq", "fun": spare},
    )
    return np.exp(found.x)
