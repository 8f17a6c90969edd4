"""Friction, deadbands and gravity are learned from a log, and judged."""

import numpy as np
import pytest
from scipy import signal

from ddlqg_ros import Controller, Experiment, load_experiment, synthesize
from ddlqg_ros.synthesis.data.scaling import gather
from ddlqg_ros.synthesis.loads.learn import learn_loads
from ddlqg_ros.synthesis.recheck import recheck
from testbed.machines import machine, study
from testbed.machines.parts import slide
from testbed.plants import fleet


def loads_of(log):
    samples = gather([log])
    return learn_loads(samples, np.zeros(samples.sensed))


def effects(design, kind):
    return {finding.effect for finding in design.findings if finding.kind == kind}


def swing(law, steps, *, deadband=0.0, gravity=8.0, target=np.zeros_like, shake=0.0):
    """Run a pendulum that is upright at 0, at 100 Hz. ``law`` gets the angle and its target."""
    random, angle, speed, rows = np.random.default_rng(0), 0.0, 0.0, []
    for wanted in target(0.01 * np.arange(steps)):
        seen = angle + 1e-4 * random.standard_normal()
        torque = law(seen, wanted) + shake * random.uniform(-1, 1)
        rows.append((torque, seen))
        acting = torque - np.clip(torque, -deadband, deadband) + 0.02 * random.standard_normal()
        for _ in range(4):
            before, speed = speed, speed + 0.0025 * (acting + gravity * np.sin(angle) - 0.3 * speed)
            angle += 0.0025 * (before + speed) / 2
    return Experiment(*np.transpose(rows), dt=0.01)


def pd_law():
    last = [0.0]

    def law(angle, wanted):
        error, before = wanted - angle, last.pop()
        last.append(error)
        return 60 * error + 1000 * (error - before)

    return law


def test_the_held_joint_is_named_for_its_friction_and_settles_once_it_moves(real_data):
    log = load_experiment(
        real_data / "cases/stiction/held.csv", inputs=["torque"], outputs=["angle"]
    )
    design = synthesize(log, max_error=0.005, max_effort=30, limits=150, integral=True)
    assert design.friction == pytest.approx([7.5], rel=0.1)
    assert effects(design, "friction") == {"informs"}
    assert effects(design, "stiction") == {"withholds"}
    joint = machine("joint")
    joint.inertia, joint.viscous, joint.friction = 2.8, 15.0, np.array([7.5])
    assert design.verdict == "uncertified"
    assert not joint.judge(design.gains).failed()


@pytest.mark.parametrize(("name", "amplitude"), [("joint", 1.0), ("crane", 0.8)])
def test_a_machine_that_stuck_gets_no_gains(name, amplitude):
    robot = machine(name, 1)
    design = synthesize(robot.record(False, amplitude, 20), **robot.goal)
    assert design.verdict == "rejected"
    assert effects(design, "stiction") == {"rejects"}


def test_friction_is_found_behind_a_spring():
    gimbal = machine("gimbal", 4)
    design = synthesize(gimbal.record(False, 2.0, 20), **gimbal.goal)
    assert design.friction == pytest.approx(gimbal.friction, rel=0.15)
    assert not gimbal.judge(design.gains, ["moving"]).failed()


def test_friction_is_in_the_inputs_unit_whatever_the_signs_and_offsets():
    joint = machine("joint", 2)
    log = joint.record(True, 1.5, 15)
    other = Experiment(3 - 1000 * log.u, 40 + np.degrees(log.y), dt=log.dt)
    assert loads_of(log).friction == pytest.approx(joint.friction, rel=0.05)
    assert loads_of(other).friction == pytest.approx(1000 * loads_of(log).friction, rel=1e-3)


def test_the_other_methods_learn_no_loads_and_check_takes_them_out():
    joint = machine("joint", 3)
    log = joint.record(True, 1.5, 15)
    assert not synthesize(log, method="nominal", **joint.goal).friction.any()
    design = synthesize(log, **joint.goal)
    assert design.summary()["friction"] == pytest.approx(joint.friction, rel=0.05)
    assert recheck(design.gains, joint.record(True, 3.0, 15, take=1)).fits


@pytest.mark.parametrize("name", fleet.NAMES[:-1])
def test_a_linear_plant_has_no_loads(name):
    plant = fleet.member(name)
    log = plant.record(2000, 0)
    loads = loads_of(Experiment(log.u, log.y, dt=plant.dt))
    assert not loads.found
    assert np.isinf(loads.excess).all()


def test_a_deadband_is_found_and_the_model_has_the_full_gain():
    random = np.random.default_rng(0)
    u = random.uniform(-1, 1, 300).repeat(5)
    y = signal.lfilter([0, 0.2], [1, -0.9], u - np.clip(u, -0.6, 0.6))
    design = synthesize(Experiment(u, y + 0.003 * random.standard_normal(len(y)), dt=0.02))
    A, B, C = design.gains.A, design.gains.B, design.gains.C
    assert design.deadband == pytest.approx([0.6], rel=0.05)
    assert (C @ np.linalg.solve(np.eye(len(A)) - A, B)).item() == pytest.approx(2.0, rel=0.1)
    assert not design.friction.any()
    for setpoint in (-0.4, 5.0):  # there is no integral, and the second lies far beyond the log
        controller, output = Controller(design.gains), 0.0
        for _ in range(1000):
            output = 0.9 * output + 0.2 * slide(controller.step([output], [setpoint]).item(), 0.6)
        assert output == pytest.approx(setpoint, rel=0.08)


def test_a_deadband_before_an_unstable_plant_is_not_certified_and_its_swing_is_foretold():
    log = swing(pd_law(), 3000, deadband=1.0, shake=4.0)
    design = synthesize(log, max_error=0.05, max_effort=5, setpoint=0.0)
    assert design.deadband == pytest.approx([1.0], rel=0.1)
    assert effects(design, "deadband") == {"informs", "withholds"}
    controller = Controller(design.gains)
    held = swing(lambda angle, _: controller.step([angle]).item(), 2000, deadband=1.0)
    told = next(f.cause for f in design.findings if (f.kind, f.effect) == ("deadband", "withholds"))
    foretold = 0.05 * float(told.split("outputs by ")[1].split()[0])
    assert np.abs(held.y[1000:]).max() == pytest.approx(foretold, rel=0.5)


def test_gravity_is_taken_out_but_its_slope_stays_in_every_local_model():
    log = swing(pd_law(), 4000, target=lambda t: 2.2 * np.sin(0.5 * t) ** 3, shake=3.0)
    design = synthesize(log, max_error=0.02, max_effort=5, setpoint=0.0, integral=True)
    assert design.gravity == pytest.approx([16.0], rel=0.1)

    def fastest(A):
        return np.log(np.abs(np.linalg.eigvals(A)).max()) / log.dt

    upright = np.roots([1, 0.3, -8]).max()
    assert fastest(design.gains.A) == pytest.approx(upright, rel=0.15)
    growth = [fastest(local.plant.A) for local in design.identified.local]
    assert max(growth) == pytest.approx(upright, rel=0.15)
    assert min(growth) < 0.1  # past the horizontal it hangs
    assert design.verdict != "rejected"
    assert Controller(design.gains).step([0.01]) < 0


def test_a_law_that_runs_away_while_the_joint_sticks_is_not_usable():
    job = study.Job("joint_deadband", 27, moving=True)
    joint = job.machine()
    design = synthesize(job.logs(), **joint.goal)
    assert design.verdict == "rejected" or not joint.judge(design.gains, ["moving"]).failed()


def test_logs_of_a_sticky_joint_with_two_payloads_give_one_law_for_both():
    light, heavy = machine("joint", 5), machine("joint", 5)
    heavy.inertia, heavy.friction = 2.5 * light.inertia, 2 * light.friction
    design = synthesize([joint.record(True, 1.5, 15) for joint in (light, heavy)], **light.goal)
    assert design.verdict == "uncertified"
    assert design.friction == pytest.approx(heavy.friction, rel=0.15)
    assert all(joint.true_margins(design).disk > 0.4 for joint in (light, heavy))
