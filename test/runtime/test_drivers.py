import numpy as np
import pytest

from ddlqg_ros import DdlqgError


def test_the_pid_follows_its_equation(motor):
    gains = {"baseline.kp": 0.3, "baseline.ki": 2, "baseline.kd": 0.01, "baseline.bias": 0.1}
    rig = motor(gains | {"signals.speed.setpoint": 1, "controller.blend_time": 0}, noise=0).start()
    y, u = (column[:, 0] for column in rig.run(1.0))
    integral = np.concatenate([[0], np.cumsum(1 - y)[:-1]]) * 0.02
    slope = np.diff(y, prepend=y[0]) / 0.02
    assert u == pytest.approx(0.1 + 0.3 * (1 - y) + 2 * integral - 0.01 * slope)


def test_the_derivative_filter_spreads_a_step(motor):
    changes = {"baseline.kp": 0, "baseline.kd": 0.1, "baseline.derivative_filter": 0.06}
    rig = motor(changes | {"controller.blend_time": 0}, noise=0).start()
    rig.distort = lambda _: np.ones(1)
    assert rig.run(0.06)[1][:, 0] == pytest.approx(-1.25 * 0.75 ** np.arange(3))


def test_the_pid_wraps_angles(motor):
    changes = {"signals.speed.angle": True, "signals.speed.setpoint": -3, "baseline.kd": 0.02}
    rig = motor(changes | {"controller.blend_time": 0})
    rig.distort = lambda _: np.array([3.1])
    rig.start().distort = lambda _: np.array([3.2 - 2 * np.pi])
    assert rig.tick()[1] == pytest.approx(0.5 * (2 * np.pi - 6.2) - 0.1)


def test_the_pid_does_not_wind_up(motor):
    rig = motor({"baseline.ki": 3, "signals.speed.setpoint": 20}).start()
    assert rig.run(10.0)[1][-1] == 5
    rig.references.take_setpoint([2], 0.0)
    assert rig.tick()[1] < 0


def test_another_nodes_commands_pass_through_the_limits_until_they_stop(motor):
    rig = motor({"baseline.kp": None, "baseline.bias": None, "baseline.passthrough": "/pid:data"})
    with pytest.raises(DdlqgError, match="/pid:data is silent"):
        rig.start()
    rig.passthrough = np.array([1.5])
    assert rig.start().run(1.5)[1][-1] == 1.5
    rig.passthrough = np.array([9.0])
    assert rig.tick()[1] == 5
    rig.passthrough = None
    assert rig.tick()[1] == 0.25
    assert rig.loop.fault.kind == "stale_sensor"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"baseline.kp": [1, 2]}, "baseline.kp has 2 numbers"),
        ({"baseline.passthrough": "/pid:data"}, "and no gains"),
        ({"signals.volts.safe": 6}, "safe lies outside"),
        ({"rate": None}, "lacks its rate"),
        ({"design.tracked": "sped"}, "Did you mean 'speed'"),
        ({"signals.speed.max": 1, "signals.speed.setpoint": 2}, "inside the envelope"),
        ({"faults.stale_sensor": "continue"}, "cannot be 'continue'"),
    ],
)
def test_an_unusable_config_is_refused(motor, changes, words):
    with pytest.raises(DdlqgError, match=words):
        motor(changes)
