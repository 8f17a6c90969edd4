"""Follow a path on a linear plant, and the best that its true model can do there.

The cost is the design's: the weighted squares of all outputs and inputs, each measured from the
true plant's rest at the reference. This shares no code with the synthesis that it judges.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import linalg, signal

from ddlqg_ros import Controller, Experiment, synthesize
from ddlqg_ros.simulation.optimum import lqr, optimal_law
from testbed.machines.scripts import smooth
from testbed.plants.recording import uniform_noise

MOVES = 4
# A move lasts for this range of the optimal regulator's response times, and then rests for as long.
DURATIONS = (1.0, 2.0)
SHARE = 0.9  # of the least cost that is owed to the moves, and not to the noise


def designed(course, moving=False, with_state=False, **settings):
    """Return gains that track the first outputs, one for each input, from 2000 transitions.

    A moving log's setpoint steps about, as far as the course's moves go.
    """
    plant, seed = course.plant, course.seed
    log, m = plant.record(2000, seed), plant.B.shape[1]
    u, x = np.zeros_like(log.u), np.zeros_like(log.x)
    if moving:
        ends = np.random.default_rng([seed, 2]).uniform(-1, 1, (11, m)).repeat(200, axis=0)
        setpoints = np.abs(course.sized(SHARE)).max(axis=0) * ends[: len(u)]
        pushes = setpoints @ (course.rest_input - plant.feedback @ course.rest_state).T
        x = signal.dlsim(
            (plant.A + plant.B @ plant.feedback, plant.B, plant.C, 0 * plant.C @ plant.B, 1), pushes
        )[2]
        u = x @ plant.feedback.T + pushes
    names = [f"y{index}" for index in range(len(plant.C))]
    signals = log.u + u, log.y + x @ plant.C.T, log.x + x if with_state else None
    weights = {"output_weight": plant.output_weight, "input_weight": plant.input_weight}
    experiment = Experiment(*signals, plant.dt, outputs=names)
    return synthesize(experiment, tracked=names[:m], **weights, **settings).gains


class Course:
    """Seeded moves of a plant's tracked outputs, and the noise that every law meets on them."""

    def __init__(self, plant, seed):
        self.plant, self.seed, (n, m) = plant, seed, plant.B.shape
        self.Q = plant.C.T @ plant.output_weight @ plant.C
        balance = np.block([[plant.A - np.eye(n), plant.B], [plant.C[:m], np.zeros((m, m))]])
        self.rest_state, self.rest_input = np.split(np.linalg.inv(balance)[:, n:], [n])
        self.gain = lqr(plant.model, self.Q, plant.input_weight)
        random = np.random.default_rng([seed, 1])
        self.path = self._moves(random)
        self.process, self.measurement = (
            uniform_noise(random, (len(self.path), len(each))) * np.sqrt(np.diag(each))
            for each in (plant.model.process_noise, plant.model.measurement_noise)
        )

    def _moves(self, random):
        closed, m = self.plant.A + self.plant.B @ self.gain, len(self.gain)
        errors = [self.rest_state]
        for _ in range(2000):
            errors.append(closed @ errors[-1])
        squares = np.einsum("in,kni->ki", self.plant.C[:m], errors) ** 2
        response = 2 * squares.sum(axis=0).max()  # a first-order lag's time constant
        rows = [np.zeros((round(8 * response), m))]
        for _ in range(MOVES):
            ticks = round(random.uniform(*DURATIONS) * response)
            end = random.uniform(-1, 1, m) / np.sqrt(np.diag(self.plant.output_weight)[:m])
            share = smooth(np.minimum(np.arange(1, 2 * ticks + 1) / ticks, 1.0))
            rows.append(rows[-1][-1] + np.outer(share, end - rows[-1][-1]))
        return np.vstack([*rows, rows[0] + rows[-1][-1]])

    def cost(self, law, path, noise=1.0):
        """Return the mean cost of ``law(y)`` along a path."""
        A, B, C = self.plant.A, self.plant.B, self.plant.C
        states, inputs = [np.zeros(len(A))], []
        for w, v in zip(noise * self.process, noise * self.measurement, strict=True):
            inputs.append(law(C @ states[-1] + v))
            states.append(A @ states[-1] + B @ inputs[-1] + w)
        errors, efforts = states[:-1] - path @ self.rest_state.T, inputs - path @ self.rest_input.T
        total = np.sum(errors @ self.Q * errors) + np.sum(
            efforts @ self.plant.input_weight * efforts
        )
        return total / len(path)

    def best_motion(self, path):
        """Return the states and inputs of least cost without noise, by a backward sweep."""
        A, B, R, K = self.plant.A, self.plant.B, self.plant.input_weight, self.gain
        closed, states, inputs = A + B @ K, path @ self.rest_state.T, path @ self.rest_input.T
        P = linalg.solve_discrete_are(A, B, (self.Q + self.Q.T) / 2, R)
        slope, pushes, inverse = P @ states[-1], [], np.linalg.inv(R + B.T @ P @ B)
        for x, u in zip(states[::-1], inputs[::-1], strict=True):
            pushes.append(inverse @ (B.T @ slope + R @ u))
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

    @cached_property
    def _least_costs(self):
        """Of the moves without noise, and of the noise without moves."""
        moving = self.cost(self.best_law(self.path), self.path, noise=0.0)
        return moving, self.cost(self.best_law(0 * self.path), 0 * self.path)

    def sized(self, share):
        """Return the path at the size at which the moves make this share of the least cost."""
        moving, still = self._least_costs
        return self.path * np.sqrt(still / moving * share / (1 - share))

    def relative_cost(self, gains, share=SHARE):
        """Return the cost of gains under ``Controller.follow``, over the least."""
        path, controller = (
            self.sized(share),
            Controller(replace(gains, verdict="uncertified", digest="")),
        )
        controller.follow(gains.dt * np.arange(len(path)), path)
        return self.cost(controller.step, path) / self.cost(self.best_law(path), path)
