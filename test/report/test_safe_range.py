"""The safe range against a nonlinear cart-pole whose motor is weak enough to lose it."""

from dataclasses import replace

import numpy as np
import pytest

from ddlqg_ros import Controller, Experiment, synthesize
from ddlqg_ros.report.words import at_most
from ddlqg_ros.simulation.machines.cartpole import CartPole, CartPoleParameters
from ddlqg_ros.synthesis.design import bench_of
from ddlqg_ros.synthesis.predict.safe_range import tasks_of
from testbed.design import nonlinear
from testbed.machines import study
from testbed.machines.predicted import TruePlant

PARAMETERS = CartPoleParameters()
LOG = nonlinear.cartpole_log(PARAMETERS, 0)
WEAK = nonlinear.CARTPOLE_GOAL | {"limits": 3.0, "max_effort": 2.0}


def farthest(gains, *, cart=0.0, lean=0.0, setpoint=0.0, push=0.0):
    """Return how far the true cart goes; infinite unless it comes back with the pole up."""
    plant, controller, carts = CartPole(PARAMETERS, 1), Controller(gains), []
    plant.state[:2] = cart, lean
    for tick in range(400):
        y = plant.measure()
        carts.append(y[0])
        if abs(y[1]) > 1:
            return np.inf
        is_pushed = 50 <= tick < 50 + 0.3 / plant.dt
        plant.step(controller.step(y, [setpoint]) + push * is_pushed)
    return np.abs(carts).max() if abs(carts[-1] - setpoint) < 0.1 else np.inf


def test_the_true_pole_takes_the_safe_range_and_not_much_more():
    design = synthesize(LOG, **WEAK)
    safe, (low, high) = design.safe_range, design.safe_range.setpoints["cart"]
    assert (low, high) == (LOG.y[:, 0].min(), LOG.y[:, 0].max())
    assert farthest(design.gains, cart=low, setpoint=high) < np.inf
    assert not safe.push["force"].is_logged
    for side in (1, -1):
        assert farthest(design.gains, lean=side * safe.start["pole"].size) < np.inf
        assert farthest(design.gains, push=side * safe.push["force"].size) < np.inf
        assert farthest(design.gains, push=side * 2 * safe.push["force"].size) > np.ptp(LOG.y[:, 0])
        assert farthest(design.gains, push=side * 3 * safe.push["force"].size) == np.inf


def test_the_safe_range_keeps_the_true_cart_inside_its_envelope():
    free, fenced = (
        synthesize(LOG, **nonlinear.CARTPOLE_GOAL, envelope=envelope)
        for envelope in (None, {"cart": 0.13})
    )
    assert farthest(fenced.gains, push=free.safe_range.push["force"].size) > 0.13
    assert farthest(fenced.gains, push=fenced.safe_range.push["force"].size) < 0.13
    assert farthest(fenced.gains, lean=fenced.safe_range.start["pole"].size) < 0.13


def test_a_feedforward_in_the_log_takes_its_room_from_the_push():
    names = {"dt": LOG.dt, "inputs": ["force"], "outputs": ["cart", "pole"]}
    pushes = [
        synthesize(
            Experiment(LOG.u, LOG.y, feedforward=np.full(LOG.u.shape, added), **names),
            **WEAK | {"limits": 12.0},
        )
        .safe_range.push["force"]
        .size
        for added in (0.0, 9.0)
    ]
    assert pushes[1] < 0.7 * pushes[0]


def test_synthesize_simulates_nothing_until_it_is_asked():
    design = synthesize(LOG, **WEAK)
    assert "safe_range" not in vars(design)
    assert design.summary()["safe_range"]["limited_by"]["push"] == {"force": "model"}
    rejected = replace(design, gains=replace(design.gains, verdict="rejected", digest=""))
    assert rejected.safe_range is None


@pytest.mark.parametrize(("value", "text"), [(0.999, "0.99"), (0.29, "0.29"), (1289.0, "1200")])
def test_a_bound_is_never_rounded_up(value, text):
    assert at_most(value) == text


def test_the_peaks_of_a_wild_shake_are_no_setpoints():
    job = study.Job("balancer", 4, moving=False)
    design = synthesize(job.logs(), **job.machine().goal)
    turn = design.safe_range.step["turn"].size
    assert 0 < turn < np.ptp(job.logs()[0].y[:, 1]) / 3
    bench = bench_of(design)
    for task in tasks_of(bench, "step", 1, turn):
        run = bench.run(task, bench.law, bench.max_error, plant=TruePlant(job.machine()))
        assert np.abs(run.outputs[:, 2]).max() < 0.5
