"""The order of machines with many joints, and what a lower order must keep."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from ddlqg_ros import Experiment, synthesize
from ddlqg_ros.synthesis import constants
from ddlqg_ros.synthesis.data.regression import compress
from ddlqg_ros.synthesis.data.scaling import gather
from ddlqg_ros.synthesis.identify.history_model import HistoryFit
from ddlqg_ros.synthesis.linear import System
from ddlqg_ros.synthesis.reduction import solve_keeping_margins
from testbed.design.chains import Chain
from testbed.machines import MissingModelError, machine


def fit_of(log, lags, **stated):
    return HistoryFit(compress(gather([log]), lags), **stated)


def test_six_delayed_joints_get_all_their_states():
    chain = Chain(6, grounded=False, delay=2)
    assert fit_of(chain.record(3000, 0), 12).order == len(chain.model.A)


def test_twelve_joints_with_more_states_than_a_small_plant_may_have_are_usable():
    chain = Chain(12, grounded=False, delay=3)
    design = synthesize(chain.record(6000, 0), **chain.goal, min_margin=0)
    assert len(design.gains.A) == len(chain.model.A) > constants.MAX_ORDER
    assert design.verdict != "rejected"
    assert chain.cost(design.state_space()) < 1.05


def test_the_plants_drawn_for_a_large_model_are_about_as_far_off_as_the_true_one():
    chain = Chain(12)
    samples = gather([chain.record(3000, 0)])
    model = HistoryFit(compress(samples, 8), order=24).model(24)
    true = System(chain.model.A, chain.model.B, chain.model.C, 0.0)
    angles, plants = np.geomspace(0.01, 3, 30), model.draw(4)
    fitted = samples.unscaled(model).response(angles)

    def distance(plant):
        missed = samples.outputs.from_user @ (plant.response(angles) - fitted)
        return np.linalg.norm(missed, axis=(1, 2))

    drawn = np.mean([distance(samples.unscaled(plants[k])) for k in range(4)], axis=0)
    assert 0.5 < np.median(drawn / distance(true)) < 2


def test_no_price_of_a_state_leaves_an_output_unexplained(monkeypatch):
    """The second output is noisy, so that its state gains little over one step."""
    random = np.random.default_rng(0)
    u, noise = random.standard_normal((2, 2000, 2))
    y = np.column_stack([signal.lfilter([0, 0.4], [1, -0.9], column) for column in u.T])
    monkeypatch.setattr(constants, "LEAST_GAIN", 3.0)
    log = Experiment(u, y + noise * [0.01, 0.4])
    assert fit_of(log, 30).order == 2
    monkeypatch.setattr(constants, "RAISES", 0)
    assert fit_of(log, 30).order == 1


@pytest.mark.parametrize(("ringing", "is_kept"), [(0.0, False), (0.3, True)])
def test_a_resonance_is_dropped_only_if_the_margins_stay_true(ringing, is_kept):
    random = np.random.default_rng(0)
    u, load, noise = random.standard_normal((3, 2000))
    slow, fast = ([1, -0.95], [1, -2 * 0.97 * np.cos(2.0), 0.97**2])
    y = signal.lfilter([0, 0.1], slow, u + 0.3 * load) + 0.02 * noise
    y += signal.lfilter([0, 0.03 * ringing], fast, u)
    goal = {"max_error": 0.01, "max_effort": 1.0, "min_margin": 0.6}
    low, full = (synthesize(Experiment(u, y), order=order, **goal) for order in (1, 3))
    reduced = replace(low.identified.model, fuller=full.identified.model)
    identified = replace(low.identified, model=reduced)
    solution = solve_keeping_margins(identified, low.problem.spec, lambda same: same)
    assert len(solution.law.A) == (3 if is_kept else 1)


def test_the_servo_arm_is_explained_unaided_and_its_gains_hold_on_a_move():
    try:
        arm = machine("servo_arm", 0)
    except MissingModelError as error:
        pytest.skip(str(error))
    design = synthesize(arm.record(), **arm.goal)
    assert design.verdict != "rejected"
    assert design.evidence.validation.fit[:6].min() > 90
    assert not arm.judge(design.gains, ("moving",)).failed()
