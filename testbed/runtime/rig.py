"""What the runtime's benchmarks and tests share: known-good gains, and a loop without ROS."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ddlqg_ros.law.gains import Gains
from ddlqg_ros.runtime.loop import Reading
from ddlqg_ros.runtime.references import References
from ddlqg_ros.runtime.supervisor import Supervisor
from ddlqg_ros.settings.config import parse_config
from ddlqg_ros.signals.signal import Signal
from ddlqg_ros.simulation.plant import LinearModel

# The plant of config/linear.yaml.
SPRING = LinearModel(
    np.array([[0.9888, 0.0496], [-0.4461, 0.9789]]),
    np.array([[0.00125], [0.0496]]),
    np.array([[1.0, 0.0]]),
    1e-6 * np.eye(2),
    1e-6 * np.eye(1),
)
# The same, pulled by the far end of its spring: a soft servo, whose command is a position.
STIFFNESS = 1 / (SPRING.C @ np.linalg.solve(np.eye(2) - SPRING.A, SPRING.B)).item()
SERVO = replace(SPRING, B=STIFFNESS * SPRING.B)


def random_model(states, inputs, outputs, seed=0, radius=0.95):
    """Return a random plant whose slowest pole has this radius."""
    random = np.random.default_rng(seed)
    A = random.standard_normal((states, states))
    A *= radius / np.abs(np.linalg.eigvals(A)).max()
    B, C = random.standard_normal((states, inputs)), random.standard_normal((outputs, states))
    return LinearModel(A, B, C, 1e-4 * np.eye(states), 1e-4 * np.eye(outputs))


def model_gains(model, dt, config=None, *, max_error=1.0, max_effort=1.0, integral=0.0, **changes):
    """Return a known model's LQG, from scipy's Riccati solver and not from the synthesis.

    The first outputs, as many as there are inputs, follow setpoints. ``integral`` is the weight of
    their summed errors, relative to that of the errors. ``changes`` replace fields of the gains.
    """
    A, B, C = model.A, model.B, model.C
    (n, m), p = B.shape, len(C)
    Wy, Wu = np.eye(p) / max_error**2, np.eye(m) / max_effort**2
    rows = np.eye(p)[: m if integral else 0]
    wide = np.block([[A, np.zeros((n, len(rows)))], [rows @ C, np.eye(len(rows))]])
    tall = np.vstack([B, np.zeros((len(rows), m))])
    P = linalg.solve_discrete_are(
        wide, tall, linalg.block_diag(C.T @ Wy @ C, integral * rows @ Wy @ rows.T), Wu
    )
    K, integral_gain = np.hsplit(-np.linalg.solve(Wu + tall.T @ P @ tall, tall.T @ P @ wide), [n])
    error = linalg.solve_discrete_are(A.T, C.T, model.process_noise, model.measurement_noise)
    innovation = C @ error @ C.T + model.measurement_noise
    filter_gain = error @ C.T @ np.linalg.inv(innovation)
    balance = np.block([[A - np.eye(n), B], [C[:m], np.zeros((m, m))]])
    rest = np.linalg.solve(balance, np.vstack([np.zeros((n, p)), np.eye(p)[:m]]))
    signal = config.signal if config else Signal
    fields = {
        "inputs": tuple(map(signal, config.inputs if config else [f"u{i}" for i in range(m)])),
        "outputs": tuple(map(signal, config.outputs if config else [f"y{i}" for i in range(p)])),
        "A": A,
        "B": B,
        "C": C,
        "K": K,
        "L": A @ filter_gain,
        "filter_gain": filter_gain,
        "innovation_gain": K @ filter_gain,
        "setpoint_gain": rest[n:] - K @ rest[:n],
        "steady_output": C @ rest[:n],
        "integral_gain": integral_gain,
        "integral_rows": rows,
        "input_offset": np.zeros(m),
        "output_offset": np.zeros(p),
        "input_min": np.full(m, -np.inf),
        "input_max": np.full(m, np.inf),
        "recorded_min": np.full(p, -max_error),
        "recorded_max": np.full(p, max_error),
        "input_weight": Wu,
        "output_weight": Wy,
        "innovation_covariance": innovation,
    }
    return Gains(dt=dt, **(fields | changes))


class Rig:
    """The controller node's logic, driving a simulated plant.

    Attributes:
        distort: Changes the measurements on their way to the controller.
        ages: How old each sensor is said to be.
        passthrough: The other node's command.
    """

    def __init__(self, values, plant, state_dir):
        self.config = parse_config(values)
        self.plant = plant
        self.supervisor = Supervisor(self.config, state_dir)
        self.references = References(self.supervisor)
        self.loop = self.supervisor.loop
        self.time = 0.0
        self.distort = lambda output: output
        self.ages = [0.0] * len(self.config.outputs)
        self.passthrough = None

    def tick(self, *faults):
        """Run a period, and return the outputs and the command. Without one, the plant is held."""
        self.time += self.loop.dt
        output = self.plant.measure()
        faults = [*faults, *filter(None, [self.references.expire(self.time)])]
        reading = Reading(self.time, self.distort(output), self.ages, self.passthrough, faults)
        command = self.loop.command(reading)
        self.supervisor.finish_tick()
        if command is not None:
            self.plant.step(command)
        return output, command

    def run(self, seconds):
        """Return the outputs and the commands of a stretch, as rows."""
        outputs, commands = zip(
            *(self.tick() for _ in range(round(seconds / self.loop.dt))), strict=True
        )
        return np.array(outputs), np.array(commands)

    def start(self, gains=None):
        """Enable the controller, with gains or else with the baseline, and return the rig."""
        self.tick()
        if gains:
            self.supervisor.propose(gains)
            self.supervisor.accept()
        self.supervisor.enable(True)
        return self

    def trial(self, gains):
        """Try gains, and return the status at the end."""
        self.supervisor.propose(gains)
        self.supervisor.begin_trial()
        while self.supervisor.activities.trial:
            self.tick()
        return self.supervisor.status()
