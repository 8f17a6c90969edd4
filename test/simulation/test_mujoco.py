"""The MuJoCo engine's physics, against closed forms, and the example arm."""

import math

import numpy as np
import pytest
from scipy import signal

from ddlqg_ros.settings.config import read_parameters
from ddlqg_ros.settings.examples import example_config
from ddlqg_ros.settings.simulator import SimulatorSettings
from ddlqg_ros.simulation.simulation import Simulation
from testbed.runtime.rig import Rig

pytest.importorskip("mujoco")

DT = 0.01
MASS, LENGTH, GRAVITY = 2.0, 0.5, 9.81
INERTIA = MASS * LENGTH**2 + 0.01
WEIGHT = MASS * GRAVITY * LENGTH
PENDULUM, TURNTABLE = "0 1 0", "0 0 1"


@pytest.fixture
def joint(tmp_path):
    """Build a mass on a hinge, which hangs from it or turns level around it."""

    def build(axis, **settings):
        place = f"0 0 {-LENGTH}" if axis == PENDULUM else f"{LENGTH} 0 0"
        path = tmp_path / f"{axis}.xml"
        path.write_text(
            f"""<mujoco><worldbody><body><joint name="pivot" axis="{axis}"/>
            <inertial pos="{place}" mass="{MASS}" diaginertia="0.01 0.01 0.01"/>
            </body></worldbody></mujoco>"""
        )
        stated = {
            k: v if k in ("drive", "delay", "lag", "seed") else (v,) for k, v in settings.items()
        }
        return Simulation(SimulatorSettings(model=str(path), **{"delay": 0, **stated}), 1 / DT)

    return build


def run(simulation, command, seconds):
    """Return the true position and velocity after each period."""
    plant, states = simulation.rig.plant, []
    for _ in range(round(seconds / DT)):
        plant.step(np.array([command]))
        states.append(plant.state)
    return np.array(states).T


@pytest.mark.parametrize("rotor", [0.0, 1.5])
def test_a_pendulums_period_counts_the_rotor(joint, rotor):
    angle, _ = run(joint(PENDULUM, rotor_inertia=rotor, start=0.02), 0.0, 6)
    before = np.flatnonzero((angle[:-1] > 0) & (angle[1:] <= 0))
    crossings = DT * (before + angle[before] / (angle[before] - angle[before + 1]))
    period = math.tau * math.sqrt((INERTIA + rotor) / WEIGHT)
    assert np.diff(crossings).mean() == pytest.approx(period, rel=1e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_joint_sticks_until_the_torque_passes_the_friction(joint, sign):
    stuck, _ = run(joint(TURNTABLE, friction=3.0), sign * 2.97, 5)
    assert abs(stuck[-1]) < 1e-5
    _, speed = run(joint(TURNTABLE, friction=3.0), sign * 3.03, 1)
    assert speed[-1] == pytest.approx(sign * 0.03 / INERTIA, rel=0.01)


def test_a_sliding_joint_settles_at_the_speed_that_its_frictions_allow(joint):
    _, speed = run(joint(TURNTABLE, friction=1.0, damping=4.0), 3.0, 1)
    time = DT * np.arange(1, 101)
    np.testing.assert_allclose(speed, (3 - 1) / 4 * (1 - np.exp(-4 * time / INERTIA)), rtol=0.01)


@pytest.mark.parametrize(("stated", "periods"), [(0, 0), (3, 3), (None, 1)])
def test_the_drive_bears_the_weight_until_the_first_command_arrives(joint, stated, periods):
    _, speed = run(joint(PENDULUM, delay=stated, start=1.0), 0.0, 0.05)
    np.testing.assert_allclose(speed[:periods], 0, atol=1e-12)
    assert speed[periods] == pytest.approx(-WEIGHT * math.sin(1) / INERTIA * DT, rel=1e-3)


def test_a_torque_is_limited_and_lags(joint):
    assert run(joint(TURNTABLE, effort_limit=2.0), 1e30, 1)[1, -1] == pytest.approx(2 / INERTIA)
    impulse = 0.1 - 0.05 * (1 - math.exp(-2))
    speed = run(joint(TURNTABLE, lag=0.05), 1.0, 0.1)[1, -1]
    assert speed == pytest.approx(impulse / INERTIA, rel=0.01)


def test_an_encoder_gives_the_nearest_step_and_its_difference(joint):
    simulation = joint(TURNTABLE, resolution=0.003)
    simulation.command([1.0])
    true, read = [], []
    for _ in range(50):
        simulation.step()
        true.append(simulation.rig.plant.state[0])
        read.append([simulation.read().position[0], simulation.read().velocity[0]])
    position, velocity = np.array(read).T
    np.testing.assert_allclose(position / 0.003, np.round(position / 0.003), atol=1e-9)
    assert 0.0013 < np.abs(position - true).max() <= 0.0015
    np.testing.assert_allclose(velocity, np.diff(position, prepend=0) / DT)


def test_the_random_load_has_its_deviation_and_follows_the_seed(joint):
    first, again, other = (run(joint(TURNTABLE, load_noise=0.4, seed=s), 0, 4) for s in (1, 1, 2))
    assert np.std(np.diff(first[1]) * INERTIA / DT) == pytest.approx(0.4, rel=0.1)
    assert (first == again).all()
    assert (first != other).all()


@pytest.mark.parametrize("drive", ["position", "velocity"])
def test_a_servo_steps_as_its_transfer_function_does(joint, drive):
    kp, ki, kd = 60.0, 90.0, 5.0
    simulation = joint(TURNTABLE, drive=drive, servo_kp=kp, servo_ki=ki, servo_kd=kd)
    response = run(simulation, 1.0, 2)[int(drive == "velocity")]
    numerator = [kp, ki] if drive == "position" else [kd, kp, ki]
    _, expected = signal.step((numerator, [INERTIA, kd, kp, ki]), T=DT * np.arange(201))
    np.testing.assert_allclose(response, expected[1:], atol=0.01)


def test_the_default_servos_overcome_gravity_and_friction(joint):
    loads = {"friction": 2.0, "effort_limit": 15.0, "start": 0.5}
    angle, _ = run(joint(PENDULUM, drive="position", **loads), 1.5, 2)
    assert angle[-1] == pytest.approx(1.5, abs=1e-4)
    _, speed = run(joint(PENDULUM, drive="velocity", **loads), 0.5, 2)
    np.testing.assert_allclose(speed[50:], 0.5, rtol=0.01)
    np.testing.assert_allclose(run(joint(PENDULUM, drive="velocity", **loads), 0.0, 1)[0], 0.5)


def test_a_velocity_drive_at_its_limit_does_not_make_up_the_lost_way(joint):
    _, speed = run(joint(TURNTABLE, drive="velocity", effort_limit=1.0), 2.0, 2)
    assert speed[49] == pytest.approx(0.5 / INERTIA)
    assert 2.0 <= speed.max() < 2.05


def test_a_position_drive_waits_at_its_start_and_obeys_a_command_of_zero(joint):
    simulation = joint(TURNTABLE, drive="position", start=0.4)
    simulation.command([0.4])
    simulation.step()
    assert simulation.held
    simulation.command([0.0])
    for _ in range(100):
        simulation.step()
    assert simulation.read().position == pytest.approx([0.0], abs=1e-3)
    simulation.reset()
    simulation.step()
    assert simulation.read().position == [0.4]


class Positions:
    """A simulation as the example's config reads it."""

    def __init__(self, simulation):
        self.step = simulation.rig.plant.step
        self.measure = lambda: simulation.read().position


@pytest.mark.parametrize("sign", [1, -1])
def test_the_arms_baseline_holds_it_and_takes_it_through_a_radian(tmp_path, sign):
    rig = Rig(read_parameters(example_config("arm")), None, tmp_path)
    rig.plant = Positions(Simulation(rig.config.simulator, rig.config.rate))
    rig.tick()
    rig.supervisor.enable(True)
    assert np.abs(rig.run(1)[0]).max() < 1e-4
    goal = sign * np.array([1, 1, -1, 1, -1, 1])
    for share in np.sin(np.linspace(0, math.pi / 2, 200)) ** 2:
        rig.references.take_setpoint((share * goal).tolist(), rig.time)
        assert np.abs(rig.tick()[0] - share * goal).max() < 0.1
    assert np.abs(rig.run(2.5)[0][-50:] - goal).max() < 0.005  # It sticks a little short.


def test_the_arms_bias_is_its_weight():
    # Each link's mass, and how far its centre lies ahead of the shoulder.
    hand = math.cos(0.7)
    masses = np.array([3.8, 1.6, 1.2, 0.6, 1.0])
    ahead = np.array([0.06, 0.17, 0.33, 0.44 + 0.035 * hand, 0.44 + 0.13 * hand])
    shoulder, elbow, wrist = (
        -GRAVITY * masses[first:] @ (ahead[first:] - axis)
        for first, axis in ((0, 0.0), (1, 0.12), (3, 0.44))
    )
    bias = read_parameters(example_config("arm"))["baseline.bias"]
    np.testing.assert_allclose(bias, [0, shoulder, elbow, 0, wrist, 0], atol=0.005)
    plant = Simulation(SimulatorSettings("arm", friction=(0.0,)), 1 / DT).rig.plant
    for _ in range(20):
        plant.step(np.array([0, shoulder, elbow, 0, wrist, 0]))
    np.testing.assert_allclose(plant.state, 0, atol=1e-9)
