"""Logs taken under feedback: from signals that they lack, or around a pole that they hide."""

import os
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from ddlqg_ros import Experiment, load_experiment, synthesize
from ddlqg_ros.runtime.activities.excitation import Excitation
from ddlqg_ros.simulation.plant import LinearModel
from ddlqg_ros.synthesis.data.instrument import Instrument
from ddlqg_ros.synthesis.data.scaling import gather
from testbed.design import hidden
from testbed.machines import machine, scripts
from testbed.plants import fleet
from testbed.plants.scoring import stationary_cost

DT = 0.02
A, B, C, *_ = signal.cont2discrete(
    (np.array([[0, 1], [-9, -0.6]]), np.eye(2, 1, -1), np.eye(1, 2), np.zeros((1, 1))), DT
)
GOAL = {"max_error": 0.005, "max_effort": 1}


def damped(amplitude, command=lambda x, y: -10 * x[1], sensor=5e-4):
    """Record a mass on a spring under a white load and, unless told otherwise, a damper."""
    random = np.random.default_rng(0)
    truth = LinearModel(A, B, C, B @ B.T, sensor**2 * np.eye(1))
    shakes = amplitude * random.choice([-1.0, 1.0], (3000, 1))
    return hidden.record(truth, command, shakes, random, DT)


def unnamed(log):
    return Experiment(log.u, log.y, dt=log.dt)


def is_stable(design, A=A, B=B, C=C):
    truth = LinearModel(A, B, C, np.eye(len(A)), np.eye(1))
    return stationary_cost(truth, design.state_space(), np.eye(len(A)), np.eye(1)) < np.inf


def effects(design):
    return [finding.effect for finding in design.findings if finding.kind == "feedback"]


def test_without_the_excitation_the_bias_withholds_the_certificate():
    design = synthesize(unnamed(damped(0.5)), **GOAL)
    assert not is_stable(design)
    assert effects(design) == ["withholds"]
    assert "--excitation" in design.reasons[0]


def test_with_it_the_model_is_the_plants_in_any_units():
    log = damped(0.5)
    design = synthesize(log, **GOAL)
    assert design.verdict != "rejected"
    assert is_stable(design)
    z, gains = np.exp(12j * DT), design.gains
    fitted = gains.C @ np.linalg.solve(z * np.eye(len(gains.A)) - gains.A, gains.B)
    np.testing.assert_allclose(fitted, C @ np.linalg.solve(z * np.eye(2) - A, B), rtol=0.25)
    np.testing.assert_array_equal(gains.recorded_max, log.y.max(axis=0))

    other = Experiment(1e3 * log.u + 7, log.y / 50, dt=DT, excitation=1e3 * log.excitation)
    scaled = synthesize(other, max_error=0.005 / 50, max_effort=1e3)
    np.testing.assert_allclose(scaled.state_space()[3], 5e4 * design.state_space()[3], rtol=1e-3)


def test_a_method_that_keeps_the_bias_is_rejected_by_the_excitation():
    log = damped(0.3)
    design, plain = (synthesize(each, method="nominal", **GOAL) for each in (log, unnamed(log)))
    np.testing.assert_array_equal(design.gains.K, plain.gains.K)
    assert not is_stable(design)
    assert "rejects" in effects(design)


def test_feedback_from_logged_signals_shows_no_bias():
    past = [0.0, 0.0]

    def pid(x, y):
        speed = (y[0] - past[0]) / DT
        past[:] = y[0], past[1] + DT * y[0]
        return -20 * y[0] - 5 * speed - 10 * past[1]

    assert Instrument.of(gather([damped(0.5, pid)])).bias < 1e-3
    assert Instrument.of(gather([damped(0.5)])).shows_bias


def test_a_signal_that_is_no_excitation_is_named_and_clears_nothing():
    log = damped(0.5)
    unrelated = np.random.default_rng(1).standard_normal(log.u.shape)
    for shakes, words in ((log.u, "follows the measurements"), (unrelated, "not found")):
        design = synthesize(Experiment(log.u, log.y, dt=DT, excitation=shakes), **GOAL)
        assert design.verdict != "certified"
        assert any(words in reason for reason in design.reasons)


@pytest.mark.parametrize("kind", ["multisine", "chirp", "prbs"])
def test_friction_under_a_moving_setpoint_is_no_bias(kind):
    joint, random = machine("joint", 0), np.random.default_rng(0)
    script = scripts.wandering(joint, random, 20.0, 0.5)
    shakes = Excitation(1, kind, 21.0, (12.0,), ((0.2, 24),)).signal(joint.dt)[: len(script.calm)]
    run = joint.run(joint.baseline(), script, random, shakes)
    test = Instrument.of(gather([Experiment(run.u, run.y, excitation=shakes)]))
    assert not test.shows_bias
    assert not test.fault


def test_a_noisy_log_without_feedback_is_certified_with_nothing_assumed():
    design = synthesize(unnamed(damped(1.0, lambda x, y: 0.0)), max_error=0.05, max_effort=1)
    assert design.verdict == "certified"
    assert "unlogged" not in design.reasons[0]


def test_a_well_excited_closed_loop_is_certified_and_told_what_is_assumed():
    plant = fleet.member("inverse_response")
    log = plant.record(2000, 0)
    plain, named = (
        synthesize(Experiment(log.u, log.y, excitation=shakes), **plant.weights(False))
        for shakes in (None, log.u - log.x @ plant.feedback.T)
    )
    assert plain.verdict == named.verdict == "certified"
    assert "unlogged" in plain.reasons[0]
    assert "unlogged" not in named.reasons[0]


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize(
    ("kind", "seeds"),
    [(hidden.weak_pole, (22, 1054, 1092)), (hidden.unlogged_feedback, (9, 16))],
)
def test_logs_whose_plain_regression_proves_an_unstable_loop(kind, seeds, known):
    runs = [hidden.trial(kind, seed, known) for seed in seeds]
    unstable = [design.verdict for design, cost in runs if cost == np.inf]
    assert unstable
    assert "certified" not in unstable


def case(name):
    path = Path(os.environ.get("DDLQG_TEST_DATA", "")) / "cases" / name
    if not path.exists():
        pytest.skip("DDLQG_TEST_DATA does not hold the cases")
    return path


def test_the_case_of_the_unlogged_damper():
    path = case("unlogged_damper/damped.csv")
    plain, named = (
        synthesize(load_experiment(path, "force", "position", excitation=name), **GOAL)
        for name in (None, "excitation")
    )
    assert plain.verdict != "certified"
    assert named.verdict != "rejected"
    assert is_stable(named)


def test_the_case_of_the_hidden_pole():
    log = load_experiment(case("hidden_pole/noisy.csv"), "u", "y")
    assert synthesize(log, max_error=1, max_effort=3.162).verdict != "certified"


@pytest.mark.parametrize("seed", [1141, 1286, 1447])
def test_a_pole_that_only_the_recording_law_betrays_is_not_certified(seed):
    design, cost = hidden.trial(hidden.weak_pole, seed, with_excitation=False)
    assert design.verdict != "certified" or np.isfinite(cost)


@pytest.mark.parametrize("hold", [3, 8])
def test_a_held_prbs_in_open_loop_is_certified_with_nothing_assumed_of_feedback(hold):
    random = np.random.default_rng(hold)
    u = random.choice([-1.0, 1.0], 2400 // hold).repeat(hold)
    y = signal.lfilter([0, 0.1], [1, -0.9], u) + 0.1 * random.standard_normal(len(u))
    design = synthesize(Experiment(u, y))
    assert design.verdict == "certified"
    assert "feedback" not in " ".join(design.reasons)
