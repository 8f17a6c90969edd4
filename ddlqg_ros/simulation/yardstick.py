"""The cost of a run by a config's weights, and the run that knowing the plant would give."""

from dataclasses import dataclass

import numpy as np

from ddlqg_ros.arrays import Array
from ddlqg_ros.settings.config import Config
from ddlqg_ros.simulation.optimum import optimal_law
from ddlqg_ros.simulation.simulation import Simulation


@dataclass(frozen=True, eq=False)
class Run:
    """What one controller did, with a row for each tick from the plant's release on."""

    input: Array
    output: Array
    state: Array


@dataclass(frozen=True, eq=False)
class Followed:
    """How some joints followed a move, with a row for each tick of it.

    Attributes:
        reference: The joints' move.
        error: Their distance from it.
        run: All signals, with the move taken out of the outputs.
    """

    reference: Array
    error: Array
    run: Run

    @property
    def rms(self) -> float:
        """Of the error, over all ticks and joints."""
        return float(np.sqrt(np.mean(self.error**2)))


def mean_cost(run: Run, config: Config, warm_up: int) -> float:
    """Return the mean of ``Σ (error / max_error)² + Σ (effort / max_effort)²`` after a warm-up.

    The errors are the states' if they are logged, and otherwise the outputs'. An output without a
    setpoint is measured from its own mean, and effort from the baseline's bias.
    """
    if config.states:
        errors = run.state[warm_up:]
    else:
        outputs = run.output[warm_up:]
        stated = np.array([config.settings_of(n).setpoint for n in config.outputs], dtype=float)
        errors = outputs - np.where(np.isnan(stated), outputs.mean(axis=0), stated)
    efforts = run.input[warm_up:] - _bias(config)
    error_weights, effort_weights = _weights(config)
    return float(np.mean(errors**2 @ error_weights + efforts**2 @ effort_weights))


def optimal_run(config: Config, rate: float, ticks: int) -> Run | None:
    """Run the true model's LQG on the simulator's plant and seed. None if it has no model.

    The config must take the plant's outputs, and its state if any, in the plant's own order.
    """
    simulation = Simulation(config.simulator, rate)
    model = simulation.rig.linearise()
    if model is None:
        return None
    errors, efforts = map(np.diag, _weights(config))
    weight = errors if config.states else model.C.T @ errors @ model.C
    Ac, Bc, Cc, Dc = optimal_law(model, weight, efforts)
    memory, inputs, readings = np.zeros(len(Ac)), [], []
    for _ in range(ticks):
        readings.append(simulation.read().position)
        output = readings[-1][: len(model.C)]
        inputs.append(_bias(config) + Cc @ memory + Dc @ output)
        memory = Ac @ memory + Bc @ output
        simulation.command(inputs[-1].tolist())
        simulation.step()
    return Run(np.array(inputs), *np.hsplit(np.array(readings), [len(model.C)]))


def _weights(config: Config) -> tuple[Array, Array]:
    def inverse_squares(sizes: list[float | None]) -> Array:
        return np.array([size**-2 if size else 0.0 for size in sizes])

    return (
        inverse_squares([config.settings_of(n).max_error for n in config.states or config.outputs]),
        inverse_squares([config.settings_of(name).max_effort for name in config.inputs]),
    )


def _bias(config: Config) -> Array:
    return np.array(config.baseline.bias or 0.0)
