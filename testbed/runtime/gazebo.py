"""The demo on a Gazebo machine, and a manoeuvre under its baseline and its learned gains."""

from dataclasses import dataclass

import numpy as np
import yaml

from ddlqg_ros.law.gains_file import load_gains
from ddlqg_ros.law.limits import Limits
from ddlqg_ros.nodes.clients.demo import run_demo
from ddlqg_ros.runtime.controllers.baseline import Baseline
from ddlqg_ros.runtime.controllers.tracked import Tracked
from ddlqg_ros.settings.config import load_config, read_parameters
from ddlqg_ros.settings.examples import example_config
from ddlqg_ros.simulation.simulation import Simulation


@dataclass(frozen=True)
class Manoeuvre:
    """Stages of (seconds, setpoint, load), and how near its setpoint each stage must end."""

    title: str
    stages: tuple
    tolerance: float


MANOEUVRES = {
    "gazebo_cartpole": Manoeuvre(
        "Cart-pole: a push of 10 N for 0.1 s",
        ((1.0, (0, 0), (0,)), (0.1, (0, 0), (10,)), (4.9, (0, 0), (0,))),
        tolerance=0.05,
    ),
    "gazebo_arm": Manoeuvre(
        "Arm: steps of 0.3 rad",
        tuple((2.0, goal, (0, 0)) for goal in ((0, 0), (0.3, 0), (0.3, -0.3), (0, 0))),
        tolerance=0.01,
    ),
}


@dataclass(frozen=True)
class Trace:
    """One controller's manoeuvre: a row a tick, its mean cost, and its worst settled error."""

    time: np.ndarray
    setpoint: np.ndarray
    output: np.ndarray
    cost: float
    settled_error: float


def perform(driver, config, manoeuvre):
    """Run a manoeuvre from rest, and score it with the config's weights."""
    bias = np.array(config.baseline.bias or np.zeros(len(config.inputs)))
    rows, settled = [], []
    simulation = Simulation(config.simulator, config.rate)
    is_tracked = isinstance(driver, Tracked)
    if is_tracked:
        driver.own.start(simulation.read().position[driver.joints])
    driver.start(simulation.read().position, bias)
    for seconds, setpoint, load in manoeuvre.stages:
        driver.aim(np.array(setpoint, dtype=float))
        simulation.push(load)
        for _ in range(round(seconds * config.rate)):
            output = simulation.read().position
            if is_tracked:
                driver.advance()
            wanted = driver.propose(output)
            applied = driver.limits.apply(wanted, None)
            driver.acted(applied, wanted - applied)
            simulation.command(applied)
            simulation.step()
            rows.append((setpoint, output, applied))
        if not any(load):
            settled.append(np.abs(output - setpoint).max())
    setpoints, outputs, inputs = map(np.array, zip(*rows, strict=True))
    errors = (outputs - setpoints) / [config.settings_of(n).max_error for n in config.outputs]
    efforts = (inputs - bias) / [config.settings_of(n).max_effort for n in config.inputs]
    cost = float(np.sum(errors**2) + np.sum(efforts**2)) / len(rows)
    return Trace(np.arange(len(rows)) / config.rate, setpoints, outputs, cost, max(settled))


def run(plant, seed, folder):
    """Do the whole job once. Returns the demo's result, and each controller's manoeuvre."""
    values = read_parameters(example_config(plant))
    values |= {"simulator.seed": seed, "experiment.seed": seed}
    path = folder / f"{plant}.yaml"
    path.write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    result, config = run_demo(path, folder, show=lambda _: None), load_config(path)
    limits = Limits.from_config(config, 1 / config.rate)
    drivers = {"baseline": Baseline(config, limits, 1 / config.rate)}
    if result["gains"] is not None:
        gains = load_gains(result["gains"])
        drivers["learned"] = Tracked(gains, gains.tracking, limits, config)
    return result, {name: perform(d, config, MANOEUVRES[plant]) for name, d in drivers.items()}
