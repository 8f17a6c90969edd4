"""Follow a path on a linear plant, and the best that its true model can do there.

The cost is the design's: the weighted squares of all outputs and inputs, each measured from the
true plant's rest at the reference. This shares no code with the synthesis that it judges.
"""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ddlqg_ros import Controller, Experiment, synthesize
from ddlqg_ros.simulation.optimum import lqr, optimal_law
from testbed.machines.scripts import smooth
from testbed.plants.recording import uniform_noise

MOVES = 4
# A move lasts for this range of the optimal regulator's response times, and then rests for as long.
QUICK, SLOW = (1.0, 2.0), (2.0, 6.0)


def designed(plant, seed, with_state=False, transitions=2000, **settings):
    """Return gains that track the first outputs, one for each input."""
    log = plant.record(transitions, seed)
    names = [f"y{index}" for index in range(len(plant.C))]
    experiment = Experiment(log.u, log.y, log.x if with_state else None, plant.dt, outputs=names)
    tracked = names[: plant.B.shape[1]]
    weights = {"output_weight": plant.output_weight, "input_weight": plant.input_weight}
    return synthesize(experiment, tracked=tracked, **weights, **settings).gains


class Course:
    """Seeded moves of a plant's tracked outputs, and the noise that every law meets on them."""

    def __init__(self, plant, seed, durations=QUICK):
        self.plant, (n, m) = plant, plant.B.shape
        self.Q = plant.C.T @ plant.output_weight @ plant.C
        balance = np.block([[plant.A - np.eye(n), plant.B], [plant.C[:m], np.zeros((m, m))]])
        self.rest_state, self.rest_input = np.split(np.linalg.inv(balance)[:, n:], [n])
        self.gain = lqr(plant.model, self.Q, plant.input_weight)
        random = np.random.default_rng([seed, 1])
        self.path = self._moves(random, durations)
        self.process, self.measurement = (
            uniform_noise(random, (len(self.path), len(each))) * np.sqrt(np.diag(each))
            for each in (plant.model.process_noise, plant.model.measurement_noise)
        )

    def _moves(self, random, durations):
        closed, m = self.plant.A + self.plant.B @ self.gain, len(self.gain)
        errors = [self.rest_state]
        for _ in range(2000):
            errors.append(closed @ errors[-1])
        squares = np.einsum("in,kni->ki", self.plant.C[:m], errors) ** 2
        response = 2 * squares.sum(axis=0).max()  # a first-order lag's time constant
        rows = [np.zeros((round(8 * response), m))]
        for _ in range(MOVES):
            ticks = round(random.uniform(*durations) * response)
            end = random.uniform(-1, 1, m) / np.sqrt(np.diag(self.plant.output_weight)[:m])
            share = smooth(np.minimum(np.arange(1, 2 * ticks + 1) / ticks, 1.0))
            rows.append(rows[-1][-1] + np.outer(share, end - rows[-1][-1]))
        return np.vstack([*rows, rows[0] + rows[-1][-1]])

    def cost(self, law, path, noise=1.0):
        """Return the mean cost of ``law(y)`` along a path."""
        plant, x, total = self.plant, np.zeros(len(self.Q)), 0.0
        for r, w, v in zip(path, noise * self.process, noise * self.measurement, strict=True):
            u = law(plant.C @ x + v)
            error, effort = x - self.rest_state @ r, u - self.rest_input @ r
            total += error @ self.Q @ error + effort @ plant.input_weight @ effort
            x = plant.A @ x + plant.B @ u + w
        return total / len(path)

    def best_motion(self, path):
        """Return the states and inputs of least cost without noise, by a backward sweep."""
        A, B, R, K = self.plant.A, self.plant.B, self.plant.input_weight, self.gain
        closed, states, inputs = A + B @ K, path @ self.rest_state.T, path @ self.rest_input.T
        P = linalg.solve_discrete_are(A, B, (self.Q + self.Q.T) / 2, R)
        slope, pushes = P @ states[-1], []
        for x, u in zip(states[::-1], inputs[::-1], strict=True):
            pushes.append(np.linalg.solve(R + B.T @ P @ B, B.T @ slope + R @ u))
            slope = closed.T @ slope + self.Q @ x + K.T @ R @ u
        x, motion = states[0], []
        for push in pushes[::-1]:
            motion.append((x, K @ x + push))
            x = closed @ x + B @ push
        return motion

    def best_law(self, path):
        """Return the true model's LQG around that motion, which is optimal by separation."""
        Ac, Bc, Cc, Dc = optimal_law(self.plant.model, self.Q, self.plant.input_weight)
        motion, state = iter(self.best_motion(path)), np.zeros(len(Ac))

        def law(y):
            x, u = next(motion)
            error = y - self.plant.C @ x
            u, state[:] = u + Cc @ state + Dc @ error, Ac @ state + Bc @ error
            return u

        return law

    def sized(self, share):
        """Return the path at the size at which the moves make this share of the least cost."""
        moving = self.cost(self.best_law(self.path), self.path, noise=0.0)
        still = self.cost(self.best_law(0 * self.path), 0 * self.path)
        return self.path * np.sqrt(still / moving * share / (1 - share))

    def relative_cost(self, gains, share):
        """Return the cost of gains under ``Controller.follow``, over the least."""
        path, controller = (
            self.sized(share),
            Controller(replace(gains, verdict="uncertified", digest="")),
        )
        controller.follow(gains.dt * np.arange(len(path)), path)
        return self.cost(controller.step, path) / self.cost(self.best_law(path), path)
