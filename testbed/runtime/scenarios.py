"""Trials and changes of the plant, with gains designed from simulated logs."""

import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from ddlqg_ros import Experiment, synthesize
from ddlqg_ros.runtime.activities.excitation import Excitation
from ddlqg_ros.settings.config import read_parameters
from ddlqg_ros.settings.examples import example_config
from ddlqg_ros.simulation.machines.cartpole import CartPole
from ddlqg_ros.simulation.machines.linear import LinearPlant
from ddlqg_ros.synthesis.synthesize import synthesize_from_config
from testbed.plants.scoring import stationary_cost
from testbed.runtime.rig import SERVO, SPRING, STIFFNESS, Rig

FOLDER = tempfile.TemporaryDirectory()


def rig_for(values, plant):
    """Return a rig that remembers no gains."""
    return Rig(values, plant, Path(tempfile.mkdtemp(dir=FOLDER.name)))


def cartpole(seed, **changes):
    """Return the example's cart-pole, with its config."""
    return rig_for(read_parameters(example_config("cartpole")) | changes, CartPole(seed=seed))


@cache
def cartpole_gains(seed, integral=False):
    """Record a minute under the baseline, and design from it."""
    rig = cartpole(seed, **{"design.integral": integral}).start()
    rig.supervisor.begin_experiment(Excitation(1, "prbs", 60.0, (1.0,), ((),), seed=seed), 0.0)
    y, u = rig.run(60.0)
    config = rig.config
    inputs, outputs = (
        [config.signal(n) for n in names] for names in (config.inputs, config.outputs)
    )
    experiment = Experiment(u, y, dt=0.02, inputs=inputs, outputs=outputs)
    return synthesize_from_config([experiment], config).gains


@cache
def spring_gains(is_servo=False):
    """Design gains with tracking for the spring, or for it as a position-commanded servo."""
    plant = LinearPlant(SERVO if is_servo else SPRING, 0.05, seed=0)
    scale = 1.0 if is_servo else STIFFNESS
    u, y = 0.5 * scale * np.random.default_rng(0).standard_normal((1000, 1)), []
    for command in u:
        y.append(plant.measure())
        plant.step(command)
    log = Experiment(u, np.array(y), dt=0.05, inputs=["drive"], outputs=["position"])
    return synthesize(
        log,
        max_error=0.1,
        max_effort=0.2 * scale,
        limits=10.0,
        integral=True,
        max_speed=1.0,
        max_acceleration=2.0,
        follows={"drive": "position"} if is_servo else None,
    ).gains


def misjudged(gains, drive=1.0, sensors=1.0):
    """Return the gains for a plant whose drive and sensors have these factors.

    They fit their own model, so only a trial can expose them.
    """
    on_y = np.ones(len(gains.C)) * sensors
    from_y = {name: getattr(gains, name) / on_y for name in ("L", "filter_gain", "integral_rows")}
    to_u = {name: getattr(gains, name) / drive for name in ("K", "setpoint_gain", "integral_gain")}
    return replace(
        gains,
        B=gains.B * drive,
        C=gains.C * on_y[:, None],
        innovation_gain=gains.innovation_gain / on_y / drive,
        **from_y,
        **to_u,
    )


def destabilising(gains, model, seed):
    """Draw misjudged gains until the true model says that their loop is unstable."""
    random = np.random.default_rng(seed)
    weights = np.eye(len(model.A)), np.eye(model.B.shape[1])
    for _ in range(1000):
        factors = np.ones(1 + len(model.C))
        sign = random.choice([1, 1, -1])
        factors[random.integers(len(factors))] = sign * np.exp(random.uniform(-2.5, 2.5))
        wrong = misjudged(gains, factors[0], factors[1:])
        if stationary_cost(model, wrong.state_space(), *weights) == np.inf:
            return wrong
    raise ValueError("No draw destabilised the plant.")


def cartpole_trial(seed, gains):
    """Try gains against the baseline. Return how that ended, the pole's peak, and if it is up."""
    rig = cartpole(seed).start()
    rig.run(2.0)
    angles = []
    rig.distort = lambda output: angles.append(abs(output[1])) or output
    status = rig.trial(gains)
    rig.run(10.0)
    return status, max(angles), rig.loop.fault is None and angles[-1] < 0.05


def seconds_to_alarm(rig, seconds, moving=True):
    """Run until the monitor warns. Motion is a setpoint that steps to and fro within the log."""
    gains, dt = rig.supervisor.switcher.active.gains, rig.loop.dt
    reach = 0.25 * (gains.recorded_max - gains.recorded_min) * np.diag(gains.steady_output).round()
    for tick in range(round(seconds / dt)):
        if moving and tick % 100 == 0:
            rig.references.take_setpoint(gains.output_offset + reach * (-1) ** (tick // 100), 0.0)
        rig.tick()
        if tick % 10 == 0 and rig.supervisor.changes:
            return tick * dt
    assert rig.loop.fault is None
    return np.inf


def mass_change(seed, **masses):
    """Return the seconds of motion after a change of the cart-pole until the monitor warns."""
    rig = cartpole(100 + seed).start(cartpole_gains(seed % 10))
    assert seconds_to_alarm(rig, 10.0) == np.inf
    rig.plant.parameters = replace(rig.plant.parameters, **masses)
    return seconds_to_alarm(rig, 30.0)
