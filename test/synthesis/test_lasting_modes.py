"""A tone, a bias or a drift is no reason to reject, and hides no loop that is unstable."""

from dataclasses import replace

import numpy as np
import pytest

from ddlqg_ros import load_experiment, synthesize
from ddlqg_ros.cli import main
from ddlqg_ros.synthesis.judge.plausible import stable_share
from ddlqg_ros.synthesis.linear import spectral_radius
from testbed.design.lasting import DT, MOTORS
from testbed.machines.quadrotor import Quadrotor


@pytest.mark.parametrize("name", MOTORS)
def test_a_lasting_motion_is_no_reason_to_reject(name):
    design = MOTORS[name].design(seed=2)
    assert design.verdict != "rejected"
    assert MOTORS[name].growth(design) < (0 if name == "free position" else -1)


def test_a_drifting_load_does_not_turn_the_steady_gain():
    gains = MOTORS["drifting load"].design(seed=2).gains
    steady = gains.C @ np.linalg.solve(np.eye(len(gains.A)) - gains.A, gains.B)
    assert steady.item() == pytest.approx(1.0, rel=0.05)


def test_a_slow_integrator_of_the_wrong_sign_fails_on_every_plant():
    design = MOTORS["tone on the regulated speed"].design(seed=0)
    right, wrong = (
        replace(design.law, integral_gain=factor * design.law.integral_gain)
        for factor in (1e-3, -1e-3)
    )
    assert 0 < np.log(spectral_radius(wrong.loop_around(wrong))) / DT < 0.01
    assert stable_share(design.problem, right) > 0.98
    assert stable_share(design.problem, wrong) == 0


def test_a_quadrotor_that_hardly_yaws_is_usable_and_flies():
    machine = Quadrotor(0)
    design = synthesize(machine.record(moving=False, amplitude=3.0), **machine.goal)
    assert design.verdict != "rejected"
    judged = machine.judge(design.gains, ("holding", "moving", "pushed"))
    assert judged.beats


def test_the_vibrating_balancer_is_usable(real_data):
    log = load_experiment(
        real_data / "cases/vibration/balancer.csv.gz",
        inputs=["drive", "steer"],
        outputs=["speed", "turn", "pitch", "pitch_rate"],
    )
    goal = {"max_error": [0.2, 0.5, 0.1, np.inf], "max_effort": [0.5, 0.2], "integral": True}
    design = synthesize(log, **goal, limits={"drive": 1.7, "steer": 0.5})
    assert design.verdict != "rejected"


def test_the_hovering_quadrotor_is_usable(real_data, tmp_path):
    folder = real_data / "cases/quadrotor"
    arguments = [folder / "hover.csv.gz", "--config", folder / "hover.yaml"]
    assert main(["synthesize", *map(str, arguments), "--out", str(tmp_path / "gains.yaml")]) == 0
