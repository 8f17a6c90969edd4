import pytest

from ddlqg_ros.runtime.watchdog import Watchdog


def sample(command):
    return [1, 0, 3, command is not None, 0, 0, 0, command or float("nan"), 0, 0, 0, 0]


def test_it_acts_only_after_a_commanding_controller_goes_silent(motor):
    watchdog = Watchdog(motor().config)
    assert watchdog.command(100.0) is None
    watchdog.hear(sample(2.0), 100.0)
    assert watchdog.command(100.24) is None
    assert not watchdog.may_leave(100.1)
    assert watchdog.command(100.26) == 0.25
    assert watchdog.may_leave(100.1)
    watchdog.hear(sample(None), 101.0)
    assert watchdog.command(200.0) is None


def test_it_finishes_its_ramp_though_the_controller_restarts(motor):
    watchdog = Watchdog(motor({"signals.volts.safe_ramp": 2}).config)
    watchdog.hear(sample(2.25), 0.0)
    assert watchdog.command(0.75) == pytest.approx(1.75)
    watchdog.hear(sample(None), 1.0)
    assert watchdog.command(1.25) == pytest.approx(1.25)


@pytest.mark.parametrize("command", [float("inf"), 1e9])
def test_what_it_holds_is_inside_the_limits(motor, command):
    watchdog = Watchdog(motor({"signals.volts.safe_hold": 2}).config)
    watchdog.hear(sample(command), 0.0)
    assert abs(watchdog.command(1.0)) <= 5
