"""Chains of many coupled joints, each with a drive and with its position and speed measured."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from ddlqg_ros import Experiment
from ddlqg_ros.simulation.plant import LinearModel
from testbed.plants.scoring import relative_cost

DT = 0.01
STIFFNESS, DAMPING = 30.0, 6.0  # of the PD that records
POSITION_NOISE, SPEED_NOISE = 1e-4, 2e-3
MAX_POSITION, MAX_SPEED, MAX_EFFORT = 0.01, 0.2, 1.0


@dataclass(frozen=True, eq=False)
class Chain:
    """Unequal inertias joined by springs, recorded under a PD with ±1 of binary excitation.

    Attributes:
        joints: How many there are.
        grounded: Whether a spring holds the first to the ground. Otherwise the chain floats.
        delay: The samples that a command takes to reach its drive.
        load: The RMS of a white load on each joint.
    """

    joints: int
    grounded: bool = True
    delay: int = 0
    load: float = 0.05

    @cached_property
    def model(self):
        """The true plant. Its state is the positions, the speeds, and the commands on their way."""
        n, random = self.joints, np.random.default_rng(self.joints)
        links = (np.eye(n) - np.eye(n, k=-1))[not self.grounded :]
        springs = links.T @ np.diag(random.uniform(50, 150, len(links))) @ links
        forces = np.hstack([-springs, -0.003 * springs - 0.2 * np.eye(n), np.eye(n)])
        flow = np.zeros((3 * n, 3 * n))
        flow[:n], flow[n : 2 * n] = np.eye(n, 3 * n, n), forces / random.uniform(0.5, 1.5, (n, 1))
        step, size = linalg.expm(DT * flow)[: 2 * n], (2 + self.delay) * n
        both = np.eye(size, size + n, n)
        both[: 2 * n] = np.pad(step, ((0, 0), (0, self.delay * n)))
        loaded = self.load * np.pad(step[:, 2 * n :], ((0, self.delay * n), (0, 0)))
        sensors = np.diag(np.repeat([POSITION_NOISE, SPEED_NOISE], n) ** 2)
        A, B = np.hsplit(both, [size])
        return LinearModel(A, B, np.eye(2 * n, size), loaded @ loaded.T, sensors)

    @property
    def goal(self):
        """The keywords of ``synthesize``."""
        errors = np.repeat([MAX_POSITION, MAX_SPEED], self.joints)
        return {"max_error": errors, "max_effort": MAX_EFFORT}

    def record(self, samples, seed):
        """Return a closed-loop log."""
        model, n, random = self.model, self.joints, np.random.default_rng(seed)
        gain = -np.hstack([STIFFNESS * np.eye(n), DAMPING * np.eye(n)])
        sizes, directions = np.linalg.eigh(model.process_noise)
        w = (
            random.standard_normal((samples, n))
            * np.sqrt(np.abs(sizes[-n:]))
            @ directions[:, -n:].T
        )
        y = random.standard_normal((samples, 2 * n)) * np.sqrt(np.diag(model.measurement_noise))
        u, x = random.choice([-1.0, 1.0], (samples, n)), np.zeros(len(model.A))
        for t in range(samples):
            y[t] += model.C @ x
            u[t] += gain @ y[t]
            x = model.A @ x + model.B @ u[t] + w[t]
        return Experiment(u, y, dt=DT)

    def cost(self, law):
        """Return a law's cost over the true plant's LQG's; infinite if the loop is unstable."""
        C, errors = self.model.C, self.goal["max_error"]
        weights = C.T @ np.diag(errors**-2) @ C, np.eye(self.joints) / MAX_EFFORT**2
        return relative_cost(self.model, law, *weights)
